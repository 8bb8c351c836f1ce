//! A few bytes of a word, as a filter knows them.
//!
//! Grams that reach across words are four in five, and tell little more. Each kind has its own bits in a filter,
//! since time stamps can make so many that they would crowd out all others.

pub(crate) const GRAM_BYTES: usize = 5;

/// A segment of templates has so many values that five digits would tell too little.
pub(crate) const VALUE_GRAM_BYTES: usize = 6;

pub(super) const HASH_BITS: u32 = 22;

/// The grams of chapters use only so many of those.
pub(super) const CHAPTER_HASH_BITS: u32 = 20;

/// A chapter's filter has the first two kinds, and that of a segment of templates the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Word,
    Number,
    /// Five bytes of words and spaces, with no digit.
    Letters,
    /// Six of `0-9a-f.:-`, with a digit and a letter.
    Identifier,
    /// Likewise, with no letter. It is of a clock if it has a colon and no dot.
    Digits,
    Clock,
}

impl Kind {
    pub(crate) const OF_CHAPTERS: [Self; 2] = [Self::Word, Self::Number];
    pub(crate) const OF_TEMPLATES: [Self; 4] = [Self::Letters, Self::Identifier, Self::Digits, Self::Clock];
    pub(crate) const COUNT: usize = Self::OF_CHAPTERS.len() + Self::OF_TEMPLATES.len();

    /// The kind of a gram of a value that has these bytes' separators, and no letter.
    #[inline(always)]
    pub(crate) fn by_separators(bytes: &[u8]) -> Self {
        let has = |wanted: u8| bytes[..VALUE_GRAM_BYTES].iter().fold(false, |any, &byte| any | (byte == wanted));
        if has(b':') & !has(b'.') { Self::Clock } else { Self::Digits }
    }
}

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

/// A run of so many hexadecimal letters may be an identifier, whose letters are not among the words.
pub(crate) const LEAST_NIBBLES: usize = 8;

/// Whether a byte may be in a gram of [`Kind::Letters`].
pub(super) const fn is_in_words(byte: u8) -> bool {
    matches!(byte, b'a'..=b'z' | b'A'..=b'Z' | b'_' | b' ' | b'.' | b':' | b'-' | 0x80..)
}

/// Whether a byte may be in the gram of a value.
pub(crate) const fn is_in_value(byte: u8) -> bool {
    const BELOW_64: u64 = 0x3ff << b'0' | 1 << b'.' | 1 << b':' | 1 << b'-';
    if byte < 64 { BELOW_64 >> byte & 1 != 0 } else { fold(byte).wrapping_sub(b'a') < 6 }
}

const ONES: u64 = u64::MAX / 255;

/// A kind, above the hash of some folded bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Gram(pub(super) u32);

impl Gram {
    /// The gram of the lowest `len` of these bytes, with a hash of so many bits.
    #[inline(always)]
    pub(super) fn hashed(kind: Kind, bytes: u64, len: usize, bits: u32) -> Self {
        let key = (bytes | (u64::from(fold(0)) * ONES)) & ((1 << (8 * len)) - 1);
        let hash = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits)) as u32;
        Self((kind as u32) << HASH_BITS | hash << (HASH_BITS - bits))
    }

    /// A chapter's gram of the lowest five `bytes`.
    #[inline(always)]
    pub(super) fn new(bytes: u64, is_number: bool) -> Self {
        Self::hashed(if is_number { Kind::Number } else { Kind::Word }, bytes, GRAM_BYTES, CHAPTER_HASH_BITS)
    }

    /// The gram of the lowest six `bytes`, each of which [is in a value](is_in_value). It is of the `given` kind unless
    /// it has a letter.
    #[inline(always)]
    pub(crate) fn of_value(bytes: u64, given: Kind) -> Self {
        let has_letter = bytes & (0x40 * ONES) >> (8 * (8 - VALUE_GRAM_BYTES)) != 0;
        Self::hashed(if has_letter { Kind::Identifier } else { given }, bytes, VALUE_GRAM_BYTES, HASH_BITS)
    }

    /// The grams that a segment of templates has if it holds `string`.
    pub(super) fn of_templates(string: &[u8]) -> Vec<Self> {
        let number = |bytes: &[u8]| bytes.iter().rfold(0, |all, &byte| all << 8 | u64::from(byte));
        let mut words = string.to_vec();
        let mut start = 0;
        for run in string.chunk_by(|a, b| a.is_ascii_hexdigit() == b.is_ascii_hexdigit()) {
            let own = start..start + run.len();
            start = own.end;
            let is_open = |neighbour: usize| string.get(neighbour).is_none_or(|byte| b":-".contains(byte));
            let may_be_in_identifier = run.len() >= LEAST_NIBBLES
                || run.iter().any(u8::is_ascii_digit)
                || is_open(own.start.wrapping_sub(1))
                || is_open(own.end);
            if run[0].is_ascii_hexdigit() && may_be_in_identifier {
                words[own].fill(0);
            }
        }
        let letters = words.windows(GRAM_BYTES).filter(|own| own.iter().all(|&byte| is_in_words(byte)));
        let is_of_value = |own: &&[u8]| own.iter().all(|&byte| is_in_value(byte)) && own.iter().any(u8::is_ascii_digit);
        let values = string.windows(VALUE_GRAM_BYTES).filter(is_of_value);
        let letters = letters.map(|own| Self::hashed(Kind::Letters, number(own), GRAM_BYTES, HASH_BITS));
        letters.chain(values.map(|own| Self::of_value(number(own), Kind::by_separators(own)))).collect()
    }

    /// `None` unless the bytes lie within a word.
    #[inline]
    pub(super) fn of(&[a, b, c, d, e]: &[u8; GRAM_BYTES]) -> Option<Self> {
        let shared = [a, b, c, d, e].into_iter().fold(u8::MAX, |shared, byte| shared & kind(byte));
        (shared != 0).then(|| Self::new(u64::from_le_bytes([a, b, c, d, e, 0, 0, 0]), shared & IN_NUMBER != 0))
    }

    pub(crate) fn kind(self) -> usize {
        (self.0 >> HASH_BITS) as usize
    }

    pub(super) fn hash(self) -> u32 {
        self.0 % (1 << HASH_BITS)
    }
}

pub(crate) fn has_odd_case(text: &[u8]) -> bool {
    ODD_CASES.into_iter().any(|odd| memchr::memmem::find(text, odd.encode_utf8(&mut [0; 4]).as_bytes()).is_some())
}

/// Whether JSON in the text spells with `\u` what a search of its values takes for an ASCII word character.
pub(crate) fn escapes_a_word(text: &[u8]) -> bool {
    memchr::memmem::find_iter(text, br"\u").any(|at| {
        let digits = text.get(at + 2..at + 6).and_then(|digits| str::from_utf8(digits).ok());
        let escaped = digits.and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?));
        escaped.is_some_and(|escaped| {
            escaped.is_ascii_alphanumeric() || "._-".contains(escaped) || ODD_CASES.contains(&escaped)
        })
    })
}
