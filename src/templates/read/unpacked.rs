//! What one thread has unpacked of a segment's two long arrays. Each page is unpacked when it is first needed.

use std::ops::Range;

use super::segment::Templates;
use crate::Result;
use crate::templates::contents::Array;
use crate::templates::pages::{PAGE, PageReader};

/// More values than a few rows need unpacked.
const FEW_VALUES: usize = 32 * PAGE;

/// The templates of the rows.
#[derive(Default)]
pub(super) struct Sequence {
    /// What is not unpacked yet holds anything.
    pub all: Vec<u32>,
    is_ready: Vec<bool>,
    /// Rows that are known to be unpacked.
    known: Range<usize>,
    pages: PageReader,
}

impl Sequence {
    pub fn reset(&mut self, templates: &Templates) {
        self.all.resize(templates.row_count().max(self.all.len()), 0);
        self.is_ready.clear();
        self.is_ready.resize(templates.pages_of(Array::Sequence).len(), false);
        self.known = 0..0;
    }

    #[inline]
    pub fn of(&mut self, templates: &Templates, rows: Range<usize>) -> Result<&[u32]> {
        if rows.start < self.known.start || self.known.end < rows.end {
            self.unpack(templates, rows.clone())?;
        }
        Ok(&self.all[rows])
    }

    fn unpack(&mut self, templates: &Templates, rows: Range<usize>) -> Result<()> {
        let pages = templates.pages_of(Array::Sequence);
        let first = pages.partition_point(|page| page.places().end <= rows.start);
        let own = pages.iter().zip(&mut self.is_ready).skip(first);
        self.known = rows.start..rows.start;
        for (page, is_ready) in own.take_while(|(page, _)| page.places().start < rows.end) {
            if !*is_ready {
                templates.unpack(page, templates.template_count(), &mut self.pages, &mut self.all[page.places()])?;
            }
            (*is_ready, self.known.end) = (true, page.places().end);
        }
        Ok(())
    }
}

/// The pages of values, in the order in which they were needed, so that few rows touch little memory.
#[derive(Default)]
pub(super) struct Values {
    pub unpacked: Vec<u32>,
    used: usize,
    /// Where each page is in those.
    starts: Vec<Option<u32>>,
    pages: PageReader,
}

impl Values {
    pub fn reset(&mut self, templates: &Templates) {
        self.used = 0;
        self.starts.clear();
        self.starts.resize(templates.pages_of(Array::Values).len(), None);
    }

    /// Finds the value at a place among all the segment's. Returns where it is in [`Self::unpacked`], and how many from it
    /// on are in the same page.
    pub fn find(&mut self, templates: &Templates, place: usize) -> Result<(usize, usize)> {
        let pages = templates.pages_of(Array::Values);
        let number = pages.partition_point(|page| page.places().end <= place);
        let page = pages.get(number).ok_or_else(|| templates.malformed())?;
        let start = match self.starts[number] {
            Some(start) => start as usize,
            None => {
                let own = self.used..self.used + page.places().len();
                if own.end > self.unpacked.capacity().max(FEW_VALUES) {
                    // To double again and again would touch twice the memory.
                    self.unpacked.reserve_exact(templates.value_count() / 8 * 9 + PAGE - self.unpacked.len());
                }
                self.unpacked.resize(own.end.max(self.unpacked.len()), 0);
                templates.unpack(page, usize::MAX, &mut self.pages, &mut self.unpacked[own.clone()])?;
                (self.used, self.starts[number]) = (own.end, Some(own.start as u32));
                own.start
            }
        };
        Ok((start + place - page.places().start, page.places().end - place))
    }
}
