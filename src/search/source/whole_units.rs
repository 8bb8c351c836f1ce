//! Cuts a stream into chunks of whole lines, or whole records, for the workers to refine.
//!
//! A worker cannot look back in a stream, so each chunk comes with its place, its text's clock, and the time before it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::table_rows::TableRows;
use crate::fields::FieldReader;
use crate::limits::LINE_BYTES;
use crate::pattern::Matcher;
use crate::search::event::Text;
use crate::search::question::Question;
use crate::search::refine::Scene;
use crate::search::refine::open_text::OpenText;
use crate::search::refine::surroundings::Surroundings;
use crate::search::refine::times::{Before, LineTimes};
use crate::search::work::batch::{Chunk, Item, Position, UTF8_MARK};
use crate::search::work::place::Place;
use crate::search::work::worker::Worker;
use crate::time::Survey;
use crate::{Error, lines};

/// A smaller chunk is searched sooner than another thread could take it.
const SHARED_BYTES: usize = 64 << 10;

/// An unfinished line this long is cut at its last NUL, so that a run of NULs needs no memory.
const NUL_RUN_BYTES: usize = 1 << 20;

/// The user is told why nothing is printed once a pipe's lines have been held for this long.
const PATIENCE: Duration = Duration::from_secs(5);

pub(super) struct WholeUnits<'a> {
    asked: &'a Question<'a>,
    place: Arc<Place>,
    pub len: Option<u64>,
    /// Whether the next read may wait, so that no line waits for later ones without need.
    pub is_live: bool,
    is_compressed: bool,
    /// The text that is not handed over yet, and where it starts.
    pending: Vec<u8>,
    start: Position,
    /// How much of it is whole lines, and how much of those the survey and the search for records have seen.
    whole: usize,
    surveyed: usize,
    scanned: usize,
    /// `None` once the clock is settled.
    survey: Option<Survey>,
    /// Since when lines are held for the survey, and whether the user knows.
    held_since: Option<Instant>,
    has_told_of_holding: bool,
    open: Arc<OpenText>,
    times: LineTimes,
    before: Before,
    record_start: Option<Matcher<'a>>,
    is_inside_record: bool,
    /// Under `--csv`, only whole rows count as whole lines.
    table: Option<TableRows>,
    /// Finds the stamps for the survey, if they are in a column or a group.
    stamps: Option<FieldReader<'a>>,
    /// Whether the current line is passed over, as it is too long or its start is lost.
    is_skipping: bool,
}

impl<'a> WholeUnits<'a> {
    pub fn new(asked: &'a Question<'a>, place: &Arc<Place>, is_compressed: bool) -> Self {
        let schema = asked.options.fields.as_deref();
        Self {
            asked,
            place: Arc::clone(place),
            len: None,
            is_live: false,
            is_compressed,
            pending: Vec::new(),
            start: Position::default(),
            whole: 0,
            surveyed: 0,
            scanned: 0,
            // A query whose zone cannot be told is refused when it is compiled.
            survey: asked.options.needs_times().then(|| asked.options.survey(place.modified).ok()).flatten(),
            held_since: None,
            has_told_of_holding: false,
            open: Arc::default(),
            times: LineTimes::default(),
            before: Before::default(),
            record_start: asked.record_start.map(|start| start.matcher()),
            is_inside_record: false,
            table: schema.filter(|schema| schema.is_table).map(|_| TableRows::default()),
            stamps: schema.filter(|schema| schema.time.is_some()).map(FieldReader::new),
            is_skipping: false,
        }
    }

    pub fn push(&mut self, worker: &mut Worker, mut text: &[u8]) {
        let terminator = self.asked.terminator;
        if self.is_skipping {
            let skipped = text.split_off(..lines::end_of(terminator, text, 0)).unwrap_or_default();
            self.is_skipping = skipped.last() != Some(&terminator);
            self.advance(worker, Position { line: (!self.is_skipping).into(), offset: skipped.len() as u64 });
        }
        self.pending.extend_from_slice(text);
        if let Some(last) = memchr::memrchr(terminator, text) {
            self.whole = self.pending.len() - text.len() + last + 1;
            self.drop_mark(worker);
            self.keep_to_rows(worker, false);
            self.survey(worker, false);
            if !self.holds_lines(worker) {
                let end = self.last_unit_end();
                self.hand_over(worker, end, true);
            }
        }
        let unfinished = self.pending.len() - self.whole;
        if self.asked.minds_nul
            && self.table.is_none()
            && unfinished > NUL_RUN_BYTES
            && let Some(nul) = memchr::memrchr(0, text)
        {
            self.survey(worker, true);
            self.hand_over(worker, self.pending.len() - text.len() + nul, false);
        } else if unfinished > LINE_BYTES {
            self.lose(worker, Position::default(), false);
            let (offset, limit) = (self.start.offset - unfinished as u64, LINE_BYTES >> 20);
            let error =
                Error::limit(format_args!("skipped the line at byte {offset}, which is longer than {limit} MiB"));
            worker.push(Item::Trouble(self.place.blame(&self.place.trail, error)));
        } else if self.whole > LINE_BYTES {
            self.hand_over(worker, self.whole, true);
            self.is_inside_record = true;
        }
    }

