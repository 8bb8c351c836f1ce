//! The pair table that codecs make and the search labels.
//!
//! Entries 0 to 255 are the bytes. Entry `256 + i` is `pairs[i]`: one earlier entry followed by
//! another. In a classic LZW trie the second is always a byte.

mod expand;

use std::borrow::Cow;
use std::cell::Cell;
use std::sync::OnceLock;

pub(crate) use expand::Expander;

use crate::limits::PHRASE_BYTES;
use crate::{Error, Result};

/// The number of entries that stand for single bytes.
pub(crate) const BYTE_ENTRIES: usize = 256;

/// An entry's number: `u16` up to 16 bits, `u32` for wider LZW.
pub(crate) trait Code: bytemuck::Pod + Ord + Send + Sync + std::fmt::Debug {
    fn index(self) -> usize;
    fn from_index(index: usize) -> Self;

    fn any_above(codes: &[Self], limit: Self) -> bool {
        codes.iter().any(|&code| code > limit)
    }
}

impl Code for u16 {
    fn index(self) -> usize {
        self.into()
    }

    fn from_index(index: usize) -> Self {
        index as Self
    }

    /// Every vector unit has the saturating subtraction, while some lack an unsigned comparison.
    fn any_above(codes: &[Self], limit: Self) -> bool {
        limit < Self::MAX && codes.iter().fold(0, |all, code| all | code.saturating_sub(limit)) != 0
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
    lengths: OnceLock<Vec<C>>,
}

impl<'a> Dictionary<'a> {
    /// Checks a table read from a file: its size, its order and the length of its phrases.
    pub(crate) fn stored(pairs: Cow<'a, [[u16; 2]]>) -> Result<Self> {
        if pairs.len() > (1 << 16) - BYTE_ENTRIES {
            return Err(Error::damaged("the dictionary has more than 65,536 entries"));
        }
        let is_out_of_order = |(index, &[left, right]): (usize, &[u16; 2])| {
            let entry = (BYTE_ENTRIES as u16).wrapping_add(index as u16);
            (left >= entry) | (right >= entry)
        };
        if let Some(index) = first_where(pairs.iter().enumerate(), is_out_of_order) {
            let entry = BYTE_ENTRIES + index;
            return Err(Error::damaged(format_args!("dictionary entry {entry} refers to itself or a later one")));
        }
        // The first phrase past the cap is at most twice as long, so its length has not wrapped.
        let dictionary = Self { pairs, lengths: OnceLock::new() };
        let lengths = dictionary.lengths()[..dictionary.len()].iter();
        match first_where(lengths, |&length| length > PHRASE_BYTES as u16) {
            Some(entry) => {
                Err(Error::damaged(format_args!("dictionary entry {entry} is over {PHRASE_BYTES} bytes long")))
            }
            None => Ok(dictionary),
        }
    }
}

impl<C: Code> Dictionary<'_, C> {
    /// Takes a table that a codec has just built, and so is in order. Its phrases' lengths fit a `C`.
    pub(crate) fn built(pairs: Vec<[C; 2]>) -> Self {
        debug_assert!((BYTE_ENTRIES..).zip(&pairs).all(|(entry, pair)| pair.iter().all(|half| half.index() < entry)));
        Self { pairs: pairs.into(), lengths: OnceLock::new() }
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

    /// Checks that every codeword names an entry.
    pub(crate) fn check(&self, codes: &[C]) -> Result<()> {
        if C::any_above(codes, C::from_index(self.len() - 1)) {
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

/// As `position`, for items that are seldom found: a pass with no early exit is vectorised.
fn first_where<T>(mut items: impl Iterator<Item = T> + Clone, is_found: impl Fn(T) -> bool) -> Option<usize> {
    items.clone().fold(false, |any, item| any | is_found(item)).then(|| items.position(is_found))?
}
