//! The lines around a candidate, which its time or its record may need.

use crate::archive::Excerpts;
use crate::search::work::batch::UTF8_MARK;
use crate::{Result, lines};

pub(in crate::search) enum Surroundings<'s> {
    /// A member of an archive, any line of which can be read.
    Member { excerpts: &'s mut Excerpts, entry: usize, keeps_mark: bool },
    /// A chunk of a stream: whole lines, and whole records, that start at this offset.
    Chunk { text: &'s [u8], start: u64, terminator: u8 },
}

impl Surroundings<'_> {
    /// Where the line starts that holds the byte at `offset`.
    pub(super) fn line_start(&mut self, offset: u64) -> Result<u64> {
        match *self {
            Self::Member { ref mut excerpts, entry, .. } => excerpts.line_start(entry, offset),
            Self::Chunk { text, start, terminator } => {
                Ok(start + lines::start_of(terminator, text, (offset - start) as usize) as u64)
            }
        }
    }

    /// Reads the line at `offset`, and gives it a terminator if it has none. At the end it is empty. Returns where it
    /// starts, which is past any byte-order mark.
    pub(in crate::search) fn read_line(&mut self, offset: u64, line: &mut Vec<u8>) -> Result<u64> {
        match *self {
            Self::Member { ref mut excerpts, entry, keeps_mark } => {
                excerpts.line_at(entry, offset, line)?;
                let has_mark = offset == 0 && !keeps_mark && line.starts_with(UTF8_MARK);
                let mark_len = line.drain(..if has_mark { UTF8_MARK.len() } else { 0 }).count();
                line.extend(line.last().is_some_and(|&last| last != b'\n').then_some(b'\n'));
                Ok(offset + mark_len as u64)
            }
            Self::Chunk { text, start, terminator } => {
                let rest = text.get((offset - start) as usize..).unwrap_or_default();
                line.clear();
                line.extend_from_slice(&rest[..lines::end_of(terminator, rest, 0)]);
                Ok(offset)
            }
        }
    }

    /// Reads the line that ends just before `offset`, and returns where it starts. `None` if no such line is at hand.
    pub(super) fn read_line_before(&mut self, offset: u64, line: &mut Vec<u8>) -> Result<Option<u64>> {
        if offset <= if let Self::Chunk { start, .. } = self { *start } else { 0 } {
            return Ok(None);
        }
        let start = self.line_start(offset - 1)?;
        // Only a byte-order mark may lie before the first line.
        self.read_line(start, line).map(|start| (start < offset).then_some(start))
    }
}
