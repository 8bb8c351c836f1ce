//! How a refiner passes its answer to a sequencer of its own.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::SystemTime;

use super::{Flow, Sequencer, Sequencing, send};
use crate::lines;
use crate::search::event::{Event, Summary, Text};
use crate::search::work::batch::Position;

impl Sequencer<'_, '_> {
    /// Begins a text that another sequencer has begun. Its lines come by [`Self::offer`].
    pub(in crate::search) fn begin_again(&mut self, text: &Text) -> Flow {
        (self.place, self.trail) = (Arc::clone(text.place), text.trail.clone());
        self.text = Sequencing {
            is_open: true,
            ordinal: text.ordinal,
            entry: text.entry,
            len: text.len,
            ..Sequencing::default()
        };
        self.held.clear();
        send(self.sink, Event::Begin(*text))?;
        self.check_done()
    }

    /// Takes whole lines of one time. If they are selected, they count as one.
    pub(in crate::search) fn offer(
        &mut self,
        text: &[u8],
        at: Position,
        count: u64,
        is_selected: bool,
        time: Option<SystemTime>,
    ) -> Flow {
        (self.text.time, self.text.at) = (time, at + Position { line: count, offset: text.len() as u64 });
        match is_selected {
            false => self.offer_context(text, at, count)?,
            true if !self.question.reports_lines() => _ = self.count(1),
            true if count == 1 => self.with_spans(text, |this, spans| this.select(text, spans, at, 1))?,
            true if self.count(1) > 0 => {
                self.with_spans(text, |this, spans| this.report(text, spans, at, count, true))?
            }
            true => {}
        }
        self.check_done()
    }

    /// Takes selected lines that count one by one, and whose times nobody wants.
    pub(in crate::search) fn offer_each(&mut self, text: &[u8], at: Position, count: u64) -> Flow {
        let wanted = (self.question.limit - self.text.summary.selected).min(count);
        let text =
            if wanted < count { &text[..lines::first(self.question.terminator, text, wanted as usize)] } else { text };
        (self.text.time, self.text.at) = (None, at + Position { line: wanted, offset: text.len() as u64 });
        self.with_spans(text, |this, spans| this.select(text, spans, at, wanted))?;
        self.check_done()
    }

    /// Reports a text's first line, unless it is about to be reported as context of the line at `next`.
    pub(in crate::search) fn offer_header(&mut self, line: &[u8], at: Position, next: u64) -> Flow {
        self.text.time = None;
        if !self.question.reports_lines() || next <= self.question.before as u64 {
            Flow::Continue(())
        } else {
            self.report_context(line, at, 1)
        }
    }

    /// Ends a text that was begun again. The other sequencer gave the `summary`, and has withheld or only counted
    /// so many `unseen` lines.
    pub(in crate::search) fn end_again(&mut self, text: &Text, summary: Summary, unseen: u64) -> ControlFlow<()> {
        let withheld = self.count(unseen) > 0 && self.question.reports_lines();
        let is_cut = self.text.summary.selected >= self.question.limit;
        // A last line that lacks its terminator was given one.
        let is_at_end = self.text.at.offset == summary.text_bytes + 1;
        let text_bytes = if is_cut && !is_at_end { self.text.at.offset } else { summary.text_bytes };
        (self.sink)(Event::End(
            *text,
            Summary { selected: self.text.summary.selected, withheld, text_bytes, ..summary },
        ))
    }

    pub(in crate::search) fn pass_on(&mut self, event: Event<'_>) -> ControlFlow<()> {
        (self.sink)(event)
    }
}
