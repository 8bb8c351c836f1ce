//! The items' text, each written out when it is first needed.

use super::segment::Templates;
use crate::Result;
use crate::dictionary::{BYTE_ENTRIES, total};

/// Text is copied so many bytes at a time, so each buffer has that much room past its end.
pub(super) const COPIED: usize = 32;

const UNWRITTEN: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct ItemText {
    pub start: u32,
    pub len: u32,
}

#[derive(Default)]
pub(super) struct ItemTexts {
    pub bytes: Vec<u8>,
    used: usize,
    items: Vec<ItemText>,
    /// Where each entry of the dictionary was first written.
    entries: Vec<u32>,
    pending: Vec<u16>,
}

impl ItemTexts {
    pub fn reset(&mut self, templates: &Templates) {
        self.items.clear();
        self.items.resize(templates.item_columns.len(), ItemText { start: UNWRITTEN, len: 0 });
        self.entries.clear();
        self.entries.extend(0..BYTE_ENTRIES as u32);
        self.entries.resize(templates.dictionary.len(), UNWRITTEN);
        if self.bytes.is_empty() {
            self.bytes.extend((0..=u8::MAX).chain([0; COPIED]));
        }
        self.used = BYTE_ENTRIES;
    }

    #[inline(always)]
    pub fn of(&mut self, templates: &Templates, item: usize) -> Result<ItemText> {
        let known = self.items[item];
        if known.start != UNWRITTEN { Ok(known) } else { self.write(templates, item) }
    }

    #[inline(never)]
    fn write(&mut self, templates: &Templates, item: usize) -> Result<ItemText> {
        let (pairs, lengths, start) = (templates.dictionary.pairs(), templates.dictionary.lengths(), self.used);
        let len = total(lengths, templates.codewords(item));
        if start + len > BYTE_ENTRIES + templates.text_len {
            return Err(templates.malformed());
        } else if self.bytes.len() < start + len + COPIED {
            self.bytes.resize((start + len + COPIED).next_multiple_of(1 << 14), 0);
        }
        self.pending.extend(templates.codewords(item).iter().rev());
        while let Some(entry) = self.pending.pop().map(usize::from) {
            let (source, len) = (self.entries[entry] as usize, usize::from(lengths[entry]));
            if source == UNWRITTEN as usize {
                // Its halves are earlier entries, so it is whole before it is next needed.
                self.entries[entry] = self.used as u32;
                self.pending.extend(pairs[entry - BYTE_ENTRIES].into_iter().rev());
                continue;
            } else if len <= COPIED {
                self.bytes.copy_within(source..source + COPIED, self.used);
            } else {
                self.bytes.copy_within(source..source + len, self.used);
            }
            self.used += len;
        }
        self.items[item] = ItemText { start: start as u32, len: len as u32 };
        Ok(self.items[item])
    }
}
