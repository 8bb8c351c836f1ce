//! Searches a text for a factor, by the bytes of it that are rarest in that text.

use super::factor::{ByteString, Factor};
use super::frequencies::Frequencies;
use super::probes::{self, BUCKETS, CHUNK, MOST_PROBES, Probe};
use crate::pattern::set::{ByteSet, set_bits};

/// Another probe costs more than it saves once this share of places passes. It is set low because
/// bytes are far from independent.
const RARE_ENOUGH: f32 = 2e-5;

pub(in crate::pattern) struct Sieve {
    buckets: Vec<Vec<ByteString>>,
    probes: Vec<Probe>,
    /// Whatever passes the probes is an occurrence.
    decisive: bool,
}

impl Sieve {
    pub fn new(factor: &Factor, frequencies: &Frequencies) -> Self {
        let count = factor.strings.len();
        let bucket = |index: usize| factor.strings[count * index / BUCKETS..count * (index + 1) / BUCKETS].to_vec();
        let buckets: Vec<_> = (0..BUCKETS).map(bucket).filter(|strings| !strings.is_empty()).collect();

        // Each possible probe, with the share of bytes that it lets through for each bucket.
        let mut decisive = count <= BUCKETS;
        let mut unused: Vec<(Probe, Vec<f32>)> = Vec::new();
        for offset in 0..factor.shortest() {
            let column =
                |strings: &Vec<ByteString>| strings.iter().fold(ByteSet::default(), |all, s| all.or(s[offset]));
            let sets: Vec<_> = buckets.iter().map(column).collect();
            let passed: Vec<_> = sets.iter().map(|&set| nibble_closure(set)).collect();
            decisive &= passed == sets;
            unused.push((Probe::new(offset, &sets), passed.into_iter().map(|set| frequencies.of(set)).collect()));
        }

        let (mut probes, mut passing) = (Vec::<Probe>::new(), vec![1.0; buckets.len()]);
        while probes.len() < MOST_PROBES && !unused.is_empty() && passing.iter().sum::<f32>() > RARE_ENOUGH {
            let rate = |(probe, shares): &(Probe, Vec<f32>)| {
                // A byte says less when its neighbour is known.
                let adjacent = probes.iter().any(|chosen| chosen.offset.abs_diff(probe.offset) == 1);
                shares.iter().zip(&passing).map(|(a, b)| a * b).sum::<f32>() * if adjacent { 2.0 } else { 1.0 }
            };
            let best = (0..unused.len()).min_by(|&a, &b| rate(&unused[a]).total_cmp(&rate(&unused[b]))).unwrap_or(0);
            let (probe, shares) = unused.swap_remove(best);
            passing.iter_mut().zip(shares).for_each(|(passing, share)| *passing *= share);
            probes.push(probe);
        }
        decisive &= factor.strings.iter().all(|string| string.len() == probes.len());
        Self { buckets, probes, decisive }
    }

    pub fn search<'a>(&'a self, text: &'a [u8]) -> Occurrences<'a> {
        Occurrences { sieve: self, text, chunk_end: 0, places: 0, stops: 0 }
    }

    fn occurs_at(&self, text: &[u8]) -> bool {
        let starts_with = |string: &ByteString| {
            string.len() <= text.len() && string.iter().zip(text).all(|(set, &byte)| set.contains(byte))
        };
        match &self.buckets[..] {
            [only] => only.iter().any(starts_with),
            buckets => {
                set_bits(probes::buckets_at(&self.probes, text).into()).any(|at| buckets[at].iter().any(starts_with))
            }
        }
    }
}

/// The bytes that share a low nibble with one member of `set` and a high nibble with another.
fn nibble_closure(set: ByteSet) -> ByteSet {
    let (low, high) = set.iter().fold((0, 0), |(low, high), byte| (low | 1 << (byte & 15), high | 1 << (byte >> 4)));
    set_bits(high).flat_map(|high| set_bits(low).map(move |low| (high << 4 | low) as u8)).collect()
}

pub(in crate::pattern) struct Occurrences<'a> {
    sieve: &'a Sieve,
    text: &'a [u8],
    chunk_end: usize,
    /// The places of the current chunk that passed the probes and are yet to be checked.
    places: u64,
    /// How many places have been checked.
    pub stops: usize,
}

impl Occurrences<'_> {
    /// The start of the first occurrence at or after `from`, which must be past the last one returned.
    #[inline]
    pub fn next_from(&mut self, from: usize) -> Option<usize> {
        if from >= self.chunk_end {
            (self.chunk_end, self.places) = (from, 0);
        } else {
            self.places &= u64::MAX << (from + CHUNK).saturating_sub(self.chunk_end);
        }
        loop {
            if self.places == 0 {
                let (start, places) = probes::find(&self.sieve.probes, self.text, self.chunk_end)?;
                (self.chunk_end, self.places) = (start + CHUNK, places);
            }
            let at = self.chunk_end - CHUNK + self.places.trailing_zeros() as usize;
            self.places &= self.places - 1;
            self.stops += 1;
            if self.sieve.decisive || self.sieve.occurs_at(&self.text[at..]) {
                return Some(at);
            }
        }
    }
}
