//! What a search tells its caller, in operand, member and line order.

use std::ops::{ControlFlow, Range};
use std::path::PathBuf;

use crate::Error;

/// What messages call standard input.
pub(crate) const STDIN_NAME: &str = "(standard input)";

/// Something to search.
#[derive(Clone, Debug)]
pub(crate) enum Operand {
    File(PathBuf),
    Stdin,
}

impl Operand {
    /// Stands for data that the caller has opened already.
    pub(super) fn unnamed() -> Self {
        Self::File(PathBuf::new())
    }

    pub(super) fn name_in(&self, error: Error) -> Error {
        match self {
            Self::File(path) if path.as_os_str().is_empty() => error,
            Self::File(path) => error.in_file(path),
            Self::Stdin => error.in_file(STDIN_NAME),
        }
    }
}

/// One text: a file, or a member of an archive.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source<'a> {
    pub operand: &'a Operand,
    /// The text's name in each enclosing archive of several members, outermost first.
    pub members: &'a [Vec<u8>],
    /// The text's size, where it is known beforehand.
    pub text_len: Option<u64>,
}

/// One or more lines, all selected or all context. They are consecutive if numbers, offsets or context are asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lines<'a> {
    /// Whole lines. Each ends with the terminator, the last of the text too.
    pub text: &'a [u8],
    pub is_selected: bool,
    /// The first line's number, from 1.
    pub number: u64,
    /// The first line's offset in the text.
    pub offset: u64,
    /// Whether the line before was reported too. Exact only when context is asked for.
    pub follows_last: bool,
    /// The non-empty matches as ranges of `text`, in order, if spans are asked for.
    pub spans: &'a [Range<usize>],
}

/// The outcome for one text.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Summary {
    /// Selected lines, withheld ones included. At most 1 for `Report::Any`.
    pub selected: u64,
    /// Whether a selected line was withheld as binary.
    pub withheld: bool,
    /// Whether the text came out of a compressed file and ended without a line terminator in it.
    pub compressed_without_terminator: bool,
    /// How much of the text was searched, where that is known.
    pub text_bytes: u64,
}

#[derive(Debug)]
pub(crate) enum Event<'a> {
    Begin(Source<'a>),
    Lines(Lines<'a>),
    /// Ends the text of the last `Begin`, even if it was damaged.
    End(Source<'a>, Summary),
    /// A file could not be read, or a part of it. The search goes on.
    Failed(Error),
    /// The search is about to wait for input, so this is the time to flush.
    Idle,
}

/// Takes the events of a search, and may stop it.
pub(crate) type Sink<'s> = dyn FnMut(Event<'_>) -> ControlFlow<()> + Send + 's;

/// What a search cost.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stats {
    pub text_bytes: u64,
    pub decoded_bytes: u64,
    pub codewords: u64,
    /// Each path that ran, and why.
    pub paths: Vec<String>,
}
