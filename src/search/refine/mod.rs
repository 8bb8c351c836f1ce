//! Turns the candidates that an engine has found into the answer, where more than a line's bytes decide: its time, a
//! value in it, or its record. It runs in the workers, and parses each line once.

pub(super) mod annotator;
mod contents;
pub(super) mod excerpt;
pub(super) mod field;
pub(super) mod open_text;
mod records;
pub(super) mod surroundings;
pub(super) mod times;

use std::sync::Arc;

use self::annotator::Annotator;
use self::field::Value;
use self::open_text::OpenText;
use self::records::{Record, RecordReader};
use self::surroundings::Surroundings;
use self::times::{Before, LineTimes};
use super::engine::Collector;
use super::event::{Lines, Render, Text};
use super::fold::{Counted, Totals};
use super::question::Question;
use super::scope::{ConditionMatcher, selects_line};
use super::work::batch::{Batch, Chunk, Item, Notes, Position, Refined};
use crate::time::{Doubt, Time, time_of};
use crate::{ErrorKind, Result, lines};

/// The chunk whose candidates are refined.
pub(super) struct Scene<'s> {
    pub open: &'s Arc<OpenText>,
    pub text: Text<'s>,
    /// Where the chunk starts, and where the text ends if that is known.
    pub start: Position,
    pub text_end: Option<u64>,
    /// What the lines before a stream's chunk leave to it.
    pub before: Before,
    /// Whether a stream's chunk starts inside a record that was too long to hold.
    pub starts_inside_record: bool,
    pub around: Surroundings<'s>,
}

pub(super) struct Refiner<'a> {
    /// Finds the candidates among the lines that span pieces.
    collector: Collector<'a>,
    records: Option<RecordReader<'a>>,
    times: LineTimes,
    conditions: ConditionMatcher<'a>,
    answer: Answer<'a>,
    /// Where an engine puts its candidates.
    pub candidates: Batch,
    not_json: u64,
}

/// Puts the lines that have been judged in a batch, in the form that the question wants.
struct Answer<'a> {
    asked: &'a Question<'a>,
    annotator: Annotator<'a>,
}

/// A line or a record that is in the range of times.
struct Unit<'t> {
    text: &'t [u8],
    at: Position,
    count: u64,
    time: Option<Time>,
}

/// What lasts for one chunk.
struct Pass<'p, 's> {
    scene: &'p mut Scene<'s>,
    out: &'p mut Batch,
    render: Option<Box<Render>>,
    part: Option<(u64, Totals)>,
    /// Where the last record ended.
    done: u64,
    has_doubt: bool,
}

impl<'a> Refiner<'a> {
    /// `question` is the one that finds the candidates.
    pub fn new(question: &'a Question<'a>) -> Self {
        let asked = question.asked();
        Self {
            collector: Collector::new(question),
            records: asked.options.records.as_ref().map(|_| RecordReader::new(question)),
            times: LineTimes::default(),
            conditions: asked.conditions.map(ConditionMatcher::new).unwrap_or_default(),
            answer: Answer { asked, annotator: Annotator::new(asked) },
            candidates: Batch::default(),
            not_json: 0,
        }
    }

    /// The candidates that were to have a field, and are not JSON.
    pub fn not_json(&self) -> u64 {
        self.not_json
    }

    /// Judges the `candidates` of one chunk, and clears them. The caller moves the batch's position on.
    pub fn refine(&mut self, candidates: &mut Batch, scene: &mut Scene, out: &mut Batch) {
        self.times.enter(scene.open, scene.before);
        self.conditions.start_chunk();
        let start = scene.start;
        let mut pass = Pass { scene, out, render: None, part: None, done: 0, has_doubt: false };
        let outcome = self.take_items(candidates, start, &mut pass);
        if let Some((selected, part)) = pass.part {
            out.selected += selected;
            out.items.push(Item::Folded(selected, Box::new(part)));
        }
        // A matcher that gives up ends the text.
        out.items.extend(outcome.err().map(Item::Failed));
        candidates.clear();
    }

