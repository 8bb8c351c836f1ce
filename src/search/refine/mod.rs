//! Turns the candidates that an engine has found into the answer, where more than a line's bytes decide: its time, a
//! value in it, or its record. It runs in the workers, and parses each line once.

pub(super) mod annotator;
mod contents;
pub(super) mod excerpt;
pub(super) mod open_text;
mod records;
pub(super) mod surroundings;
pub(super) mod templates;
pub(super) mod times;

use std::sync::Arc;

use self::annotator::{Annotator, Origin};
use self::open_text::OpenText;
use self::records::{Record, RecordReader};
use self::surroundings::Surroundings;
use self::templates::TemplateJudge;
use self::times::{Before, LineTimes};
use super::engine::Collector;
use super::event::{Lines, Render, Text};
use super::fold::{Counted, Totals};
use super::question::Question;
use super::scope::{ConditionMatcher, selects_line};
use super::work::batch::{Batch, Chunk, Item, Notes, Position, Refined};
use crate::fields::RowSplitter;
use crate::time::{Doubt, Time, time_of};
use crate::{Error, ErrorKind, Result, lines};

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
    /// Finds the rows of the table that it last saw.
    splitter: Option<RowSplitter>,
    times: LineTimes,
    conditions: ConditionMatcher<'a>,
    answer: Answer<'a>,
    /// Takes over from the engine where templates can settle fields.
    pub judge: Option<TemplateJudge<'a>>,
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
    part: Option<(u64, Box<Totals>)>,
    /// Where the last record ended.
    done: u64,
    has_doubt: bool,
    is_ambiguous: bool,
}

impl<'a> Refiner<'a> {
    /// `question` is the one that finds the candidates.
    pub fn new(question: &'a Question<'a>) -> Self {
        let asked = question.asked();
        Self {
            collector: Collector::new(question),
            records: asked.options.records.as_ref().map(|_| RecordReader::new(question)),
            splitter: None,
            times: LineTimes::default(),
            conditions: asked.conditions.map(ConditionMatcher::new).unwrap_or_default(),
            answer: Answer { asked, annotator: Annotator::new(asked) },
            judge: TemplateJudge::new(asked),
            candidates: Batch::default(),
            not_json: 0,
        }
    }

    /// The candidates that were to have a field, and are neither JSON nor logfmt.
    pub fn not_json(&self) -> u64 {
        self.not_json
    }

