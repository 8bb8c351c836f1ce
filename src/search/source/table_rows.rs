//! Follows a table as it arrives: finds its header, and then where its rows end.

use std::ops::Range;

use crate::fields::{RowSplitter, Schema, Table};
use crate::search::work::place::Place;
use crate::{Result, lines};

/// The search for a header waits for no more text than this.
const HEAD_BYTES: usize = 4 << 20;

#[derive(Default)]
pub(super) struct TableRows {
    /// One follows the text, and the other serves those who look at it again. `None` until the header is found.
    splitters: Option<[RowSplitter; 2]>,
    pub has_failed: bool,
    /// The offsets up to which it has seen lines, and at which the last whole row ended.
    seen: u64,
    row_end: u64,
}

impl TableRows {
    /// Looks for the header in a text's first lines, unless that is settled. It tells `place` of the table.
    pub fn find_header(
        &mut self,
        head: &[u8],
        schema: &Schema,
        are_all: bool,
        place: &Place,
    ) -> Result<Option<Range<usize>>> {
        if self.splitters.is_some() || self.has_failed {
            return Ok(None);
        }
        let names = Vec::from_iter(schema.written().map(|(_, name)| name));
        let found = Table::find(head, &names, are_all || head.len() > HEAD_BYTES).transpose();
        let Some((table, header)) = found.inspect_err(|_| self.has_failed = true)? else { return Ok(None) };
        self.splitters = Some([(); 2].map(|()| RowSplitter::new(table.separator)));
        let _ = place.table.set(table);
        Ok(Some(header))
    }

    /// Where the last whole row ends in some whole lines, which start a row at the offset `start`.
    pub fn end_of_rows(&mut self, text: &[u8], start: u64) -> usize {
        let Some([splitter, _]) = &mut self.splitters else { return 0 };
        let mut at = self.seen.saturating_sub(start) as usize;
        while at < text.len() {
            // All the lines before the next quote are alike.
            let quote = memchr::memchr(b'"', &text[at..]).map_or(text.len(), |quote| at + quote);
            let plain_end = at + lines::start_of(b'\n', &text[at..], quote - at);
            let end = if plain_end > at { plain_end } else { lines::end_of(b'\n', text, at) };
            if if plain_end > at { !splitter.is_in_quotes } else { splitter.ends_row(&text[at..end]) } {
                self.row_end = start + end as u64;
            }
            at = end;
        }
        self.seen = start + text.len() as u64;
        self.row_end.saturating_sub(start) as usize
    }

    /// Takes the next line to start a row, as all before it is lost.
    pub fn start_row(&mut self) {
        self.splitters.iter_mut().for_each(|[splitter, _]| splitter.is_in_quotes = false);
    }

    /// The length of the row that `text` starts with.
    pub fn row_len(&mut self, text: &[u8]) -> Option<usize> {
        self.splitters.as_mut().map(|[_, splitter]| splitter.row_len(text))
    }
}
