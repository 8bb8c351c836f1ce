//! The kernel of `visit` for AVX2 and NEON.

use std::ops::ControlFlow;

use super::probe::{CHUNK, Probe, reach};
use crate::simd::{Kernel, LANES, Vector};

/// There must be `N` probes, and room in `text` for a chunk beyond the furthest.
pub struct Visit<'a, F, const N: usize> {
    pub probes: &'a [Probe],
    pub text: &'a [u8],
    pub from: usize,
    pub each: F,
}

impl<F: FnMut(usize, u64) -> ControlFlow<()>, const N: usize> Kernel for Visit<'_, F, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { probes, text, from: mut start, mut each } = self;
        let probes: &[Probe; N] = probes.try_into().expect("N probes");
        let last_start = text.len().checked_sub(reach(probes) + CHUNK).expect("room for a chunk");
        while start <= last_start {
            // SAFETY: `start <= last_start`.
            let [first, second] = unsafe { test::<V, N>(probes, text, start) };
            if !first.or(second).is_zero() && each(start, places(first, second)).is_break() {
                return;
            }
            start += CHUNK;
        }
        // The last whole chunk overlaps what has been tested.
        if start - last_start < CHUNK {
            // SAFETY: that is how `last_start` was found.
            let [first, second] = unsafe { test::<V, N>(probes, text, last_start) };
            let places = places(first, second) >> (start - last_start);
            if places != 0 {
                let _ = each(start, places);
            }
        }
    }
}

/// The buckets that pass at each place of a chunk.
///
/// # Safety
/// `text` must hold a chunk from `start` plus any probe's offset.
#[inline(always)]
unsafe fn test<V: Vector, const N: usize>(probes: &[Probe; N], text: &[u8], start: usize) -> [V; 2] {
    let mut buckets = [V::load(&[u8::MAX; LANES]); 2];
    for probe in probes {
        // SAFETY: the caller has seen that the bytes are there.
        let chunk: &[[u8; LANES]; 2] = unsafe { &*text.as_ptr().add(start + probe.offset).cast() };
        for half in 0..2 {
            let bytes = V::load(&chunk[half]);
            let (low, high) =
                (V::table(&probe.low).pick(bytes.low_nibble()), V::table(&probe.high).pick(bytes.high_nibble()));
            buckets[half] = buckets[half].and(low).and(high);
        }
    }
    buckets
}

#[inline(always)]
fn places<V: Vector>(first: V, second: V) -> u64 {
    u64::from(first.nonzero()) | u64::from(second.nonzero()) << LANES
}
