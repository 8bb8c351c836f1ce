//! The pair table that codecs make and the search labels.
//!
//! Entries 0 to 255 are the bytes. Entry `256 + i` is `pairs[i]`: one earlier entry followed by
//! another. In a classic LZW trie the second is always a byte.

mod expand;

use std::borrow::Cow;

pub(crate) use expand::Expander;

use crate::{Error, Result, limits};

/// The number of entries that stand for single bytes.
pub(crate) const BYTE_ENTRIES: usize = 256;

/// An entry's number: `u16` up to 16 bits, `u32` for wider LZW.
pub(crate) trait Code: bytemuck::Pod + Ord + Send + Sync + std::fmt::Debug {
    fn index(self) -> usize;
    fn from_index(index: usize) -> Self;
}

impl Code for u16 {
    fn index(self) -> usize {
        self.into()
    }

    fn from_index(index: usize) -> Self {
        index as Self
    }
}

impl Code for u32 {
    fn index(self) -> usize {
        self as usize
    }

    fn from_index(index: usize) -> Self {
        index as Self
    }
}

/// A table in which every pair refers only to earlier entries.
#[derive(Clone, Debug)]
pub(crate) struct Dictionary<'a, C: Code = u16> {
    pairs: Cow<'a, [[C; 2]]>,
}

impl<'a> Dictionary<'a> {
    /// Checks a table read from a file: its size, its order and the length of its phrases.
    pub(crate) fn stored(pairs: Cow<'a, [[u16; 2]]>) -> Result<Self> {
        if pairs.len() > (1 << 16) - BYTE_ENTRIES {
            return Err(Error::damaged("the dictionary has more than 65,536 entries"));
        }
        // A length of zero marks an entry that is not defined yet.
        let mut lengths = [0u8; 1 << 16];
        lengths[..BYTE_ENTRIES].fill(1);
        for (entry, &[left, right]) in (BYTE_ENTRIES..).zip(pairs.iter()) {
            let (left, right) = (lengths[left.index()], lengths[right.index()]);
            if left == 0 || right == 0 {
                return Err(Error::damaged(format_args!("dictionary entry {entry} refers to itself or a later one")));
            }
            lengths[entry & 0xffff] = left.checked_add(right).ok_or_else(|| {
                Error::damaged(format_args!("dictionary entry {entry} is over {} bytes long", limits::PHRASE_BYTES))
            })?;
        }
        Ok(Self { pairs })
    }
}

impl<C: Code> Dictionary<'_, C> {
    /// Takes a table that a codec has just built, and so is in order.
    pub(crate) fn built(pairs: Vec<[C; 2]>) -> Self {
        debug_assert!((BYTE_ENTRIES..).zip(&pairs).all(|(entry, pair)| pair.iter().all(|half| half.index() < entry)));
        Self { pairs: pairs.into() }
    }

    pub(crate) fn pairs(&self) -> &[[C; 2]] {
        &self.pairs
    }

    /// The number of entries, bytes included.
    pub(crate) fn len(&self) -> usize {
        BYTE_ENTRIES + self.pairs.len()
    }

    /// Checks that every codeword names an entry.
    pub(crate) fn check(&self, codes: &[C]) -> Result<()> {
        let is_full = self.len() as u64 >> (8 * size_of::<C>()) > 0;
        if is_full || codes.iter().copied().fold(C::zeroed(), C::max).index() < self.len() {
            return Ok(());
        }
        Err(Error::damaged("a codeword is past the end of its dictionary"))
    }
}
