//! Finds the time of a line: that of its stamp, or else of the last stamp before it.

use std::sync::Arc;

use super::open_text::OpenText;
use super::surroundings::Surroundings;
use crate::Result;
use crate::time::{Clock, Nanos};

/// A way back of more than this is shared with the other workers.
const FAR_BYTES: u64 = 256 << 10;

/// One worker's place in the times of a text.
#[derive(Default)]
pub(super) struct LineTimes {
    text: Arc<OpenText>,
    clock: Option<Clock>,
    /// The start of a line, and the time of the line before it.
    known: (u64, Option<Nanos>),
    line: Vec<u8>,
}

impl LineTimes {
    /// Moves to a chunk of a text. In a stream, the time `before` the chunk comes with it.
    pub fn enter(&mut self, text: &Arc<OpenText>, start: u64, before: Option<Option<Nanos>>) {
        if !Arc::ptr_eq(&self.text, text) {
            (self.text, self.clock, self.known) = (Arc::clone(text), text.clock.clone(), (0, None));
        }
        if let Some(time) = before {
            self.known = (start, time);
        }
    }

    /// The time that a line with its terminator has in itself.
    #[inline]
    pub fn stamp(&mut self, line: &[u8]) -> Option<Nanos> {
        self.clock.as_mut()?.time(&line[..line.len() - 1])
    }

    /// The time of the line at `offset`, which has this `stamp`.
    #[inline]
    pub fn time(
        &mut self,
        line: &[u8],
        offset: u64,
        stamp: Option<Nanos>,
        around: &mut Surroundings,
    ) -> Result<Option<Nanos>> {
        let time = match stamp {
            None if self.clock.is_some() && self.known.0 != offset => self.look_back(offset, around),
            None => Ok(self.known.1),
            stamp => Ok(stamp),
        };
        self.known = (offset + line.len() as u64, *time.as_ref().unwrap_or(&None));
        time
    }

    fn look_back(&mut self, offset: u64, around: &mut Surroundings) -> Result<Option<Nanos>> {
        let mut known = if self.known.0 < offset { self.known } else { (0, None) };
        if offset - known.0 > FAR_BYTES {
            known = self.text.known_time(offset).map_or(known, |shared| shared.max(known));
        }
        let (mut at, mut line) = (offset, std::mem::take(&mut self.line));
        let time = loop {
            let Some(start) = (at > known.0).then(|| around.read_line_before(at, &mut line)).transpose()?.flatten()
            else {
                break known.1;
            };
            at = start;
            if let Some(time) = self.stamp(&line) {
                break Some(time);
            }
        };
        self.line = line;
        if offset - at > FAR_BYTES {
            self.text.note_time(offset, time);
        }
        Ok(time)
    }
}