    /// Call it at the end of the text.
    pub fn finish(&mut self, worker: &mut Worker) {
        self.drop_mark(worker);
        let ends_line = self.pending.last().is_none_or(|&last| last == self.asked.terminator);
        self.whole = self.pending.len();
        self.keep_to_rows(worker, true);
        self.survey(worker, true);
        self.hand_over(worker, self.whole, ends_line);
        if self.asked.options.depends_on_times() && self.open.clock.is_none() {
            worker.push(Item::Stampless);
        }
    }

    /// Hands over the whole lines, and drops the unfinished one. The next `distance` of the text is lost.
    pub fn lose(&mut self, worker: &mut Worker, distance: Position, ends_line: bool) {
        self.survey(worker, true);
        self.hand_over(worker, self.whole, true);
        self.table.iter_mut().for_each(TableRows::start_row);
        let unfinished = std::mem::take(&mut self.pending).len() as u64;
        self.advance(worker, Position { line: 0, offset: unfinished });
        (self.start, self.is_skipping) = (self.start + distance, !ends_line);
    }

    fn advance(&mut self, worker: &mut Worker, distance: Position) {
        self.start = self.start + distance;
        worker.batch.advance(distance);
    }

    fn drop_mark(&mut self, worker: &mut Worker) {
        if self.start.offset == 0 && !self.asked.options.keep_marks && self.pending.starts_with(UTF8_MARK) {
            self.pending.drain(..UTF8_MARK.len());
            self.whole = self.whole.saturating_sub(UTF8_MARK.len());
            self.advance(worker, Position { line: 0, offset: UTF8_MARK.len() as u64 });
        }
    }

    /// Takes a table's header and all before it off the lines, and leaves a row that is not whole yet for later.
    fn keep_to_rows(&mut self, worker: &mut Worker, are_all: bool) {
        let (Some(table), Some(schema)) = (&mut self.table, &self.asked.options.fields) else { return };
        match table.find_header(&self.pending[..self.whole], schema, are_all, &self.place) {
            Ok(None) => {}
            Ok(Some(header)) => {
                let size_to = |end| Position { line: lines::count(b'\n', &self.pending[..end]), offset: end as u64 };
                let (at, size) = (self.start + size_to(header.start), size_to(header.end));
                if self.asked.options.header {
                    let kept = worker.batch.keep(&self.pending[header.clone()]);
                    worker.push(Item::Header(kept, at));
                }
                self.pending.drain(..header.end);
                self.whole -= header.end;
                self.advance(worker, size);
            }
            Err(error) => worker.push(Item::Failed(error)),
        }
        let Some(table) = &mut self.table else { return };
        if table.has_failed {
            self.pending.clear();
            self.whole = 0;
        } else if !are_all || self.place.table.get().is_none() {
            self.whole = table.end_of_rows(&self.pending[..self.whole], self.start.offset);
        }
    }

    /// Shows the survey the new lines, and takes its clock. If these `must` be handed over, it waits for no more.
    fn survey(&mut self, worker: &mut Worker, must: bool) {
        let Some(survey) = &mut self.survey else { return };
        let (terminator, depends, state) =
            (self.asked.terminator, self.asked.options.depends_on_times(), survey.state());
        let mut end = self.start.offset + self.surveyed as u64;
        let mut new = &self.pending[self.surveyed..self.whole];
        while !new.is_empty() && !survey.is_done(depends) {
            let row_len = self.table.as_mut().filter(|_| self.stamps.is_some()).and_then(|table| table.row_len(new));
            let unit =
                new.split_off(..row_len.unwrap_or_else(|| lines::end_of(terminator, new, 0))).unwrap_or_default();
            let line = unit.strip_suffix(&[terminator]).unwrap_or(unit);
            end += line.len() as u64 + 1;
            match &mut self.stamps {
                Some(reader) => survey.take(reader.stamp_in(line, self.place.table.get(), terminator), end),
                None => survey.take(line, end),
            }
        }
        self.surveyed = self.whole;
        if must {
            survey.settle();
        }
        if survey.state() != state {
            self.open = Arc::new(OpenText::with_clock(Some(survey.clock())));
        }
        survey.descriptions().into_iter().for_each(|words| worker.push(Item::Stamps(words)));
        self.survey.take_if(|survey| survey.is_done(depends));
    }

