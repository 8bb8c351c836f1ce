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
        match self.probes.iter().all(|probe| probe.only.is_some()) {
            true => self.visit::<V, true>(),
            false => self.visit::<V, false>(),
        }
    }
}

impl<F: FnMut(usize, u64) -> ControlFlow<()>, const N: usize> Visit<'_, F, N> {
    #[inline(always)]
    fn visit<V: Vector, const BY_EQUALITY: bool>(self) {
        let Self { probes, text, from: mut start, mut each } = self;
        let probes: &[Probe; N] = probes.try_into().expect("N probes");
        let last_start = text.len().checked_sub(reach(probes) + CHUNK).expect("room for a chunk");
        while start <= last_start {
            // SAFETY: `start <= last_start`.
            let places = unsafe { test::<V, N, BY_EQUALITY>(probes, text, start) };
            if places != 0 && each(start, places).is_break() {
                return;
            }
            start += CHUNK;
        }
        // The last whole chunk overlaps what has been tested.
        if start - last_start < CHUNK {
            // SAFETY: that is how `last_start` was found.
            let places = unsafe { test::<V, N, BY_EQUALITY>(probes, text, last_start) } >> (start - last_start);
            if places != 0 {
                let _ = each(start, places);
            }
        }
    }
}

/// A bit for each place of a chunk that passes. Probes for one byte each are tested `BY_EQUALITY`, at a third of the cost.
///
/// # Safety
/// `text` must hold a chunk from `start` plus any probe's offset.
#[inline(always)]
unsafe fn test<V: Vector, const N: usize, const BY_EQUALITY: bool>(
    probes: &[Probe; N],
    text: &[u8],
    start: usize,
) -> u64 {
    // The bits that differ, or else the buckets that pass.
    let mut halves = [V::load(&[if BY_EQUALITY { 0 } else { u8::MAX }; LANES]); 2];
    for probe in probes {
        // SAFETY: the caller has seen that the bytes are there.
        let chunk: &[[u8; LANES]; 2] = unsafe { &*text.as_ptr().add(start + probe.offset).cast() };
        for half in 0..2 {
            let bytes = V::load(&chunk[half]);
            halves[half] = if BY_EQUALITY {
                halves[half].or(bytes.xor(V::load(&[probe.only.unwrap_or(0); LANES])))
            } else {
                let low = V::table(&probe.low).pick(bytes.low_nibble());
                halves[half].and(low).and(V::table(&probe.high).pick(bytes.high_nibble()))
            };
        }
    }
    let [first, second] = if BY_EQUALITY { [halves[0].zeros(), halves[1].zeros()] } else { halves };
    if first.or(second).is_zero() { 0 } else { u64::from(first.nonzero()) | u64::from(second.nonzero()) << LANES }
}
