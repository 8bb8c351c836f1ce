//! The few operations that kernels are written in, once for all instruction sets.

/// The bytes in a [`Vector`].
pub(crate) const LANES: usize = 32;

/// What is done alike to one byte, and to each byte of a vector.
pub(crate) trait Bytewise: Copy {
    fn xor(self, other: Self) -> Self;
    /// The sum, which wraps.
    fn plus(self, other: Self) -> Self;
    /// Half the sum, rounded up.
    fn mean(self, other: Self) -> Self;
    fn low_nibble(self) -> Self;
    fn high_nibble(self) -> Self;
}

/// Its types are private to this module's parent, which names one only on a CPU that can run it.
pub(crate) trait Vector: Bytewise {
    fn load(bytes: &[u8; LANES]) -> Self;
    /// The low and the high bytes of each word times `factor`.
    fn multiplied(words: &[u16; LANES], factor: u16) -> [Self; 2];
    /// A table to [`pick`](Self::pick) from.
    fn table(bytes: &[u8; 16]) -> Self;
    /// The byte at the low nibble of each place, in the same half of this table. The places must be below 128.
    fn pick(self, places: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn is_zero(self) -> bool;
    /// All ones for each byte that is zero, and zero for the others.
    fn zeros(self) -> Self;
    /// A bit for each byte that is not zero, the first byte's lowest.
    fn nonzero(self) -> u32;
    fn to_bytes(self) -> [u8; LANES];
    /// Each 32-bit word, shifted right by its own count, which is below 32.
    fn words_shifted(self, counts: Self) -> Self;
    /// Each 32-bit word, plus all before it and the last word of `earlier`. The sums wrap.
    fn running_sums(self, earlier: Self) -> Self;
}

/// A loop over vectors. `run`, and all that it does with vectors, must be `#[inline(always)]`.
pub(crate) trait Kernel {
    type Output;
    fn run<V: Vector>(self) -> Self::Output;
}

impl Bytewise for u8 {
    fn xor(self, other: Self) -> Self {
        self ^ other
    }

    fn plus(self, other: Self) -> Self {
        self.wrapping_add(other)
    }

    fn mean(self, other: Self) -> Self {
        (u16::from(self) + u16::from(other)).div_ceil(2) as u8
    }

    fn low_nibble(self) -> Self {
        self & 15
    }

    fn high_nibble(self) -> Self {
        self >> 4
    }
}
