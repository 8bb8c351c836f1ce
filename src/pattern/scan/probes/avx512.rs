//! The kernel of `visit` for AVX-512, whose masked loads serve a text of any length.

use std::arch::x86_64::*;
use std::ops::ControlFlow;

use super::probe::{CHUNK, Probe, reach};

/// There must be `N` probes.
#[target_feature(enable = "avx512bw")]
pub fn visit<const N: usize>(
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
