//! Vectors as pairs of NEON registers.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::vector::{Bytewise, Kernel, LANES, Vector};

pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Neon>()
}

#[derive(Clone, Copy)]
struct Neon([uint8x16_t; 2]);

macro_rules! neon {
    ($work:expr) => {
        // SAFETY: every 64-bit ARM CPU has NEON. None of these instructions touches memory.
        unsafe { $work }
    };
}

macro_rules! by_halves {
    ($instruction:ident, $a:expr, $b:expr) => {
        Neon(neon!([$instruction($a.0[0], $b.0[0]), $instruction($a.0[1], $b.0[1])]))
    };
}

impl Bytewise for Neon {
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        by_halves!(veorq_u8, self, other)
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        by_halves!(vaddq_u8, self, other)
    }

    #[inline(always)]
    fn mean(self, other: Self) -> Self {
        by_halves!(vrhaddq_u8, self, other)
    }

    #[inline(always)]
    fn low_nibble(self) -> Self {
        self.and(Self::load(&[15; LANES]))
    }

    #[inline(always)]
    fn high_nibble(self) -> Self {
        Self(neon!([vshrq_n_u8::<4>(self.0[0]), vshrq_n_u8::<4>(self.0[1])]))
    }
}

impl Vector for Neon {
    #[inline(always)]
    fn load(bytes: &[u8; LANES]) -> Self {
        Self(cast(*bytes))
    }

    #[inline(always)]
    fn multiplied(words: &[u16; LANES], factor: u16) -> [Self; 2] {
        let quarters: [uint16x8_t; 4] = cast(*words);
        let [a, b, c, d] = quarters.map(|words| neon!(vreinterpretq_u8_u16(vmulq_n_u16(words, factor))));
        let (first, second) = (Self([a, c]), Self([b, d]));
        [by_halves!(vuzp1q_u8, first, second), by_halves!(vuzp2q_u8, first, second)]
    }

    #[inline(always)]
    fn table(bytes: &[u8; 16]) -> Self {
        Self([cast(*bytes); 2])
    }

    #[inline(always)]
    fn pick(self, places: Self) -> Self {
        let places = places.low_nibble();
        by_halves!(vqtbl1q_u8, self, places)
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        by_halves!(vandq_u8, self, other)
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        by_halves!(vorrq_u8, self, other)
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        neon!(vmaxvq_u32(vreinterpretq_u32_u8(vorrq_u8(self.0[0], self.0[1])))) == 0
    }

    #[inline(always)]
    fn zeros(self) -> Self {
        Self(neon!([vceqzq_u8(self.0[0]), vceqzq_u8(self.0[1])]))
    }

    #[inline(always)]
    fn nonzero(self) -> u32 {
        // NEON has no instruction for this: each byte keeps its own bit, and neighbours are summed.
        let weights = Self::table(&[1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128]);
        let [first, second] = by_halves!(vtstq_u8, self, self).and(weights).0;
        let pairs = neon!(vpaddq_u8(first, second));
        let fours = neon!(vpaddq_u8(pairs, pairs));
        neon!(vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours))))
    }

    #[inline(always)]
    fn to_bytes(self) -> [u8; LANES] {
        cast(self.0)
    }

    #[inline(always)]
    fn words_shifted(self, counts: Self) -> Self {
        let ([a, b], [c, d]): ([uint32x4_t; 2], [int32x4_t; 2]) = (cast(self.0), cast(counts.0));
        Self(cast(neon!([vshlq_u32(a, vnegq_s32(c)), vshlq_u32(b, vnegq_s32(d))])))
    }

    #[inline(always)]
    fn running_sums(self, earlier: Self) -> Self {
        let sums = |words: uint8x16_t, earlier: uint32x4_t| {
            let (words, zeros): (uint32x4_t, uint32x4_t) = (cast(words), cast([0u32; 4]));
            let twos = neon!(vaddq_u32(words, vextq_u32::<3>(zeros, words)));
            neon!(vaddq_u32(vaddq_u32(twos, vextq_u32::<2>(zeros, twos)), vdupq_laneq_u32::<3>(earlier)))
        };
        let first = sums(self.0[0], cast(earlier.0[1]));
        Self(cast([first, sums(self.0[1], first)]))
    }
}
