//! One chapter's filter. All filters have the same rows, so that many can be stored side by side.

use super::gram::{Gram, HASH_BITS};
use super::seams::{Seam, for_each_gram};
use crate::simd::{self, with_wide_vectors};

pub(crate) const ROWS: usize = 1 << 10;
const COLUMN_BITS: u32 = HASH_BITS - ROWS.ilog2();

/// In tenths of a bit for each gram: too little to be worth having, what words get before numbers get any,
/// and what a filter that is to be generous gets.
const LEAST_TENTHS: usize = 4;
const ENOUGH_TENTHS: usize = 13;
const AMPLE_TENTHS: usize = 40;

/// A chapter that can afford no wider a filter is as quickly searched.
const LEAST_WIDTH: usize = 3;

/// The bits in each row for the grams of words, and then for those of numbers. Without any, those all pass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape {
    pub words: usize,
    pub numbers: usize,
}

impl Shape {
    pub(crate) const MOST_COLUMNS: usize = 1 << COLUMN_BITS;

    pub(crate) fn width(self) -> usize {
        self.words + self.numbers
    }

    /// The bit of its row that a gram sets.
    #[inline]
    pub(crate) fn column(self, gram: Gram) -> Option<usize> {
        let (first, columns) = if gram.is_number() { (self.words, self.numbers) } else { (0, self.words) };
        (columns > 0).then_some(first + ((gram.0 as usize % Self::MOST_COLUMNS * columns) >> COLUMN_BITS))
    }
}

impl Gram {
    pub(crate) fn row(self) -> usize {
        (self.0 >> COLUMN_BITS) as usize % ROWS
    }
}

#[derive(Clone, Default)]
pub(crate) struct Filter {
    pub shape: Shape,
    /// The rows, each in whole bytes.
    pub bits: Vec<u8>,
}

impl Filter {
    pub(crate) fn empty(shape: Shape) -> Self {
        Self { shape, bits: vec![0; ROWS * shape.width().div_ceil(8)] }
    }

    pub(crate) fn row(&self, row: usize) -> &[u8] {
        let len = self.shape.width().div_ceil(8);
        &self.bits[row * len..][..len]
    }

    #[inline]
    pub(crate) fn set(&mut self, row: usize, column: usize) {
        self.bits[row * self.shape.width().div_ceil(8) + column / 8] |= 1 << (column % 8);
    }
}

/// The grams of a text, gathered before the size of their filter is chosen.
pub(crate) struct GramSet(Box<[u64; 1 << (HASH_BITS + 1 - 6)]>);

impl Default for GramSet {
    fn default() -> Self {
        Self(vec![0; 1 << (HASH_BITS + 1 - 6)].try_into().expect("the length is right"))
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
            |gram| set[gram.0 as usize / 64 % set.len()] |= 1 << (gram.0 % 64),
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
        let columns = |grams: usize, tenths: usize| (grams * tenths).div_ceil(10 * ROWS).clamp(1, Shape::MOST_COLUMNS);
        let (room, most) = (8 * bytes / ROWS, if is_generous { AMPLE_TENTHS } else { ENOUGH_TENTHS });
        let given = |grams: usize, room: usize| {
            if room < columns(grams, LEAST_TENTHS) { 0 } else { room.min(columns(grams, most)) }
        };
        let even_share = room * words / (words + numbers).max(1);
        let for_words = given(words, even_share.max(columns(words, ENOUGH_TENTHS)).min(room));
        let for_numbers = given(numbers, room - for_words);
        let shape = Shape { words: given(words, room - for_numbers), numbers: for_numbers };
        if room < LEAST_WIDTH || shape.words == 0 {
            return None;
        }
        let mut filter = Filter::empty(shape);
        for (number, mut word) in (0..).zip(self.0.iter().copied()) {
            while word != 0 {
                let gram = Gram(64 * number + word.trailing_zeros());
                shape.column(gram).into_iter().for_each(|column| filter.set(gram.row(), column));
                word &= word - 1;
            }
        }
        Some(filter)
    }
}