    fn take_items(&mut self, found: &Batch, mut position: Position, pass: &mut Pass) -> Result<()> {
        let terminator = self.answer.asked.terminator;
        for item in &found.items {
            match *item {
                Item::Advance(distance) => position = position + distance,
                Item::Lines { ref text, at, is_selected, .. } => {
                    let (text, first) = (&found.text[text.clone()], position + at);
                    for (number, line) in (0..).zip(lines::each(terminator, text)) {
                        let at = first + Position { line: number, offset: line.start as u64 };
                        self.take_line(&text[line.start..=line.end], at, is_selected.into(), pass)?;
                    }
                }
                Item::Withheld { selected, ref text, at } => {
                    self.take_line(&found.text[text.clone()], position + at, selected, pass)?
                }
                // A line that spans pieces belongs to the one in which it ends.
                Item::Fragment(ref text)
                    if found.text[text.end - 1] == terminator
                        || Some(position.offset + text.len() as u64) == pass.scene.text_end =>
                {
                    self.take_spanning_line(position, pass)?
                }
                Item::Failed(ref error) => return Err(error.clone()),
                _ => {}
            }
        }
        Ok(())
    }

    /// Reads and judges the line that goes on `at` a piece's edge.
    fn take_spanning_line(&mut self, at: Position, pass: &mut Pass) -> Result<()> {
        let (mut line, mut found, around) = (Vec::new(), Batch::default(), &mut pass.scene.around);
        match around.line_start(at.offset).and_then(|start| around.read_line(start, &mut line)) {
            Ok(offset) => {
                let chunk = Chunk { starts_line: true, ends_line: true, ..Chunk::of_len(line.len() as u64) };
                self.collector.search(&line, chunk, &mut found)?;
                self.take_items(&found, Position { offset, ..at }, pass)
            }
            // The worker that has the damaged piece reports it.
            Err(error) if error.kind() == ErrorKind::Damaged => Ok(()),
            Err(error) => {
                pass.trouble(error);
                Ok(())
            }
        }
    }

    /// Judges a line in which the engine has `found` so many matches: none in context, and one unless NULs divide it.
    #[inline]
    fn take_line(&mut self, line: &[u8], at: Position, found: u64, pass: &mut Pass) -> Result<()> {
        let asked = self.answer.asked;
        if self.records.is_some() {
            return if found > 0 && at.offset >= pass.done { self.take_record(line, at, pass) } else { Ok(()) };
        }
        let time = self.times.time(line, at.offset, &mut pass.scene.around);
        let time = time.map_err(|error| pass.trouble(error)).unwrap_or(None);
        let Some(time) = pass.reading_in_range(asked, time) else { return Ok(()) };
        let unit = Unit { text: line, at, count: 1, time };
        let Some(path) = asked.options.field.as_deref().filter(|_| found > 0) else {
            if found > 0 {
                self.conditions.judge(pass.out, |matcher| selects_line(matcher, line, asked.minds_nul))?;
            }
            return self.answer.add(unit, found, pass, |annotator| annotator.annotate(line));
        };
        let value = Value::at(&line[..line.len() - 1], path);
        self.not_json += u64::from(value.is_err() && !line.trim_ascii().is_empty());
        let value = value.ok().flatten();
        let (decoded, matcher) = (value.as_ref().map(Value::decoded), &mut self.answer.annotator.matcher);
        let is_selected = match &decoded {
            Some(decoded) => matcher.is_selected(decoded)?,
            None => matcher.selects_what_nothing_matches(),
        };
        if let Some(decoded) = decoded.as_deref().filter(|_| is_selected) {
            self.conditions.judge(pass.out, |matcher| matcher.is_selected(decoded))?;
        }
        let annotate =
            |annotator: &mut Annotator| annotator.annotate_value(line, value.as_ref().zip(decoded.as_deref()));
        self.answer.add(unit, is_selected.into(), pass, annotate)
    }

