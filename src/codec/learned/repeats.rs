//! Finds runs: stretches of codewords that repeat earlier ones of their chapter.
//!
//! This is LZSS over codewords. A match must start and end where earlier output codewords do, so only
//! those places are hashed.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::dictionary::{RUN_CODEWORDS, RUN_ENTRIES};
use crate::simd::{agreeing_bytes, prefetch, with_wide_vectors};

/// A slot holds a place in the input above a tag of this many bits, which rules out most false matches.
const TAG_BITS: u32 = 9;

/// The most codewords of input at a time.
pub(super) const MOST_INPUT: usize = (1 << (32 - TAG_BITS)) - 64;

/// Codewords are compared this many at a time.
const STRIDE: usize = 16;

/// Buckets are fetched this many codewords before they may be needed.
const AHEAD: usize = 4;

/// In quarters of a codeword: what covering one saves, and what a run's place in the table costs.
const CODEWORD_GAIN: usize = 4;
const RUN_COST: usize = 3;

/// The latest places with one hash, latest first.
type LatestPlaces = [u32; 4];

/// How hard the finder tries.
#[derive(Clone, Copy)]
pub(super) struct Zeal {
    /// Whether a match is passed over if a better one starts at the next codeword.
    pub looks_ahead: bool,
    /// How many of the four places in a bucket are tried.
    pub ways: u32,
}

#[derive(Clone, Copy, Default)]
struct Repeat {
    gain: usize,
    /// The entries that it covers.
    len: usize,
    /// Where its source starts in the input, and how many output codewords that is.
    from: usize,
    count: usize,
}

/// Rewrites a parse chapter by chapter. Its output names runs from `first_run` on, in the order in which it made them.
#[derive(Default)]
pub(super) struct RunFinder {
    /// Keyed by two codewords, and by four.
    tables: [Vec<LatestPlaces>; 2],
    shift: u32,
    /// After one codeword of padding, so that an empty slot names no place; and with more at the end.
    input: Vec<u16>,
    /// A bit for each place in the input where an output codeword starts, up to `done`.
    starts: Vec<u64>,
    /// For each word of those, the number of the first output codeword that starts in it.
    ranks: Vec<u32>,
    chapter_start: usize,
    done: usize,
    first_run: usize,
    most_runs: usize,
    pub output: Vec<u16>,
    /// The output codewords of each run.
    pub runs: Vec<Range<u32>>,
}

impl RunFinder {
    /// Starts on a parse, whose runs get the `codes` in this range.
    pub(super) fn load(&mut self, parse: &[u16], codes: Range<usize>, most_buckets: usize) {
        assert!(parse.len() <= MOST_INPUT);
        let buckets = (parse.len() / 2).next_power_of_two().clamp(16, most_buckets);
        for table in &mut self.tables {
            table.clear();
            table.resize(buckets, [0; 4]);
        }
        self.shift = 64 - buckets.ilog2() - TAG_BITS;
        self.input.clear();
        [&[0][..], parse, &[0; 2 * STRIDE]].into_iter().for_each(|part| self.input.extend_from_slice(part));
        self.starts.clear();
        self.starts.resize(self.input.len() / 64 + 2, 0);
        self.ranks.resize(self.starts.len(), 0);
        (self.done, self.first_run, self.most_runs) = (1, codes.start, codes.len());
        self.begin_chapter();
    }

    pub(super) fn begin_chapter(&mut self) {
        self.output.clear();
        self.runs.clear();
        self.chapter_start = self.done;
        (self.starts[self.done / 64], self.ranks[self.done / 64]) = (1 << (self.done % 64), 0);
    }

    /// Passes over input that is not coded, between chapters.
    pub(super) fn skip(&mut self, count: usize) {
        self.done += count;
        self.begin_chapter();
    }

    pub(super) fn spare_codes(&self) -> usize {
        self.most_runs - self.runs.len()
    }

    /// Rewrites the next `count` codewords. No run reaches past them.
    pub(super) fn advance(&mut self, count: usize, zeal: Zeal) {
        with_wide_vectors(
            #[inline(always)]
            || self.rewrite(count, zeal),
        );
    }

