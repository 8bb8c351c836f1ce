//! The nibble sieve for 64 places at a time.

use std::arch::x86_64::*;

use bytemuck::{cast, pod_read_unaligned};

const PLACES: usize = 64;

/// Passes `add` each place below `starts` at which the bytes fit their `tables`, and perhaps some later ones. `None` if
/// the CPU lacks the instructions.
pub(super) fn sift<const BYTES: usize>(
    tables: &[[[u8; 16]; 2]; BYTES],
    padded: &[u8],
    starts: usize,
    add: &mut impl FnMut(usize),
) -> Option<()> {
    // SAFETY: the CPU has the feature, which implies AVX-512F.
    is_x86_feature_detected!("avx512bw").then(|| unsafe { sift_places(tables, padded, starts, add) })
}

#[target_feature(enable = "avx512f,avx512bw")]
fn sift_places<const BYTES: usize>(
    tables: &[[[u8; 16]; 2]; BYTES],
    padded: &[u8],
    starts: usize,
    add: &mut impl FnMut(usize),
) {
    let low_half = _mm512_set1_epi8(15);
    for first in (0..starts).step_by(PLACES) {
        let mut all = _mm512_set1_epi8(3);
        for (byte, &[high, low]) in tables.iter().enumerate() {
            let bytes: __m512i = pod_read_unaligned(&padded[first + byte..][..PLACES]);
            for (table, nibbles) in [(high, _mm512_srli_epi16::<4>(bytes)), (low, bytes)] {
                let fits =
                    _mm512_shuffle_epi8(_mm512_broadcast_i32x4(cast(table)), _mm512_and_si512(nibbles, low_half));
                all = _mm512_and_si512(all, fits);
            }
        }
        let mut passing = _mm512_test_epi8_mask(all, all);
        while passing != 0 {
            add(first + passing.trailing_zeros() as usize);
            passing &= passing - 1;
        }
    }
}
