//! Tests a few bytes at fixed offsets from each of 64 places at once, for eight buckets of strings.
//! A byte's two nibbles each index a table of bucket bits, as in Hyperscan's Teddy.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod probe;
mod vectors;

use std::ops::ControlFlow;

use crate::simd::{self, Level};
pub use probe::{BUCKETS, CHUNK, MOST_PROBES, Probe};

/// The buckets that pass every probe at the start of `text`.
#[inline]
pub fn buckets_at(probes: &[Probe], text: &[u8]) -> u8 {
    probes.iter().fold(u8::MAX, |all, probe| all & text.get(probe.offset).map_or(0, |&byte| probe.buckets(byte)))
}

/// The first chunk, counting from `from`, in which some place passes: its start and a bit for each such place.
pub fn find(probes: &[Probe], text: &[u8], from: usize) -> Option<(usize, u64)> {
    let mut first = None;
    visit(simd::level(), probes, text, from, |start, places| {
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
    visit(simd::level(), probes, text, 0, |start, places| {
        chunks[start / CHUNK] = places;
        ControlFlow::Continue(())
    });
}

/// Calls `each` for the chunks, counting from `from`, in which some place passes.
#[inline]
fn visit(level: Level, probes: &[Probe], text: &[u8], from: usize, each: impl FnMut(usize, u64) -> ControlFlow<()>) {
    let unrolled = match probes.len() {
        1 => visit_with::<1>,
        2 => visit_with::<2>,
        3 => visit_with::<3>,
        4 => visit_with::<4>,
        5 => visit_with::<5>,
        _ => visit_with::<MOST_PROBES>,
    };
    unrolled(level, probes, text, from, each)
}

fn visit_with<const N: usize>(
    level: Level,
    probes: &[Probe],
    text: &[u8],
    from: usize,
    mut each: impl FnMut(usize, u64) -> ControlFlow<()>,
) {
    #[cfg(target_arch = "x86_64")]
    if level == Level::Avx512 && is_x86_feature_detected!("avx512bw") {
        // SAFETY: the CPU has AVX-512BW.
        return unsafe { avx512::visit::<N>(probes, text, from, each) };
    }
    let has_room = text.len() >= probe::reach(probes) + CHUNK;
    if !has_room || simd::run(level, vectors::Visit::<_, N> { probes, text, from, each: &mut each }).is_none() {
        visit_portably(probes, text, from, each)
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pattern::set::ByteSet;

    #[test]
    fn the_vector_kernels_agree_with_the_portable_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut found, levels) = (0, simd::levels_to_test("the byte probes"));
        for round in 0..3000 {
            let byte = |random: &mut fastrand::Rng| random.u8(..6) * 43;
            let text: Vec<u8> = (0..random.usize(..300)).map(|_| byte(&mut random)).collect();
            let probes: Vec<_> = (0..random.usize(1..=MOST_PROBES))
                .map(|_| {
                    let sets = [byte(&mut random), byte(&mut random)].map(ByteSet::of);
                    Probe::new(random.usize(..40), &sets[..1 + round % 2])
                })
                .collect();
            let from = random.usize(..=text.len());
            let (mut chunks, mut expected) = (Vec::new(), Vec::new());
            let note = |chunks: &mut Vec<_>, start, places| {
                chunks.push((start, places));
                ControlFlow::Continue(())
            };
            visit_portably(&probes, &text, from, |start, places| note(&mut expected, start, places));
            for &level in &levels {
                chunks.clear();
                visit(level, &probes, &text, from, |start, places| note(&mut chunks, start, places));
                assert_eq!(chunks, expected, "{level:?}");
            }
            found += usize::from(!expected.is_empty());
        }
        assert!((500..2500).contains(&found), "{found}");
    }
}
