//! LZW codewords together with the trie that they imply: what a search of any LZW form reads.
//!
//! In greedy LZW each codeword but the first completes one entry: the previous phrase and its own
//! first byte. So codeword `i` may name only the first `first_entry + i` entries.

use std::borrow::Cow;

use crate::dictionary::{BYTE_ENTRIES, Code, Dictionary};
use crate::{Error, Result};

/// How many codewords fill a 16-bit dictionary.
pub(crate) const IMPLYING_CODEWORDS: usize = (1 << 16) - BYTE_ENTRIES + 1;

/// A stretch of codewords, all valid, and the trie as it stands at their end.
pub(crate) struct Epoch<'a, C: Code> {
    pub dictionary: Dictionary<C>,
    pub codes: Cow<'a, [C]>,
    /// More codewords after those, which are read in place.
    pub frozen: &'a [C],
}

/// An epoch of codewords up to 16 bits wide, or wider.
pub(crate) enum AnyEpoch<'a> {
    Narrow(Epoch<'a, u16>),
    Wide(Epoch<'a, u32>),
}

/// The dictionary of plain `lzw`, from the first [`IMPLYING_CODEWORDS`] codewords or all there are.
pub(crate) fn implied_dictionary(first_codes: &[u16]) -> Result<Dictionary> {
    let growth = Growth::of_bytes(16);
    match growth.first_invalid(first_codes, 0) {
        None => Ok(growth.dictionary(first_codes)),
        Some(_) => Err(unknown_entry()),
    }
}

pub(super) fn unknown_entry() -> Error {
    Error::damaged("a codeword is past the end of its dictionary")
}

/// The entries that a dictionary starts with, and the most it can hold.
#[derive(Clone, Copy)]
pub(super) struct Growth {
    pub first_entry: usize,
    pub capacity: usize,
}

impl Growth {
    pub(super) fn of_bytes(bits: u32) -> Self {
        Self { first_entry: BYTE_ENTRIES, capacity: 1 << bits }
    }

    /// The number of codewords that fill the dictionary.
    pub(super) fn codewords(self) -> usize {
        self.capacity - self.first_entry + 1
    }

    /// The first of `codes` that names a missing entry while the dictionary grows, when `before`
    /// codewords precede them.
    pub(super) fn first_invalid<C: Code>(self, codes: &[C], before: usize) -> Option<usize> {
        let growing = &codes[..codes.len().min(self.codewords().saturating_sub(before))];
        let newest = (self.first_entry + before - 1) as u32;
        let is_invalid = |(index, code): (usize, &C)| code.index() as u32 > newest + index as u32;
        // A fold has no early exit, so it vectorises.
        let any_invalid = growing.iter().enumerate().fold(false, |any, code| any | is_invalid(code));
        any_invalid.then(|| growing.iter().enumerate().position(is_invalid))?
    }

    /// The dictionary after `codes`, which are valid and start an epoch.
    pub(super) fn dictionary<C: Code>(self, codes: &[C]) -> Dictionary<C> {
        let codes = &codes[..codes.len().min(self.codewords())];
        // Room for any 16-bit codeword spares them the bounds check.
        let mut first_bytes = vec![0u8; (self.first_entry + codes.len()).max(1 << 16)];
        for byte in 0..=u8::MAX {
            first_bytes[usize::from(byte)] = byte;
        }
        for (entry, code) in (self.first_entry..).zip(codes) {
            first_bytes[entry] = first_bytes[code.index()];
        }
        let mut pairs = Vec::with_capacity(codes.len() + 1);
        pairs.resize(self.first_entry - BYTE_ENTRIES, [C::zeroed(); 2]);
        let next_bytes = &first_bytes[self.first_entry + 1..][..codes.len().saturating_sub(1)];
        pairs.extend(codes.iter().zip(next_bytes).map(|(&code, &byte)| [code, C::from_index(byte.into())]));
        Dictionary::built(pairs)
    }
}
