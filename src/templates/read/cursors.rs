//! Where each column's next value is, at some row. A chapter's start is stored, and the rest is added up from templates.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::segment::{COLUMNS_AT_ONCE, Lists, Templates};
use crate::Result;

/// Over more rows than this, the templates are counted first, so that each is added up only once.
const COUNTED_ROWS: usize = 16;

#[derive(Default)]
pub(crate) struct Cursors {
    /// The segment's identity, and the rows from the current one to the end of its chapter.
    segment: u64,
    ahead: Range<usize>,
    /// By column. That of column 0 means nothing.
    pub(super) columns: Vec<Cursor>,
    /// By template, and all zero between calls.
    counts: Vec<u32>,
    /// A bit for each passed row that stands for all those of its template.
    firsts: Vec<u64>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub next: u32,
    /// The values from the next one up to here are known to be unpacked, and lie so much further on in the buffer.
    pub ready: u32,
    pub shift: u32,
}

impl Cursors {
    /// Goes back to the start of a row's chapter, unless the row is ahead in this one. Returns the rows still to pass.
    pub(super) fn aim_at(&mut self, templates: &Templates, row: usize) -> Result<Range<usize>> {
        if self.segment != templates.identity || !self.ahead.contains(&row) {
            let chapter = templates.chapter_of(row);
            let shares = templates.shares(chapter)?;
            let starts = (1..templates.column_classes.len()).map(|column| shares(column).start as u32);
            self.columns.clear();
            self.columns.extend([0].into_iter().chain(starts).map(|next| Cursor { next, ready: 0, shift: 0 }));
            (self.segment, self.ahead) = (templates.identity, templates.rows_of(chapter));
        }
        Ok(self.ahead.start..row)
    }

    /// Says that the caller is about to take the values of so many rows. Until it calls [`Self::settle`], the cursors
    /// are at no row.
    pub(super) fn unsettle(&mut self, rows: usize) {
        (self.segment, self.ahead.start) = (0, self.ahead.start + rows);
    }

    pub(super) fn settle(&mut self, templates: &Templates) {
        self.segment = templates.identity;
    }

    /// Passes the next rows, which have these templates.
    pub(super) fn pass(&mut self, lists: &Lists, list_columns: &[u16], sequence: &[u32]) {
        self.ahead.start += sequence.len();
        let columns = &mut self.columns[..];
        // Lists differ in length, and a loop that ends with its list is mostly mispredicted.
        let mut add = |template: u32, rows: u32| {
            let Range { mut start, end } = lists.places_of(template);
            start += usize::from(list_columns[start] == 0);
            while start < end {
                for (place, &column) in (start..).zip(&list_columns[start..start + COLUMNS_AT_ONCE]) {
                    let cursor = &mut columns[usize::from(column)];
                    cursor.next = cursor.next.wrapping_add(select_unpredictable(place < end, rows, 0));
                }
                start += COLUMNS_AT_ONCE;
            }
        };
        if sequence.len() <= COUNTED_ROWS {
            return sequence.iter().for_each(|&template| add(template, 1));
        }
        self.counts.resize(lists.len().max(self.counts.len()), 0);
        let counts = &mut self.counts[..];
        // A list of the distinct templates would make each row's store wait for the count of the row before.
        let mut count = |firsts: u64, &template: &u32| {
            let count = &mut counts[template as usize];
            *count += 1;
            firsts << 1 | u64::from(*count == 1)
        };
        self.firsts.clear();
        self.firsts.extend(sequence.chunks(64).map(|rows| rows.iter().rfold(0, &mut count)));
        for (mut firsts, rows) in self.firsts.iter().copied().zip(sequence.chunks(64)) {
            while firsts != 0 {
                let template = rows[firsts.trailing_zeros() as usize];
                add(template, std::mem::take(&mut counts[template as usize]));
                firsts &= firsts - 1;
            }
        }
    }
}
