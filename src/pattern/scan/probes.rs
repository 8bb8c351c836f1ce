//! Tests a few bytes at fixed offsets from each of 64 places at once, for eight buckets of strings.
//! A byte's two nibbles each index a table of bucket bits, as in Hyperscan's Teddy.

use crate::pattern::set::ByteSet;

pub const BUCKETS: usize = 8;
pub const MOST_PROBES: usize = 4;
/// How many places one mask covers.
pub const CHUNK: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub offset: usize,
    low: [u8; 16],
    high: [u8; 16],
}

impl Probe {
    /// Lets through, for each bucket, at least the bytes of its set.
    pub fn new(offset: usize, buckets: &[ByteSet]) -> Self {
        let mut probe = Self { offset, low: [0; 16], high: [0; 16] };
        for (bucket, set) in buckets.iter().enumerate() {
            for byte in set.iter() {
                probe.low[usize::from(byte & 15)] |= 1 << bucket;
                probe.high[usize::from(byte >> 4)] |= 1 << bucket;
            }
        }
        probe
    }

    #[inline]
    pub fn buckets(&self, byte: u8) -> u8 {
        self.low[usize::from(byte & 15)] & self.high[usize::from(byte >> 4)]
    }
}

/// The buckets that pass every probe at the start of `text`.
#[inline]
pub fn buckets_at(probes: &[Probe], text: &[u8]) -> u8 {
    probes.iter().fold(u8::MAX, |all, probe| all & text.get(probe.offset).map_or(0, |&byte| probe.buckets(byte)))
}

/// The first chunk, counting from `from`, in which some place passes: its start and a bit for each such place.
pub fn find(probes: &[Probe], text: &[u8], from: usize) -> Option<(usize, u64)> {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the CPU has AVX2.
        return unsafe {
            match *probes {
                [a] => avx2::find(&[a], text, from),
                [a, b] => avx2::find(&[a, b], text, from),
                [a, b, c] => avx2::find(&[a, b, c], text, from),
                [a, b, c, d] => avx2::find(&[a, b, c, d], text, from),
                _ => find_portably(probes, text, from),
            }
        };
    }
    find_portably(probes, text, from)
}

fn find_portably(probes: &[Probe], text: &[u8], from: usize) -> Option<(usize, u64)> {
    (from..text.len()).step_by(CHUNK).find_map(|start| {
        let mut buckets = [u8::MAX; CHUNK];
        for probe in probes {
            let bytes = text.get(start + probe.offset..).unwrap_or_default();
            buckets.iter_mut().zip(bytes).for_each(|(passing, &byte)| *passing &= probe.buckets(byte));
            buckets[bytes.len().min(CHUNK)..].fill(0);
        }
        let places = buckets.iter().rev().fold(0, |places, &passing| places << 1 | u64::from(passing != 0));
        (places != 0).then_some((start, places))
    })
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{CHUNK, Probe, find_portably};

    #[target_feature(enable = "avx2")]
    pub fn find<const N: usize>(probes: &[Probe; N], text: &[u8], from: usize) -> Option<(usize, u64)> {
        let reach = probes.iter().map(|probe| probe.offset).max().unwrap_or(0);
        let Some(last_start) = text.len().checked_sub(reach + CHUNK) else { return find_portably(probes, text, from) };
        let spread = |table: [u8; 16]| _mm256_broadcastsi128_si256(bytemuck::cast(table));
        let tables = probes.map(|probe| (probe.offset, spread(probe.low), spread(probe.high)));
        let half = |start: usize| {
            let nibble = _mm256_set1_epi8(15);
            let mut buckets = _mm256_set1_epi8(-1);
            for &(offset, low, high) in &tables {
                // SAFETY: `start <= last_start + 32` and `offset <= reach`, so the 32 bytes are inside `text`.
                let bytes = unsafe { _mm256_loadu_si256(text.as_ptr().add(start + offset).cast()) };
                let low = _mm256_shuffle_epi8(low, _mm256_and_si256(bytes, nibble));
                let high = _mm256_shuffle_epi8(high, _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), nibble));
                buckets = _mm256_and_si256(buckets, _mm256_and_si256(low, high));
            }
            buckets
        };
        let mask =
            |buckets| u64::from(!_mm256_movemask_epi8(_mm256_cmpeq_epi8(buckets, _mm256_setzero_si256())) as u32);
        let mut start = from;
        while start <= last_start {
            let (first, second) = (half(start), half(start + CHUNK / 2));
            let either = _mm256_or_si256(first, second);
            if _mm256_testz_si256(either, either) == 0 {
                return Some((start, mask(first) | mask(second) << 32));
            }
            start += CHUNK;
        }
        // The last whole chunk overlaps what has been tested.
        let last = mask(half(last_start)) | mask(half(last_start + CHUNK / 2)) << 32;
        let places = if start - last_start < CHUNK { last >> (start - last_start) } else { 0 };
        (places != 0).then_some((start, places))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_kernel_agrees_with_the_portable_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut found = 0;
        for _ in 0..3000 {
            let byte = |random: &mut fastrand::Rng| random.u8(..6) * 43;
            let text: Vec<u8> = (0..random.usize(..300)).map(|_| byte(&mut random)).collect();
            let probes: Vec<_> = (0..random.usize(1..=MOST_PROBES))
                .map(|_| Probe::new(random.usize(..40), &[byte(&mut random), byte(&mut random)].map(ByteSet::of)))
                .collect();
            let from = random.usize(..=text.len());
            let expected = find_portably(&probes, &text, from);
            assert_eq!(find(&probes, &text, from), expected);
            found += usize::from(expected.is_some());
        }
        assert!((500..2500).contains(&found), "{found}");
    }
}
