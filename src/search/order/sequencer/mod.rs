//! Turns the batches of a search, taken in order, into events.
//!
//! All that depends on earlier text is decided here: line numbers, lines that span chunks, which
//! lines are context, when enough lines are selected, and what binary text withholds.

mod open_line;
mod refined;

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::time::SystemTime;

use super::before_context::BeforeContext;
use crate::input::Trail;
use crate::pattern::{Matcher, Pattern, WhichMatcher};
use crate::search::engine::Collector;
use crate::search::event::{Event, Lines, Sink, Summary, Text};
use crate::search::options::Binary;
use crate::search::question::Question;
use crate::search::refine::field;
use crate::search::work::batch::{Batch, Item, Position, Start};
use crate::search::work::place::Place;
use crate::{Error, Lost, lines};

/// Why there is no point in going on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::search) enum Halt {
    /// The current text's answer is complete.
    Text,
    /// The sink wants no more.
    Search,
}

pub(in crate::search) type Flow = ControlFlow<Halt>;

pub(in crate::search) struct Sequencer<'s, 'a> {
    question: &'a Question<'a>,
    /// For the lines that span chunks.
    collector: Option<Collector<'a>>,
    which: Option<WhichMatcher<'a>>,
    value_matcher: Option<Matcher<'a>>,
    sink: &'s mut Sink<'s>,
    place: Arc<Place>,
    trail: Trail,
    text: Sequencing,
    open_line: Vec<u8>,
    spans: Vec<Range<usize>>,
    patterns: Vec<usize>,
    pattern_ends: Vec<usize>,
    held: BeforeContext,
}

/// The state of the current text.
#[derive(Default)]
struct Sequencing {
    /// False between texts, and once a text has its answer.
    is_open: bool,
    ordinal: usize,
    entry: usize,
    is_all_context: bool,
    is_in_range: bool,
    /// The time of the lines that a refiner is passing on.
    time: Option<SystemTime>,
    len: Option<u64>,
    is_compressed: bool,
    is_binary: bool,
    at: Position,
    summary: Summary,
    open: Option<OpenLine>,
    /// The line after the last reported one.
    next_line: Option<u64>,
    /// The line after the trailing context of the last selected one.
    context_end: u64,
    /// Damage that is not reported yet, as the next block may have the same: its cause and extent.
    loss: Option<(Error, Lost)>,
}

/// A line that is arriving in parts.
#[derive(Clone, Copy, Default)]
struct OpenLine {
    at: Position,
    /// Whether it is too long to hold, or its start is lost to damage.
    is_skipped: bool,
    /// The selected lines before a NUL in it, where that part is already dropped.
    selected_before_nul: Option<u64>,
}

impl<'s, 'a> Sequencer<'s, 'a> {
    pub(in crate::search) fn new(
        question: &'a Question<'a>,
        which: Option<WhichMatcher<'a>>,
        sink: &'s mut Sink<'s>,
    ) -> Self {
        let (place, trail, text, open_line, spans, patterns, pattern_ends, held) = Default::default();
        Self {
            question,
            collector: None,
            which,
            value_matcher: question.pattern_of_values.filter(|_| question.options.spans).map(Pattern::matcher),
            sink,
            place,
            trail,
            text,
            open_line,
            spans,
            patterns,
            pattern_ends,
            held,
        }
    }

    /// Takes the next batch. Breaks if the sink wants no more.
    pub(in crate::search) fn take(&mut self, batch: &Batch) -> ControlFlow<()> {
        for item in &batch.items {
            let flow = match item {
                Item::Begin(start) => {
                    self.end(Flow::Continue(()))?;
                    self.begin(start, batch)
                }
                Item::End => self.end(Flow::Continue(())).map_break(|()| Halt::Search),
                Item::Cut => Flow::Break(Halt::Text),
                Item::Fault(error) => {
                    self.end(Flow::Continue(()))?;
                    send(self.sink, Event::Failed(error.clone()))
                }
                Item::Mended(error) => send(self.sink, Event::Failed(error.clone())),
                Item::Idle => send(self.sink, Event::Idle),
                _ if self.text.is_open => self.take_within_text(batch, item),
                _ => continue,
            };
            match flow {
                Flow::Break(Halt::Search) => return ControlFlow::Break(()),
                Flow::Break(Halt::Text) => self.end(flow)?,
                Flow::Continue(()) => {}
            }
        }
        ControlFlow::Continue(())
    }

    fn begin(&mut self, start: &Start, batch: &Batch) -> Flow {
        let Start { ordinal, entry, len, is_compressed, .. } = *start;
        self.place = Arc::clone(&start.place);
        self.trail.clone_from(&self.place.trail);
        if let Some((name, has_siblings)) = &start.member {
            self.trail.push(&batch.text[name.clone()], *has_siblings);
        }
        let is_all_context = start.member.is_none() && self.question.wants_whole_streams();
        self.text =
            Sequencing { is_open: true, ordinal, entry, is_all_context, len, is_compressed, ..Sequencing::default() };
        self.open_line.clear();
        self.held.clear();
        send(self.sink, Event::Begin(describe(&self.place, &self.trail, &self.text)))?;
        self.check_done()
    }

