//! Finds runs: stretches of codewords that repeat earlier ones of their chapter.
//!
//! This is LZSS over codewords. A match must start and end where earlier output codewords do, so only
//! those places are hashed.

use std::ops::Range;

use crate::dictionary::{RUN_CODEWORDS, RUN_ENTRIES};

/// A slot holds a place in the input above a tag of this many bits, which rules out most false matches.
const TAG_BITS: u32 = 9;

/// The most codewords of input at a time.
pub(super) const MOST_INPUT: usize = (1 << (32 - TAG_BITS)) - 64;

/// Codewords are compared this many at a time.
const STRIDE: usize = 8;

/// In quarters of a codeword: what covering one saves, and what a run's place in the table costs.
const CODEWORD_GAIN: usize = 4;
const RUN_COST: usize = 3;

/// The latest places with one hash, latest first.
type Bucket = [u32; 4];

/// How hard the finder tries.
#[derive(Clone, Copy)]
pub(super) struct Zeal {
    /// Whether a match is passed over if a better one starts at the next codeword.
    pub looks_ahead: bool,
    /// A new run covers at least this many entries. Short ones save little, and slow a search as much as any.
    pub shortest: usize,
}

#[derive(Clone, Copy, Default)]
struct Repeat {
    gain: usize,
    /// The entries that it covers.
    len: usize,
    /// The output codewords that it repeats.
    first: usize,
    count: usize,
}

/// Rewrites a parse chapter by chapter. Its output names runs from `first_run` on, in the order in which it made them.
#[derive(Default)]
pub(super) struct RunFinder {
    /// Keyed by two codewords, and by four.
    tables: [Vec<Bucket>; 2],
    shift: u32,
    /// After one codeword of padding, so that an empty slot names no place; and with more at the end.
    input: Vec<u16>,
    /// For each place in the input that is done, the output codeword that covers it.
    covering: Vec<u32>,
    done: usize,
    /// For each output codeword, where it starts in the input; and then `done`.
    starts: Vec<u32>,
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
        self.input.extend([&[0][..], parse, &[0; 2 * STRIDE]].into_iter().flatten());
        self.covering.resize(self.covering.len().max(self.input.len()), 0);
        (self.done, self.first_run, self.most_runs) = (1, codes.start, codes.len());
        self.begin_chapter();
    }

    pub(super) fn begin_chapter(&mut self) {
        self.output.clear();
        self.runs.clear();
        self.starts.clear();
        self.starts.push(self.done as u32);
        self.covering[self.done] = 0;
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
        let end = self.done + count;
        let mut pending = None;
        while self.done < end {
            let at = self.done;
            let keys = self.keys(at);
            let mut best = pending.take().unwrap_or_else(|| self.best(at, keys, end, zeal));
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
            let number = self.output.len() as u32;
            if best.len == 0 {
                self.output.push(self.input[at]);
                self.done += 1;
            } else {
                self.output.push(if best.count == 1 {
                    self.output[best.first]
                } else {
                    (self.first_run + self.runs.len()) as u16
                });
                self.runs.extend((best.count > 1).then_some(best.first as u32..(best.first + best.count) as u32));
                self.covering[at..at + best.len].fill(number);
                self.done += best.len;
            }
            self.covering[self.done] = number + 1;
            self.starts.push(self.done as u32);
        }
    }

    /// The hashes of the next two codewords and of the next four.
    #[inline(always)]
    fn keys(&self, at: usize) -> [usize; 2] {
        let four = bytemuck::pod_read_unaligned::<u64>(bytemuck::cast_slice(&self.input[at..at + 4]));
        [four << 32 | 1, four].map(|key| (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize)
    }

    #[inline(always)]
    fn best(&self, at: usize, keys: [usize; 2], end: usize, zeal: Zeal) -> Repeat {
        let floor = self.starts[0] << TAG_BITS;
        let buckets = [0, 1].map(|table| self.tables[table][keys[table] >> TAG_BITS]);
        let mut likely = 0;
        for (table, bucket) in buckets.iter().enumerate() {
            for (way, &slot) in bucket.iter().enumerate() {
                likely |= u32::from((slot >= floor) & (tag(slot) == tag(keys[table] as u32))) << (4 * table + way);
            }
        }
        let (mut best, most) = (Repeat::default(), (end - at).min(RUN_ENTRIES));
        while likely != 0 {
            let from = (buckets.as_flattened()[likely.trailing_zeros() as usize % 8] >> TAG_BITS) as usize;
            likely &= likely - 1;
            let matched = self.common_len(from, at, most.min(self.done - from));
            let first = self.covering[from] as usize;
            let most_count = if self.spare_codes() > 0 { *RUN_CODEWORDS.end() } else { 1 };
            let count = (self.covering[from + matched] as usize - first).min(most_count);
            let len = self.starts[first + count] as usize - from;
            let cost = CODEWORD_GAIN + if count > 1 { RUN_COST } else { 0 };
            let gain = if count > 1 && len < zeal.shortest { 0 } else { (CODEWORD_GAIN * len).saturating_sub(cost) };
            best = std::hint::select_unpredictable(gain > best.gain, Repeat { gain, len, first, count }, best);
        }
        best
    }

    #[inline(always)]
    fn common_len(&self, from: usize, at: usize, most: usize) -> usize {
        let stride =
            |at: usize| bytemuck::pod_read_unaligned::<u128>(bytemuck::cast_slice(&self.input[at..at + STRIDE]));
        let mut len = 0;
        loop {
            let same = (stride(from + len) ^ stride(at + len)).trailing_zeros() as usize / 16;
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
