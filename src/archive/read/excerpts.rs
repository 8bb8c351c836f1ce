//! Reads single lines from anywhere in an archive's members.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::decoder::{Decoder, Places};
use super::segment::Segment;
use super::text::loss_error;
use crate::archive::state::snapshot::Snapshot;
use crate::limits::LINE_BYTES;
use crate::{Error, Result};

/// A reader that owns its snapshot, and keeps the last two pieces that it decoded.
pub(crate) struct Excerpts {
    pub snapshot: Arc<Snapshot>,
    open: VecDeque<Arc<Segment>>,
    decoder: Decoder,
    /// Each with its entry and its place there, the latest first.
    pieces: [(usize, Range<u64>, Vec<u8>); 2],
}

impl Excerpts {
    pub(crate) fn new(snapshot: Arc<Snapshot>) -> Self {
        Self { snapshot, open: VecDeque::new(), decoder: Decoder::default(), pieces: Default::default() }
    }

    /// The piece that holds a byte of an entry, cut in two before that byte.
    fn around(&mut self, entry: usize, offset: u64) -> Result<(&[u8], &[u8])> {
        let holds = |(own, bytes, _): &(usize, Range<u64>, _)| *own == entry && bytes.contains(&offset);
        if !holds(&self.pieces[0]) {
            self.pieces.swap(0, 1);
        }
        if !holds(&self.pieces[0]) {
            let places = Places { snapshot: &self.snapshot, open: RefCell::new(std::mem::take(&mut self.open)) };
            let place = places.within(entry, offset..offset + 1).next();
            self.open = places.open.into_inner();
            let place = place.ok_or_else(|| Error::damaged("a line lies past the end of its member"))?;
            let (own, bytes, text) = &mut self.pieces[0];
            text.clear();
            *bytes = 0..0;
            self.decoder
                .append(&place, place.bytes.clone(), text)
                .map_err(|cause| loss_error(&self.snapshot, entry, place.as_lost(), cause))?;
            (*own, *bytes) = (entry, place.bytes);
        }
        let (_, bytes, text) = &self.pieces[0];
        Ok(text.split_at((offset - bytes.start) as usize))
    }

    /// Reads the line that starts at `offset`, with its terminator if it has one. At the end it is empty.
    pub(crate) fn line_at(&mut self, entry: usize, offset: u64, line: &mut Vec<u8>) -> Result<()> {
        line.clear();
        while line.last() != Some(&b'\n') && offset + (line.len() as u64) < self.snapshot.entries()[entry].len() {
            let (_, rest) = self.around(entry, offset + line.len() as u64)?;
            line.extend_from_slice(&rest[..crate::lines::end_of(b'\n', rest, 0)]);
            if line.len() > LINE_BYTES {
                return Err(Error::limit(format_args!(
                    "the line at byte {offset} is longer than {} MiB",
                    LINE_BYTES >> 20
                )));
            }
        }
        Ok(())
    }

    /// Where the line starts that holds the byte at `start`.
    pub(crate) fn line_start(&mut self, entry: usize, mut start: u64) -> Result<u64> {
        while start > 0 {
            let (before, after) = self.around(entry, start - 1)?;
            match if after[0] == b'\n' { Some(before.len()) } else { memchr::memrchr(b'\n', before) } {
                Some(found) => return Ok(start - (before.len() - found) as u64),
                None => start -= before.len() as u64 + 1,
            }
        }
        Ok(0)
    }
}
