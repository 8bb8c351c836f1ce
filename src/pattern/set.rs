//! Sets of bytes and of characters, and how text divides into characters.

use std::ops::RangeInclusive;
use std::sync::Arc;

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};
use regex_syntax::utf8::Utf8Sequences;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct ByteSet([u64; 4]);

impl ByteSet {
    pub const ALL: Self = Self([!0; 4]);
    pub const ASCII: Self = Self([!0, !0, 0, 0]);
    pub const HIGH: Self = Self([0, 0, !0, !0]);
    /// The bytes of a UTF-8 character after its first.
    pub const CONTINUATION: Self = Self([0, 0, !0, 0]);

    pub fn of(byte: u8) -> Self {
        Self::from_iter([byte])
    }

    pub fn range(range: RangeInclusive<u8>) -> Self {
        range.collect()
    }

    pub fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte >> 6)] |= 1 << (byte & 63);
    }

    #[inline]
    pub fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte >> 6)] >> (byte & 63) & 1 != 0
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] | other.0[i]))
    }

    pub fn and(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] & other.0[i]))
    }

    pub fn without(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] & !other.0[i]))
    }

    pub fn iter(self) -> impl Iterator<Item = u8> {
        (0..4).flat_map(move |word| set_bits(self.0[word]).map(move |bit| (word * 64 + bit) as u8))
    }
}

impl FromIterator<u8> for ByteSet {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        let mut set = Self::default();
        bytes.into_iter().for_each(|byte| set.insert(byte));
        set
    }
}

/// The indices of the ones in `word`, lowest first.
#[inline]
pub(super) fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}

/// One character of a text or a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Character {
    /// ASCII, or a byte that is not part of a UTF-8 character.
    Byte(u8),
    /// A character of several bytes.
    Wide(char),
}

impl Character {
    /// The character that non-empty `text` starts with, and its length.
    #[inline(always)]
    pub fn first(text: &[u8], unicode: bool) -> (Self, usize) {
        if text[0] < 0x80 || !unicode { (Self::Byte(text[0]), 1) } else { Self::first_wide(text) }
    }

    #[inline]
    fn first_wide(text: &[u8]) -> (Self, usize) {
        let tail = |byte: u8| u32::from(byte & 0x3F);
        let (code, len, least) = match *text {
            [a @ 0xC2..=0xDF, b @ 0x80..=0xBF, ..] => (u32::from(a & 0x1F) << 6 | tail(b), 2, 0x80),
            [a @ 0xE0..=0xEF, b @ 0x80..=0xBF, c @ 0x80..=0xBF, ..] => {
                (u32::from(a & 0xF) << 12 | tail(b) << 6 | tail(c), 3, 0x800)
            }
            [a @ 0xF0..=0xF4, b @ 0x80..=0xBF, c @ 0x80..=0xBF, d @ 0x80..=0xBF, ..] => {
                (u32::from(a & 7) << 18 | tail(b) << 12 | tail(c) << 6 | tail(d), 4, 0x1_0000)
            }
            _ => return (Self::Byte(text[0]), 1),
        };
        match char::from_u32(code) {
            Some(wide) if code >= least => (Self::Wide(wide), len),
            _ => (Self::Byte(text[0]), 1),
        }
    }

    /// The character that `text` ends with.
    #[inline]
    pub fn last(text: &[u8], unicode: bool) -> Option<Self> {
        let &byte = text.last()?;
        if unicode && ByteSet::CONTINUATION.contains(byte) {
            for len in 2..=text.len().min(4) {
                let (unit, used) = Self::first(&text[text.len() - len..], true);
                if used == len {
                    return Some(unit);
                }
            }
        }
        Some(Self::Byte(byte))
    }

    /// The characters of `text` in order.
    #[inline]
    pub fn all(mut text: &[u8], unicode: bool) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let (unit, len) = (!text.is_empty()).then(|| Self::first(text, unicode))?;
            text = &text[len..];
            Some(unit)
        })
    }
}

