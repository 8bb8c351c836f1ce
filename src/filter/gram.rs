//! Five bytes of a word, as a filter knows them.
//!
//! Grams that reach across words are four in five, and tell little more. Those of numbers are kept apart
//! from the rest, since time stamps can make so many that they would crowd out all others.

pub(crate) const GRAM_BYTES: usize = 5;

pub(super) const HASH_BITS: u32 = 20;

const IN_WORD: u32 = 1;
const IN_NUMBER: u32 = 1 << 8;

/// The long s and the Kelvin sign, which match ASCII letters when case is ignored. Text that holds
/// one gets no filter, so that no query need spell them.
pub(crate) const ODD_CASES: [char; 2] = ['\u{17f}', '\u{212a}'];

/// Makes the cases of an ASCII letter one, and some other bytes too.
pub(crate) const fn fold(byte: u8) -> u8 {
    byte | 0x20
}

static KINDS: [u16; 256] = {
    let (mut kinds, mut byte) = ([0; 256], 0);
    while byte < kinds.len() {
        kinds[byte] = match fold(byte as u8) {
            b'0'..=b'9' | b'.' | b'-' => IN_WORD | IN_NUMBER,
            // The underscore folds to 0x7f.
            b'a'..=b'z' | 0x7f.. => IN_WORD,
            _ => 0,
        } as u16;
        byte += 1;
    }
    kinds
};

/// The hash of five folded bytes, below a bit that is set if they are all of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Gram(pub(super) u32);

impl Gram {
    /// The four grams in eight bytes, each with whether it lies within a word.
    #[inline(always)]
    pub(super) fn four_of(bytes: [u8; 8]) -> [(Self, bool); 4] {
        let mut kinds = 0;
        for (at, byte) in bytes.into_iter().enumerate() {
            kinds |= u32::from(KINDS[usize::from(byte)]) << at;
        }
        let pairs = kinds & kinds >> 1;
        let (fives, word) =
            (pairs & pairs >> 2 & kinds >> 4, u64::from_le_bytes(bytes) | u64::from_le_bytes([fold(0); 8]));
        let gram = |at: usize| {
            let key = word >> (8 * at) & ((1 << (8 * GRAM_BYTES)) - 1);
            let hash = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - HASH_BITS)) as u32;
            (Self(hash | u32::from(fives >> at & IN_NUMBER != 0) << HASH_BITS), fives >> at & IN_WORD != 0)
        };
        [gram(0), gram(1), gram(2), gram(3)]
    }

    /// `None` unless the bytes lie within a word.
    pub(super) fn of(&[a, b, c, d, e]: &[u8; GRAM_BYTES]) -> Option<Self> {
        let [(gram, is_in_word), ..] = Self::four_of([a, b, c, d, e, 0, 0, 0]);
        is_in_word.then_some(gram)
    }

    pub(super) fn is_number(self) -> bool {
        self.0 >> HASH_BITS != 0
    }
}
