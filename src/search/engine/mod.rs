//! One thread's share of a search: takes each chunk down the cheapest route that can answer it.

mod collect;
mod cut;
mod effects;
mod extract;
mod labelled;
mod piece;
pub mod route;
mod scan;
mod scanner;
mod sieve;
pub mod states;
mod tally;
mod templates;
pub mod trace;

use std::collections::BTreeSet;
use std::ops::Range;

use self::route::{Reason, Route};
use super::work::batch::{Batch, Chunk, Item, Position};
use crate::Result;
use crate::codec::{AnyEpoch, Epoch};
use crate::dictionary::{Chapter, Code, Dictionary, total};
use crate::pattern::Precision;
use crate::search::question::Question;
pub(super) use collect::Collector;
use extract::{Extractor, Scanned};
use scan::{Hit, LaneStates};
use scanner::{Ready, Scanner};
use templates::{RowReporter, RowSelector};

/// An epoch is searched in chunks of at most this many codewords and, where one codeword is less, bytes.
const CHUNK_CODEWORDS: usize = 32 << 10;
const CHUNK_BYTES: u64 = 1 << 20;

/// Less text than this says too little about a route's cost to leave it.
const TRIAL_BYTES: u64 = 96 << 10;

pub(super) struct Engine<'a> {
    question: &'a Question<'a>,
    collector: Collector<'a>,
    extractor: Extractor<'a>,
    scanner: Scanner,
    selector: RowSelector,
    reporter: RowReporter,
    /// For the current segment of templates, once it is judged: the automaton's precision, or why there is none.
    judged: Option<Result<Precision, Reason>>,
    trace: LaneStates,
    hits: Vec<Hit>,
    /// The text scanned with the current dictionary, and how much of it was then decoded.
    scanned_bytes: u64,
    extracted_bytes: u64,
    /// Set once too much of it was, to the automaton's precision.
    many_candidates: Option<Precision>,
    effort: Effort,
}

/// What an engine has done.
#[derive(Default)]
pub(super) struct Effort {
    pub text_bytes: u64,
    pub decoded_bytes: u64,
    pub codewords: u64,
    /// Each route that ran, and whether with a relaxed pattern.
    pub routes: BTreeSet<(Route, bool)>,
}

impl<'a> Engine<'a> {
    pub(super) fn new(question: &'a Question<'a>) -> Self {
        Self {
            question,
            collector: Collector::new(question),
            extractor: Extractor::new(question),
            scanner: Scanner::default(),
            selector: RowSelector::default(),
            reporter: RowReporter::default(),
            judged: None,
            trace: LaneStates::default(),
            hits: Vec::new(),
            scanned_bytes: 0,
            extracted_bytes: 0,
            many_candidates: None,
            effort: Effort::default(),
        }
    }

    pub(super) fn into_effort(self) -> Effort {
        let decoded_bytes = self.effort.decoded_bytes + self.extractor.decoded_bytes + self.reporter.decoded_bytes;
        Effort { decoded_bytes, ..self.effort }
    }

    /// Call this before passing a dictionary other than the last.
    pub(super) fn change_dictionary(&mut self) {
        self.scanner.change_dictionary();
        self.extractor.change_dictionary();
        (self.scanned_bytes, self.extracted_bytes, self.many_candidates, self.judged) = (0, 0, None, None);
    }

    /// Call this before passing a chapter other than the last.
    pub(super) fn change_chapter(&mut self) {
        self.scanner.change_chapter();
        self.extractor.change_chapter();
    }

    /// Sets the options under which later chunks are reported. The pattern must stay the same.
    pub(super) fn report_for(&mut self, question: &'a Question<'a>) {
        (self.collector.question, self.extractor.question) = (question, question);
    }

