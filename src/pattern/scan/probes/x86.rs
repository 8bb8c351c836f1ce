//! The vector kernels of `visit`. Each `try_` function does nothing and returns false where its kernel cannot run.

use std::arch::x86_64::*;
use std::ops::ControlFlow;

use super::probe::{CHUNK, MOST_PROBES, Probe};

/// Calls the form of a kernel that is unrolled for this many probes.
macro_rules! unrolled {
    ($kernel:ident($probes:ident, $($argument:ident),*)) => {
        match $probes.len() {
            1 => $kernel::<1>($probes, $($argument),*),
            2 => $kernel::<2>($probes, $($argument),*),
            3 => $kernel::<3>($probes, $($argument),*),
            4 => $kernel::<4>($probes, $($argument),*),
            5 => $kernel::<5>($probes, $($argument),*),
            _ => $kernel::<MOST_PROBES>($probes, $($argument),*),
        }
    };
}

#[inline]
pub fn try_avx512(probes: &[Probe], text: &[u8], from: usize, each: impl FnMut(usize, u64) -> ControlFlow<()>) -> bool {
    // VBMI is not used, but the CPUs before it slow their clock for 512-bit work.
    let runs = is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vbmi");
    if runs {
        // SAFETY: the CPU has AVX-512BW.
        unsafe { unrolled!(avx512(probes, text, from, each)) }
    }
    runs
}

#[inline]
pub fn try_avx2(probes: &[Probe], text: &[u8], from: usize, each: impl FnMut(usize, u64) -> ControlFlow<()>) -> bool {
    let runs = is_x86_feature_detected!("avx2") && text.len() >= reach(probes) + CHUNK;
    if runs {
        // SAFETY: the CPU has AVX2.
        unsafe { unrolled!(avx2(probes, text, from, each)) }
    }
    runs
}

#[inline]
fn reach(probes: &[Probe]) -> usize {
    probes.iter().map(|probe| probe.offset).max().unwrap_or(0)
}

/// There must be `N` probes.
#[target_feature(enable = "avx512bw")]
fn avx512<const N: usize>(
    probes: &[Probe],
    text: &[u8],
    from: usize,
    mut each: impl FnMut(usize, u64) -> ControlFlow<()>,
) {
    let probes: &[Probe; N] = probes.try_into().expect("N probes");
    let end = text.len().saturating_sub(reach(probes));
    let spread = |table: [u8; 16]| _mm512_broadcast_i32x4(bytemuck::cast(table));
    let test = |start: usize, places: u64| {
        let nibble = _mm512_set1_epi8(15);
        let mut buckets = _mm512_set1_epi8(-1);
        for probe in probes {
            // SAFETY: only `places` are read, which lie before `end`, and `end + offset <= text.len()`.
            let bytes = unsafe { _mm512_maskz_loadu_epi8(places, text.as_ptr().add(start + probe.offset).cast()) };
            let low = _mm512_shuffle_epi8(spread(probe.low), _mm512_and_si512(bytes, nibble));
            let high = _mm512_shuffle_epi8(spread(probe.high), _mm512_and_si512(_mm512_srli_epi16::<4>(bytes), nibble));
            buckets = _mm512_and_si512(buckets, _mm512_and_si512(low, high));
        }
        _mm512_mask_test_epi8_mask(places, buckets, buckets)
    };
    let mut start = from;
    while start + CHUNK <= end {
        let places = test(start, u64::MAX);
        if places != 0 && each(start, places).is_break() {
            return;
        }
        start += CHUNK;
    }
    let places = if start < end { test(start, (1 << (end - start)) - 1) } else { 0 };
    if places != 0 {
        let _ = each(start, places);
    }
}

/// There must be `N` probes, and room in `text` for a chunk beyond the furthest.
#[target_feature(enable = "avx2")]
fn avx2<const N: usize>(
    probes: &[Probe],
    text: &[u8],
    from: usize,
    mut each: impl FnMut(usize, u64) -> ControlFlow<()>,
) {
    let probes: &[Probe; N] = probes.try_into().expect("N probes");

    let last_start = text.len().checked_sub(reach(probes) + CHUNK).expect("room for a chunk");
    let spread = |table: [u8; 16]| _mm256_broadcastsi128_si256(bytemuck::cast(table));
    let half = |start: usize| {
        let nibble = _mm256_set1_epi8(15);
        let mut buckets = _mm256_set1_epi8(-1);
        for probe in probes {
            // SAFETY: `start <= last_start + 32` and `offset <= reach`, so the 32 bytes are inside `text`.
            let bytes = unsafe { _mm256_loadu_si256(text.as_ptr().add(start + probe.offset).cast()) };
            let low = _mm256_shuffle_epi8(spread(probe.low), _mm256_and_si256(bytes, nibble));
            let high = _mm256_shuffle_epi8(spread(probe.high), _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), nibble));
            buckets = _mm256_and_si256(buckets, _mm256_and_si256(low, high));
        }
        buckets
    };
    let mask = |buckets| u64::from(!_mm256_movemask_epi8(_mm256_cmpeq_epi8(buckets, _mm256_setzero_si256())) as u32);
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
