//! Rebuilds any rows of a segment from their templates and values.

use std::ops::Range;

use super::cursors::{Cursor, Cursors};
use super::item_texts::{COPIED, ItemTexts};
use super::segment::Templates;
use super::unpacked::{Sequence, Values};
use crate::Result;
use crate::simd::with_wide_vectors;
use crate::templates::class::{Class, SPELLING_BYTES, digit_count, spell_clock, spell_number};

/// One thread's buffers, and what it has unpacked of the segment that it was last given.
#[derive(Default)]
pub(crate) struct RowReader {
    segment: u64,
    sequence: Sequence,
    values: Values,
    texts: ItemTexts,
    cursors: Cursors,
    out: Vec<u8>,
    row_ends: Vec<u32>,
}

impl Cursor {
    #[inline(always)]
    fn take(&mut self, templates: &Templates, values: &mut Values) -> Result<u32> {
        let place = self.next;
        if place >= self.ready {
            let (start, count) = values.find(templates, place as usize)?;
            (self.ready, self.shift) = (place + count as u32, (start as u32).wrapping_sub(place));
        }
        self.next = place + 1;
        // Counts that do not add up can take a cursor round to before its page.
        values.unpacked.get(place.wrapping_add(self.shift) as usize).copied().ok_or_else(|| templates.malformed())
    }
}

impl RowReader {
    #[inline]
    fn enter(&mut self, templates: &Templates) {
        if self.segment != templates.identity {
            self.segment = templates.identity;
            self.sequence.reset(templates);
            self.values.reset(templates);
            self.texts.reset(templates);
        }
    }

    /// The template of each of these rows.
    #[inline]
    pub(crate) fn sequence(&mut self, templates: &Templates, rows: Range<usize>) -> Result<&[u32]> {
        self.enter(templates);
        self.sequence.of(templates, rows)
    }

    /// The value at a place among all the segment's.
    pub(crate) fn value(&mut self, templates: &Templates, place: usize) -> Result<u32> {
        self.enter(templates);
        let (start, _) = self.values.find(templates, place)?;
        Ok(self.values.unpacked[start])
    }

    /// Moves `cursors` to the first of some rows of one chapter, and unpacks those rows' templates.
    fn seek(&mut self, templates: &Templates, cursors: &mut Cursors, rows: &Range<usize>) -> Result<()> {
        let passed = cursors.aim_at(templates, rows.start)?;
        let sequence = self.sequence(templates, passed.start..rows.end)?;
        cursors.pass(templates.lists()?, templates.list_columns()?, &sequence[..passed.len()]);
        cursors.unsettle(rows.len());
        Ok(())
    }

    /// Runs `work` with the reader's own cursors at the first of `rows`. It must take all their values.
    fn take_rows<T>(
        &mut self,
        templates: &Templates,
        rows: &Range<usize>,
        work: impl FnOnce(&mut Self, &mut [Cursor]) -> Result<T>,
    ) -> Result<T> {
        let mut cursors = std::mem::take(&mut self.cursors);
        self.seek(templates, &mut cursors, rows)?;
        let outcome = work(self, &mut cursors.columns)?;
        cursors.settle(templates);
        self.cursors = cursors;
        Ok(outcome)
    }

    /// Passes `each` a row's items, with their values or 0. It has `cursors` of its own, so that it can run ahead.
    #[inline]
    pub(crate) fn visit(
        &mut self,
        templates: &Templates,
        cursors: &mut Cursors,
        row: usize,
        mut each: impl FnMut(usize, u32) -> Result<()>,
    ) -> Result<()> {
        self.seek(templates, cursors, &(row..row + 1))?;
        for &item in templates.lists()?.of(self.sequence.all[row]) {
            let value = match usize::from(templates.item_columns[item as usize]) {
                0 => 0,
                column => cursors.columns[column].take(templates, &mut self.values)?,
            };
            each(item as usize, value)?;
        }
        cursors.settle(templates);
        Ok(())
    }

