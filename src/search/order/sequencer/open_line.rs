//! Joins the parts of a line that spans chunks, and matches it.

use super::{Flow, OpenLine, Sequencer};
use crate::Error;
use crate::limits::LINE_BYTES;
use crate::search::engine::Collector;
use crate::search::work::batch::{Position, UTF8_MARK};

/// An unfinished line this long is matched up to its last NUL, so that a run of NULs needs no memory.
const NUL_RUN_BYTES: usize = 1 << 20;

impl Sequencer<'_, '_> {
    pub(in crate::search::order::sequencer) fn extend_open_line(&mut self, part: &[u8]) -> Flow {
        let mut open = self.text.open.unwrap_or(OpenLine { at: self.text.at, ..OpenLine::default() });
        if !open.is_skipped && self.open_line.len() + part.len() > LINE_BYTES + 1 {
            open.is_skipped = true;
            self.open_line = Vec::new();
            let (offset, limit) = (open.at.offset, LINE_BYTES >> 20);
            self.fail(Error::limit(format_args!(
                "skipped the line at byte {offset}, which is longer than {limit} MiB"
            )))?;
        }
        if !open.is_skipped {
            self.open_line.extend_from_slice(part);
        }
        if part.last() == Some(&self.question.terminator) {
            self.text.open = None;
            return self.close_line(open);
        }
        self.text.open = Some(open);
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
        let has_mark =
            open.at.offset == 0 && !self.question.options.keep_marks && self.open_line.starts_with(UTF8_MARK);
        if has_mark { UTF8_MARK.len() } else { 0 }
    }

    pub(in crate::search::order::sequencer) fn close_last_line(&mut self) -> Flow {
        let Some(open) = self.text.open.take() else { return Flow::Continue(()) };
        let ends_with_nul = self.question.minds_nul && self.open_line.last() == Some(&0);
        if self.open_line.len() == self.mark_len(open) {
            return Flow::Continue(());
        } else if !ends_with_nul {
            self.open_line.push(self.question.terminator);
        }
        self.close_line(open)
    }

    fn close_line(&mut self, open: OpenLine) -> Flow {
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