    /// Appends the text of an LZW epoch to `head`, until that is `wanted` bytes long.
    pub(super) fn add_head<C: Code>(&mut self, epoch: &Epoch<C>, wanted: usize, head: &mut Vec<u8>) -> Result<()> {
        self.change_dictionary();
        let chapter = Chapter::without_runs(&epoch.dictionary, &epoch.codes);
        self.extractor.reader.add_head(&chapter, 0..epoch.codes.len(), wanted, head)
    }

    /// Whether a line without its terminator is selected.
    pub(super) fn selects(&mut self, line: &[u8]) -> Result<bool> {
        self.collector.matcher.is_selected(line)
    }

    /// Searches a chunk of text. Like its siblings, it returns the lines that it has counted there.
    pub(super) fn search_text(&mut self, text: &[u8], chunk: Chunk, was_decoded: bool, batch: &mut Batch) -> u64 {
        self.effort.text_bytes += text.len() as u64;
        self.effort.decoded_bytes += if was_decoded { text.len() as u64 } else { 0 };
        self.effort.routes.insert((Route::Match(Reason::NoTrie), false));
        let outcome = self.collector.search(text, chunk, batch);
        note_failure(outcome, batch)
    }

    /// Searches some codewords of a chapter, whose text is at most `chapter_len` long.
    pub(super) fn search_codes<C: Code>(
        &mut self,
        (chapter, chapter_len): (Chapter<C>, usize),
        codes: Range<usize>,
        chunk: Chunk,
        batch: &mut Batch,
    ) -> u64 {
        self.effort.text_bytes += chunk.text_len;
        self.effort.codewords += codes.len() as u64;
        let outcome = self.scan(chapter, codes.clone(), chunk, batch).unwrap_or_else(|reason| {
            self.effort.routes.insert((Route::Match(reason), false));
            self.effort.decoded_bytes += chunk.text_len;
            let text = self.extractor.reader.text(&chapter, codes, chunk.text_len as usize, chapter_len)?;
            self.collector.search(text, chunk, batch)
        });
        note_failure(outcome, batch)
    }

    /// Searches codewords without decoding them, or says why their text has to be matched instead.
    fn scan<C: Code>(
        &mut self,
        chapter: Chapter<C>,
        codes: Range<usize>,
        chunk: Chunk,
        batch: &mut Batch,
    ) -> Result<Result<u64>, Reason> {
        if chunk.has_nul && self.question.minds_nul {
            return Err(Reason::Nul);
        } else if self.many_candidates.is_some_and(|precision| !self.extractor.only_counts(precision)) {
            return Err(Reason::ManyCandidates);
        }
        let Ready { states, mut labelled, sieved } = self.scanner.ready(self.question, chapter, codes.end)?;
        let (own, precision, mut followed) = (&chapter.codes[codes.clone()], states.precision, 0);
        self.hits.clear();
        match sieved {
            None => labelled.scan(own, &mut self.trace, &mut self.hits),
            Some((cut, candidates)) => {
                let candidates = candidates[candidates.partition_point(|&at| (at as usize) < codes.start)..].iter();
                let candidates = candidates.map(|&at| at as usize - codes.start).take_while(|&at| at < own.len());
                followed = labelled.scan_around(own, candidates, cut, &mut self.hits);
            }
        }
        self.effort
            .routes
            .insert((if sieved.is_some() { Route::Sieve } else { Route::Scan }, precision != Precision::Exact));

        let mut scanned = Scanned { states, labelled, codes, hits: &self.hits };
        self.extractor.find_regions(&mut scanned, chunk);
        if scanned.labelled.has_failed {
            self.scanner.give_up(Reason::ManyEffects);
            return Err(Reason::ManyEffects);
        }
        let decoded = self.extractor.decoded_bytes;
        let outcome = self.extractor.extract(&mut scanned, chunk, &mut self.collector, batch);
        self.scanner.followed(followed);
        self.weigh_scan(chunk.text_len, self.extractor.decoded_bytes - decoded, precision, chapter.runs.len() > 0);
        Ok(outcome)
    }

