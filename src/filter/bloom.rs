//! One chapter's filter. All filters have the same rows, so that many can be stored side by side.

use std::ops::Range;

use super::gram::{GRAM_BYTES, Gram, HASH_BITS};
use crate::simd::with_wide_vectors;

pub(crate) const ROWS: usize = 1 << 10;
const COLUMN_BITS: u32 = HASH_BITS - ROWS.ilog2();

/// More bits for each gram than this would buy little. With fewer than one for two grams, nearly all would be set.
const MOST_BITS_A_GRAM: usize = 3;
const MOST_GRAMS_A_BIT: usize = 2;

/// A chapter that can afford no wider a filter is as quickly searched.
const LEAST_WIDTH: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape {
    /// The bits in each row. Without any, all passes.
    pub width: usize,
    /// Whether a gram sets two bits of its row, and not one.
    pub is_double: bool,
}

impl Shape {
    pub(crate) const MOST_WIDTH: usize = 1 << COLUMN_BITS;

    /// The bits of its row that a gram sets, which may be the same.
    #[inline]
    pub(crate) fn columns(self, gram: Gram) -> [usize; 2] {
        let column = |hash: u32| (hash as usize % Self::MOST_WIDTH * self.width) >> COLUMN_BITS;
        [column(gram.0), column(gram.0.wrapping_mul(if self.is_double { 1237 } else { 1 }))]
    }
}

impl Gram {
    pub(crate) fn row(self) -> usize {
        (self.0 >> COLUMN_BITS) as usize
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
        Self { shape, bits: vec![0; ROWS * shape.width.div_ceil(8)] }
    }

    pub(crate) fn row(&self, row: usize) -> &[u8] {
        let len = self.shape.width.div_ceil(8);
        &self.bits[row * len..][..len]
    }

    #[inline]
    pub(crate) fn set(&mut self, row: usize, column: usize) {
        self.bits[row * self.shape.width.div_ceil(8) + column / 8] |= 1 << (column % 8);
    }
}

/// The grams of a text, gathered before the size of their filter is chosen.
pub(crate) struct GramSet(Box<[u64; 1 << (HASH_BITS - 6)]>);

impl Default for GramSet {
    fn default() -> Self {
        Self(vec![0; 1 << (HASH_BITS - 6)].try_into().expect("the length is right"))
    }
}

impl GramSet {
    pub(crate) fn clear(&mut self) {
        self.0.fill(0);
    }

    #[inline(always)]
    fn insert(&mut self, gram: Gram) {
        self.0[gram.0 as usize / 64 % (1 << (HASH_BITS - 6))] |= 1 << (gram.0 % 64);
    }

    /// Adds the grams of `text` that start in this range, and perhaps a few after it.
    #[inline(always)]
    pub(crate) fn add(&mut self, text: &[u8], starts: Range<usize>) {
        const AT_ONCE: usize = 8 - GRAM_BYTES + 1;
        for start in starts.step_by(AT_ONCE) {
            match text[start..].first_chunk() {
                Some(&word) => {
                    (0..AT_ONCE).for_each(|skip| self.insert(Gram::of_word(u64::from_le_bytes(word) >> (8 * skip))))
                }
                None => text[start..].array_windows().for_each(|bytes| self.insert(Gram::of(bytes))),
            }
        }
    }

    fn len(&self) -> usize {
        with_wide_vectors(
            #[inline(always)]
            || self.0.iter().map(|word| word.count_ones() as usize).sum(),
        )
    }

    /// Whether a filter of so many bytes is too narrow, or would be too full, to be worth them.
    pub(crate) fn overflows(&self, bytes: usize) -> bool {
        8 * bytes < LEAST_WIDTH * ROWS || self.len() > MOST_GRAMS_A_BIT * 8 * bytes
    }

    /// A filter of at most so many bytes.
    pub(crate) fn to_filter(&self, bytes: usize) -> Filter {
        let grams = self.len();
        let width = ((8 * bytes).min(MOST_BITS_A_GRAM * grams) / ROWS).clamp(1, Shape::MOST_WIDTH);
        let mut filter = Filter::empty(Shape { width, is_double: 2 * width * ROWS >= 5 * grams });
        for (number, mut word) in (0..).zip(self.0.iter().copied()) {
            while word != 0 {
                let gram = Gram(64 * number + word.trailing_zeros());
                filter.shape.columns(gram).into_iter().for_each(|column| filter.set(gram.row(), column));
                word &= word - 1;
            }
        }
        filter
    }
}
