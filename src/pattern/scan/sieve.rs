//! Searches a text for a factor. It starts with the bytes that seem rarest, and tests more of them
//! as the text shows which would have spared it a stop.

use super::factor::{ByteString, Factor};
use super::frequencies::Frequencies;
use super::probes::{self, BUCKETS, CHUNK, MOST_PROBES, Probe};
use crate::pattern::set::{ByteSet, set_bits};

/// The first probes are chosen until this share of places is expected to pass, or there are this many.
const RARE_ENOUGH: f32 = 1e-4;
const FIRST_PROBES: usize = 4;
/// A probe costs about as much as one needless stop in this many bytes.
const BYTES_PER_STOP: usize = 1024;
/// How many needless stops are kept to learn from.
const KEPT_MISSES: usize = 32;

pub(in crate::pattern) struct FactorScan {
    buckets: Vec<Vec<ByteString>>,
    probes: Vec<Probe>,
    unused: Vec<Probe>,
    /// Whatever passes the probes at every offset is an occurrence.
    faithful: bool,
}

impl FactorScan {
    pub fn new(factor: &Factor, frequencies: &Frequencies) -> Self {
        let (count, shortest) = (factor.strings.len(), factor.shortest());
        let bucket = |index: usize| factor.strings[count * index / BUCKETS..count * (index + 1) / BUCKETS].to_vec();
        let buckets: Vec<_> = (0..BUCKETS).map(bucket).filter(|strings| !strings.is_empty()).collect();

        // Each possible probe, with the share of bytes that it lets through for each bucket.
        let mut faithful = count <= BUCKETS && factor.strings.iter().all(|string| string.len() == shortest);
        let mut unused: Vec<(Probe, Vec<f32>)> = Vec::new();
        for offset in 0..shortest {
            let column =
                |strings: &Vec<ByteString>| strings.iter().fold(ByteSet::default(), |all, s| all.or(s[offset]));
            let sets: Vec<_> = buckets.iter().map(column).collect();
            let passed: Vec<_> = sets.iter().map(|&set| nibble_closure(set)).collect();
            faithful &= passed == sets;
            unused.push((Probe::new(offset, &sets), passed.into_iter().map(|set| frequencies.of(set)).collect()));
        }

        let (mut probes, mut passing) = (Vec::<Probe>::new(), vec![1.0; buckets.len()]);
        while probes.len() < FIRST_PROBES && !unused.is_empty() && passing.iter().sum::<f32>() > RARE_ENOUGH {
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
        Self { buckets, probes, unused: unused.into_iter().map(|(probe, _)| probe).collect(), faithful }
    }

    /// Probes that pass the occurrences and nothing else, if the factor allows it.
    pub fn exact_probes(&self) -> Option<Vec<Probe>> {
        Some([&self.probes[..], &self.unused].concat()).filter(|all| self.faithful && all.len() <= MOST_PROBES)
    }

    pub fn search<'a>(&'a self, text: &'a [u8]) -> Occurrences<'a> {
        Occurrences { sieve: self, text, chunk_end: 0, places: 0, misses: Misses::default() }
    }

    /// Adds the probe that would have avoided most of the `misses` in `text`, if that pays. Says whether it did.
    pub fn learn(&mut self, text: &[u8], misses: &Misses) -> bool {
        let avoided = |index: &usize| {
            let probes = [&self.probes[..], &self.unused[*index..=*index]].concat();
            misses.kept.iter().filter(|&&at| probes::buckets_at(&probes, &text[at..]) == 0).count()
        };
        let pays = |avoided: usize| misses.count * avoided * BYTES_PER_STOP > misses.kept.len() * text.len();
        if self.probes.len() == MOST_PROBES || misses.kept.len() < KEPT_MISSES || !pays(KEPT_MISSES) {
            return false;
        }
        let best = (0..self.unused.len()).max_by_key(avoided).filter(|best| pays(avoided(best)));
        self.probes.extend(best.map(|best| self.unused.swap_remove(best)));
        best.is_some()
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

/// The places that passed the probes but held no occurrence.
#[derive(Default)]
pub(in crate::pattern) struct Misses {
    pub count: usize,
    kept: Vec<usize>,
}

pub(in crate::pattern) struct Occurrences<'a> {
    sieve: &'a FactorScan,
    text: &'a [u8],
    chunk_end: usize,
    /// The places of the current chunk that passed the probes and are yet to be checked.
    places: u64,
    pub misses: Misses,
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
            if self.sieve.occurs_at(&self.text[at..]) {
                return Some(at);
            }
            self.misses.count += 1;
            if self.misses.count.is_multiple_of(4) && self.misses.kept.len() < KEPT_MISSES {
                self.misses.kept.push(at);
            }
        }
    }
}
