//! Turns the batches of a search, taken in order, into events.
//!
//! All that depends on earlier text is decided here: line numbers, lines that span chunks, which
//! lines are context, when enough lines are selected, which are the last, and what binary text withholds.

mod open_line;
mod pending;
mod report;
mod verdict;

use std::ops::ControlFlow;
use std::sync::Arc;

use self::pending::Pending;
use super::before_context::BeforeContext;
use super::last::LastLines;
use crate::input::Trail;
use crate::search::engine::Collector;
use crate::search::event::{Event, Sink, Summary, Text};
use crate::search::fold::Totals;
use crate::search::options::Binary;
use crate::search::question::Question;
use crate::search::refine::annotator::Annotator;
use crate::search::work::batch::{Batch, Item, Notes, Position, Start};
use crate::search::work::place::Place;
use crate::search::work::unread::Unread;
use crate::{Error, Lost};

/// Why there is no point in going on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::search) enum Halt {
    /// The current text's answer is complete.
    Text,
    /// The sink wants no more.
    Search,
}

pub(in crate::search) type Flow<T = ()> = ControlFlow<Halt, T>;

pub(in crate::search) struct Sequencer<'s, 'a> {
    question: &'a Question<'a>,
    /// For the lines that span chunks.
    collector: Option<Collector<'a>>,
    /// For the lines that no worker could know would be reported.
    annotator: Option<Box<Annotator<'a>>>,
    sink: &'s mut Sink<'s>,
    place: Arc<Place>,
    trail: Trail,
    text: Sequencing,
    open_line: Vec<u8>,
    before: BeforeContext,
    /// `None` unless the lines are added up, and once the sink wants no more.
    totals: Option<Totals>,
}

/// The state of the current text.
#[derive(Default)]
struct Sequencing {
    /// False between texts, and once a text has its answer.
    is_open: bool,
    ordinal: usize,
    len: Option<u64>,
    is_compressed: bool,
    is_binary: bool,
    has_doubt: bool,
    is_ambiguous: bool,
    at: Position,
    /// Where the last refined lines ended, which may be past `at`.
    refined_end: u64,
    summary: Summary,
    open: Option<OpenLine>,
    /// Set while the start of the open line is not decoded.
    carried: Option<Carried>,
    /// Its first line, until that has gone before a selected one.
    header: Option<(Vec<u8>, Position)>,
    last: LastLines,
    /// Set until the text is known to pass `--scope file`.
    pending: Option<Pending>,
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
    /// Whether no more of it is carried.
    is_read: bool,
    /// The selected lines before a NUL in it, where that part is already dropped.
    selected_before_nul: Option<u64>,
}

/// The start of the open line, up to the end of its last labelled part. What has come since is held as text.
struct Carried {
    last: Unread,
    state: u8,
    len: u64,
}

impl<'s, 'a> Sequencer<'s, 'a> {
    pub(in crate::search) fn new(question: &'a Question<'a>, sink: &'s mut Sink<'s>) -> Self {
        let (collector, annotator, place, trail, text, open_line, before) = Default::default();
        let totals = question.options.fold.clone();
        Self { question, collector, annotator, sink, place, trail, text, open_line, before, totals }
    }

    /// Takes the next batch. Breaks if the sink wants no more.
    pub(in crate::search) fn take(&mut self, batch: &Batch) -> ControlFlow<()> {
        let flow = self.take_items(batch);
        self.totals.take_if(|_| flow.is_break());
        flow
    }

    /// Follows the last batch.
    pub(in crate::search) fn finish(self) {
        if let Some(totals) = &self.totals {
            let _ = (self.sink)(totals.refusal().map_or(Event::Totals(totals), Event::Failed));
        }
    }

    fn take_items(&mut self, batch: &Batch) -> ControlFlow<()> {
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
                Item::Trouble(error) => send(self.sink, Event::Failed(error.clone())),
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
        let Start { ordinal, len, is_compressed, .. } = *start;
        self.place = Arc::clone(&start.place);
        self.trail.clone_from(&self.place.trail);
        if let Some((name, has_siblings)) = &start.member {
            self.trail.push(&batch.text[name.clone()], *has_siblings);
        }
        self.text = Sequencing { is_open: true, ordinal, len, is_compressed, ..Sequencing::default() };
        let conditions = self.question.conditions.filter(|_| self.question.limit > 0);
        self.text.pending = conditions.map(|conditions| Pending::new(conditions, self.question.options.fold.clone()));
        self.totals.iter_mut().for_each(Totals::begin_text);
        self.open_line.clear();
        self.before.clear();
        send(self.sink, Event::Begin(Text::new(&self.place, &self.trail, self.text.len)))?;
        self.check_done()
    }

