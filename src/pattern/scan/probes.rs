//! Tests a few bytes at fixed offsets from each of 64 places at once, for eight buckets of strings.
//! A byte's two nibbles each index a table of bucket bits, as in Hyperscan's Teddy.

use std::ops::ControlFlow;

use crate::pattern::set::ByteSet;

pub const BUCKETS: usize = 8;
pub const MOST_PROBES: usize = 6;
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
    let mut first = None;
    visit(probes, text, from, |start, places| {
        first = Some((start, places));
        ControlFlow::Break(())
    });
    first
}

/// Replaces `chunks` with a bit for each place of `text`, set if it passes.
pub fn mark(probes: &[Probe], text: &[u8], chunks: &mut Vec<u64>) {
    chunks.clear();
    chunks.resize(text.len().div_ceil(CHUNK), 0);
    let chunks = &mut chunks[..];
    visit(probes, text, 0, |start, places| {
        chunks[start / CHUNK] = places;
        ControlFlow::Continue(())
    });
}

/// Calls `each` for the chunks, counting from `from`, in which some place passes.
#[inline]
fn visit(probes: &[Probe], text: &[u8], from: usize, each: impl FnMut(usize, u64) -> ControlFlow<()>) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && text.len() >= CHUNK + probes.iter().map(|p| p.offset).max().unwrap_or(0) {
        // SAFETY: the CPU has AVX2.
        return unsafe {
            match probes.len() {
                1 => avx2::visit::<1>(probes, text, from, each),
                2 => avx2::visit::<2>(probes, text, from, each),
                3 => avx2::visit::<3>(probes, text, from, each),
                4 => avx2::visit::<4>(probes, text, from, each),
                5 => avx2::visit::<5>(probes, text, from, each),
                _ => avx2::visit::<MOST_PROBES>(probes, text, from, each),
            }
        };
    }
    visit_portably(probes, text, from, each)
}

fn visit_portably(probes: &[Probe], text: &[u8], from: usize, mut each: impl FnMut(usize, u64) -> ControlFlow<()>) {
    let Some((first, others)) = probes.split_first() else { return };
    for start in (from..text.len()).step_by(CHUNK) {
        let mut places = 0;
        for (place, &byte) in text.iter().skip(start + first.offset).take(CHUNK).enumerate() {
            let buckets = first.buckets(byte);
            if buckets != 0 && buckets & buckets_at(others, &text[start + place..]) != 0 {
                places |= 1 << place;
            }
        }
        if places != 0 && each(start, places).is_break() {
            return;
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;
    use std::ops::ControlFlow;

    use super::{CHUNK, Probe};

    /// There must be `N` probes, and room in `text` for a chunk beyond the furthest.
    #[target_feature(enable = "avx2")]
    pub fn visit<const N: usize>(
        probes: &[Probe],
        text: &[u8],
        from: usize,
        mut each: impl FnMut(usize, u64) -> ControlFlow<()>,
    ) {
        let probes: &[Probe; N] = probes.try_into().expect("N probes");
        let reach = probes.iter().map(|probe| probe.offset).max().unwrap_or(0);
        let last_start = text.len().checked_sub(reach + CHUNK).expect("room for a chunk");
        let spread = |table: [u8; 16]| _mm256_broadcastsi128_si256(bytemuck::cast(table));
        let half = |start: usize| {
            let nibble = _mm256_set1_epi8(15);
            let mut buckets = _mm256_set1_epi8(-1);
            for probe in probes {
                // SAFETY: `start <= last_start + 32` and `offset <= reach`, so the 32 bytes are inside `text`.
                let bytes = unsafe { _mm256_loadu_si256(text.as_ptr().add(start + probe.offset).cast()) };
                let low = _mm256_shuffle_epi8(spread(probe.low), _mm256_and_si256(bytes, nibble));
                let high =
                    _mm256_shuffle_epi8(spread(probe.high), _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), nibble));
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
            if _mm256_testz_si256(either, either) == 0 && each(start, mask(first) | mask(second) << 32).is_break() {
                return;
            }
            start += CHUNK;
        }
        // The last whole chunk overlaps what has been tested.
        if start - last_start < CHUNK {
            let places = (mask(half(last_start)) | mask(half(last_start + CHUNK / 2)) << 32) >> (start - last_start);
            if places != 0 {
                let _ = each(start, places);
            }
        }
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
            let (mut chunks, mut expected) = (Vec::new(), Vec::new());
            let note = |chunks: &mut Vec<_>, start, places| {
                chunks.push((start, places));
                ControlFlow::Continue(())
            };
            visit(&probes, &text, from, |start, places| note(&mut chunks, start, places));
            visit_portably(&probes, &text, from, |start, places| note(&mut expected, start, places));
            assert_eq!(chunks, expected);
            found += usize::from(!expected.is_empty());
        }
        assert!((500..2500).contains(&found), "{found}");
    }
}
