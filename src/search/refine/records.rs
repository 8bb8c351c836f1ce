//! Gathers the record around a candidate line.
//!
//! A record belongs to its first candidate, so each is gathered once, whichever workers have its lines.

use super::surroundings::Surroundings;
use super::times::LineTimes;
use crate::limits::LINE_BYTES;
use crate::pattern::Matcher;
use crate::search::engine::Collector;
use crate::search::question::Question;
use crate::search::work::batch::Position;
use crate::time::{Doubt, Time};
use crate::{Error, Result};

pub(super) struct Record<'r> {
    pub text: &'r [u8],
    pub at: Position,
    pub count: u64,
    pub time: Option<Result<Time, Doubt>>,
}

pub(super) struct RecordReader<'a> {
    /// `None` if a stamp starts a record.
    start: Option<Matcher<'a>>,
    /// Tells candidates from other lines.
    candidates: Collector<'a>,
    text: Vec<u8>,
    line: Vec<u8>,
}

impl<'a> RecordReader<'a> {
    pub fn new(question: &'a Question<'a>) -> Self {
        let start = question.asked().record_start.map(|start| start.matcher());
        Self { start, candidates: Collector::new(question), text: Vec::new(), line: Vec::new() }
    }

    /// Whether the line that was last read, at `offset`, starts a record.
    fn starts_record(&mut self, offset: u64, times: &mut LineTimes, around: &mut Surroundings) -> Result<bool> {
        match &mut self.start {
            Some(start) => start.is_selected(&self.line[..self.line.len() - 1]),
            None => times.starts_record(&self.line, offset, around),
        }
    }

    /// The record of the `candidate` that is `at`, unless it has an earlier one. A stream's chunk `starts_inside` a
    /// record only if that is too long to hold.
    pub fn gather(
        &mut self,
        candidate: &[u8],
        at: Position,
        starts_inside: bool,
        (times, around): (&mut LineTimes, &mut Surroundings),
    ) -> Result<Option<Record<'_>>> {
        self.line.clear();
        self.line.extend_from_slice(candidate);
        self.text.clear();
        // Before a text's first stamp, each line stands alone.
        if self.start.is_none() && times.precedes_stamps(candidate, at.offset, around)? {
            return Ok(Some(Record { text: &self.line, at, count: 1, time: None }));
        }
        let mut first = at;
        while !self.starts_record(first.offset, times, around)? {
            match around.read_line_before(first.offset, &mut self.line)? {
                Some(_) if self.candidates.selects(&self.line)? => return Ok(None),
                Some(offset) => first = Position { line: first.line.saturating_sub(1), offset },
                None if starts_inside => return Err(too_long(first)),
                None => break,
            }
        }
        let (time, mut count) = (times.time(&self.line, first.offset, around)?, 0);
        while count == 0
            || !self.line.is_empty() && !self.starts_record(first.offset + self.text.len() as u64, times, around)?
        {
            self.text.extend_from_slice(&self.line);
            count += 1;
            if self.text.len() > LINE_BYTES {
                self.text = Vec::new();
                return Err(too_long(first));
            }
            around.read_line(first.offset + self.text.len() as u64, &mut self.line)?;
        }
        Ok(Some(Record { text: &self.text, at: first, count, time }))
    }
}

fn too_long(at: Position) -> Error {
    Error::limit(format_args!(
        "skipped the record at line {}, which is longer than {} MiB",
        at.line + 1,
        LINE_BYTES >> 20
    ))
}
