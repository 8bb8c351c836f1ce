//! Runs a level's passes over a segment: parse a sample, drop the entries that it hardly uses, and
//! merge its frequent pairs.

use std::ops::Range;

use super::levels::{Pass, Recipe};
use super::merge::PairMerger;
use super::parse::{Parse, STRETCH_BYTES, cut, parse};
use super::phrases::{MAX_ENTRIES, Phrases};
use super::prune::prune;
use super::repeats::{MOST_INPUT, RunFinder};
use super::trie::Trie;

/// The pass after which the dictionary is good enough to tell noise from text.
const OPENING_PASSES: usize = 2;

/// In less text than this, the opening's sample is too small to tell.
const NOISE_TEST_BYTES: usize = 1 << 20;

/// After the opening, English takes about 16 codewords for every 100 bytes, and 50 save nothing. A
/// stretch above this is noise, and is not learned from.
const NOISE_PERCENT: usize = 60;

pub(super) struct Trained {
    pub phrases: Phrases,
    pub trie: Trie,
    /// The text that is noise, in order.
    noise: Vec<Range<u32>>,
}

impl Trained {
    pub(super) fn is_noise(&self, text: &Range<u32>) -> bool {
        self.noise
            .get(self.noise.partition_point(|noise| noise.end < text.end))
            .is_some_and(|noise| noise.start <= text.start)
    }
}

pub(super) struct Trainer<'a> {
    text: &'a [u8],
    recipe: &'a Recipe,
    threads: usize,
    phrases: Phrases,
    parse: Parse,
    merger: PairMerger,
    finder: RunFinder,
}

impl<'a> Trainer<'a> {
    pub(super) fn new(text: &'a [u8], recipe: &'a Recipe, threads: usize) -> Self {
        let (parse, merger, finder) = Default::default();
        Self { text, recipe, threads, phrases: Phrases::with_capacity(0), parse, merger, finder }
    }

    /// Learns a dictionary from `stretches`. They cover the text, and none is empty.
    pub(super) fn run(mut self, stretches: &[Range<u32>]) -> Trained {
        let (mut signal, mut noise) = (joined(stretches.iter().cloned()), Vec::new());
        for (number, pass) in (1..).zip(&self.recipe.passes) {
            let sample = self.run_pass(&signal, pass);
            // Noise would fill the dictionary with pairs that save nothing, and take longest to do it.
            if number == OPENING_PASSES && !pass.drops_repeats && self.text.len() >= NOISE_TEST_BYTES {
                [signal, noise] = self.tell_noise(stretches, &sample);
            }
        }
        Trained { trie: self.trie(), phrases: self.phrases, noise }
    }

    /// Returns the excerpts that it parsed.
    fn run_pass(&mut self, signal: &[Range<u32>], pass: &Pass) -> Vec<Range<u32>> {
        let bytes: usize = signal.iter().map(Range::len).sum();
        let excerpts = signal.iter().flat_map(|part| cut(part.clone(), pass.excerpt_bytes));
        let sample: Vec<_> = excerpts.step_by(((bytes + pass.sample_bytes / 2) / pass.sample_bytes).max(1)).collect();
        let stretches: Vec<_> = sample.iter().flat_map(|excerpt| cut(excerpt.clone(), STRETCH_BYTES)).collect();
        self.parse = match self.phrases.pairs() {
            [] => Parse::of_bytes(self.text, &stretches),
            _ => parse(&self.trie(), self.text, &stretches, pass.width, self.threads),
        };
        if pass.drops_repeats {
            self.drop_repeats(&sample);
        }
        for (keep, goal) in pass.revisions {
            let [keep, goal] = [keep, goal].map(|percent| self.recipe.entries * percent / 100);
            prune(&mut self.phrases, &mut self.parse, keep, pass.min_uses);
            self.merger.grow(&mut self.phrases, &mut self.parse, goal, pass.min_uses);
        }
        sample
    }

    fn trie(&self) -> Trie {
        Trie::new(&self.phrases, &self.parse.uses(self.phrases.len()))
    }

    /// Leaves in the parse only what no run would cover, if each excerpt were a chapter.
    fn drop_repeats(&mut self, sample: &[Range<u32>]) {
        let (mut stretches, mut rest, first_run) = (self.parse.stretches(), Parse::default(), self.phrases.len());
        let counts: Vec<usize> = sample
            .iter()
            .map(|excerpt| stretches.by_ref().take(excerpt.len().div_ceil(STRETCH_BYTES)).map(<[u16]>::len).sum())
            .collect();
        let mut codes = &self.parse.codes[..];
        for counts in counts.chunks((MOST_INPUT / 4 / sample.first().map_or(1, Range::len)).clamp(1, 64)) {
            self.finder.load(
                codes.split_off(..counts.iter().sum()).unwrap_or_default(),
                first_run..MAX_ENTRIES,
                self.recipe.buckets,
            );
            for &count in counts {
                self.finder.begin_chapter();
                self.finder.advance(count, self.recipe.zeal);
                let between_runs = self.finder.output.split(|&code| usize::from(code) >= first_run);
                between_runs.filter(|codes| !codes.is_empty()).for_each(|codes| rest.push(codes.iter().copied()));
            }
        }
        drop(stretches);
        self.parse = rest;
    }

    /// Divides `stretches` into signal and noise, by how their excerpts fared in the parse of `sample`.
    fn tell_noise(&self, stretches: &[Range<u32>], sample: &[Range<u32>]) -> [Vec<Range<u32>>; 2] {
        let mut excerpts = sample.iter().zip(self.parse.stretches()).peekable();
        let (noise, signal): (Vec<_>, Vec<_>) = stretches.iter().cloned().partition(|stretch| {
            let own = std::iter::from_fn(|| excerpts.next_if(|(excerpt, _)| excerpt.start < stretch.end));
            let own = own.filter(|(excerpt, _)| excerpt.end <= stretch.end);
            let (bytes, codes) =
                own.fold((0, 0), |(bytes, codes), (excerpt, more)| (bytes + excerpt.len(), codes + more.len()));
            100 * codes > NOISE_PERCENT * bytes
        });
        [signal, noise].map(|stretches| joined(stretches.into_iter()))
    }
}

/// Makes neighbouring ranges one.
fn joined(ranges: impl Iterator<Item = Range<u32>>) -> Vec<Range<u32>> {
    let mut joined = Vec::<Range<u32>>::new();
    for range in ranges {
        match joined.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => joined.push(range),
        }
    }
    joined
}
