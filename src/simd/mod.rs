//! Which vector instructions are used, and the means to compile kernels and plain loops for them.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod vector;

use std::sync::LazyLock;

pub(crate) use vector::{Bytewise, Kernel, LANES, Vector};

/// A set of instructions. Each level of an architecture includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Portable,
    Neon,
    Avx2,
    /// With VBMI. CPUs that have AVX-512 without it slow their clock for it.
    Avx512,
}

impl Level {
    const ALL: [Self; 4] = [Self::Portable, Self::Neon, Self::Avx2, Self::Avx512];

    pub(crate) fn name(self) -> &'static str {
        ["portable", "neon", "avx2", "avx512"][self as usize]
    }

    /// The levels that this CPU has, lowest first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(|level| level.is_available())
    }

    fn is_available(self) -> bool {
        match self {
            Self::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => {
                use std::is_x86_feature_detected as has;
                has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt")
            }
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => {
                use std::is_x86_feature_detected as has;
                Self::Avx2.is_available() && has!("avx512bw") && has!("avx512vl") && has!("avx512vbmi")
            }
            _ => self == Self::Neon && cfg!(target_arch = "aarch64"),
        }
    }
}

/// The best level that the CPU has, up to the one that `FLZ_SIMD` names. Any other name means none.
#[inline]
pub(crate) fn level() -> Level {
    static LEVEL: LazyLock<Level> = LazyLock::new(|| {
        let named = |name: std::ffi::OsString| {
            Level::ALL.into_iter().find(|level| name == level.name()).unwrap_or(Level::Portable)
        };
        let cap = std::env::var_os("FLZ_SIMD").filter(|name| !name.is_empty()).map_or(Level::Avx512, named);
        Level::available().filter(|&level| level <= cap).last().unwrap_or(Level::Portable)
    });
    *LEVEL
}

/// Runs a kernel on the vectors of a level. `None` if the level has none, or the CPU lacks it.
#[inline(always)]
pub(crate) fn run<K: Kernel>(level: Level, kernel: K) -> Option<K::Output> {
    match level {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the CPU has the features of the level.
        Level::Avx2 | Level::Avx512 if Level::Avx2.is_available() => Some(unsafe { avx2::run(kernel) }),
        #[cfg(target_arch = "aarch64")]
        Level::Neon => Some(neon::run(kernel)),
        _ => {
            drop(kernel);
            None
        }
    }
}

/// The levels that a kernel's test runs. It says which they are, past the harness's capture.
#[cfg(test)]
pub(crate) fn levels_to_test(kernel: &str) -> Vec<Level> {
    let names: Vec<_> = Level::available().map(Level::name).collect();
    let line = format!("kernels of {kernel}: {}\n", names.join(", "));
    std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
    Level::available().collect()
}

/// Asks for the cache line at an address, which may be any.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch reads nothing, and every CPU of its kind has the instruction.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    // SAFETY: likewise.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// How many bytes agree before the first that differs.
#[inline(always)]
pub(crate) fn agreeing_bytes(a: &[u8; 32], b: &[u8; 32]) -> usize {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8};
        // SAFETY: every x86-64 CPU has SSE2, and each half lies within its array.
        let same = |half: usize| unsafe {
            let load = |bytes: &[u8; 32]| _mm_loadu_si128(bytes.as_ptr().add(16 * half).cast());
            _mm_movemask_epi8(_mm_cmpeq_epi8(load(a), load(b))) as u32
        };
        (same(0) | same(1) << 16).trailing_ones() as usize
    }
    #[cfg(not(target_arch = "x86_64"))]
    {
        let (a, b): ([u128; 2], [u128; 2]) = (bytemuck::cast(*a), bytemuck::cast(*b));
        let same = |half: usize| (a[half] ^ b[half]).trailing_zeros() as usize / 8;
        if same(0) < 16 { same(0) } else { 16 + same(1) }
    }
}