    /// Whether the lines must wait for a date that tells the order of theirs.
    fn holds_lines(&mut self, worker: &mut Worker) -> bool {
        let is_waiting = self.survey.as_ref().is_some_and(Survey::is_waiting);
        if !is_waiting || !self.is_live {
            return is_waiting;
        } else if !self.asked.options.compares_times() {
            return false;
        }
        if self.held_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE && !self.has_told_of_holding {
            self.has_told_of_holding = true;
            let notice = "waiting for a date that tells day, month and year apart; --time-format would tell at once";
            worker.push(Item::Notice(Error::invalid(notice)));
        }
        true
    }

    /// Where the last unit that is known to be whole ends: at the last line's end, or the last record's start.
    fn last_unit_end(&mut self) -> usize {
        // Before a text's first stamp, each line stands alone.
        if self.asked.options.records.is_none()
            || self.table.is_some()
            || self.record_start.is_none() && self.open.clock.is_none()
        {
            return self.whole;
        }
        let (floor, terminator) = (std::mem::replace(&mut self.scanned, self.whole), self.asked.terminator);
        let (text, start) = (&self.pending[..self.whole], self.start.offset);
        self.times.enter(&self.open, self.before);
        let last = lines::backwards(terminator, &text[floor..]).find(|line| {
            let (at, line) = (floor + line.start, &text[floor..][line.start..=line.end]);
            let around = &mut Surroundings::Chunk { text, start, terminator };
            // A matcher that gives up does so again in the worker, which reports it.
            match &mut self.record_start {
                Some(start) => start.is_selected(&line[..line.len() - 1]),
                None => self.times.starts_record(line, start + at as u64, around),
            }
            .unwrap_or(true)
        });
        last.map_or(0, |line| floor + line.start)
    }

    /// Has the first `len` bytes searched. They get a terminator unless they end a line.
    fn hand_over(&mut self, worker: &mut Worker, len: usize, ends_line: bool) {
        if len == 0 {
            return;
        }
        let (terminator, start) = (self.asked.terminator, self.start);
        let rest = self.pending.split_off(len);
        let mut text = std::mem::replace(&mut self.pending, rest);
        [self.whole, self.surveyed, self.scanned] =
            [self.whole, self.surveyed, self.scanned].map(|at| at.saturating_sub(len));
        let size = Position { line: lines::count(terminator, &text), offset: len as u64 };
        self.start = start + size;
        text.extend((!ends_line).then_some(terminator));
        if self.asked.options.header
            && self.table.is_none()
            && start.line == 0
            && start.offset <= UTF8_MARK.len() as u64
        {
            let header = worker.batch.keep(&text[..lines::end_of(terminator, &text, 0)]);
            worker.push(Item::Header(header, start));
        }
        self.times.enter(&self.open, self.before);
        let around = &mut Surroundings::Chunk { text: &text, start: start.offset, terminator };
        // Reading a chunk cannot fail.
        let after = self.stamps.is_none().then(|| self.times.before(start.offset + text.len() as u64, around).ok());
        let before = std::mem::replace(&mut self.before, after.flatten().unwrap_or_default());
        let (place, open, text_len) = (Arc::clone(&self.place), Arc::clone(&self.open), self.len);
        let (starts_inside_record, was_decoded) = (std::mem::take(&mut self.is_inside_record), self.is_compressed);
        let search = move |worker: &mut Worker| {
            worker.question.options.census.iter().for_each(|census| census.look_at(&text, terminator));
            let mut scene = Scene {
                open: &open,
                text: Text::new(&place, &place.trail, text_len),
                start,
                text_end: (!ends_line).then_some(start.offset + size.offset),
                before,
                starts_inside_record,
                around: Surroundings::Chunk { text: &text, start: start.offset, terminator },
            };
            let chunk = Chunk {
                starts_line: true,
                ends_line: true,
                terminators: Some(size.line),
                ..Chunk::of_len(text.len() as u64)
            };
            let (earlier, batch) = (worker.batch.selected, &mut worker.batch);
            worker.shared.with_cache(
                |_| true,
                |cache| {
                    let Some(refiner) = &mut cache.refiner else { return };
                    let mut candidates = std::mem::take(&mut refiner.candidates);
                    cache.engine.search_text(&text, chunk, was_decoded, &mut candidates);
                    refiner.refine(&mut candidates, &mut scene, batch);
                    refiner.candidates = candidates;
                },
            );
            worker.batch.advance(size);
            place.add_selected(worker.batch.selected - earlier);
            worker.searched(len);
        };
        if len >= SHARED_BYTES && start.offset > 0 && !self.is_live { worker.share(search) } else { search(worker) }
    }
}
