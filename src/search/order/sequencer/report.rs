//! Reports selected lines with their context, as far as they are wanted.

use super::pending::Outgoing;
use super::{Flow, Sequencer, send};
use crate::lines;
use crate::search::event::{Event, Lines, Text};
use crate::search::order::last::Passage;
use crate::search::refine::annotator::{Annotator, Origin};
use crate::search::work::batch::{Batch, Notes, Position, Refined};
use crate::time::Time;

impl Sequencer<'_, '_> {
    pub(super) fn take_refined(&mut self, refined: &Refined, batch: &Batch) -> Flow {
        let Refined { at, count, end, is_selected, time, .. } = *refined;
        let text = &batch.text[refined.text.clone()];
        self.text.refined_end = end;
        match self.question.options.last.filter(|_| !self.text.is_binary || !self.question.reports_lines()) {
            Some(last) => {
                let passage = Passage { text: text.into(), at, count, time, is_candidate: is_selected };
                self.text.last.push(
                    passage,
                    last,
                    [self.question.before, self.question.after].map(|lines| lines as u64),
                );
                Flow::Continue(())
            }
            None if is_selected => {
                self.select_unit(text, at, count, time, refined.notes.as_ref().map(|notes| batch.notes(notes, time)))
            }
            None => self.offer_context(text, at, count, time),
        }
    }

    /// Reports the lines that `--last` has kept.
    pub(super) fn report_last(&mut self) -> Flow {
        std::mem::take(&mut self.text.last).passages().try_for_each(|(passage, is_selected)| {
            let Passage { ref text, at, count, time, .. } = *passage;
            if is_selected {
                self.select_unit(text, at, count, time, None)
            } else {
                self.offer_context(text, at, count, time)
            }
        })
    }

    /// Takes selected lines that a refiner has judged. A record counts as one.
    fn select_unit(&mut self, text: &[u8], at: Position, count: u64, time: Option<Time>, notes: Option<Notes>) -> Flow {
        if self.question.options.records.is_none() {
            self.select_lines(text, at, count, time, notes)
        } else if self.text.is_binary || !self.question.reports_lines() {
            self.withhold(1)
        } else if self.count(1) > 0 {
            self.lead_up_to(at.line)?;
            self.report(text, at, count, true, time, notes)
        } else {
            Flow::Continue(())
        }
    }

    #[inline]
    pub(super) fn select(&mut self, text: &[u8], at: Position, count: u64, notes: Option<Notes>) -> Flow {
        self.select_lines(text, at, count, None, notes)
    }

    fn select_lines(
        &mut self,
        text: &[u8],
        at: Position,
        count: u64,
        time: Option<Time>,
        notes: Option<Notes>,
    ) -> Flow {
        if self.text.is_binary || !self.question.reports_lines() {
            return self.withhold(count);
        }
        let wanted = self.count(count);
        let len =
            if wanted == count { text.len() } else { lines::first(self.question.terminator, text, wanted as usize) };
        if wanted > 0 {
            self.lead_up_to(at.line)?;
            let within = |spans: &[std::ops::Range<usize>]| spans.partition_point(|span| span.start < len);
            let notes = notes.map(|notes| Notes { spans: &notes.spans[..within(notes.spans)], ..notes });
            self.report(&text[..len], at, wanted, true, time, notes)?;
            self.text.context_end = (at.line + wanted).saturating_add(self.question.after as u64);
        }
        if wanted < count {
            self.offer_context(&text[len..], at + Position { line: wanted, offset: len as u64 }, count - wanted, time)?;
        }
        Flow::Continue(())
    }

    /// Reports the lines that trail a selected one, and holds those that may lead up to another.
    pub(super) fn offer_context(&mut self, text: &[u8], at: Position, count: u64, time: Option<Time>) -> Flow {
        if !self.question.has_context() || self.text.is_binary {
            return Flow::Continue(());
        }
        let terminator = self.question.terminator;
        let trailing = self.text.context_end.saturating_sub(at.line).min(count);
        let len = lines::first(terminator, text, trailing as usize);
        if trailing > 0 {
            self.report(&text[..len], at, trailing, false, time, None)?;
        }
        if self.question.before > 0 && trailing < count {
            self.before.push(
                &text[len..],
                time,
                at + Position { line: trailing, offset: len as u64 },
                count - trailing,
            );
            self.before.keep_from((at.line + count).saturating_sub(self.question.before as u64), terminator);
        }
        Flow::Continue(())
    }

    /// Reports what goes before a selected line: the header, unless it is context anyway, and the context.
    #[inline]
    fn lead_up_to(&mut self, line: u64) -> Flow {
        if let Some((header, at)) = self.text.header.take().filter(|_| line > self.question.before as u64) {
            self.report(&header, at, 1, false, None, None)?;
        }
        if self.before.is_empty() {
            return Flow::Continue(());
        }
        let mut before = std::mem::take(&mut self.before);
        before.keep_from(line.saturating_sub(self.question.before as u64), self.question.terminator);
        let flow =
            before.stretches().try_for_each(|(text, at, count, time)| self.report(text, at, count, false, time, None));
        before.clear();
        self.before = before;
        flow
    }

    /// Sends lines to the sink, with their `notes`, or else with those that it works out.
    fn report(
        &mut self,
        text: &[u8],
        at: Position,
        count: u64,
        is_selected: bool,
        time: Option<Time>,
        notes: Option<Notes>,
    ) -> Flow {
        let follows_last = self.text.next_line.replace(at.line + count) == Some(at.line);
        let outgoing = Outgoing { text, at, is_selected, follows_last, time };
        match self.text.pending.as_mut().map(|pending| pending.hold(outgoing)) {
            Some(held) => held.map_or_else(|error| self.abandon(error), Flow::Continue),
            None => self.send_lines(outgoing, notes),
        }
    }

    #[inline]
    pub(super) fn send_lines(&mut self, outgoing: Outgoing, notes: Option<Notes>) -> Flow {
        let Outgoing { text, at, is_selected, follows_last, time } = outgoing;
        let notes = match notes {
            Some(notes) => notes,
            None if !Annotator::is_needed(self.question) || !is_selected && self.question.options.has_rows() => {
                Notes::default()
            }
            None => {
                let annotator = self.annotator.get_or_insert_with(|| Box::new(Annotator::new(self.question)));
                let of = Text::new(&self.place, &self.trail, self.text.len);
                if let Err(error) = annotator.annotate(text, Origin { of, line: at.line, time }) {
                    return self.abandon(error);
                }
                self.annotator.as_ref().map(|annotator| annotator.notes()).unwrap_or_default()
            }
        };
        let of = &Text::new(&self.place, &self.trail, self.text.len);
        let lines = Lines::new(of, text, at, self.question.terminator, Notes { time, ..notes });
        send(self.sink, Event::Lines(Lines { is_selected, follows_last, ..lines }))
    }
}