    /// Judges the `candidates` of one chunk, and clears them. The caller moves the batch's position on.
    pub fn refine(&mut self, candidates: &mut Batch, scene: &mut Scene, out: &mut Batch) {
        self.times.enter(scene.open, scene.before);
        self.conditions.start_chunk();
        let start = scene.start;
        let mut pass = Pass { scene, out, render: None, part: None, done: 0, has_doubt: false, is_ambiguous: false };
        let outcome = match pass.scene.text.place.table.get() {
            Some(_) => self.take_rows(candidates, &mut pass),
            None => self.take_items(candidates, start, &mut pass),
        };
        if let Some(judge) = self.judge.as_mut().filter(|judge| judge.counted() > 0) {
            pass.take_counts(judge, self.answer.asked.options.fold.as_ref());
        }
        if let Some((selected, part)) = pass.part {
            out.items.push(Item::Folded(selected, part));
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

    /// Judges the rows of a table that hold a candidate. A table comes as a stream, in chunks of whole rows.
    fn take_rows(&mut self, found: &Batch, pass: &mut Pass) -> Result<()> {
        let (Surroundings::Chunk { text, .. }, Some(table)) = (&pass.scene.around, pass.scene.text.place.table.get())
        else {
            return Ok(());
        };
        let (text, mut candidates) = (*text, Vec::new());
        for item in &found.items {
            match item {
                Item::Lines { text, at, .. } | Item::Withheld { text, at, .. } => {
                    candidates.push(at.offset..at.offset + text.len() as u64)
                }
                Item::Failed(error) => return Err(error.clone()),
                _ => {}
            }
        }
        let own = self.splitter.take().filter(|splitter| splitter.separator == table.separator);
        let (mut splitter, mut done) = (own.unwrap_or_else(|| RowSplitter::new(table.separator)), Position::default());
        let mut candidates = candidates.into_iter().peekable();
        while let rest @ [_, ..] = &text[done.offset as usize..] {
            let row = &rest[..splitter.row_len(rest)];
            let (at, count) = (pass.scene.start + done, lines::count(b'\n', row));
            if splitter.is_in_quotes || count > 1 && !splitter.has_sound_quotes(lines::content(row)) {
                pass.tell_ambiguity(
                    at,
                    "a cell starts with a quote and does not end with one, so where its row ends is in doubt",
                );
            }
            while candidates.next_if(|lines| lines.end <= done.offset).is_some() {}
            done = done + Position { line: count, offset: row.len() as u64 };
            if candidates.peek().is_some_and(|lines| lines.start < done.offset) && !table.is_empty_row(row) {
                let time = self.time_of(&row[..lines::end_of(b'\n', row, 0)], row, at, pass);
                self.take_whole(Record { text: row, at, count, time }, pass)?;
            }
        }
        self.splitter = Some(splitter);
        Ok(())
    }

    /// The time of a `unit` that starts with this `line`.
    #[inline]
    fn time_of(&mut self, line: &[u8], unit: &[u8], at: Position, pass: &mut Pass) -> Option<Result<Time, Doubt>> {
        match self.answer.annotator.stamp_in(unit, pass.scene.text) {
            Some(value) => self.times.time_of_value(value),
            None => {
                self.times.time(line, at.offset, &mut pass.scene.around).map_err(|error| pass.trouble(error)).ok()?
            }
        }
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
        let time = self.time_of(line, line, at, pass);
        let Some(time) = pass.reading_in_range(asked, time) else { return Ok(()) };
        let unit = Unit { text: line, at, count: 1, time };
        let selected = match asked.options.fields {
            _ if found == 0 => 0,
            Some(_) if asked.options.matches_field() => self.selects_by_fields(&unit, pass)?.into(),
            Some(_) if !self.selects_by_fields(&unit, pass)? => 0,
            _ => {
                self.conditions.judge(pass.out, |matcher| selects_line(matcher, line, asked.minds_nul))?;
                found
            }
        };
        self.answer.add(unit, selected, pass)
    }

    /// Reads a unit's fields. Returns whether its conditions hold, and the patterns too if they see a field.
    fn selects_by_fields(&mut self, unit: &Unit, pass: &mut Pass) -> Result<bool> {
        let annotator = &mut self.answer.annotator;
        let is_selected = annotator.judge_fields(unit.text, unit.origin(pass.scene.text))?;
        self.not_json += u64::from(annotator.lacks_fields() && !unit.text.trim_ascii().is_empty());
        annotator.take_doubt().into_iter().for_each(|cause| pass.tell_ambiguity(unit.at, &cause));
        if is_selected && self.answer.asked.options.matches_field() {
            self.conditions.judge(pass.out, |matcher| annotator.field_is_selected_by(matcher))?;
        }
        Ok(is_selected)
    }

    fn take_record(&mut self, candidate: &[u8], at: Position, pass: &mut Pass) -> Result<()> {
        let Some(mut records) = self.records.take() else { return Ok(()) };
        let (starts_inside, around) = (pass.scene.starts_inside_record, &mut pass.scene.around);
        let outcome = match records.gather(candidate, at, starts_inside, (&mut self.times, around)) {
            Ok(Some(record)) => {
                pass.done = record.at.offset + record.text.len() as u64;
                let value = self.answer.annotator.stamp_in(record.text, pass.scene.text);
                let time = value.map_or(record.time, |value| self.times.time_of_value(value));
                self.take_whole(Record { time, ..record }, pass)
            }
            Ok(None) => Ok(()),
            Err(error) => {
                pass.trouble(error);
                Ok(())
            }
        };
        self.records = Some(records);
        outcome
    }

    /// Judges a record, or a row of a table.
    fn take_whole(&mut self, Record { text, at, count, time }: Record, pass: &mut Pass) -> Result<()> {
        let asked = self.answer.asked;
        let Some(time) = pass.reading_in_range(asked, time) else { return Ok(()) };
        let (unit, sees_lines) = (Unit { text, at, count, time }, !asked.options.matches_field());
        if sees_lines && !asked.matches_anything && !self.answer.annotator.matcher.selects_record(text)?
            || asked.options.fields.is_some() && !self.selects_by_fields(&unit, pass)?
        {
            return Ok(());
        } else if sees_lines {
            self.conditions.judge(pass.out, |matcher| matcher.selects_record(text))?;
        }
        self.answer.add(unit, 1, pass)
    }
}

impl Unit<'_> {
    fn origin<'o>(&self, of: Text<'o>) -> Origin<'o> {
        Origin { of, line: self.at.line, time: self.time }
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