    #[inline(always)]
    fn rewrite(&mut self, count: usize, zeal: Zeal) {
        let end = self.done + count;
        let mut pending = None;
        while self.done < end {
            let at = self.done;
            let keys = self.keys(at);
            for (table, key) in self.tables.iter().zip(self.keys(at + AHEAD)) {
                prefetch(table.as_ptr().wrapping_add(key >> TAG_BITS));
            }
            let mut best = if let Some(found) = pending.take() { found } else { self.best(at, keys, end, zeal) };
            if zeal.looks_ahead && best.len > 0 && at + 1 < end {
                let next = self.best(at + 1, self.keys(at + 1), end, zeal);
                if next.gain > best.gain {
                    (best, pending) = (Repeat::default(), Some(next));
                }
            }
            for (table, key) in self.tables.iter_mut().zip(keys) {
                let bucket = &mut table[key >> TAG_BITS];
                *bucket = [(at as u32) << TAG_BITS | tag(key as u32), bucket[0], bucket[1], bucket[2]];
            }
            if best.len == 0 {
                self.output.push(self.input[at]);
                self.done += 1;
            } else {
                let first = self.ranks[best.from / 64]
                    + (self.starts[best.from / 64] & !(u64::MAX << (best.from % 64))).count_ones();
                let code = if best.count == 1 {
                    self.output[first as usize]
                } else {
                    (self.first_run + self.runs.len()) as u16
                };
                self.output.push(code);
                self.runs.extend((best.count > 1).then_some(first..first + best.count as u32));
                self.done += best.len;
            }
            let word = self.done / 64;
            self.ranks[word] = select_unpredictable(word == at / 64, self.ranks[word], self.output.len() as u32);
            self.starts[word] |= 1 << (self.done % 64);
        }
    }

    /// The hashes of the next two codewords and of the next four.
    #[inline(always)]
    fn keys(&self, at: usize) -> [usize; 2] {
        let four = bytemuck::pod_read_unaligned::<u64>(bytemuck::cast_slice(&self.input[at..at + 4]));
        let hash = |key: u64| (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize;
        [hash(four << 32 | 1), hash(four)]
    }

    #[inline(always)]
    fn best(&self, at: usize, keys: [usize; 2], end: usize, zeal: Zeal) -> Repeat {
        let floor = (self.chapter_start as u32) << TAG_BITS;
        let buckets = [self.tables[0][keys[0] >> TAG_BITS], self.tables[1][keys[1] >> TAG_BITS]];
        let mut likely = 0;
        for (table, bucket) in buckets.iter().enumerate() {
            for (way, &slot) in bucket.iter().enumerate() {
                likely |= u32::from((slot >= floor) & (tag(slot) == tag(keys[table] as u32))) << (4 * table + way);
            }
        }
        // Beside a match of four codewords, only the latest of two is worth a look.
        let ways = (1 << zeal.ways) - 1;
        likely &= if likely >> 4 & ways != 0 { ways << 4 | ways >> 3 } else { ways };
        let (mut best, most) = (Repeat::default(), (end - at).min(RUN_ENTRIES));
        let most_count = if self.spare_codes() > 0 { *RUN_CODEWORDS.end() } else { 1 };
        while likely != 0 {
            let from = (buckets.as_flattened()[likely.trailing_zeros() as usize % 8] >> TAG_BITS) as usize;
            likely &= likely - 1;
            let matched = self.common_len(from, at, most.min(self.done - from));
            let (len, count) = self.trim(from, matched, most_count);
            let cost = CODEWORD_GAIN + if count > 1 { RUN_COST } else { 0 };
            let gain = (CODEWORD_GAIN * len).saturating_sub(cost);
            best = select_unpredictable(gain > best.gain, Repeat { gain, len, from, count }, best);
        }
        best
    }

    /// The length and the number of the whole output codewords, at most `most`, within `matched` entries of `from`.
    #[inline(always)]
    fn trim(&self, from: usize, matched: usize, most: usize) -> (usize, usize) {
        const SPAN: usize = 56;
        let (mut len, mut count, mut done) = (0, 0, 0);
        loop {
            let at = from + done + 1;
            let word: u64 = bytemuck::pod_read_unaligned(&bytemuck::cast_slice(&self.starts)[at / 8..][..8]);
            let mut ends = word >> (at % 8) & !(u64::MAX << (matched - done).min(SPAN));
            count += ends.count_ones() as usize;
            while count > most {
                (ends, count) = (ends ^ 1 << ends.ilog2(), count - 1);
            }
            len = select_unpredictable(ends == 0, len, done + 64 - ends.leading_zeros() as usize);
            done += SPAN;
            if done >= matched || count == most {
                return (len, count);
            }
        }
    }

    #[inline(always)]
    fn common_len(&self, from: usize, at: usize, most: usize) -> usize {
        // By reference: a copy is compiled to loads of single bytes.
        let stride = |at: usize| bytemuck::from_bytes(bytemuck::cast_slice(&self.input[at..at + STRIDE]));
        let mut len = 0;
        loop {
            let same = agreeing_bytes(stride(from + len), stride(at + len)) / 2;
            len += same;
            if same < STRIDE || len >= most {
                return len.min(most);
            }
        }
    }
}

fn tag(bits: u32) -> u32 {
    bits & ((1 << TAG_BITS) - 1)
}