    /// Decoding line by line only pays while it leaves much of the text alone.
    fn weigh_scan(&mut self, scanned: u64, extracted: u64, precision: Precision, has_runs: bool) {
        self.scanned_bytes += scanned;
        self.extracted_bytes += extracted;
        let tolerated_percent = if precision == Precision::Superset { 30 } else { 70 } / if has_runs { 2 } else { 1 };
        if self.extracted_bytes * 100 > self.scanned_bytes.max(TRIAL_BYTES) * tolerated_percent
            && self.question.forced_route().is_none()
        {
            self.many_candidates = Some(precision);
        }
    }

    /// Searches the codewords of an LZW epoch from `first` on. Returns where it stopped, and the
    /// size of what it searched.
    ///
    /// A phrase here may be megabytes long, so each chunk is measured before anything is decoded:
    /// `goes_on` sees the batch and the bytes up to the chunk's end, and may refuse it.
    pub(super) fn search_epoch<C: Code>(
        &mut self,
        Epoch { dictionary, codes, frozen }: &Epoch<C>,
        mut first: usize,
        batch: &mut Batch,
        mut goes_on: impl FnMut(&mut Batch, u64) -> bool,
    ) -> (usize, Position) {
        self.change_dictionary();
        let has_nul = self.question.minds_nul && (may_hold_nul(dictionary, codes) || may_hold_nul(dictionary, frozen));
        let (mut searched, mut most) = (Position::default(), CHUNK_CODEWORDS);
        while first < codes.len() + frozen.len() {
            let rest = if first < codes.len() { &codes[first..] } else { &frozen[first - codes.len()..] };
            let part = &rest[..rest.len().min(most)];
            let text_len = total(dictionary.lengths(), part) as u64;
            most = (part.len() as u64 * CHUNK_BYTES / 2 / text_len).clamp(1, CHUNK_CODEWORDS as u64) as usize;
            if text_len > CHUNK_BYTES && part.len() > 1 {
                continue;
            } else if !goes_on(batch, searched.offset + text_len) {
                break;
            }
            self.change_chapter();
            let chapter = (Chapter::without_runs(dictionary, part), text_len as usize);
            let line = self.search_codes(chapter, 0..part.len(), Chunk { has_nul, ..Chunk::of_len(text_len) }, batch);
            searched = searched + Position { line, offset: text_len };
            first += part.len();
        }
        (first, searched)
    }

    /// As [`Self::search_epoch`], from the start. Returns whether it reached the end, and the size.
    pub(super) fn search_any_epoch(
        &mut self,
        epoch: &AnyEpoch,
        batch: &mut Batch,
        goes_on: impl FnMut(&mut Batch, u64) -> bool,
    ) -> (bool, Position) {
        let ((next, size), len) = match epoch {
            AnyEpoch::Narrow(epoch) => {
                (self.search_epoch(epoch, 0, batch, goes_on), epoch.codes.len() + epoch.frozen.len())
            }
            AnyEpoch::Wide(epoch) => {
                (self.search_epoch(epoch, 0, batch, goes_on), epoch.codes.len() + epoch.frozen.len())
            }
        };
        (next == len, size)
    }
}

/// A NUL gets into an epoch's text only as a codeword, or as half of one of its pairs.
fn may_hold_nul<C: Code>(dictionary: &Dictionary<C>, codes: &[C]) -> bool {
    // `.Z` leaves its first pair blank. Where that pair is truly two NULs, the next starts with one.
    let pairs = dictionary.pairs().strip_prefix(&[[C::zeroed(); 2]]).unwrap_or(dictionary.pairs());
    [codes, pairs.as_flattened()].iter().any(|codes| codes.iter().fold(false, |any, code| any | (code.index() == 0)))
}

fn note_failure(outcome: Result<u64>, batch: &mut Batch) -> u64 {
    outcome.map_err(|error| batch.items.push(Item::Failed(error))).unwrap_or(0)
}
