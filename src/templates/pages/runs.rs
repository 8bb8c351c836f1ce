//! LZSS over the numbers of a page: a run repeats some earlier numbers, and the rest are literals.

use super::series;
use crate::simd::with_wide_vectors;
use crate::wire::{Fields, Parsed, put_size, require};

pub(crate) const PAGE: usize = 4096;

/// Changes the numbers that a page is made of, before they are repeated. Returns whether the page is of any interest.
pub(crate) type Map<'a> = dyn FnMut(&mut [u32]) -> bool + 'a;

const BUCKETS: usize = 1 << 12;

/// A run is copied so many numbers at a time, where there is room.
const COPIED: usize = 16;

/// A page as runs and literals.
#[derive(Default)]
pub(super) struct Runs {
    literals: Vec<u32>,
    /// For each run: the literals before it, its length, and how far back it starts.
    gaps: Vec<u32>,
    lengths: Vec<u32>,
    distances: Vec<u32>,
}

/// Chains of the places that start with the same numbers. A link is a place + 1.
pub(super) struct RunFinder {
    heads: [u16; BUCKETS],
    links: [u16; PAGE],
    buckets: [u16; PAGE],
}

impl Default for RunFinder {
    fn default() -> Self {
        Self { heads: [0; BUCKETS], links: [0; PAGE], buckets: [0; PAGE] }
    }
}

impl RunFinder {
    /// Finds runs of at least `least` numbers greedily, among the last `depth` places that start alike.
    pub fn find(&mut self, numbers: &[u32], least: usize, depth: usize, runs: &mut Runs) {
        [&mut runs.literals, &mut runs.gaps, &mut runs.lengths, &mut runs.distances].into_iter().for_each(Vec::clear);
        let starts = (numbers.len() + 1).saturating_sub(least);
        self.link(numbers, least, starts);
        let (mut at, mut done) = (0, 0);
        while at < starts {
            let (mut link, mut best) = (self.links[at], (least - 1, 0));
            // The last distance costs the least to store again.
            let again = runs.distances.last().map(|&distance| at - distance as usize).filter(|_| link != 0);
            let chain = std::iter::from_fn(|| {
                let earlier = usize::from(link).checked_sub(1)?;
                link = self.links[earlier % PAGE];
                Some(earlier)
            });
            for earlier in again.into_iter().chain(chain.take(depth)) {
                if numbers.get(at + best.0) == numbers.get(earlier + best.0) {
                    let len = numbers[at..].iter().zip(&numbers[earlier..]).take_while(|(a, b)| a == b).count();
                    best = if len > best.0 { (len, at - earlier) } else { best };
                }
            }
            let (len, distance @ 1..) = best else {
                at += 1;
                continue;
            };
            runs.literals.extend_from_slice(&numbers[done..at]);
            runs.gaps.push((at - done) as u32);
            runs.lengths.push(len as u32);
            runs.distances.push(distance as u32);
            (at, done) = (at + len, at + len);
        }
        runs.literals.extend_from_slice(&numbers[done..]);
    }

    /// Links each of the first `starts` places to the last one that has the same `len` numbers, or their hash.
    fn link(&mut self, numbers: &[u32], len: usize, starts: usize) {
        const FACTOR: u32 = 0x9e37_79b1;
        let bits = (2 * starts).next_power_of_two().clamp(2, BUCKETS).ilog2();
        let dropped = FACTOR.wrapping_pow(len as u32);
        let add = |hash: u32, number: &u32| hash.wrapping_add(*number).wrapping_mul(FACTOR);
        let mut hash = numbers.iter().take(len - 1).fold(0, add);
        for (bucket, window) in self.buckets.iter_mut().zip(numbers.windows(len)) {
            hash = add(hash, &window[len - 1]);
            *bucket = (hash >> (32 - bits)) as u16;
            hash = hash.wrapping_sub(window[0].wrapping_mul(dropped));
        }
        self.heads[..1 << bits].fill(0);
        for (place, (link, &bucket)) in (1..).zip(self.links.iter_mut().zip(&self.buckets[..starts])) {
            *link = std::mem::replace(&mut self.heads[usize::from(bucket) % BUCKETS], place);
        }
    }
}

impl Runs {
    pub fn literal_count(&self) -> usize {
        self.literals.len()
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        put_size(out, self.literals.len());
        put_size(out, self.gaps.len());
        for numbers in [&self.literals, &self.gaps, &self.lengths, &self.distances] {
            series::write(numbers, out);
        }
    }

    /// Reads a page into `numbers`, unless `map` finds nothing of interest in its literals. The fields of `self` are
    /// only buffers.
    pub fn read(&mut self, from: &mut Fields<'_>, numbers: &mut [u32], map: &mut Map) -> Parsed<bool> {
        let (literal_count, count) = (from.size(numbers.len())?, from.size(numbers.len())?);
        self.literals.resize(PAGE + COPIED, 0);
        series::read(from, &mut self.literals[..literal_count])?;
        if !map(&mut self.literals[..literal_count]) {
            return Ok(false);
        }
        for buffer in [&mut self.gaps, &mut self.lengths, &mut self.distances] {
            buffer.resize(PAGE, 0);
            series::read(from, &mut buffer[..count])?;
        }
        let sum = |numbers: &[u32]| numbers[..count].iter().map(|&number| number as usize).sum::<usize>();
        require(sum(&self.gaps) <= literal_count && literal_count + sum(&self.lengths) == numbers.len())?;
        with_wide_vectors(
            #[inline(always)]
            || self.expand(count, numbers),
        )?;
        Ok(true)
    }

    #[inline(always)]
    fn expand(&self, count: usize, numbers: &mut [u32]) -> Parsed<()> {
        let (mut at, mut literals) = (0, &self.literals[..]);
        for ((&gap, &len), &distance) in self.gaps[..count].iter().zip(&self.lengths).zip(&self.distances) {
            let (gap, len, distance) = (gap as usize, len as usize, distance as usize);
            match numbers[at..].first_chunk_mut::<COPIED>().filter(|_| gap <= COPIED) {
                Some(room) => room.copy_from_slice(&literals[..COPIED]),
                None => numbers[at..at + gap].copy_from_slice(&literals[..gap]),
            }
            (at, literals) = (at + gap, &literals[gap..]);
            require((1..=at).contains(&distance))?;
            repeat(numbers, at, distance, len);
            at += len;
        }
        let rest = &mut numbers[at..];
        rest.copy_from_slice(&literals[..rest.len()]);
        Ok(())
    }
}

/// Writes `len` numbers from `at` on, each like the one `distance` before it. It may overwrite later ones.
#[inline(always)]
fn repeat(numbers: &mut [u32], mut at: usize, distance: usize, len: usize) {
    let (source, end) = (at - distance, at + len);
    if (distance >= COPIED || distance >= len || distance == 1) && end + COPIED <= numbers.len() {
        let same = [numbers[source]; COPIED];
        while at < end {
            let next =
                if distance == 1 { same } else { numbers[at - distance..].first_chunk().copied().unwrap_or(same) };
            numbers[at..at + COPIED].copy_from_slice(&next);
            at += COPIED;
        }
        return;
    }
    // Each copy doubles what the next can take.
    while at < end {
        let step = (at - source).min(end - at);
        numbers.copy_within(source..source + step, at);
        at += step;
    }
}