    fn take_record(&mut self, candidate: &[u8], at: Position, pass: &mut Pass) -> Result<()> {
        let Some(records) = &mut self.records else { return Ok(()) };
        let scene = &mut *pass.scene;
        let record =
            match records.gather(candidate, at, scene.starts_inside_record, (&mut self.times, &mut scene.around)) {
                Ok(Some(record)) => record,
                outcome => {
                    outcome.err().into_iter().for_each(|error| pass.trouble(error));
                    return Ok(());
                }
            };
        let Record { text, at, count, time } = record;
        pass.done = at.offset + text.len() as u64;
        let Some(time) = pass.reading_in_range(self.answer.asked, time) else { return Ok(()) };
        if !self.answer.annotator.matcher.selects_record(text)? {
            return Ok(());
        }
        self.conditions.judge(pass.out, |matcher| matcher.selects_record(text))?;
        self.answer.add(Unit { text, at, count, time }, 1, pass, |annotator| annotator.annotate(text))
    }
}

impl Pass<'_, '_> {
    /// The time with which a line is in the range, if it is. A stamp that is in doubt gives none.
    #[inline]
    fn reading_in_range(&mut self, asked: &Question, time: Option<Result<Time, Doubt>>) -> Option<Option<Time>> {
        if let Some(Err(doubt)) = time
            && asked.options.compares_times()
        {
            self.out.items.extend((!std::mem::replace(&mut self.has_doubt, true)).then_some(Item::Doubt(doubt)));
            return None;
        }
        asked.options.reading_in_range(time.and_then(Result::ok))
    }

    fn trouble(&mut self, error: crate::Error) {
        let Text { place, trail, .. } = self.scene.text;
        self.out.items.push(Item::Trouble(place.blame(trail, error)));
    }
}

impl<'a> Answer<'a> {
    /// Adds a line or a record that counts for so many `selected` lines, or is context. `annotate` works out its notes.
    #[inline]
    fn add(
        &mut self,
        Unit { text, at, count, time }: Unit<'_>,
        selected: u64,
        pass: &mut Pass,
        annotate: impl FnOnce(&mut Annotator<'a>) -> Result<()>,
    ) -> Result<()> {
        let (asked, options, out) = (self.asked, self.asked.options, &mut *pass.out);
        if selected == 0 && !asked.has_context() {
            return Ok(());
        } else if selected > 0 && asked.minds_nul && memchr::memchr(0, text).is_some() {
            out.selected += selected;
            out.items.push(Item::Withheld { selected, text: 0..0, at });
            return Ok(());
        } else if let Some(empty) = &options.fold {
            annotate(&mut self.annotator)?;
            let (count, part) = pass.part.get_or_insert_with(|| (0, empty.clone()));
            let Notes { spans, patterns, .. } = self.annotator.notes();
            let time = time.map(|time| time_of(time.nanos));
            part.add(Counted { time, patterns, matches: options.counts_matches.then_some(spans.len()) });
            *count += 1;
            return Ok(());
        } else if !asked.reports_lines() && options.last.is_none() {
            out.count(selected);
            return Ok(());
        }
        let (is_selected, is_record) = (selected > 0, options.records.is_some());
        let end = (at.offset + text.len() as u64).min(pass.scene.text_end.unwrap_or(u64::MAX));
        let mut refined = Refined { text: out.keep(text), at, count, end, is_selected, time, notes: None };
        out.selected += selected;
        let stands_alone = is_record || options.times || options.last.is_some() || options.renderer.is_some();
        if !is_selected || options.last.is_some() {
            // Most of these are never reported.
        } else if stands_alone || Annotator::is_needed(asked) {
            annotate(&mut self.annotator)?;
            let (notes, start) = (Notes { time, ..self.annotator.notes() }, out.text.len());
            if let Some(renderer) = &options.renderer {
                let of = &pass.scene.text;
                let render = pass.render.get_or_insert_with(|| renderer(*of));
                render(&Lines::new(of, text, at, asked.terminator, notes), &mut out.text);
            }
            refined.notes = Some(out.keep_notes(notes, options.renderer.as_ref().map(|_| start..out.text.len())));
        } else if let Some(Item::Refined(last)) = out.items.last_mut()
            && last.is_selected
            && (last.end == at.offset || !asked.counts_lines && !asked.counts_bytes)
        {
            // Joined lines spare the sequencer and the printer a step each.
            (last.text.end, last.count, last.end) = (refined.text.end, last.count + 1, end);
            return Ok(());
        }
        out.items.push(Item::Refined(refined));
        Ok(())
    }
}