    /// Ends the text, if one is open. `flow` says whether it was read to its end.
    fn end(&mut self, flow: Flow) -> ControlFlow<()> {
        if !std::mem::take(&mut self.text.is_open) {
            return ControlFlow::Continue(());
        }
        self.place.mark_answered(self.text.ordinal);
        let flow = if flow.is_continue() { self.close_last_line() } else { flow };
        let stop = Flow::Break(Halt::Search);
        if flow == stop || self.settle() == stop || self.report_last() == stop {
            return ControlFlow::Break(());
        }
        self.report_loss().map_break(drop)?;
        let Sequencing { is_compressed, at, refined_end, summary, .. } = self.text;
        let lacks_terminator = self.question.counts_lines && at.line == 0 && at.offset > 0 && flow.is_continue();
        let summary = Summary {
            text_bytes: at.offset.max(refined_end),
            // Of a text that was left early, the stamps may be yet to come.
            lacks_stamps: summary.lacks_stamps && flow.is_continue() && at.offset > 0,
            compressed_without_terminator: is_compressed && lacks_terminator,
            ..summary
        };
        (self.sink)(Event::End(Text::new(&self.place, &self.trail, self.text.len), summary))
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
            Item::Begin(_) | Item::End | Item::Cut | Item::Fault(_) | Item::Trouble(_) | Item::Idle => {}
            Item::Binary if self.question.options.binary == Binary::Skip => return Flow::Break(Halt::Text),
            Item::Binary => self.text.is_binary = true,
            Item::Stampless => self.text.summary.lacks_stamps = true,
            Item::Stamps(ref words) => {
                send(self.sink, Event::Stamps(Text::new(&self.place, &self.trail, self.text.len), words))?
            }
            Item::Doubt(_) if std::mem::replace(&mut self.text.has_doubt, true) => {}
            Item::Doubt(doubt) => self.fail(doubt.into())?,
            Item::Ambiguous(_) if std::mem::replace(&mut self.text.is_ambiguous, true) => {}
            Item::Ambiguous(ref error) => self.fail(error.clone())?,
            Item::Notice(ref notice) => send(self.sink, Event::Notice(self.place.blame(&self.trail, notice.clone())))?,
            Item::Header(ref text, at) => self.text.header = Some((batch.text[text.clone()].into(), at)),
            Item::Refined(ref refined) => self.take_refined(refined, batch)?,
            Item::Folded(selected, ref part) => {
                self.count(selected);
                self.text.summary.matches += part.matches;
                let totals = self.text.pending.as_mut().map_or(&mut self.totals, |pending| &mut pending.totals);
                totals.iter_mut().for_each(|totals| totals.merge(part));
                if let Some(refusal) = totals.as_ref().and_then(Totals::refusal) {
                    send(self.sink, Event::Failed(refusal))?;
                    return Flow::Break(Halt::Search);
                }
            }
            Item::Met(condition) => self.take_evidence(condition)?,
            Item::Fragment(ref text) => self.extend_open_line(&batch.text[text.clone()])?,
            Item::Unread(ref part) => self.carry(part)?,
            Item::Lines { ref text, ref spans, at, count, is_selected } => {
                let (text, at) = (&batch.text[text.clone()], self.text.at + at);
                match is_selected {
                    true => self.select(
                        text,
                        at,
                        count,
                        Some(Notes { spans: &batch.spans[spans.clone()], ..Notes::default() }),
                    )?,
                    false => self.offer_context(text, at, count, None)?,
                }
            }
            Item::Counted(selected) => _ = self.count(selected),
            Item::Withheld { selected, .. } => self.withhold(selected)?,
            Item::Advance(distance) => self.text.at = self.text.at + distance,
            Item::Lost { ref error, distance, ends_line } => self.lose(error, distance, ends_line)?,
            Item::Failed(ref error) => self.abandon(error.clone())?,
        }
        self.check_done()
    }

    fn check_done(&self) -> Flow {
        let Sequencing { summary, at, next_line, context_end, .. } = self.text;
        let context_is_over = self.question.after == 0 || context_end <= at.line.max(next_line.unwrap_or(0));
        let has_enough = summary.selected >= self.question.limit && context_is_over;
        if (has_enough || self.has_withheld_all()) && self.text.pending.is_none() {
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

    /// Binary text has nothing more to show after its first selected line.
    fn has_withheld_all(&self) -> bool {
        self.text.is_binary && self.text.summary.withheld
    }

    fn withhold(&mut self, selected: u64) -> Flow {
        let is_last = self.text.is_binary && self.question.reports_lines() && selected > 0;
        let counted = if is_last { u64::from(!self.has_withheld_all()) } else { selected };
        self.text.summary.withheld |= self.count(counted) > 0 && self.question.reports_lines();
        if is_last && self.text.pending.is_none() { Flow::Break(Halt::Text) } else { Flow::Continue(()) }
    }

    /// Passes over damaged text, and with it the lines that reach into it.
    fn lose(&mut self, error: &Error, distance: Position, ends_line: bool) -> Flow {
        let (from, at) = (self.text.at, self.text.at + distance);
        let lost = Lost {
            bytes: from.offset..at.offset,
            lines: from.line + 1..at.line + 1 + u64::from(!ends_line),
            ends_line,
        };
        (self.text.at, self.text.carried) = (at, None);
        self.text.open = (!ends_line).then_some(OpenLine { at, is_skipped: true, ..OpenLine::default() });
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

fn send(sink: &mut Sink<'_>, event: Event<'_>) -> Flow {
    sink(event).map_break(|()| Halt::Search)
}