    /// The text of a piece's rows, which must be `text_len` long.
    pub(crate) fn text(&mut self, templates: &Templates, rows: Range<usize>, text_len: usize) -> Result<&[u8]> {
        let (text, _) = self.rebuild(templates, rows, text_len)?;
        if text.len() == text_len { Ok(text) } else { Err(templates.malformed()) }
    }

    /// The text of some rows of one chapter, which is at most `most_bytes` long, and where each row ends in it.
    pub(crate) fn rebuild(
        &mut self,
        templates: &Templates,
        rows: Range<usize>,
        most_bytes: usize,
    ) -> Result<(&[u8], &[u32])> {
        let room = most_bytes + SPELLING_BYTES + COPIED;
        if self.out.len() < room {
            self.out = vec![0; room];
        }
        self.row_ends.clear();
        let len = self.take_rows(templates, &rows, |this, cursors| {
            with_wide_vectors(
                #[inline(always)]
                || this.write_rows(templates, rows.clone(), cursors, room),
            )
        })?;
        Ok((&self.out[..len], &self.row_ends))
    }

    #[inline(always)]
    fn write_rows(
        &mut self,
        templates: &Templates,
        rows: Range<usize>,
        cursors: &mut [Cursor],
        room: usize,
    ) -> Result<usize> {
        let (lists, out, mut end) = (templates.lists()?, &mut self.out[..room], 0);
        for &template in &self.sequence.all[rows] {
            for &item in lists.of(template) {
                let column = usize::from(templates.item_columns[item as usize]);
                if column != 0 {
                    let value = cursors[column].take(templates, &mut self.values)?;
                    let spelling = out[end..].first_chunk_mut().ok_or_else(|| templates.malformed())?;
                    end += spell(templates, templates.column_classes[column].into(), value, spelling)?;
                }
                let text = self.texts.of(templates, item as usize)?;
                let (start, len) = (text.start as usize, text.len as usize);
                let target = out.get_mut(end..end + len + COPIED).ok_or_else(|| templates.malformed())?;
                let source = &self.texts.bytes[start..start + len + COPIED];
                let mut done = 0;
                while done <= len {
                    target[done..done + COPIED].copy_from_slice(&source[done..done + COPIED]);
                    done += COPIED;
                }
                end += len;
            }
            self.row_ends.push(end as u32);
        }
        Ok(end)
    }

    /// The length of some rows of one chapter. Only the numbers whose widths vary are unpacked for it.
    pub(crate) fn measure(&mut self, templates: &Templates, rows: Range<usize>) -> Result<u64> {
        if rows.is_empty() {
            return Ok(0);
        }
        self.take_rows(templates, &rows, |this, cursors| {
            let (lists, mut len) = (templates.lists()?, 0);
            for &item in this.sequence.all[rows.clone()].iter().flat_map(|&template| lists.of(template)) {
                len += u64::from(this.texts.of(templates, item as usize)?.len);
                let column @ 1.. = usize::from(templates.item_columns[item as usize]) else { continue };
                let cursor = &mut cursors[column];
                len += match templates.class(templates.column_classes[column].into()).width() {
                    Some(width) => {
                        cursor.next = cursor.next.wrapping_add(1);
                        width
                    }
                    None => digit_count(cursor.take(templates, &mut this.values)?),
                } as u64;
            }
            Ok(len)
        })
    }
}

/// Writes a value, and returns its length.
#[inline(always)]
pub(super) fn spell(templates: &Templates, class: usize, value: u32, out: &mut [u8; SPELLING_BYTES]) -> Result<usize> {
    Ok(match templates.class(class) {
        Class::Number { .. } => spell_number(value, out),
        Class::Clock { mark } => {
            spell_clock(value, mark, out);
            if mark.is_some() { 12 } else { 8 }
        }
        Class::Identifier(form) => {
            form.spell(templates.identifier(class, form, value)?, out);
            form.width()
        }
    })
}