/// A place in `text` that is between characters and has at least `count` of them after it, or else 0.
#[inline]
pub(super) fn back_up(text: &[u8], count: usize) -> usize {
    let start = text.len().saturating_sub(count);
    if text[start..].is_ascii() {
        return start;
    }
    let head = &text[..text.len().saturating_sub(count * char::MAX_LEN_UTF8)];
    head.iter().rposition(|&byte| !ByteSet::CONTINUATION.contains(byte)).unwrap_or(0)
}

/// A set of characters.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct CharSet {
    pub bytes: ByteSet,
    /// Sorted, disjoint, inclusive ranges above ASCII.
    pub wide: Arc<[(char, char)]>,
}

impl CharSet {
    /// The set of one character, with its other cases if `ignore_case`.
    pub fn of(unit: Character, ignore_case: bool, unicode: bool) -> Self {
        let folded = |c: char| {
            let mut class = ClassUnicode::new([ClassUnicodeRange::new(c, c)]);
            class.case_fold_simple();
            Self::from(&class)
        };
        match unit {
            Character::Byte(byte) if !ignore_case => ByteSet::of(byte).into(),
            // The only ASCII letters with a third case: the Kelvin sign and the long s.
            Character::Byte(byte @ (b'k' | b'K' | b's' | b'S')) if unicode => folded(char::from(byte)),
            Character::Byte(byte) => ByteSet::from_iter([byte.to_ascii_lowercase(), byte.to_ascii_uppercase()]).into(),
            Character::Wide(wide) if ignore_case => folded(wide),
            Character::Wide(wide) => Self { bytes: ByteSet::default(), wide: Arc::new([(wide, wide)]) },
        }
    }

    #[inline]
    pub fn contains(&self, unit: Character) -> bool {
        match unit {
            Character::Byte(byte) => self.bytes.contains(byte),
            Character::Wide(wide) => {
                self.wide.get(self.wide.partition_point(|range| range.1 < wide)).is_some_and(|range| range.0 <= wide)
            }
        }
    }

    /// The UTF-8 forms of the wide members: each is one byte from every set in turn.
    pub fn spellings(&self) -> impl Iterator<Item = Vec<ByteSet>> {
        let sequences = self.wide.iter().flat_map(|&(first, last)| Utf8Sequences::new(first, last));
        sequences.map(|sequence| sequence.as_slice().iter().map(|part| ByteSet::range(part.start..=part.end)).collect())
    }

    /// Whether the wide members are too many to spell out cheaply, as those of `.` and `\w` are.
    pub fn is_broad(&self) -> bool {
        const FEW_SPELLINGS: usize = 6;
        self.wide.len() > FEW_SPELLINGS || self.spellings().nth(FEW_SPELLINGS).is_some()
    }

    /// A superset of the bytes that members start with.
    pub fn first_bytes(&self) -> ByteSet {
        let lead = |wide: char| wide.encode_utf8(&mut [0; 4]).as_bytes()[0];
        // Neighbouring ranges are taken together, so that `\w` costs no more than a script does.
        let groups = self.wide.chunks(self.wide.len() / 64 + 1);
        groups
            .map(|group| ByteSet::range(lead(group[0].0)..=lead(group[group.len() - 1].1)))
            .fold(self.bytes, ByteSet::or)
    }
}

impl From<ByteSet> for CharSet {
    fn from(bytes: ByteSet) -> Self {
        Self { bytes, wide: Arc::default() }
    }
}

impl From<&ClassUnicode> for CharSet {
    fn from(class: &ClassUnicode) -> Self {
        let ascii = class.iter().take_while(|range| range.start().is_ascii());
        let bytes = ascii.flat_map(|range| range.start() as u8..=range.end().min('\x7F') as u8).collect();
        let wide = &class.ranges()[class.ranges().partition_point(|range| range.end().is_ascii())..];
        Self { bytes, wide: wide.iter().map(|range| (range.start().max('\u{80}'), range.end())).collect() }
    }
}
