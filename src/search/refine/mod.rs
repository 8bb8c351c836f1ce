//! Turns the lines that the engines select into the answer, where that depends on more than a line's bytes: on
//! its time, its record, a value in it, or the lines that follow.
//!
//! A stream arrives whole. In an archive, the lines around a candidate are read when they are needed.

pub(super) mod field;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::SystemTime;

use super::event::{Event, Lines, Sink, Summary, Text};
use super::options::{Options, Records};
use super::order::last::{LastLines, Passage};
use super::order::sequencer::{Flow, Halt, Sequencer};
use super::plan::bounds::BoundsReader;
use super::question::Question;
use super::work::batch::{Position, UTF8_MARK};
use crate::archive::Excerpts;
use crate::limits::LINE_BYTES;
use crate::pattern::{Matcher, Pattern, WhichMatcher};
use crate::time::{Clock, Detector, Nanos, nanos_of, time_of};
use crate::{Error, Result, lines};

pub(super) struct Refiner<'s, 'a> {
    question: &'a Question<'a>,
    options: &'a Options,
    matcher: Matcher<'a>,
    record_start: Option<Matcher<'a>>,
    out: Sequencer<'s, 'a>,
    excerpts: Option<Excerpts>,
    bounds: BoundsReader,
    text: Refining<'a>,
    pub not_json: u64,
}

/// The state of the current text.
#[derive(Default)]
struct Refining<'a> {
    is_answered: bool,
    /// Its entry, if it is a member of an archive.
    entry: Option<usize>,
    modified: Nanos,
    clock: Option<Clock<'a>>,
    /// While a stream's format is not known: its votes, and the lines that wait for it.
    detector: Option<(Detector<'a>, Vec<Passage>)>,
    /// Just past the last line that was taken, and that line's time.
    next: Position,
    time: Option<Nanos>,
    /// The record that is arriving. Its text is dropped if it grows too long.
    record: Passage,
    candidates: u64,
    header: Option<Passage>,
    has_selected: bool,
    last: LastLines,
}

impl<'s, 'a> Refiner<'s, 'a> {
    pub(super) fn new(
        question: &'a Question<'a>,
        pattern: &'a Pattern,
        record_start: Option<&'a Pattern>,
        which: Option<WhichMatcher<'a>>,
        sink: &'s mut Sink<'s>,
    ) -> Self {
        Self {
            question,
            options: question.options,
            matcher: pattern.matcher(),
            record_start: record_start.map(Pattern::matcher),
            out: Sequencer::new(question, which, sink),
            excerpts: None,
            bounds: BoundsReader::default(),
            text: Refining::default(),
            not_json: 0,
        }
    }

