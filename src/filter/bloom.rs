//! One filter. All filters have the same rows, so that many can be stored side by side.

use super::gram::{Gram, HASH_BITS, Kind};

pub(crate) const ROWS: usize = 1 << 10;
const COLUMN_BITS: u32 = HASH_BITS - ROWS.ilog2();

/// The bits in each row for one kind of gram. The grams are spread over some columns, of which the first are kept.
/// A gram whose column is not kept passes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Columns {
    pub kept: usize,
    pub spread: usize,
}

/// The columns of each kind, which follow each other in a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape(pub [Columns; Kind::COUNT]);

impl Shape {
    pub(crate) const MOST_COLUMNS: usize = 1 << COLUMN_BITS;

    pub(crate) fn of_chapter(columns: [usize; 2]) -> Self {
        let mut shape = Self::default();
        for (kind, kept) in Kind::OF_CHAPTERS.into_iter().zip(columns) {
            shape.0[kind as usize] = Columns { kept, spread: kept };
        }
        shape
    }

    pub(crate) fn is_of_templates(&self) -> bool {
        Kind::OF_TEMPLATES.into_iter().any(|kind| self.0[kind as usize].kept > 0)
    }

    pub(crate) fn width(&self) -> usize {
        self.0.iter().map(|columns| columns.kept).sum()
    }

    /// The bit of its row that a gram sets.
    #[inline]
    pub(crate) fn column(&self, gram: Gram) -> Option<usize> {
        let Columns { kept, spread } = self.0[gram.kind()];
        let own = (gram.place_in_row() * spread) >> COLUMN_BITS;
        (own < kept).then(|| own + self.0[..gram.kind()].iter().map(|columns| columns.kept).sum::<usize>())
    }
}

impl Gram {
    pub(crate) fn row(self) -> usize {
        (self.0 >> COLUMN_BITS) as usize % ROWS
    }

    /// The lower it is, the more filters keep the gram.
    pub(super) fn place_in_row(self) -> usize {
        self.0 as usize % Shape::MOST_COLUMNS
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

    #[inline]
    pub(super) fn add(&mut self, gram: Gram) {
        if let Some(column) = self.shape.column(gram) {
            self.set(gram.row(), column);
        }
    }
}
