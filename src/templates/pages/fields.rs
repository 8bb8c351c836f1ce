//! Up to 64 numbers of one width, end to end from the lowest bit.

use std::marker::PhantomData;

use bytemuck::cast;

use crate::simd::{LANES, Vector};
use crate::wire::{Fields, Malformed, Parsed};

pub(super) const BLOCK: usize = 64;

/// The bytes that unpacking a block may look at.
const WINDOW_BYTES: usize = 4 * BLOCK + 8;

/// Appends the low `width` bits of each number.
pub(super) fn pack(numbers: &[u32], width: u32, out: &mut Vec<u8>) {
    let (mut pending, mut bits) = (0u64, 0);
    out.reserve(WINDOW_BYTES);
    for &number in numbers.iter().take_while(|_| width > 0) {
        pending |= (u64::from(number) & ((1 << width) - 1)) << bits;
        bits += width;
        if bits >= 32 {
            out.extend_from_slice(&(pending as u32).to_le_bytes());
            (pending, bits) = (pending >> 32, bits - 32);
        }
    }
    out.extend(pending.to_le_bytes().into_iter().take(bits.div_ceil(8) as usize));
}

/// The loops that reading a block spends its time in.
pub(super) trait Unpacker {
    /// Reads 64 fields of up to 32 bits.
    fn fields(bytes: &[u8; WINDOW_BYTES], width: usize, out: &mut [u32; BLOCK]);

    /// Adds to each number `base` and all the numbers before it.
    fn add_up(numbers: &mut [u32; BLOCK], base: u32);

    /// Puts each of `highs`, of which there are 64 at most, into the number at the next set bit of `bitmap`.
    fn spread(highs: &[u32; BLOCK + 4], bitmap: u64, numbers: &mut [u32; BLOCK]);

    /// Reads `count` numbers, and fills the rest of `out` with anything.
    #[inline(always)]
    fn unpack(from: &mut Fields<'_>, count: usize, width: u32, out: &mut [u32; BLOCK]) -> Parsed<()> {
        let (all, width) = (from.0, width.min(32) as usize);
        from.0 = all.get((count * width).div_ceil(8)..).ok_or(Malformed)?;
        match all.first_chunk() {
            Some(window) => Self::fields(window, width, out),
            None => {
                let mut padded = [0; WINDOW_BYTES];
                padded[..all.len()].copy_from_slice(all);
                Self::fields(&padded, width, out);
            }
        }
        Ok(())
    }
}

pub(super) struct OneByOne;

impl Unpacker for OneByOne {
    fn fields(bytes: &[u8; WINDOW_BYTES], width: usize, out: &mut [u32; BLOCK]) {
        for (place, number) in out.iter_mut().enumerate() {
            let word = u64::from_le_bytes(bytes[place * width / 8..].first_chunk().copied().unwrap_or_default());
            *number = (word >> (place * width % 8) & ((1 << width) - 1)) as u32;
        }
    }

    fn add_up(numbers: &mut [u32; BLOCK], mut base: u32) {
        for number in numbers {
            base = base.wrapping_add(*number);
            *number = base;
        }
    }

    #[inline(always)]
    fn spread(highs: &[u32; BLOCK + 4], mut bitmap: u64, numbers: &mut [u32; BLOCK]) {
        for high in &highs[..bitmap.count_ones() as usize] {
            numbers[bitmap.trailing_zeros() as usize % BLOCK] |= high;
            bitmap &= bitmap - 1;
        }
    }
}

pub(super) struct ByVectors<V>(PhantomData<V>);

/// A wider field can reach into five bytes.
const WIDEST_IN_A_WORD: usize = 25;

/// For each width, and each of the eight fields in a vector: the four bytes that hold it, among the sixteen that its half
/// of the vector starts with; and the bits to drop from those.
static PICKS_AND_SHIFTS: [[[u8; LANES]; 2]; WIDEST_IN_A_WORD + 1] = {
    let (mut tables, mut cell) = ([[[0; LANES]; 2]; WIDEST_IN_A_WORD + 1], 0);
    while cell < tables.len() * LANES {
        let (width, lane) = (cell / LANES, cell % LANES);
        let bit = lane / 4 * width - lane / 16 * 8 * (width / 2);
        tables[width][0][lane] = (bit / 8 + lane % 4) as u8;
        tables[width][1][lane] = if lane % 4 == 0 { bit as u8 % 8 } else { 0 };
        cell += 1;
    }
    tables
};

/// For each four bits: the bytes that take the next words to the places of the set ones, and ones in those places.
static SPREADS: [[[u8; 16]; 2]; 16] = {
    let (mut tables, mut cell) = ([[[0; 16]; 2]; 16], 0);
    while cell < 16 * 16 {
        let (bits, lane) = (cell / 16, cell % 16);
        tables[bits][0][lane] = 4 * (bits & ((1 << (lane / 4)) - 1)).count_ones() as u8 + lane as u8 % 4;
        tables[bits][1][lane] = if bits >> (lane / 4) & 1 != 0 { u8::MAX } else { 0 };
        cell += 1;
    }
    tables
};

impl<V: Vector> Unpacker for ByVectors<V> {
    #[inline(always)]
    fn fields(bytes: &[u8; WINDOW_BYTES], width: usize, out: &mut [u32; BLOCK]) {
        let Some([picks, shifts]) = PICKS_AND_SHIFTS.get(width) else { return OneByOne::fields(bytes, width, out) };
        let (picks, shifts, mask) = (V::load(picks), V::load(shifts), V::load(&cast([(1u32 << width) - 1; 8])));
        for (group, numbers) in out.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let half = |start: usize| bytes[group * width + start..].first_chunk::<16>().copied().unwrap_or_default();
            let halves = V::load(&cast([half(0), half(width / 2)]));
            *numbers = cast(halves.pick(picks).words_shifted(shifts).and(mask).to_bytes());
        }
    }

    #[inline(always)]
    fn add_up(numbers: &mut [u32; BLOCK], base: u32) {
        let mut sums = V::load(&cast([base; 8]));
        for numbers in numbers.as_chunks_mut::<8>().0 {
            sums = V::load(&cast(*numbers)).running_sums(sums);
            *numbers = cast(sums.to_bytes());
        }
    }

    #[inline(always)]
    fn spread(highs: &[u32; BLOCK + 4], bitmap: u64, numbers: &mut [u32; BLOCK]) {
        for (group, numbers) in numbers.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let [first, second] = [8 * group, 8 * group + 4];
            let words =
                |bit: usize| highs[(bitmap & ((1 << bit) - 1)).count_ones() as usize..].first_chunk::<4>().copied();
            let words = V::load(&cast([words(first).unwrap_or_default(), words(second).unwrap_or_default()]));
            let (first, second) =
                (&SPREADS[(bitmap >> first & 15) as usize], &SPREADS[(bitmap >> second & 15) as usize]);
            let spread = words.pick(V::load(&cast([first[0], second[0]]))).and(V::load(&cast([first[1], second[1]])));
            *numbers = cast(V::load(&cast(*numbers)).or(spread).to_bytes());
        }
    }
}
