//! What all decompressors have in common.

use crate::{Error, Result};

/// A decoder of one stream.
pub(super) trait Inflater {
    /// Decodes some of `input` into `out`, which is not empty. `input` is all that is left if `last`.
    fn step(&mut self, input: &[u8], last: bool, out: &mut [u8]) -> Advance;
}

/// What a step did. One that reads nothing, writes nothing and does not end needs more input.
pub(super) struct Advance {
    pub read: usize,
    pub written: usize,
    pub ended: Result<bool>,
}

pub(super) fn corrupt(name: &str, cause: impl std::fmt::Display) -> Error {
    Error::damaged(format_args!("corrupt {name} data ({cause})"))
}
