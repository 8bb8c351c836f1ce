//! Gathers a chapter's grams, and sizes its filter.

use super::bloom::{Filter, ROWS, Shape};
use super::gram::{CHAPTER_HASH_BITS, Gram, HASH_BITS};
use super::seams::{Seam, for_each_gram};
use crate::simd::{self, with_wide_vectors};

const UNUSED_BITS: u32 = HASH_BITS - CHAPTER_HASH_BITS;
const MOST_COLUMNS: usize = (1 << CHAPTER_HASH_BITS) / ROWS;

/// In tenths of a bit for each gram: too little to be worth having, what words get before numbers get any,
/// and what a filter that is to be generous gets.
const LEAST_TENTHS: usize = 4;
const ENOUGH_TENTHS: usize = 13;
const AMPLE_TENTHS: usize = 40;

/// A chapter that can afford no wider a filter is as quickly searched.
const LEAST_WIDTH: usize = 3;

/// The grams of a text, gathered before the size of their filter is chosen.
pub(crate) struct GramSet(Box<[u64; 1 << (CHAPTER_HASH_BITS + 1 - 6)]>);

impl Default for GramSet {
    fn default() -> Self {
        Self(vec![0; 1 << (CHAPTER_HASH_BITS + 1 - 6)].try_into().expect("the length is right"))
    }
}

impl GramSet {
    pub(crate) fn clear(&mut self) {
        self.0.fill(0);
    }

    pub(crate) fn add(&mut self, seams: &[Seam]) {
        let set = &mut *self.0;
        for_each_gram(
            simd::level(),
            seams,
            #[inline(always)]
            |gram| {
                let bit = (gram.0 >> UNUSED_BITS) as usize;
                set[bit / 64 % set.len()] |= 1 << (bit % 64);
            },
        );
    }

    /// A filter of at most so many bytes, unless that would not be worth them.
    pub(crate) fn to_filter(&self, bytes: usize, is_generous: bool) -> Option<Filter> {
        let count = |set: &[u64]| {
            with_wide_vectors(
                #[inline(always)]
                || set.iter().map(|word| word.count_ones() as usize).sum::<usize>(),
            )
        };
        let (words, numbers) = (count(&self.0[..self.0.len() / 2]), count(&self.0[self.0.len() / 2..]));
        let columns = |grams: usize, tenths: usize| (grams * tenths).div_ceil(10 * ROWS).clamp(1, MOST_COLUMNS);
        let (room, most) = (8 * bytes / ROWS, if is_generous { AMPLE_TENTHS } else { ENOUGH_TENTHS });
        let given = |grams: usize, room: usize| {
            if room < columns(grams, LEAST_TENTHS) { 0 } else { room.min(columns(grams, most)) }
        };
        let even_share = room * words / (words + numbers).max(1);
        let for_words = given(words, even_share.max(columns(words, ENOUGH_TENTHS)).min(room));
        let for_numbers = given(numbers, room - for_words);
        let for_words = given(words, room - for_numbers);
        if room < LEAST_WIDTH || for_words == 0 {
            return None;
        }
        let mut filter = Filter::empty(Shape::of_chapter([for_words, for_numbers]));
        for (number, mut word) in (0..).zip(self.0.iter().copied()) {
            while word != 0 {
                filter.add(Gram((64 * number + word.trailing_zeros()) << UNUSED_BITS));
                word &= word - 1;
            }
        }
        Some(filter)
    }
}
