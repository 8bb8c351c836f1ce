//! Joins the parts of a line that spans chunks, and matches it.
//!
//! Parts that were only labelled carry the automaton's state on, and are read only if it selects the line.

use std::sync::Arc;

use super::{Carried, Flow, OpenLine, Sequencer};
use crate::Error;
use crate::limits::LINE_BYTES;
use crate::pattern::Precision;
use crate::search::engine::Collector;
use crate::search::engine::states::HIT;
use crate::search::work::batch::{Position, UTF8_MARK};
use crate::search::work::unread::Unread;

/// An unfinished line this long is matched up to its last NUL, so that a run of NULs needs no memory.
const NUL_RUN_BYTES: usize = 1 << 20;

impl Sequencer<'_, '_> {
    /// The open line, which is about to grow by so many bytes.
    fn growing_line(&mut self, bytes: u64) -> Flow<OpenLine> {
        let mut open = self.text.open.unwrap_or(OpenLine { at: self.text.at, ..OpenLine::default() });
        let len = self.text.carried.as_ref().map_or(0, |carried| carried.len) + self.open_line.len() as u64;
        if !open.is_skipped && len + bytes > LINE_BYTES as u64 + 1 {
            (open.is_skipped, self.open_line, self.text.carried) = (true, Vec::new(), None);
            let (offset, limit) = (open.at.offset, LINE_BYTES >> 20);
            self.fail(Error::limit(format_args!(
                "skipped the line at byte {offset}, which is longer than {limit} MiB"
            )))?;
        }
        self.text.open = Some(open);
        Flow::Continue(open)
    }

    pub(in crate::search::order::sequencer) fn carry(&mut self, part: &Unread) -> Flow {
        let (open, start) = (self.growing_line(part.len)?, self.text.at.offset);
        self.text.at.offset += part.len;
        if open.is_skipped {
            return Flow::Continue(());
        }
        // Threads may have settled on different automata.
        let has_other_states = self.text.carried.as_ref().is_some_and(|it| !Arc::ptr_eq(&it.last.states, &part.states));
        if open.is_read || has_other_states || self.question.minds_nul && memchr::memchr(0, &self.open_line).is_some() {
            self.read_carried(open)?;
            let text = self.read(part, start..start + part.len)?;
            self.open_line.extend(text);
            return Flow::Continue(());
        }
        let (state, len) = self.text.carried.as_ref().map_or((part.states.start, 0), |it| (it.state, it.len));
        let state = part.effect[usize::from(part.states.after(state, &self.open_line[self.mark_len(open)..]))];
        self.text.carried =
            Some(Carried { last: part.clone(), state, len: len + self.open_line.len() as u64 + part.len });
        self.open_line.clear();
        Flow::Continue(())
    }

    fn read(&mut self, part: &Unread, bytes: std::ops::Range<u64>) -> Flow<Vec<u8>> {
        match part.read(bytes) {
            Ok(text) => Flow::Continue(text),
            Err(error) => self.abandon(error).map_continue(|()| Vec::new()),
        }
    }

    /// Decodes the start of the open line, if that was carried, and has the rest decoded too.
    fn read_carried(&mut self, open: OpenLine) -> Flow {
        if let Some(open) = &mut self.text.open {
            open.is_read = true;
        }
        if let Some(Carried { last, len, .. }) = self.text.carried.take() {
            let start = self.read(&last, open.at.offset..open.at.offset + len)?;
            let rest = std::mem::replace(&mut self.open_line, start);
            self.open_line.extend(rest);
        }
        Flow::Continue(())
    }

    pub(in crate::search::order::sequencer) fn extend_open_line(&mut self, part: &[u8]) -> Flow {
        let open = self.growing_line(part.len() as u64)?;
        if self.text.carried.is_some() && self.question.minds_nul && memchr::memchr(0, part).is_some() {
            self.read_carried(open)?;
        }
        if !open.is_skipped {
            self.open_line.extend_from_slice(part);
        }
        if part.last() == Some(&self.question.terminator) {
            self.text.open = None;
            return self.close_line(open);
        }
        if self.question.minds_nul
            && self.open_line.len() > NUL_RUN_BYTES
            && let Some(nul) = memchr::memrchr(0, part)
        {
            let end = self.open_line.len() - part.len() + nul + 1;
            let start = self.mark_len(open);
            let collector = self.collector.get_or_insert_with(|| Collector::new(self.question));
            let selected = match collector.count_between_nuls(&self.open_line[start..end]) {
                Ok(selected) => selected,
                Err(error) => return self.abandon(error),
            };
            self.open_line.drain(..end);
            let at = open.at + Position { line: 0, offset: end as u64 };
            self.text.open = Some(OpenLine {
                at,
                selected_before_nul: Some(selected + open.selected_before_nul.unwrap_or(0)),
                ..open
            });
            self.withhold(selected)?;
        }
        Flow::Continue(())
    }

    /// The length of the byte-order mark that the open line starts with, if it is the text's first.
    fn mark_len(&self, open: OpenLine) -> usize {
        let is_first = open.at.offset == 0 && self.text.carried.is_none();
        let has_mark = is_first && !self.question.options.keep_marks && self.open_line.starts_with(UTF8_MARK);
        if has_mark { UTF8_MARK.len() } else { 0 }
    }

    pub(in crate::search::order::sequencer) fn close_last_line(&mut self) -> Flow {
        let Some(open) = self.text.open.take() else { return Flow::Continue(()) };
        let ends_with_nul = self.question.minds_nul && self.open_line.last() == Some(&0);
        if self.open_line.len() == self.mark_len(open) && self.text.carried.is_none() {
            return Flow::Continue(());
        } else if !ends_with_nul {
            self.open_line.push(self.question.terminator);
        }
        self.close_line(open)
    }

    fn close_line(&mut self, open: OpenLine) -> Flow {
        if let Some(Carried { last: Unread { states, .. }, state, .. }) = &self.text.carried {
            let is_hit = states.after(*state, &self.open_line) & HIT != 0;
            if !is_hit || states.precision == Precision::Exact && !self.question.reports_lines() {
                self.text.carried = None;
                self.open_line.clear();
                return self.withhold(is_hit.into());
            }
            self.read_carried(open)?;
        }
        let start = self.mark_len(open);
        let mut line = std::mem::take(&mut self.open_line);
        let at = open.at + Position { line: 0, offset: start as u64 };
        let flow = if open.is_skipped { Flow::Continue(()) } else { self.match_line(&line[start..], at, open) };
        line.clear();
        self.open_line = line;
        flow
    }

    fn match_line(&mut self, line: &[u8], at: Position, open: OpenLine) -> Flow {
        let holds_nul =
            open.selected_before_nul.is_some() || self.question.minds_nul && memchr::memchr(0, line).is_some();
        let selected = match holds_nul {
            true => self.collector().count_between_nuls(line),
            false => self.collector().matcher.is_selected(&line[..line.len() - 1]).map(u64::from),
        };
        match selected {
            Err(error) => self.abandon(error),
            Ok(0) if open.selected_before_nul.unwrap_or(0) == 0 && line.last() == Some(&self.question.terminator) => {
                self.offer_context(line, at, 1, None)
            }
            Ok(selected) if holds_nul => self.withhold(selected),
            Ok(_) => self.select(line, at, 1, None),
        }
    }
}