    /// Ends the text, if one is open. `flow` says whether it was read to its end.
    fn end(&mut self, flow: Flow) -> ControlFlow<()> {
        if !std::mem::take(&mut self.text.is_open) {
            return ControlFlow::Continue(());
        }
        self.place.mark_answered(self.text.ordinal);
        let flow = if flow.is_continue() { self.close_last_line() } else { flow };
        if flow == Flow::Break(Halt::Search) {
            return ControlFlow::Break(());
        }
        self.report_loss().map_break(drop)?;
        let Sequencing { is_compressed, at, summary, .. } = self.text;
        let lacks_terminator = self.question.counts_lines && at.line == 0 && at.offset > 0 && flow.is_continue();
        let summary = Summary {
            text_bytes: at.offset,
            compressed_without_terminator: is_compressed && lacks_terminator,
            ..summary
        };
        (self.sink)(Event::End(describe(&self.place, &self.trail, &self.text), summary))
    }

    /// Reports a failure in the current text.
    pub(in crate::search) fn fail(&mut self, error: Error) -> Flow {
        send(self.sink, Event::Failed(self.place.blame(&self.trail, error)))
    }

    /// Reports a failure that ends the text.
    fn abandon(&mut self, error: Error) -> Flow {
        self.fail(error)?;
        Flow::Break(Halt::Text)
    }

