//! The choices that make a form of LZW, and what a parse yields.

use std::ops::Range;

use crate::codec::epoch::Growth;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::codec) struct Lzw {
    pub bits: u32,
    pub codes: CodeForm,
    pub full: Full,
    pub parse: Parse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::codec) enum CodeForm {
    Fixed,
    Variable,
    PhaseIn,
    /// Variable, with the widest codewords on a multiple of 16 bits.
    Aligned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::codec) enum Full {
    Freeze,
    /// Start again after the first codeword that could name every entry.
    Reset,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::codec) enum Parse {
    Greedy,
    Flexible,
    Fpa,
}

/// What a parse does. Phrases come in text order, and so do added entries.
#[derive(Debug, PartialEq, Eq)]
pub(in crate::codec) enum ParseEvent {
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
    pub(in crate::codec) const PLAIN: Self =
        Self { bits: 16, codes: CodeForm::Fixed, full: Full::Freeze, parse: Parse::Greedy };

    pub(in crate::codec) fn growth(self) -> Growth {
        Growth::of_bytes(self.bits)
    }

    pub(in crate::codec) fn is_narrow(self) -> bool {
        self.bits <= 16
    }
}
