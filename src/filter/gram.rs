//! Five bytes of text, as a filter knows them.

pub(crate) const GRAM_BYTES: usize = 5;

pub(super) const HASH_BITS: u32 = 21;

/// The long s and the Kelvin sign, which match ASCII letters when case is ignored. Text that holds
/// one gets no filter, so that no query need spell them.
pub(crate) const ODD_CASES: [char; 2] = ['\u{17f}', '\u{212a}'];

/// Makes the cases of an ASCII letter one, and some other bytes too.
pub(crate) const fn fold(byte: u8) -> u8 {
    byte | 0x20
}

/// The hash of five folded bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Gram(pub(super) u32);

impl Gram {
    /// The gram in the low bytes of `word`.
    #[inline(always)]
    pub(super) fn of_word(word: u64) -> Self {
        let key = (word | u64::from_le_bytes([fold(0); 8])) << (8 * (8 - GRAM_BYTES)) >> (8 * (8 - GRAM_BYTES));
        Self((key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - HASH_BITS)) as u32)
    }

    pub(super) fn of(bytes: &[u8; GRAM_BYTES]) -> Self {
        Self::of_word(bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)))
    }
}
