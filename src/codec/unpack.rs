//! Reads many codewords of one width at once, eight to an AVX2 step where the CPU has it.

use super::bits::{Order, field};
use crate::dictionary::Code;

/// Appends the `count` fields of `width` bits, at most 24, that start at bit `at`.
pub(super) fn unpack<C: Code>(bytes: &[u8], at: usize, width: u32, order: Order, count: usize, codes: &mut Vec<C>) {
    if width == 16 && at.is_multiple_of(8) && order == Order::LowFirst {
        let words = &bytes[at / 8..].as_chunks().0[..count];
        codes.extend(words.iter().map(|&word| C::from_index(u16::from_le_bytes(word).into())));
        return;
    }
    let start = codes.len();
    codes.resize(start + count, C::zeroed());
    let done = unpack_groups(bytes, at, width, order, &mut codes[start..]);
    unpack_singly(bytes, at + done * width as usize, width, order, &mut codes[start + done..]);
}

fn unpack_singly<C: Code>(bytes: &[u8], at: usize, width: u32, order: Order, codes: &mut [C]) {
    for (index, code) in codes.iter_mut().enumerate() {
        *code = C::from_index(field(bytes, at + index * width as usize, width, order) as usize);
    }
}

/// Fills a prefix of `codes` and returns its length.
#[cfg(target_arch = "x86_64")]
fn unpack_groups<C: Code>(bytes: &[u8], at: usize, width: u32, order: Order, codes: &mut [C]) -> usize {
    if crate::simd::level() < crate::simd::Level::Avx2 {
        return 0;
    }
    // SAFETY: the CPU has AVX2, which is all that the function asks.
    unsafe { unpack_groups_avx2(&bytes[at / 8..], at % 8, width as usize, order, codes) }
}

#[cfg(not(target_arch = "x86_64"))]
fn unpack_groups<C: Code>(_: &[u8], _: usize, _: u32, _: Order, _: &mut [C]) -> usize {
    0
}

/// Eight fields fill `width` bytes, so one shuffle and one set of shifts serve every group.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn unpack_groups_avx2<C: Code>(bytes: &[u8], skip: usize, width: usize, order: Order, codes: &mut [C]) -> usize {
    use std::arch::x86_64::*;

    use bytemuck::{bytes_of, cast, cast_slice_mut, pod_read_unaligned};

    let upper_half = (skip + 4 * width) / 8;
    let (mut picks, mut shifts) = ([0u32; 8], [0u32; 8]);
    for lane in 0..8 {
        let bit = skip + lane * width - lane / 4 * upper_half * 8;
        let four_bytes = 0x0302_0100 + 0x0101_0101 * (bit / 8) as u32;
        (picks[lane], shifts[lane]) = match order {
            Order::LowFirst => (four_bytes, (bit % 8) as u32),
            Order::HighFirst => (four_bytes.swap_bytes(), (32 - width - bit % 8) as u32),
        };
    }
    let whole_bytes = shifts == [0; 8];
    let (picks, shifts, mask) = (cast(picks), cast(shifts), _mm256_set1_epi32((1 << width) - 1));

    let mut done = 0;
    for (source, group) in bytes.windows(upper_half + 16).step_by(width).zip(codes.chunks_exact_mut(8)) {
        let halves = _mm256_set_m128i(pod_read_unaligned(&source[upper_half..]), pod_read_unaligned(&source[..16]));
        let mut fields = _mm256_shuffle_epi8(halves, picks);
        if !whole_bytes {
            fields = _mm256_srlv_epi32(fields, shifts);
        }
        fields = _mm256_and_si256(fields, mask);
        if size_of::<C>() == 2 {
            fields = _mm256_permute4x64_epi64::<0b1000>(_mm256_packus_epi32(fields, fields));
        }
        cast_slice_mut(group).copy_from_slice(&bytes_of(&fields)[..8 * size_of::<C>()]);
        done += 8;
    }
    done
}

/// The first `count` codewords of a chapter that stores them in `width` bits each.
pub(crate) fn unpack_narrow(bytes: &[u8], width: u32, count: usize) -> Vec<u16> {
    let mut codes = Vec::with_capacity(count);
    unpack(bytes, 0, width, Order::LowFirst, count, &mut codes);
    codes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agrees_with_single_reads<C: Code>(widths: std::ops::RangeInclusive<u32>) {
        let mut random = fastrand::Rng::with_seed(1);
        for width in widths {
            for len in 1..100 {
                let bytes: Vec<u8> = (0..len).map(|_| random.u8(..)).collect();
                for (at, order) in (0..8).flat_map(|at| [(at, Order::LowFirst), (at, Order::HighFirst)]) {
                    let count = (len * 8 - at) / width as usize;
                    let (mut batch, mut single) = (Vec::<C>::new(), vec![C::zeroed(); count]);
                    unpack(&bytes, at, width, order, count, &mut batch);
                    unpack_singly(&bytes, at, width, order, &mut single);
                    assert_eq!(batch, single, "width {width}, bit {at}, {order:?}");
                }
            }
        }
    }

    #[test]
    fn every_width_and_offset_agrees_with_single_reads() {
        agrees_with_single_reads::<u16>(9..=16);
        agrees_with_single_reads::<u32>(9..=24);
    }
}