    pub(super) fn take(&mut self, event: Event<'_>) -> ControlFlow<()> {
        let (flow, text) = match event {
            Event::Begin(text) => (self.begin(&text), text),
            Event::Lines(lines) if !self.text.is_answered => (self.take_lines(&lines), *lines.of),
            Event::Lines(_) => return ControlFlow::Continue(()),
            Event::End(text, summary) => return self.end(&text, summary),
            // A live stream's lines must not wait for others to settle its format.
            Event::Idle if self.text.detector.as_ref().is_some_and(|(detector, _)| detector.has_seen_a_stamp()) => {
                let flow = self.settle();
                self.text.is_answered |= flow.is_break();
                return if flow == Flow::Break(Halt::Search) {
                    ControlFlow::Break(())
                } else {
                    self.out.pass_on(event)
                };
            }
            Event::Failed(_) | Event::Notice(_) | Event::Idle => return self.out.pass_on(event),
        };
        if flow == Flow::Break(Halt::Text) {
            self.text.is_answered = true;
            text.place.mark_answered(text.ordinal);
        }
        if flow == Flow::Break(Halt::Search) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn begin(&mut self, text: &Text) -> Flow {
        let modified = nanos_of(text.place.modified.unwrap_or_else(SystemTime::now));
        self.text =
            Refining { modified, entry: text.place.snapshot.as_ref().map(|_| text.entry), ..Refining::default() };
        self.out.begin_again(text)?;
        let Some(snapshot) = &text.place.snapshot else {
            self.text.detector = self.options.needs_times().then(|| (Detector::new(&self.options.hints), Vec::new()));
            return Flow::Continue(());
        };
        self.excerpts.take_if(|excerpts| !Arc::ptr_eq(&excerpts.snapshot, snapshot));
        let excerpts = self.excerpts.get_or_insert_with(|| {
            self.bounds = BoundsReader::default();
            Excerpts::new(Arc::clone(snapshot))
        });
        if self.options.needs_times() {
            match self.bounds.clock(excerpts, text.entry, self.question.terminator, self.options) {
                Ok(clock) => self.text.clock = clock,
                // Without a range, the search meets the same damage.
                Err(error) if self.options.has_range() => self.out.fail(error)?,
                Err(_) => {}
            }
        }
        Flow::Continue(())
    }

    fn end(&mut self, text: &Text, summary: Summary) -> ControlFlow<()> {
        let mut finish = || {
            if !self.text.is_answered {
                self.settle()?;
                self.close_record()?;
            }
            std::mem::take(&mut self.text.last).passages().try_for_each(|(passage, is_selected)| {
                self.show(&passage.text, passage.at, passage.count, passage.time, is_selected)
            })
        };
        let flow = finish();
        if flow == Flow::Break(Halt::Search) {
            return ControlFlow::Break(());
        }
        // Of a text that was left early, the stamps may be yet to come.
        let was_read = !self.text.is_answered && flow.is_continue() && summary.text_bytes > 0;
        let lacks_stamps = self.options.needs_times() && self.text.clock.is_none() && was_read;
        let may_be_unseen = summary.withheld || !self.question.reports_lines() && !self.text.is_answered;
        let unseen = if may_be_unseen { summary.selected.saturating_sub(self.text.candidates) } else { 0 };
        self.out.end_again(text, Summary { lacks_stamps, ..summary }, unseen)
    }

    fn take_lines(&mut self, lines: &Lines) -> Flow {
        if lines.is_in_range {
            let count = lines::count(self.question.terminator, lines.text);
            self.text.candidates += count;
            return self.out.offer_each(lines.text, Position { line: lines.number - 1, offset: lines.offset }, count);
        }
        let is_shown = self.question.has_context() || self.options.records.is_some() || lines.number == 1;
        if !lines.is_selected && !is_shown && self.text.detector.is_none() {
            self.pass_over(lines.text);
            return Flow::Continue(());
        }
        for (number, line) in (lines.number - 1..).zip(lines::each(self.question.terminator, lines.text)) {
            let (text, at) = (
                &lines.text[line.start..=line.end],
                Position { line: number, offset: lines.offset + line.start as u64 },
            );
            self.text.candidates += u64::from(lines.is_selected);
            match (&mut self.text.detector, self.text.entry) {
                (Some((detector, waiting)), _) => {
                    detector.take(&lines.text[line]);
                    let is_settled = detector.is_settled();
                    if detector.has_seen_a_stamp() {
                        waiting.push(Passage {
                            text: text.into(),
                            at,
                            count: 1,
                            time: None,
                            is_candidate: lines.is_selected,
                        });
                    } else {
                        self.take_line(text, at, lines.is_selected)?;
                    }
                    if is_settled {
                        self.settle()?;
                    }
                }
                (None, None) => self.take_line(text, at, lines.is_selected)?,
                // It was read as a part of the last candidate's record.
                (None, Some(_)) if at.line < self.text.next.line => {}
                (None, Some(entry)) => self.take_stored_line(entry, text, at, lines.is_selected)?,
            }
        }
        Flow::Continue(())
    }

    /// Of lines that can't be shown, only the last stamp matters.
    fn pass_over(&mut self, mut text: &[u8]) {
        while self.text.clock.is_some() && !text.is_empty() {
            let line;
            (text, line) = text.split_at(lines::start_of(self.question.terminator, text, text.len() - 1));
            if let Some(time) = self.time_of(line) {
                return self.text.time = Some(time);
            }
        }
    }

    /// Decides a stream's format, and takes the lines that waited for that.
    fn settle(&mut self) -> Flow {
        let Some((detector, waiting)) = self.text.detector.take() else { return Flow::Continue(()) };
        let Options { hints, zone, .. } = self.options;
        self.text.clock = detector.format().map(|format| Clock::new(format, hints, zone, self.text.modified));
        waiting.iter().try_for_each(|line| self.take_line(&line.text, line.at, line.is_candidate))
    }

    fn time_of(&mut self, line: &[u8]) -> Option<Nanos> {
        self.text.clock.as_mut()?.time(&line[..line.len() - 1])
    }

    /// Before a text's first stamp, each line stands alone.
    fn starts_record(&mut self, line: &[u8], time: Option<Nanos>) -> Result<bool> {
        match (&mut self.record_start, &self.options.records) {
            (Some(matcher), _) => matcher.is_selected(&line[..line.len() - 1]),
            (None, Some(Records::Stamps)) => Ok(time.is_some() || self.text.time.is_none()),
            (None, _) => Ok(true),
        }
    }

    /// Takes the line after the last, or one that needs nothing from those between.
    fn take_line(&mut self, line: &[u8], at: Position, is_candidate: bool) -> Flow {
        let stamp = self.time_of(line);
        let starts_record = self.starts_record(line, stamp);
        let starts_record = self.checked(starts_record)?;
        self.text.time = stamp.or(self.text.time);
        self.text.next = at + Position { line: 1, offset: line.len() as u64 };
        if self.options.header && at.line == 0 {
            self.text.header = Some(Passage { text: line.into(), at, ..Passage::default() });
        }
        if self.options.records.is_none() {
            let is_selected =
                if is_candidate && self.options.field.is_some() { self.field_matches(line) } else { Ok(is_candidate) };
            let is_selected = self.checked(is_selected)?;
            return self.decide(line, at, 1, self.text.time, is_selected);
        }
        if starts_record || self.text.record.at.line + self.text.record.count != at.line {
            self.close_record()?;
        }
        let record = &mut self.text.record;
        if record.count == 0 {
            (record.at, record.time) = (at, self.text.time);
        }
        if self.text.next.offset - record.at.offset <= LINE_BYTES as u64 {
            record.text.extend_from_slice(line);
        }
        (record.count, record.is_candidate) = (record.count + 1, record.is_candidate | is_candidate);
        Flow::Continue(())
    }

    fn field_matches(&mut self, line: &[u8]) -> Result<bool> {
        match field::matched_value(line, self.options.field.as_deref().unwrap_or_default()) {
            Ok(Some(value)) => self.matcher.is_selected(&value),
            absent => {
                self.not_json += u64::from(absent.is_err() && !line.trim_ascii().is_empty());
                Ok(self.matcher.selects_what_nothing_matches())
            }
        }
    }

    fn close_record(&mut self) -> Flow {
        let mut record = std::mem::take(&mut self.text.record);
        if record.is_candidate && self.options.is_in_range(record.time) {
            if lines::count(self.question.terminator, &record.text) < record.count {
                let (line, limit) = (record.at.line + 1, LINE_BYTES >> 20);
                self.out.fail(Error::limit(format_args!(
                    "skipped the record at line {line}, which is longer than {limit} MiB"
                )))?;
            } else {
                let is_selected = self.matcher.selects_record(&record.text);
                if self.checked(is_selected)? {
                    self.decide(&record.text, record.at, record.count, record.time, true)?;
                }
            }
        }
        record.text.clear();
        self.text.record.text = record.text;
        Flow::Continue(())
    }

    /// Takes a line of an archive, with those around it that its time or its record needs.
    fn take_stored_line(&mut self, entry: usize, line: &[u8], at: Position, is_candidate: bool) -> Flow {
        let (mut other, mut next) = (Vec::new(), self.record_start_before(entry, line, at)?);
        while next.line < at.line {
            let len = self.read_line(entry, &mut next, &mut other)?;
            if len > 0 {
                self.take_line(&other, next, false)?;
            }
            next = if len > 0 { next + Position { line: 1, offset: len } } else { at };
        }
        self.take_line(line, at, is_candidate)?;
        if self.options.records.is_none() {
            return Flow::Continue(());
        }
        loop {
            let mut next = self.text.next;
            if self.read_line(entry, &mut next, &mut other)? == 0 {
                return self.close_record();
            }
            let stamp = self.time_of(&other);
            let starts_record = self.starts_record(&other, stamp);
            if self.checked(starts_record)? {
                return self.close_record();
            }
            self.take_line(&other, next, false)?;
        }
    }

    /// Finds where the record of a line starts, and notes the time that holds there.
    fn record_start_before(&mut self, entry: usize, line: &[u8], mut at: Position) -> ControlFlow<Halt, Position> {
        let (mut line, mut start) = (std::borrow::Cow::Borrowed(line), None);
        let is_by_stamps = matches!(self.options.records, Some(Records::Stamps)) && self.text.clock.is_some();
        let own = at;
        while at.line > self.text.next.line {
            let stamp = self.time_of(&line);
            let starts_record = if is_by_stamps { Ok(stamp.is_some()) } else { self.starts_record(&line, Some(0)) };
            start = start.or(self.checked(starts_record)?.then_some(at));
            if let Some(start) = start.filter(|_| stamp.is_some() || self.text.clock.is_none()) {
                self.text.time = stamp;
                return ControlFlow::Continue(start);
            }
            let terminator = self.question.terminator;
            let before =
                self.excerpts.as_mut().map_or(Ok(0), |excerpts| excerpts.line_before(entry, at.offset, terminator));
            at = Position { line: at.line - 1, offset: before.as_ref().copied().unwrap_or(0) };
            if before.is_err() || self.read_line(entry, &mut at, line.to_mut())? == 0 {
                before.err().into_iter().try_for_each(|error| self.out.fail(error))?;
                self.text.time = None;
                return ControlFlow::Continue(start.unwrap_or(own));
            }
        }
        self.text.time = self.time_of(&line).or(self.text.time);
        ControlFlow::Continue(start.unwrap_or(at))
    }

    /// Reads the line of an archive that is `at`, which moves past any byte-order mark. Returns its length, or 0
    /// at the end or at damage.
    fn read_line(&mut self, entry: usize, at: &mut Position, line: &mut Vec<u8>) -> ControlFlow<Halt, u64> {
        let terminator = self.question.terminator;
        if let Some(Err(error)) =
            self.excerpts.as_mut().map(|excerpts| excerpts.line_at(entry, at.offset, terminator, line))
        {
            line.clear();
            self.out.fail(error)?;
        }
        if at.offset == 0 && !self.options.keep_marks && line.starts_with(UTF8_MARK) {
            at.offset = line.drain(..UTF8_MARK.len()).count() as u64;
        }
        line.extend(line.last().is_some_and(|&last| last != terminator).then_some(terminator));
        ControlFlow::Continue(line.len() as u64)
    }

    fn decide(&mut self, text: &[u8], at: Position, count: u64, time: Option<Nanos>, is_selected: bool) -> Flow {
        match self.options.last {
            _ if !self.options.is_in_range(time) => Flow::Continue(()),
            Some(last) if is_selected || self.question.has_context() => {
                let context = [self.question.before, self.question.after].map(|lines| lines as u64);
                let passage = Passage { text: text.into(), at, count, time, is_candidate: is_selected };
                self.text.last.push(passage, last, context);
                Flow::Continue(())
            }
            _ => self.show(text, at, count, time, is_selected),
        }
    }

    fn show(&mut self, text: &[u8], at: Position, count: u64, time: Option<Nanos>, is_selected: bool) -> Flow {
        if is_selected && self.options.header && !std::mem::replace(&mut self.text.has_selected, true) {
            let mut header = self.text.header.take().unwrap_or_default();
            if let Some(entry) = self.text.entry.filter(|_| header.text.is_empty()) {
                self.read_line(entry, &mut header.at, &mut header.text)?;
            }
            if !header.text.is_empty() {
                self.out.offer_header(&header.text, header.at, at.line)?;
            }
        }
        self.out.offer(text, at, count, is_selected, time.map(time_of))
    }

    /// A matcher that gives up ends the text.
    fn checked<T>(&mut self, outcome: Result<T>) -> ControlFlow<Halt, T> {
        match outcome {
            Ok(value) => ControlFlow::Continue(value),
            Err(error) => ControlFlow::Break(self.out.fail(error).break_value().unwrap_or(Halt::Text)),
        }
    }
}