    fn collector(&mut self) -> &mut Collector<'a> {
        self.collector.get_or_insert_with(|| Collector::new(self.question))
    }

    #[inline]
    fn take_within_text(&mut self, batch: &Batch, item: &Item) -> Flow {
        if self.text.loss.is_some() && !matches!(item, Item::Lost { .. }) {
            self.report_loss()?;
        }
        match *item {
            Item::Begin(_) | Item::End | Item::Cut | Item::Fault(_) | Item::Mended(_) | Item::Idle => {}
            Item::Binary if self.question.options.binary == Binary::Skip => return Flow::Break(Halt::Text),
            Item::Binary => self.text.is_binary = true,
            Item::InRange(is_in_range) => self.text.is_in_range = is_in_range,
            Item::Fragment(ref text) => self.extend_open_line(&batch.text[text.clone()])?,
            Item::Lines { ref text, ref spans, at, count, is_selected } => {
                let (text, at) = (&batch.text[text.clone()], self.text.at + at);
                match is_selected {
                    true => self.select(text, &batch.spans[spans.clone()], at, count)?,
                    false => self.offer_context(text, at, count)?,
                }
            }
            Item::Counted(selected) => _ = self.count(selected),
            Item::Withheld(selected) => self.withhold(selected)?,
            Item::Advance(distance) => self.text.at = self.text.at + distance,
            Item::Lost { ref error, distance, ends_line } => self.lose(error, distance, ends_line)?,
            Item::Failed(ref error) => self.abandon(error.clone())?,
        }
        self.check_done()
    }

    fn check_done(&self) -> Flow {
        let Sequencing { summary, at, next_line, context_end, .. } = self.text;
        let context_is_over = self.question.after == 0 || context_end <= at.line.max(next_line.unwrap_or(0));
        if summary.selected >= self.question.limit && context_is_over {
            Flow::Break(Halt::Text)
        } else {
            Flow::Continue(())
        }
    }

    /// Counts as many of the selected lines as are still wanted, and returns how many that is.
    fn count(&mut self, selected: u64) -> u64 {
        let wanted = selected.min(self.question.limit - self.text.summary.selected);
        self.text.summary.selected += wanted;
        wanted
    }

    fn withhold(&mut self, selected: u64) -> Flow {
        // Binary text has nothing more to show after its first selected line.
        let is_last = self.text.is_binary && self.question.reports_lines() && selected > 0;
        self.text.summary.withheld |=
            self.count(if is_last { 1 } else { selected }) > 0 && self.question.reports_lines();
        if is_last { Flow::Break(Halt::Text) } else { Flow::Continue(()) }
    }

    fn select(&mut self, text: &[u8], spans: &[Range<usize>], at: Position, count: u64) -> Flow {
        if self.text.is_binary || !self.question.reports_lines() {
            return self.withhold(count);
        }
        let wanted = self.count(count);
        let len =
            if wanted == count { text.len() } else { lines::first(self.question.terminator, text, wanted as usize) };
        if wanted > 0 {
            if !self.held.is_empty() {
                self.report_held(at.line)?;
            }
            self.report(&text[..len], &spans[..spans.partition_point(|span| span.start < len)], at, wanted, true)?;
            self.text.context_end = (at.line + wanted).saturating_add(self.question.after as u64);
        }
        if wanted < count {
            self.offer_context(&text[len..], at + Position { line: wanted, offset: len as u64 }, count - wanted)?;
        }
        Flow::Continue(())
    }

    /// Reports the lines that trail a selected one, and holds those that may lead up to another.
    fn offer_context(&mut self, text: &[u8], at: Position, count: u64) -> Flow {
        if self.text.is_all_context && !self.text.is_binary {
            return self.report_context(text, at, count);
        } else if !self.question.has_context() || self.text.is_binary {
            return Flow::Continue(());
        }
        let terminator = self.question.terminator;
        let trailing = self.text.context_end.saturating_sub(at.line).min(count);
        let len = lines::first(terminator, text, trailing as usize);
        if trailing > 0 {
            self.report_context(&text[..len], at, trailing)?;
        }
        if self.question.before > 0 && trailing < count {
            self.held.push(
                &text[len..],
                self.text.time,
                at + Position { line: trailing, offset: len as u64 },
                count - trailing,
            );
            self.held.keep_from((at.line + count).saturating_sub(self.question.before as u64), terminator);
        }
        Flow::Continue(())
    }

    /// Reports the context that leads up to this line.
    fn report_held(&mut self, line: u64) -> Flow {
        let mut held = std::mem::take(&mut self.held);
        held.keep_from(line.saturating_sub(self.question.before as u64), self.question.terminator);
        let time = self.text.time;
        let flow = held.stretches().try_for_each(|(text, at, count, time)| {
            self.text.time = time;
            self.report_context(text, at, count)
        });
        self.text.time = time;
        held.clear();
        self.held = held;
        flow
    }

    fn report_context(&mut self, text: &[u8], at: Position, count: u64) -> Flow {
        self.with_spans(text, |this, spans| this.report(text, spans, at, count, false))
    }

    fn with_spans(&mut self, text: &[u8], then: impl FnOnce(&mut Self, &[Range<usize>]) -> Flow) -> Flow {
        let mut spans = std::mem::take(&mut self.spans);
        spans.clear();
        let found = match self.value_matcher.as_mut().zip(self.question.options.field.as_ref()) {
            Some((matcher, path)) => field::find_spans(text, path, matcher, &mut spans),
            None => self.collector().find_spans(text, &mut spans),
        };
        let flow = match found {
            Ok(()) => then(self, &spans),
            Err(error) => self.abandon(error),
        };
        self.spans = spans;
        flow
    }

    fn report(&mut self, text: &[u8], spans: &[Range<usize>], at: Position, count: u64, is_selected: bool) -> Flow {
        if let Err(error) = self.find_patterns(text) {
            return self.abandon(error);
        }
        let lines = Lines {
            text,
            is_selected,
            number: at.line + 1,
            offset: at.offset,
            follows_last: self.text.next_line.replace(at.line + count) == Some(at.line),
            spans,
            time: self.text.time,
            of: &describe(&self.place, &self.trail, &self.text),
            is_in_range: self.text.is_in_range,
            terminator: self.question.terminator,
            field: self.question.options.field.as_deref(),
            patterns: &self.patterns,
            pattern_ends: &self.pattern_ends,
        };
        send(self.sink, Event::Lines(lines))
    }

    #[inline]
    fn find_patterns(&mut self, text: &[u8]) -> crate::Result<()> {
        let Some(which) = &mut self.which else { return Ok(()) };
        self.patterns.clear();
        self.pattern_ends.clear();
        for line in lines::each(self.question.terminator, text) {
            let value = match &self.question.options.field {
                Some(path) => field::matched_value(&text[line], path).ok().flatten(),
                None => Some(text[line].into()),
            };
            value.into_iter().try_for_each(|value| which.find(&value, &mut self.patterns))?;
            self.pattern_ends.push(self.patterns.len());
        }
        Ok(())
    }

    /// Passes over damaged text, and with it the lines that reach into it.
    fn lose(&mut self, error: &Error, distance: Position, ends_line: bool) -> Flow {
        let (from, at) = (self.text.at, self.text.at + distance);
        let lost = Lost {
            bytes: from.offset..at.offset,
            lines: from.line + 1..at.line + 1 + u64::from(!ends_line),
            ends_line,
        };
        self.text.at = at;
        self.text.open = (!ends_line).then_some(OpenLine { at, is_skipped: true, selected_before_nul: None });
        self.open_line.clear();
        match &mut self.text.loss {
            Some((cause, known)) if cause.has_cause_of(error) => {
                known.extend_to(&lost);
            }
            _ => {
                self.report_loss()?;
                self.text.loss = Some((error.clone(), lost));
            }
        }
        Flow::Continue(())
    }

    fn report_loss(&mut self) -> Flow {
        let Some((error, lost)) = self.text.loss.take() else { return Flow::Continue(()) };
        self.fail(
            error.context(format_args!("skipped lines {}-{}", lost.lines.start, lost.lines.end - 1)).costing(lost),
        )
    }
}

fn describe<'t>(
    place: &'t Arc<Place>,
    trail: &'t Trail,
    &Sequencing { len, ordinal, entry, .. }: &Sequencing,
) -> Text<'t> {
    Text { name: place.path(), is_stdin: place.is_stdin, trail, len, place, ordinal, entry }
}

fn send(sink: &mut Sink<'_>, event: Event<'_>) -> Flow {
    sink(event).map_break(|()| Halt::Search)
}
