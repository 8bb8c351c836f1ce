//! Gathers the grams of a segment of templates, and sizes its filter.

use super::bloom::{Columns, Filter, ROWS, Shape};
use super::gram::{GRAM_BYTES, Gram, HASH_BITS, Kind, is_in_words};
use crate::simd::with_wide_vectors;

/// For each kind: the bits of a hash that tell its grams apart while they are gathered, the tenths of a bit that each
/// gram should get, and the most thousandths of the segment that they may take.
///
/// A term has many grams of an identifier, so a sample of them will do. It has few of a clock.
const RULES: [(u32, usize, usize); 4] = [(19, 16, 22), (22, 11, 45), (21, 11, 15), (18, 30, 6)];

/// Keeping less than this share of some grams is not worth their room.
const LEAST_SHARE: usize = 12;

/// A bit for each hash of each kind.
pub(crate) struct TemplateGrams {
    words: Vec<u64>,
    /// For each kind: its first bit, and how many low bits of a hash are dropped.
    places: [(usize, u32); Kind::COUNT],
}

impl TemplateGrams {
    /// A short text has few grams, and should not wait for large sets to be cleared.
    pub(crate) fn new(text_len: usize) -> Self {
        let (mut places, mut bits) = ([(0, 0); Kind::COUNT], 0);
        for (kind, (most, ..)) in Kind::OF_TEMPLATES.into_iter().zip(RULES) {
            let own = (text_len / 4).next_power_of_two().ilog2().clamp(ROWS.ilog2() + 6, most);
            places[kind as usize] = (bits, HASH_BITS - own);
            bits += 1 << own;
        }
        Self { words: vec![0; bits / 64], places }
    }

    /// Adds the grams of values that start at some offsets of a text. Each comes with its kind by its separators.
    #[inline(always)]
    pub(crate) fn add_values(&mut self, text: &[u8], starts: impl Iterator<Item = (usize, Kind)>) {
        let (places, words) = (self.places, &mut self.words[..]);
        for (start, kind) in starts {
            let padded = || text[start..].iter().rfold(0, |all, &byte| all << 8 | u64::from(byte));
            let gram = Gram::of_value(
                text[start..].first_chunk().map_or_else(padded, |&bytes| u64::from_le_bytes(bytes)),
                kind,
            );
            let (first, dropped) = places[gram.kind()];
            let bit = first + (gram.hash() >> dropped) as usize;
            words[bit / 64] |= 1 << (bit % 64);
        }
    }

    /// Adds the grams of [`Kind::Letters`] in a text.
    pub(crate) fn add_letters(&mut self, text: &[u8]) {
        static IS_IN_WORDS: [bool; 256] = {
            let (mut table, mut byte) = ([false; 256], 0);
            while byte < table.len() {
                table[byte] = is_in_words(byte as u8);
                byte += 1;
            }
            table
        };
        let ((first, dropped), words) = (self.places[Kind::Letters as usize], &mut self.words[..]);
        // The last bytes, and a bit for each that is in no word.
        let (mut last, mut gaps) = (0u64, u32::MAX);
        for &byte in text {
            last = last >> 8 | u64::from(byte) << (8 * (GRAM_BYTES - 1));
            gaps = gaps << 1 | u32::from(!IS_IN_WORDS[usize::from(byte)]);
            let bit = first + (Gram::hashed(Kind::Letters, last, GRAM_BYTES, HASH_BITS).hash() >> dropped) as usize;
            words[bit / 64] |= u64::from(gaps.trailing_zeros() as usize >= GRAM_BYTES) << (bit % 64);
        }
    }

    fn set_of(&self, kind: Kind) -> &[u64] {
        let (first, dropped) = self.places[kind as usize];
        &self.words[first / 64..][..1 << (HASH_BITS - dropped - 6)]
    }

    /// The filter for a segment of this size. It is empty if that is too small to afford one.
    pub(crate) fn to_filter(&self, segment_bytes: usize) -> Filter {
        let mut shape = Shape::default();
        for (kind, (_, tenths, permille)) in Kind::OF_TEMPLATES.into_iter().zip(RULES) {
            let set = self.set_of(kind);
            let grams = with_wide_vectors(
                #[inline(always)]
                || set.iter().map(|word| word.count_ones() as usize).sum::<usize>(),
            );
            // A power of two, so that each bit of the set belongs to one column.
            let spread = (grams * tenths).div_ceil(10 * ROWS).next_power_of_two().min(64 * set.len() / ROWS);
            let kept = spread.min(8 * segment_bytes * permille / 1000 / ROWS);
            shape.0[kind as usize] =
                if kept * LEAST_SHARE < spread { Columns::default() } else { Columns { kept, spread } };
        }
        let (mut filter, mut first) = (Filter::empty(shape), 0);
        for kind in Kind::OF_TEMPLATES {
            let (set, Columns { kept, spread }) = (self.set_of(kind), shape.0[kind as usize]);
            let bits_a_column = (64 * set.len() / ROWS / spread.max(1)).ilog2();
            for (row, words) in set.chunks(set.len() / ROWS).enumerate() {
                for (number, mut word) in words[..(kept << bits_a_column).div_ceil(64)].iter().copied().enumerate() {
                    while word != 0 {
                        let column = (64 * number + word.trailing_zeros() as usize) >> bits_a_column;
                        if column < kept {
                            filter.set(row, first + column);
                        }
                        word &= word - 1;
                    }
                }
            }
            first += kept;
        }
        filter
    }
}
