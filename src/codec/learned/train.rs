//! Runs a level's passes over a segment: parse a sample, drop the entries that it hardly uses, and
//! merge its frequent pairs. Pruning and merging keep the parse valid, so the last one is the output.

use std::ops::Range;

use super::levels::{OPENING, Pass, passes};
use super::merge::Merger;
use super::parse::{Parse, parse};
use super::phrases::{MAX_ENTRIES, Phrases};
use super::prune::prune;
use super::trie::Trie;

/// A sample is made of excerpts of this length. It is not round, so as not to fall in step with records.
const EXCERPT_BYTES: usize = 1103;

/// A sample is no smaller than this, unless the text is.
const MIN_SAMPLE_BYTES: usize = 32 << 10;

/// In less text than this, the opening's sample is too small to tell noise from text.
const NOISE_TEST_BYTES: usize = 1 << 20;

/// After the opening, English takes about 16 codewords for every 100 bytes, and 50 save nothing. A
/// stretch above this is noise, and is not learned from.
const NOISE_PERCENT: u64 = 60;

/// Time follows the number of codewords. Text above this has many and little to gain, and is held to
/// [`DENSE_LEVEL`].
const DENSE_PERCENT: u64 = 40;
const DENSE_LEVEL: u8 = 3;

/// With fewer pairs than this in the whole text, more passes have nothing to improve.
const TRIVIAL_PAIRS: usize = 16;

pub(super) struct Trainer<'a> {
    text: &'a [u8],
    threads: usize,
    /// The fewest uses that repay an entry's place in the table.
    min_uses: u32,
    phrases: Phrases,
    parse: Parse,
    merger: Merger,
}

impl<'a> Trainer<'a> {
    pub(super) fn new(text: &'a [u8], min_uses: u32, threads: usize) -> Self {
        let (phrases, parse, merger) = (Phrases::with_capacity(0), Parse::default(), Merger::default());
        Self { text, threads, min_uses, phrases, parse, merger }
    }

    /// Learns a dictionary, and parses `stretches` with it. They cover the text, and none is empty.
    pub(super) fn run(mut self, stretches: &[Range<u32>], level: u8) -> (Phrases, Parse) {
        let mut sample = Vec::new();
        for pass in &OPENING {
            sample = self.run_pass(stretches, pass);
            if self.text.len() <= MIN_SAMPLE_BYTES && self.phrases.pairs().len() < TRIVIAL_PAIRS {
                prune(&mut self.phrases, &mut self.parse, MAX_ENTRIES, self.min_uses);
                return (self.phrases, self.parse);
            }
        }

        // Noise would fill the dictionary with pairs that save nothing, and take longest to do it.
        let densities = self.densities(stretches, &sample);
        let is_noise: Vec<_> = densities.iter().map(|density| density.exceeds(NOISE_PERCENT)).collect();
        let signal_density =
            densities.iter().filter(|density| !density.exceeds(NOISE_PERCENT)).fold(Density::default(), Density::add);
        let level = if signal_density.exceeds(DENSE_PERCENT) { level.min(DENSE_LEVEL) } else { level };
        let select = |noise: bool| -> Vec<_> {
            stretches
                .iter()
                .zip(&is_noise)
                .filter(|(_, is)| **is == noise)
                .map(|(stretch, _)| stretch.clone())
                .collect()
        };
        let (signal, noise) = (select(false), select(true));
        if !signal.is_empty() {
            for pass in passes(level) {
                self.run_pass(&signal, pass);
            }
            prune(&mut self.phrases, &mut self.parse, MAX_ENTRIES, self.min_uses);
        }
        if !noise.is_empty() {
            let noise = self.parse_stretches(&noise, 1);
            self.parse = interleave([&self.parse, &noise], &is_noise);
        }
        (self.phrases, self.parse)
    }

    /// Returns the sample that `self.parse` now covers.
    fn run_pass(&mut self, stretches: &[Range<u32>], pass: &Pass) -> Vec<Range<u32>> {
        let bytes: usize = stretches.iter().map(Range::len).sum();
        let sampling = pass.sampling.min(bytes / MIN_SAMPLE_BYTES);
        let (sample, min_uses) = match sampling {
            0 | 1 => (stretches.to_vec(), self.min_uses),
            _ => {
                let excerpts = stretches.iter().flat_map(|stretch| cut(stretch.clone(), EXCERPT_BYTES));
                (excerpts.step_by(sampling).collect(), 2)
            }
        };
        self.parse = self.parse_stretches(&sample, pass.width);
        for revision in pass.revisions {
            prune(&mut self.phrases, &mut self.parse, revision.keep, min_uses);
            self.merger.grow(&mut self.phrases, &mut self.parse, revision.goal, self.min_uses);
        }
        sample
    }

    fn parse_stretches(&self, stretches: &[Range<u32>], width: usize) -> Parse {
        if self.phrases.pairs().is_empty() {
            return Parse::of_bytes(self.text, stretches);
        }
        let trie = Trie::new(&self.phrases, &self.parse.uses(self.phrases.len()));
        parse(&trie, self.text, stretches, width, self.threads)
    }

    /// How each stretch's excerpts fared in the parse of `sample`.
    fn densities(&self, stretches: &[Range<u32>], sample: &[Range<u32>]) -> Vec<Density> {
        let is_telling = self.text.len() >= NOISE_TEST_BYTES;
        let mut excerpts = sample.iter().zip(self.parse.stretches()).peekable();
        let density = |stretch: &Range<u32>| {
            std::iter::from_fn(|| excerpts.next_if(|(excerpt, _)| is_telling && excerpt.start < stretch.end))
                .fold(Density::default(), |sum, (excerpt, codes)| {
                    sum.add(&Density { bytes: excerpt.len(), codes: codes.len() })
                })
        };
        stretches.iter().map(density).collect()
    }
}

/// How many codewords some text took.
#[derive(Default)]
struct Density {
    bytes: usize,
    codes: usize,
}

impl Density {
    fn add(self, other: &Self) -> Self {
        Self { bytes: self.bytes + other.bytes, codes: self.codes + other.codes }
    }

    /// Whether there is enough text to tell, and it took over `percent` codewords for every 100 bytes.
    fn exceeds(&self, percent: u64) -> bool {
        self.bytes >= EXCERPT_BYTES && 100 * self.codes as u64 > percent * self.bytes as u64
    }
}

/// Cuts `range` into parts of `size` bytes, and a shorter last one.
pub(super) fn cut(range: Range<u32>, size: usize) -> impl Iterator<Item = Range<u32>> {
    let end = range.end;
    range.step_by(size).map(move |start| start..end.min(start.saturating_add(size as u32)))
}

/// Takes each next stretch from the first parse or, where `from_second` says so, from the second.
fn interleave(parses: [&Parse; 2], from_second: &[bool]) -> Parse {
    let mut sources = parses.map(Parse::stretches);
    let mut whole = Parse::default();
    for codes in from_second.iter().filter_map(|&second| sources[usize::from(second)].next()) {
        whole.push(codes.iter().copied());
    }
    whole
}
