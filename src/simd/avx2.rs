//! Vectors as AVX2 registers.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::vector::{Bytewise, Kernel, LANES, Vector};

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx2>()
}

#[derive(Clone, Copy)]
struct Avx2(__m256i);

macro_rules! avx2 {
    ($work:expr) => {
        // SAFETY: only `run` names the type, so the CPU has AVX2. None of these instructions touches memory.
        unsafe { $work }
    };
}

impl Bytewise for Avx2 {
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(avx2!(_mm256_xor_si256(self.0, other.0)))
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(avx2!(_mm256_add_epi8(self.0, other.0)))
    }

    #[inline(always)]
    fn mean(self, other: Self) -> Self {
        Self(avx2!(_mm256_avg_epu8(self.0, other.0)))
    }

    #[inline(always)]
    fn low_nibble(self) -> Self {
        self.and(Self::load(&[15; LANES]))
    }

    #[inline(always)]
    fn high_nibble(self) -> Self {
        Self(avx2!(_mm256_srli_epi16::<4>(self.0))).low_nibble()
    }
}

impl Vector for Avx2 {
    #[inline(always)]
    fn load(bytes: &[u8; LANES]) -> Self {
        Self(cast(*bytes))
    }

    #[inline(always)]
    fn multiplied(words: &[u16; LANES], factor: u16) -> [Self; 2] {
        // Shuffles stay within a half of a register, so each half gets sixteen words in a row.
        let [a, b, c, d]: [__m128i; 4] = cast(*words);
        let (factor, apart) =
            (cast([factor; 16]), Self::table(&[0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15]).0);
        let first = avx2!(_mm256_shuffle_epi8(_mm256_mullo_epi16(_mm256_set_m128i(c, a), factor), apart));
        let second = avx2!(_mm256_shuffle_epi8(_mm256_mullo_epi16(_mm256_set_m128i(d, b), factor), apart));
        [Self(avx2!(_mm256_unpacklo_epi64(first, second))), Self(avx2!(_mm256_unpackhi_epi64(first, second)))]
    }

    #[inline(always)]
    fn table(bytes: &[u8; 16]) -> Self {
        Self(avx2!(_mm256_broadcastsi128_si256(cast(*bytes))))
    }

    #[inline(always)]
    fn pick(self, places: Self) -> Self {
        Self(avx2!(_mm256_shuffle_epi8(self.0, places.0)))
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(avx2!(_mm256_and_si256(self.0, other.0)))
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(avx2!(_mm256_or_si256(self.0, other.0)))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        avx2!(_mm256_testz_si256(self.0, self.0)) != 0
    }

    #[inline(always)]
    fn zeros(self) -> Self {
        Self(avx2!(_mm256_cmpeq_epi8(self.0, _mm256_setzero_si256())))
    }

    #[inline(always)]
    fn nonzero(self) -> u32 {
        !avx2!(_mm256_movemask_epi8(self.zeros().0)) as u32
    }

    #[inline(always)]
    fn to_bytes(self) -> [u8; LANES] {
        cast(self.0)
    }

    #[inline(always)]
    fn words_shifted(self, counts: Self) -> Self {
        Self(avx2!(_mm256_srlv_epi32(self.0, counts.0)))
    }

    #[inline(always)]
    fn running_sums(self, earlier: Self) -> Self {
        let twos = avx2!(_mm256_add_epi32(self.0, _mm256_slli_si256::<4>(self.0)));
        let fours = avx2!(_mm256_add_epi32(twos, _mm256_slli_si256::<8>(twos)));
        let of_first_half = avx2!(_mm256_shuffle_epi32::<0xff>(_mm256_permute2x128_si256::<0x08>(fours, fours)));
        let carried = avx2!(_mm256_permutevar8x32_epi32(earlier.0, _mm256_set1_epi32(7)));
        Self(avx2!(_mm256_add_epi32(_mm256_add_epi32(fours, of_first_half), carried)))
    }
}