/// Runs `work`, compiled for the widest vectors at hand. All that it calls must be inlined into it.
#[inline(always)]
pub(crate) fn with_wide_vectors<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512bw,avx512vl,avx512vbmi,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        match level() {
            // SAFETY: the CPU has the features of its level.
            Level::Avx512 => return unsafe { with_avx512(work) },
            // SAFETY: likewise.
            Level::Avx2 => return unsafe { with_avx2(work) },
            _ => {}
        }
    }
    work()
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Operations([u8; LANES], [u8; LANES], [u16; LANES]);

    impl Kernel for Operations {
        type Output = ();

        #[inline(always)]
        fn run<V: Vector>(self) {
            let Self(a, b, words) = self;
            let is = |vector: V, lane: &dyn Fn(usize) -> u8| {
                assert_eq!(vector.xor(V::load(&std::array::from_fn(lane))).nonzero(), 0);
            };
            let (x, y, table) = (V::load(&a), V::load(&b), *b.first_chunk().unwrap());
            assert_eq!(x.nonzero(), (0..LANES).map(|lane| u32::from(a[lane] != 0) << lane).sum::<u32>());
            assert_eq!(x.xor(y).nonzero(), (0..LANES).map(|lane| u32::from(a[lane] != b[lane]) << lane).sum::<u32>());
            assert_eq!(x.is_zero(), a == [0; LANES]);
            is(x.zeros(), &|lane| if a[lane] == 0 { u8::MAX } else { 0 });
            is(x.and(y), &|lane| a[lane] & b[lane]);
            is(x.or(y), &|lane| a[lane] | b[lane]);
            is(x.plus(y), &|lane| a[lane].plus(b[lane]));
            is(x.mean(y), &|lane| a[lane].mean(b[lane]));
            is(x.low_nibble(), &|lane| a[lane] & 15);
            is(x.high_nibble(), &|lane| a[lane] >> 4);
            is(V::table(&table).pick(x.high_nibble().plus(y.low_nibble())), &|lane| {
                table[usize::from((a[lane] >> 4) + (b[lane] & 15)) % 16]
            });
            is(y.pick(x.low_nibble()), &|lane| b[(lane & 16) + usize::from(a[lane] & 15)]);
            let [own, earlier]: [[u32; 8]; 2] = bytemuck::cast([a, b]);
            let words_of = |vector: V| bytemuck::cast::<_, [u32; 8]>(vector.to_bytes());
            let shifted = x.words_shifted(V::load(&bytemuck::cast(earlier.map(|count| count % 32))));
            assert_eq!(words_of(shifted), std::array::from_fn(|at| own[at] >> (earlier[at] % 32)));
            let sums = std::array::from_fn(|at| own[..=at].iter().fold(earlier[7], |sum, &it| sum.wrapping_add(it)));
            assert_eq!(words_of(x.running_sums(y)), sums);
            let [low, high] = V::multiplied(&words, 0x1235);
            is(low, &|lane| words[lane].wrapping_mul(0x1235) as u8);
            is(high, &|lane| (words[lane].wrapping_mul(0x1235) >> 8) as u8);
        }
    }

    #[test]
    fn each_vector_operation_does_what_it_does_to_a_byte() {
        let mut random = fastrand::Rng::with_seed(1);
        for level in levels_to_test("the vector operations") {
            for round in 0..500 {
                let mut bytes = || std::array::from_fn(|_| if random.u32(..8) < round % 8 { random.u8(..) } else { 0 });
                let operations = Operations(bytes(), bytes(), std::array::from_fn(|_| random.u16(..)));
                assert_eq!(run(level, operations).is_some(), level != Level::Portable);
            }
        }
    }

    #[test]
    fn the_first_difference_is_found_at_any_place() {
        for place in 0..=32 {
            let other = std::array::from_fn(|at| if at == place || at > place && at % 3 == 0 { 0x87 } else { 7 });
            assert_eq!(super::agreeing_bytes(&[7; 32], &other), place);
        }
    }
}
