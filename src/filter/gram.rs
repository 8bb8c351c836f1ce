//! Five bytes of a word, as a filter knows them.
//!
//! Grams that reach across words are four in five, and tell little more. Those of numbers are kept apart
//! from the rest, since time stamps can make so many that they would crowd out all others.

pub(crate) const GRAM_BYTES: usize = 5;

pub(super) const HASH_BITS: u32 = 20;

pub(super) const IN_WORD: u8 = 1;
pub(super) const IN_NUMBER: u8 = 2;

/// The long s and the Kelvin sign, which match ASCII letters when case is ignored. Text that holds
/// one gets no filter, so that no query need spell them.
pub(crate) const ODD_CASES: [char; 2] = ['\u{17f}', '\u{212a}'];

/// Makes the cases of an ASCII letter one, and some other bytes too.
pub(crate) const fn fold(byte: u8) -> u8 {
    byte | 0x20
}

pub(super) const fn kind(byte: u8) -> u8 {
    match fold(byte) {
        b'0'..=b'9' | b'.' | b'-' => IN_WORD | IN_NUMBER,
        // The underscore folds to 0x7f.
        b'a'..=b'z' | 0x7f.. => IN_WORD,
        _ => 0,
    }
}

/// The hash of five folded bytes, below a bit that is set if they are all of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Gram(pub(super) u32);

impl Gram {
    /// The gram of the lowest five `bytes`.
    #[inline(always)]
    pub(super) fn new(bytes: u64, is_number: bool) -> Self {
        let key = (bytes | u64::from_le_bytes([fold(0); 8])) & ((1 << (8 * GRAM_BYTES)) - 1);
        Self((key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - HASH_BITS)) as u32 | u32::from(is_number) << HASH_BITS)
    }

    /// `None` unless the bytes lie within a word.
    #[inline]
    pub(super) fn of(&[a, b, c, d, e]: &[u8; GRAM_BYTES]) -> Option<Self> {
        let shared = [a, b, c, d, e].into_iter().fold(u8::MAX, |shared, byte| shared & kind(byte));
        (shared != 0).then(|| Self::new(u64::from_le_bytes([a, b, c, d, e, 0, 0, 0]), shared & IN_NUMBER != 0))
    }

    pub(super) fn is_number(self) -> bool {
        self.0 >> HASH_BITS != 0
    }
}
