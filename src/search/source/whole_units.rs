//! Cuts a stream into chunks of whole lines, or whole records, for the workers to refine.
//!
//! A worker cannot look back in a stream, so each chunk comes with its place, its text's clock, and the time before it.

use std::sync::Arc;
use std::time::SystemTime;

use crate::limits::LINE_BYTES;
use crate::pattern::Matcher;
use crate::search::event::Text;
use crate::search::question::Question;
use crate::search::refine::Scene;
use crate::search::refine::open_text::OpenText;
use crate::search::refine::surroundings::Surroundings;
use crate::search::work::batch::{Chunk, Item, Position, UTF8_MARK};
use crate::search::work::place::Place;
use crate::search::work::worker::Worker;
use crate::time::{Clock, Detector, Nanos, nanos_of};
use crate::{Error, lines};

/// A smaller chunk is searched sooner than another thread could take it.
const SHARED_BYTES: usize = 64 << 10;

/// An unfinished line this long is cut at its last NUL, so that a run of NULs needs no memory.
const NUL_RUN_BYTES: usize = 1 << 20;

pub(super) struct WholeUnits<'a> {
    asked: &'a Question<'a>,
    place: Arc<Place>,
    pub len: Option<u64>,
    /// Whether the next read may wait, so that no line may wait for later ones to tell the clock.
    pub is_live: bool,
    is_compressed: bool,
    /// The text that is not handed over yet, and where it starts.
    pending: Vec<u8>,
    start: Position,
    /// How much of it is whole lines, and how much of those the detector and the search for records have seen.
    whole: usize,
    detected: usize,
    scanned: usize,
    /// `None` once the clock is settled.
    detector: Option<Detector<'a>>,
    open: Arc<OpenText>,
    clock: Option<Clock>,
    time_before: Option<Nanos>,
    record_start: Option<Matcher<'a>>,
    is_inside_record: bool,
    /// Whether the current line is passed over, as it is too long or its start is lost.
    is_skipping: bool,
}

impl<'a> WholeUnits<'a> {
    pub fn new(asked: &'a Question<'a>, place: &Arc<Place>, is_compressed: bool) -> Self {
        Self {
            asked,
            place: Arc::clone(place),
            len: None,
            is_live: false,
            is_compressed,
            pending: Vec::new(),
            start: Position::default(),
            whole: 0,
            detected: 0,
            scanned: 0,
            detector: asked.options.needs_times().then(|| Detector::new(&asked.options.hints)),
            open: Arc::default(),
            clock: None,
            time_before: None,
            record_start: asked.record_start.map(|start| start.matcher()),
            is_inside_record: false,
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
            self.detect(false);
            // Lines wait for the clock from the first stamp on.
            if self.detector.as_ref().is_none_or(|detector| !detector.has_seen_a_stamp()) {
                let end = self.last_unit_end();
                self.hand_over(worker, end, true);
            }
        }
        let unfinished = self.pending.len() - self.whole;
        if self.asked.minds_nul
            && unfinished > NUL_RUN_BYTES
            && let Some(nul) = memchr::memrchr(0, text)
        {
            self.detect(true);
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
        let ends_line = self.whole == self.pending.len();
        self.whole = self.pending.len();
        self.detect(true);
        self.hand_over(worker, self.whole, ends_line);
        if self.asked.options.depends_on_times() && self.clock.is_none() {
            worker.push(Item::Stampless);
        }
    }

    /// Hands over the whole lines, and drops the unfinished one. The next `distance` of the text is lost.
    pub fn lose(&mut self, worker: &mut Worker, distance: Position, ends_line: bool) {
        self.detect(true);
        self.hand_over(worker, self.whole, true);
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

    /// Shows the detector the new lines, and settles the clock if it knows enough or `must`.
    fn detect(&mut self, must: bool) {
        let Some(detector) = &mut self.detector else { return };
        let terminator = self.asked.terminator;
        for line in self.pending[self.detected..self.whole].split_inclusive(|&byte| byte == terminator) {
            if detector.is_settled() {
                break;
            }
            detector.take(line.strip_suffix(&[terminator]).unwrap_or(line));
        }
        self.detected = self.whole;
        if must || detector.is_settled() || self.is_live && detector.has_seen_a_stamp() {
            let (options, modified) =
                (self.asked.options, nanos_of(self.place.modified.unwrap_or_else(SystemTime::now)));
            self.clock = detector.format().map(|format| Clock::new(format, &options.hints, &options.zone, modified));
            (self.open, self.detector) = (Arc::new(OpenText::with_clock(self.clock.clone())), None);
        }
    }

    /// Where the last unit that is known to be whole ends: at the last line's end, or the last record's start.
    fn last_unit_end(&mut self) -> usize {
        if self.asked.options.records.is_none() {
            return self.whole;
        }
        let (floor, terminator) = (std::mem::replace(&mut self.scanned, self.whole), self.asked.terminator);
        let start = lines::backwards(terminator, &self.pending[floor..self.whole]).find(|line| {
            let line = &self.pending[floor..][line.clone()];
            match &mut self.record_start {
                // A matcher that gives up does so again in the worker, which reports it.
                Some(start) => start.is_selected(line).unwrap_or(true),
                None => self.clock.as_mut().is_some_and(|clock| clock.time(line).is_some()),
            }
        });
        // Before a text's first stamp, each line stands alone.
        let is_unstamped = self.record_start.is_none() && self.time_before.is_none() && floor == 0;
        start.map_or(if is_unstamped { self.whole } else { 0 }, |line| floor + line.start)
    }

    /// Has the first `len` bytes searched. They get a terminator unless they end a line.
    fn hand_over(&mut self, worker: &mut Worker, len: usize, ends_line: bool) {
        if len == 0 {
            return;
        }
        let (terminator, start) = (self.asked.terminator, self.start);
        let rest = self.pending.split_off(len);
        let mut text = std::mem::replace(&mut self.pending, rest);
        [self.whole, self.detected, self.scanned] =
            [self.whole, self.detected, self.scanned].map(|at| at.saturating_sub(len));
        let size = Position { line: lines::count(terminator, &text), offset: len as u64 };
        self.start = start + size;
        text.extend((!ends_line).then_some(terminator));
        if self.asked.options.header && start.line == 0 && start.offset <= UTF8_MARK.len() as u64 {
            let header = worker.batch.keep(&text[..lines::end_of(terminator, &text, 0)]);
            worker.push(Item::Header(header, start));
        }
        let last_stamp = self
            .clock
            .as_mut()
            .and_then(|clock| lines::backwards(terminator, &text).find_map(|line| clock.time(&text[line])));
        let time_before = std::mem::replace(&mut self.time_before, last_stamp);
        self.time_before = last_stamp.or(time_before);
        let (place, open, text_len) = (Arc::clone(&self.place), Arc::clone(&self.open), self.len);
        let (starts_inside_record, was_decoded) = (std::mem::take(&mut self.is_inside_record), self.is_compressed);
        let search = move |worker: &mut Worker| {
            let mut scene = Scene {
                open: &open,
                text: Text::new(&place, &place.trail, text_len),
                start,
                text_end: (!ends_line).then_some(start.offset + size.offset),
                time_before: Some(time_before),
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
