//! LZW, as four independent choices: the width, the code form, what a full dictionary does, and
//! the parse. A parse yields [`Event`]s, and a code form turns them into bits.

mod codewords;
mod flexible;
mod greedy;
mod phase_in;
mod phrases;
mod read;
mod replay;
#[cfg(test)]
mod tests;
mod trie;

use std::io::Write;
use std::ops::Range;

pub(super) use greedy::encode_pieces;
pub(super) use phrases::Phrases;
pub(super) use read::Epochs;
pub(super) use trie::Trie;

use super::Stream;
use super::epoch::Growth;
use crate::Result;
use codewords::CodeWriter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Lzw {
    pub bits: u32,
    pub codes: CodeForm,
    pub full: Full,
    pub parse: Parse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CodeForm {
    Fixed,
    Variable,
    PhaseIn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Full {
    Freeze,
    /// Start again after the first codeword that could name every entry.
    Reset,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Parse {
    Greedy,
    Flexible,
    Fpa,
}

/// What a parse does. Phrases come in text order, and so do added entries.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Event {
    /// The next `len` bytes are `entry`, one of `choices` that the decoder knows of.
    Phrase {
        entry: u32,
        choices: usize,
        len: usize,
    },
    Added {
        entry: u32,
        text: Range<usize>,
    },
    Reset,
}

impl Lzw {
    /// Klein and Shapira's form, whose stream is an array of `u16`.
    pub(super) const PLAIN: Self = Self { bits: 16, codes: CodeForm::Fixed, full: Full::Freeze, parse: Parse::Greedy };

    pub(super) fn growth(self) -> Growth {
        Growth::of_bytes(self.bits)
    }

    pub(super) fn is_narrow(self) -> bool {
        self.bits <= 16
    }

    pub(super) fn events(self, text: &[u8], emit: impl FnMut(Event)) {
        match self.parse {
            Parse::Greedy => greedy::parse(self, text, emit),
            Parse::Flexible | Parse::Fpa => flexible::parse(self, text, emit),
        }
    }

    pub(super) fn encode(self, text: &[u8]) -> Stream {
        let (mut writer, mut codewords) = (CodeWriter::new(self), 0);
        self.events(text, |event| {
            if let Event::Phrase { entry, choices, .. } = event {
                writer.push(entry, choices);
                codewords += 1;
            }
        });
        Stream { bytes: writer.finish(), codewords }
    }

    pub(super) fn decode(self, stream: &[u8], out: &mut dyn Write) -> Result<()> {
        if self.is_narrow() { read::decode::<u16>(self, stream, out) } else { read::decode::<u32>(self, stream, out) }
    }
}