    fn tell_ambiguity(&mut self, at: Position, cause: &str) {
        if !std::mem::replace(&mut self.is_ambiguous, true) {
            self.out.items.push(Item::Ambiguous(Error::invalid(format_args!("line {}: {cause}", at.line + 1))));
        }
    }

    /// The count of the lines that are added up, and their totals. It goes on with those of the last chunk, if the
    /// batch ends with them, which spares the sequencer most of the merging.
    fn part(&mut self, empty: &Totals) -> &mut (u64, Box<Totals>) {
        let items = &mut self.out.items;
        self.part.get_or_insert_with(|| {
            let last = items.iter().rposition(|item| !matches!(item, Item::Advance(_)));
            match last.filter(|&last| matches!(items[last], Item::Folded(..))).map(|last| items.remove(last)) {
                Some(Item::Folded(selected, part)) => (selected, part),
                _ => (0, Box::new(empty.clone())),
            }
        })
    }

    /// Takes the lines that the `judge` has counted, and has not rebuilt.
    fn take_counts(&mut self, judge: &mut TemplateJudge, empty: Option<&Totals>) {
        let Some(empty) = empty else {
            self.out.count(judge.counted());
            return judge.take_counts(None);
        };
        self.out.selected += judge.counted();
        let (count, part) = self.part(empty);
        *count += judge.counted();
        judge.take_counts(Some(part));
    }

    fn trouble(&mut self, error: Error) {
        let Text { place, trail, .. } = self.scene.text;
        self.out.items.push(Item::Trouble(place.blame(trail, error)));
    }
}

impl Answer<'_> {
    /// Adds a line or a record that counts for so many `selected` lines, or is context.
    #[inline]
    fn add(&mut self, Unit { text, at, count, time }: Unit<'_>, selected: u64, pass: &mut Pass) -> Result<()> {
        let (asked, options, out) = (self.asked, self.asked.options, &mut *pass.out);
        if selected == 0 && !asked.has_context() {
            return Ok(());
        } else if selected > 0 && asked.minds_nul && memchr::memchr(0, text).is_some() {
            out.selected += selected;
            out.items.push(Item::Withheld { selected, text: 0..0, at });
            return Ok(());
        } else if let Some(empty) = &options.fold {
            if options.gap.as_ref().zip(time).is_some_and(|(gap, time)| gap.contains(&time.nanos)) {
                return Ok(());
            }
            self.annotator.annotate_judged(text)?;
            let Notes { spans, patterns, rows, .. } = self.annotator.notes();
            let (time, matches) = (time.map(|time| time_of(time.nanos)), options.counts_matches.then_some(spans.len()));
            out.selected += 1;
            let (count, part) = pass.part(empty);
            part.add(Counted { time, line: at.line, matches, patterns, rows });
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
            self.annotator.annotate_judged(text)?;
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
