//! One thread's share of a search: takes each chunk down the cheapest route that can answer it.

mod collect;
mod cut;
mod effects;
mod extract;
mod scan;
mod scanner;
mod sieve;

use std::collections::BTreeSet;

use crate::Result;
use crate::codec::{AnyEpoch, Epoch};
use crate::dictionary::{Code, Dictionary, total};
use crate::pattern::Precision;
use crate::search::batch::{Batch, Chunk, Item, Position};
use crate::search::question::Question;
use crate::search::route::{Reason, Route};
pub(super) use collect::Collector;
use extract::Extractor;
use scanner::Scanner;

/// An epoch is searched in chunks of at most this many codewords and, where one codeword is less, bytes.
const CHUNK_CODEWORDS: usize = 32 << 10;
const CHUNK_BYTES: u64 = 1 << 20;

/// Less text than this says too little about a route's cost to leave it.
const TRIAL_BYTES: u64 = 96 << 10;

pub(super) struct Engine<'a> {
    question: &'a Question<'a>,
    pub collector: Collector<'a>,
    pub extractor: Extractor<'a>,
    scanner: Scanner,
    /// The text scanned with the current dictionary, and how much of it was then decoded.
    scanned_bytes: u64,
    extracted_bytes: u64,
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
            scanned_bytes: 0,
            extracted_bytes: 0,
            effort: Effort::default(),
        }
    }

    pub(super) fn into_effort(self) -> Effort {
        Effort { decoded_bytes: self.effort.decoded_bytes + self.extractor.decoded_bytes, ..self.effort }
    }

    /// Call this before passing a dictionary other than the last.
    pub(super) fn change_dictionary(&mut self) {
        self.scanner.reset();
        self.extractor.reset();
        (self.scanned_bytes, self.extracted_bytes) = (0, 0);
    }

    /// Searches a chunk of text. Like its siblings, it returns the lines that it has counted there.
    pub(super) fn search_text(&mut self, text: &[u8], chunk: Chunk, was_decoded: bool, batch: &mut Batch) -> u64 {
        self.effort.text_bytes += text.len() as u64;
        self.effort.decoded_bytes += if was_decoded { text.len() as u64 } else { 0 };
        self.effort.routes.insert((Route::Match(Reason::NoTrie), false));
        let outcome = self.collector.search(text, chunk, batch);
        note_failure(outcome, batch)
    }

    /// Searches a chunk of codewords, all of which name entries of `dictionary`.
    pub(super) fn search_codes<C: Code>(
        &mut self,
        dictionary: &Dictionary<C>,
        codes: &[C],
        chunk: Chunk,
        batch: &mut Batch,
    ) -> u64 {
        self.effort.text_bytes += chunk.text_len;
        self.effort.codewords += codes.len() as u64;
        let scanned = match chunk.has_nul && self.question.minds_nul {
            true => Err(Reason::Nul),
            false => self.scanner.scan(self.question, dictionary, codes),
        };
        let outcome = match scanned {
            Ok(found) => {
                let (precision, decoded) = (found.states.precision, self.extractor.decoded_bytes);
                self.effort.routes.insert((found.route, precision != Precision::Exact));
                let outcome = self.extractor.extract((dictionary, codes, chunk), &found, &mut self.collector, batch);
                self.weigh_scan(chunk.text_len, self.extractor.decoded_bytes - decoded, precision);
                outcome
            }
            Err(reason) => {
                self.effort.routes.insert((Route::Match(reason), false));
                self.collector.search(self.extractor.decode(dictionary, codes), chunk, batch)
            }
        };
        note_failure(outcome, batch)
    }

    /// Decoding line by line only pays while it leaves much of the text alone.
    fn weigh_scan(&mut self, scanned: u64, extracted: u64, precision: Precision) {
        self.scanned_bytes += scanned;
        self.extracted_bytes += extracted;
        let tolerated_percent = if precision == Precision::Superset { 30 } else { 70 };
        if self.extracted_bytes * 100 > self.scanned_bytes.max(TRIAL_BYTES) * tolerated_percent
            && self.question.forced_route().is_none()
        {
            self.scanner.give_up(Reason::ManyCandidates);
        }
    }

    /// Searches the codewords of an LZW epoch from `first` on. Returns where it stopped, and the
    /// size of what it searched.
    ///
    /// A phrase here may be megabytes long, so each chunk is measured before anything is decoded:
    /// `goes_on` sees the batch and the bytes up to the chunk's end, and may refuse it.
    pub(super) fn search_epoch<C: Code>(
        &mut self,
        Epoch { dictionary, codes }: &Epoch<C>,
        mut first: usize,
        batch: &mut Batch,
        mut goes_on: impl FnMut(&mut Batch, u64) -> bool,
    ) -> (usize, Position) {
        self.change_dictionary();
        let has_nul = self.question.minds_nul && may_hold_nul(dictionary, codes);
        let (mut searched, mut most) = (Position::default(), CHUNK_CODEWORDS);
        while first < codes.len() {
            let part = &codes[first..codes.len().min(first + most)];
            let text_len = total(dictionary.lengths(), part) as u64;
            most = (part.len() as u64 * CHUNK_BYTES / 2 / text_len).clamp(1, CHUNK_CODEWORDS as u64) as usize;
            if text_len > CHUNK_BYTES && part.len() > 1 {
                continue;
            } else if !goes_on(batch, searched.offset + text_len) {
                break;
            }
            let line = self.search_codes(dictionary, part, Chunk { has_nul, ..Chunk::of_len(text_len) }, batch);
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
            AnyEpoch::Narrow(epoch) => (self.search_epoch(epoch, 0, batch, goes_on), epoch.codes.len()),
            AnyEpoch::Wide(epoch) => (self.search_epoch(epoch, 0, batch, goes_on), epoch.codes.len()),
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
