//! The pair table that codecs make and the search labels.
//!
//! Entries 0 to 255 are the bytes. Entry `256 + i` is `pairs[i]`: one earlier entry followed by
//! another. In a classic LZW trie the second is always a byte.

use std::cell::Cell;
use std::sync::OnceLock;

use crate::limits::PHRASE_BYTES;
use crate::simd::with_wide_vectors;
use crate::{Error, Result};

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
pub(crate) struct Dictionary<C: Code = u16> {
    pairs: Vec<[C; 2]>,
    lengths: OnceLock<Vec<C>>,
}

impl Dictionary {
    /// Checks a table read from a file: its size, its order and the length of its phrases.
    pub(crate) fn stored(pairs: Vec<[u16; 2]>) -> Result<Self> {
        if pairs.len() > (1 << 16) - BYTE_ENTRIES {
            return Err(Error::damaged("the dictionary has more than 65,536 entries"));
        }
        let is_in_order = |(entry, &[left, right]): (u32, &[u16; 2])| u32::from(left.max(right)) < entry;
        let numbered = || (0..pairs.len() as u32).map(|index| index + BYTE_ENTRIES as u32).zip(pairs.iter());
        if !with_wide_vectors(|| numbered().fold(true, |all, pair| all & is_in_order(pair))) {
            let entry = BYTE_ENTRIES + numbered().take_while(|&pair| is_in_order(pair)).count();
            return Err(Error::damaged(format_args!("dictionary entry {entry} refers to itself or a later one")));
        }
        // The first phrase past the cap is at most twice as long, so its length has not wrapped.
        let dictionary = Self { pairs, lengths: OnceLock::new() };
        let lengths = &dictionary.lengths()[..dictionary.len()];
        if highest(lengths).index() > PHRASE_BYTES {
            let entry = lengths.iter().take_while(|length| length.index() <= PHRASE_BYTES).count();
            return Err(Error::damaged(format_args!("dictionary entry {entry} is over {PHRASE_BYTES} bytes long")));
        }
        Ok(dictionary)
    }
}

impl<C: Code> Dictionary<C> {
    /// Takes a table that a codec has just built, and so is in order. Its phrases' lengths fit a `C`.
    pub(crate) fn built(pairs: Vec<[C; 2]>) -> Self {
        debug_assert!((BYTE_ENTRIES..).zip(&pairs).all(|(entry, pair)| pair.iter().all(|half| half.index() < entry)));
        Self { pairs, lengths: OnceLock::new() }
    }

    pub(crate) fn pairs(&self) -> &[[C; 2]] {
        &self.pairs
    }

    /// The number of entries, bytes included.
    pub(crate) fn len(&self) -> usize {
        BYTE_ENTRIES + self.pairs.len()
    }

    /// The length of a table by entry that any 16-bit codeword can index.
    pub(crate) fn table_len(&self) -> usize {
        self.len().max(1 << 16)
    }

    pub(crate) fn first_byte(&self, code: C) -> u8 {
        let mut entry = code.index();
        while let Some(pair) = entry.checked_sub(BYTE_ENTRIES) {
            entry = self.pairs[pair][0].index();
        }
        entry as u8
    }

    /// Each phrase's length in bytes.
    pub(crate) fn lengths(&self) -> &[C] {
        self.lengths.get_or_init(|| self.tally(|_| true))
    }

    /// For each phrase, how many of its bytes are `counted`.
    pub(crate) fn tally(&self, counted: impl Fn(u8) -> bool) -> Vec<C> {
        let mut tally = vec![C::zeroed(); self.table_len()];
        tally.iter_mut().zip(0..=u8::MAX).for_each(|(count, byte)| *count = C::from_index(counted(byte).into()));
        let counts = Cell::from_mut(&mut tally[..]).as_slice_of_cells();
        assert_spans_codes::<C, _>(counts);
        for (count, [left, right]) in counts[BYTE_ENTRIES..].iter().zip(self.pairs()) {
            count.set(C::from_index(counts[left.index()].get().index() + counts[right.index()].get().index()));
        }
        tally
    }

    /// Checks that every codeword names an entry, or one of so many `runs`.
    pub(crate) fn check(&self, codes: &[C], runs: usize) -> Result<()> {
        let is_full = (self.len() + runs) as u64 >> (8 * size_of::<C>()) > 0;
        if !is_full && highest(codes).index() >= self.len() + runs {
            return Err(Error::damaged("a codeword is past the end of its dictionary"));
        }
        Ok(())
    }
}

/// Adds up a [`Dictionary::tally`] over `codes`.
#[inline]
pub(crate) fn total<C: Code>(tally: &[C], codes: &[C]) -> usize {
    assert_spans_codes::<C, _>(tally);
    codes.iter().map(|code| tally[code.index()].index()).sum()
}

/// Tells the compiler that a 16-bit codeword needs no bounds check in `table`.
#[inline(always)]
pub(crate) fn assert_spans_codes<C: Code, T>(table: &[T]) {
    assert!(size_of::<C>() > 2 || table.len() >= 1 << 16);
}

fn highest<C: Code>(codes: &[C]) -> C {
    with_wide_vectors(|| codes.iter().copied().fold(C::zeroed(), C::max))
}
