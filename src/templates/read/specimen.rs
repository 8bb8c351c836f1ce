//! A template's text with a mark for each value, and single values of its rows, so that no row need be rebuilt.

use std::ops::Range;

use super::cursors::Cursors;
use super::item_texts::ItemTexts;
use super::rows::{RowReader, spell};
use super::segment::Templates;
use super::unpacked::Values;
use crate::Result;
use crate::templates::class::{Class, SPELLING_BYTES};

/// Stands for a value. UTF-8 has no such byte.
pub(crate) const HOLE: u8 = 0xff;

/// The place of a value in a template.
#[derive(Clone, Debug)]
pub(crate) struct Hole {
    /// One mark, or two around the comma of a clock.
    pub place: Range<usize>,
    /// Its place among the segment's classes.
    pub class: usize,
    /// Its column, and how many earlier values of the template are in that.
    column: u16,
    earlier: u32,
}

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct Specimens {
    /// The text and the values of the template that was last read.
    pub text: Vec<u8>,
    pub holes: Vec<Hole>,
    segment: u64,
    texts: ItemTexts,
    cursors: Cursors,
    values: Values,
    /// By column: the places of some values that are unpacked, and where the first of them is in the buffer.
    ready: Vec<(Range<usize>, usize)>,
    /// By column, and all zero between calls.
    taken: Vec<u32>,
}

impl Specimens {
    pub(crate) fn read(&mut self, templates: &Templates, template: u32) -> Result<()> {
        if std::mem::replace(&mut self.segment, templates.identity) != templates.identity {
            self.texts.reset(templates);
            self.values.reset(templates);
            self.ready.clear();
            self.ready.resize(templates.column_classes.len(), (0..0, 0));
            self.taken.resize(templates.column_classes.len(), 0);
        }
        self.text.clear();
        self.holes.clear();
        let outcome = templates.lists()?.of(template).iter().try_for_each(|&item| self.add(templates, item as usize));
        self.holes.iter().for_each(|hole| self.taken[usize::from(hole.column)] = 0);
        outcome
    }

    #[inline(always)]
    fn add(&mut self, templates: &Templates, item: usize) -> Result<()> {
        if let column @ 1.. = templates.item_columns[item] {
            let (class, start) = (templates.column_classes[usize::from(column)].into(), self.text.len());
            self.text.push(HOLE);
            if templates.class(class) == (Class::Clock { mark: Some(b',') }) {
                self.text.extend([b',', HOLE]);
            }
            let taken = &mut self.taken[usize::from(column)];
            self.holes.push(Hole { place: start..self.text.len(), class, column, earlier: *taken });
            *taken += 1;
        }
        let own = self.texts.of(templates, item)?;
        self.text.extend_from_slice(&self.texts.bytes[own.start as usize..][..own.len as usize]);
        // A forged list could repeat a long item for ever more text.
        if self.text.len() > templates.text_len { Err(templates.malformed()) } else { Ok(()) }
    }

    /// Moves to a row, whose values [`Self::spell`] then gives.
    #[inline]
    pub(crate) fn seek(&mut self, templates: &Templates, reader: &mut RowReader, row: usize) -> Result<()> {
        let passed = self.cursors.aim_at(templates, row)?;
        self.cursors.pass(templates.lists()?, templates.list_columns()?, reader.sequence(templates, passed)?);
        Ok(())
    }

    /// Appends the current row's value for a hole of its template.
    #[inline]
    pub(crate) fn spell(&mut self, templates: &Templates, hole: &Hole, out: &mut Vec<u8>) -> Result<()> {
        let place = self.cursors.columns[usize::from(hole.column)].next.wrapping_add(hole.earlier) as usize;
        let (places, start) = &mut self.ready[usize::from(hole.column)];
        if !places.contains(&place) {
            let (first, count) = self.values.find(templates, place)?;
            (*places, *start) = (place..place + count, first);
        }
        let (value, end) = (self.values.unpacked[*start + place - places.start], out.len());
        out.extend_from_slice(&[0; SPELLING_BYTES]);
        let spelling = out.last_chunk_mut().expect("room was just made");
        let len = spell(templates, hole.class, value, spelling)?;
        out.truncate(end + len);
        Ok(())
    }
}
