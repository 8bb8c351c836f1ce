//! The kinds of value that are taken out of a line, and how each is spelled.

use crate::wire::{Fields, Malformed, Parsed, require};

/// A longer number is cut into several, so that each fits 32 bits.
pub(crate) const MOST_DIGITS: usize = 9;

/// A longer identifier is cut into several, so that each fits 128 bits.
pub(crate) const MOST_NIBBLES: usize = 32;

/// The room that spelling any value takes.
pub(crate) const SPELLING_BYTES: usize = 40;

/// What the values of a column look like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    /// So many digits. The value counts all shorter strings of digits too, so `7` is 7, `07` is 17 and `007` is 117.
    Number { least: u8, most: u8 },
    /// `hh:mm:ss` as seconds, or with this mark and three more digits as milliseconds.
    Clock { mark: Option<u8> },
    /// The value is a place in the segment's table of identifiers of this form.
    Identifier(Form),
}

/// How an identifier's nibbles are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Form {
    pub grouping: Grouping,
    pub is_upper: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Grouping {
    /// So many nibbles in a row.
    Plain(u8),
    Uuid,
    Mac,
}

/// An identifier's nibbles, the first in the high half of the first byte.
pub(crate) type Nibbles = [u8; MOST_NIBBLES / 2];

impl Form {
    pub fn nibbles(self) -> usize {
        match self.grouping {
            Grouping::Plain(nibbles) => nibbles.into(),
            Grouping::Uuid => 32,
            Grouping::Mac => 12,
        }
    }

    /// The bytes that each takes in its table.
    pub fn stride(self) -> usize {
        self.nibbles().div_ceil(2)
    }

    /// The separator, and a bit for each byte of nibbles that it precedes.
    pub fn separators(self) -> (u8, u16) {
        match self.grouping {
            Grouping::Plain(_) => (0, 0),
            Grouping::Uuid => (b'-', 1 << 4 | 1 << 6 | 1 << 8 | 1 << 10),
            Grouping::Mac => (b':', 0b11_1110),
        }
    }

    /// Its text, with an x for each nibble.
    pub fn pattern(self) -> &'static [u8] {
        match self.grouping {
            Grouping::Plain(nibbles) => &[b'x'; MOST_NIBBLES][..nibbles.into()],
            Grouping::Uuid => b"xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx",
            Grouping::Mac => b"xx:xx:xx:xx:xx:xx",
        }
    }

    pub fn width(self) -> usize {
        self.nibbles() + self.separators().1.count_ones() as usize
    }

    pub fn digits(self) -> &'static [u8; 16] {
        if self.is_upper { b"0123456789ABCDEF" } else { b"0123456789abcdef" }
    }

    /// Writes an identifier, and perhaps other bytes after it.
    #[inline(always)]
    pub fn spell(self, nibbles: &Nibbles, out: &mut [u8; SPELLING_BYTES]) {
        let past_nine = self.digits()[10] - 10;
        let mut halves = [0; MOST_NIBBLES / 2];
        for (both, &byte) in halves.iter_mut().zip(nibbles) {
            *both = u16::from(byte >> 4) | u16::from(byte & 15) << 8;
        }
        let mut digits: [u8; MOST_NIBBLES] = bytemuck::cast(halves);
        digits.iter_mut().for_each(|digit| *digit += if *digit < 10 { b'0' } else { past_nine });
        match self.grouping {
            Grouping::Plain(_) => out[..32].copy_from_slice(&digits),
            Grouping::Uuid => {
                out.fill(b'-');
                for (dashes, group) in [0..8, 8..12, 12..16, 16..20, 20..32].into_iter().enumerate() {
                    out[group.start + dashes..group.end + dashes].copy_from_slice(&digits[group]);
                }
            }
            Grouping::Mac => {
                out.fill(b':');
                (0..6).for_each(|group| out[3 * group..][..2].copy_from_slice(&digits[2 * group..][..2]));
            }
        }
    }
}

impl Class {
    /// The length of its values' text, unless that varies.
    pub fn width(self) -> Option<usize> {
        match self {
            Self::Number { least, most } => (least == most).then_some(least.into()),
            Self::Clock { mark } => Some(if mark.is_some() { 12 } else { 8 }),
            Self::Identifier(form) => Some(form.width()),
        }
    }

    /// For each place in a value's text: the bytes that may be there, and whether the text may end there.
    pub fn places(self) -> impl Iterator<Item = (&'static [u8], bool)> {
        const DIGITS: &[u8] = b"0123456789";
        let (pattern, least, choices): (&'static [u8], _, _) = match self {
            Self::Number { least, most } => (&[b'x'; MOST_DIGITS][..most.into()], least.into(), DIGITS),
            Self::Clock { mark: None } => (b"xx:xx:xx", 8, DIGITS),
            Self::Clock { mark: Some(b',') } => (b"xx:xx:xx,xxx", 12, DIGITS),
            Self::Clock { .. } => (b"xx:xx:xx.xxx", 12, DIGITS),
            Self::Identifier(form) => (form.pattern(), form.width(), &form.digits()[..]),
        };
        (1..).zip(pattern.chunks(1)).map(move |(len, own)| (if own == b"x" { choices } else { own }, len >= least))
    }

    pub fn to_bytes(self) -> [u8; 2] {
        match self {
            Self::Number { least, most } => [0, least << 4 | most],
            Self::Clock { mark } => [1, mark.unwrap_or(0)],
            Self::Identifier(Form { grouping, is_upper }) => {
                let [kind, detail] = match grouping {
                    Grouping::Plain(nibbles) => [2, nibbles],
                    Grouping::Uuid => [4, 0],
                    Grouping::Mac => [6, 0],
                };
                [kind + u8::from(is_upper), detail]
            }
        }
    }

    pub(super) fn parse(fields: &mut Fields<'_>) -> Parsed<Self> {
        let [kind, detail] = fields.array()?;
        let identifier = |grouping| Self::Identifier(Form { grouping, is_upper: kind % 2 == 1 });
        Ok(match (kind, detail) {
            (0, _) => {
                let (least, most) = (detail >> 4, detail & 15);
                require(1 <= least && least <= most && usize::from(most) <= MOST_DIGITS)?;
                Self::Number { least, most }
            }
            (1, 0 | b'.' | b',') => Self::Clock { mark: (detail != 0).then_some(detail) },
            (2 | 3, 1..=32) => identifier(Grouping::Plain(detail)),
            (4 | 5, 0) => identifier(Grouping::Uuid),
            (6 | 7, 0) => identifier(Grouping::Mac),
            _ => return Err(Malformed),
        })
    }
}

/// For each count of digits, the value of that many zeros.
pub(crate) const FIRST_OF_LENGTH: [u32; MOST_DIGITS + 1] =
    [0, 0, 10, 110, 1110, 11_110, 111_110, 1_111_110, 11_111_110, 111_111_110];

/// The count of digits in a number's value.
#[inline(always)]
pub(crate) fn digit_count(value: u32) -> usize {
    /// By a value's bits: the digits of the least such value, and the first value that has one more.
    const BY_BITS: [(u8, u32); 33] = {
        let (mut table, mut bits) = ([(1, 10); 33], 1);
        while bits <= 32 {
            let mut count = 1;
            while count < MOST_DIGITS && FIRST_OF_LENGTH[count + 1] <= 1 << (bits - 1) {
                count += 1;
            }
            table[bits] = (count as u8, if count < MOST_DIGITS { FIRST_OF_LENGTH[count + 1] - 1 } else { u32::MAX });
            bits += 1;
        }
        table
    };
    let (count, last) = BY_BITS[(u32::BITS - value.leading_zeros()) as usize];
    usize::from(count) + usize::from(value > last)
}

/// Each number below a thousand as three digits, and a zero byte.
static THREE_DIGITS: [u32; 1000] = {
    let (mut table, mut number) = ([0; 1000], 0);
    while number < 1000 {
        table[number as usize] = 0x30_3030 + number / 100 + ((number / 10 % 10) << 8) + ((number % 10) << 16);
        number += 1;
    }
    table
};

#[inline(always)]
fn three_digits(number: u32) -> u64 {
    THREE_DIGITS[(number % 1000) as usize].into()
}

/// Writes a number, and perhaps other bytes after it. Returns its length.
#[inline(always)]
pub(crate) fn spell_number(value: u32, out: &mut [u8; SPELLING_BYTES]) -> usize {
    let count = digit_count(value);
    let number = value - FIRST_OF_LENGTH[count];
    let high = three_digits(number / 1_000_000);
    let last_eight = high >> 8 | three_digits(number / 1000) << 16 | three_digits(number) << 40;
    out[0] = high as u8;
    let start = usize::from(count == MOST_DIGITS);
    out[start..start + 8].copy_from_slice(&(last_eight >> (8 * (8 + start - count))).to_le_bytes());
    count
}

/// Writes a clock, and perhaps other bytes after it.
#[inline(always)]
pub(crate) fn spell_clock(value: u32, mark: Option<u8>, out: &mut [u8; SPELLING_BYTES]) {
    let seconds = if mark.is_some() { value / 1000 } else { value };
    let two_digits = |number: u32| three_digits(number) >> 8;
    let clock = two_digits(seconds / 3600) | two_digits(seconds / 60 % 60) << 24 | two_digits(seconds % 60) << 48;
    out[..8].copy_from_slice(&(clock | u64::from_le_bytes(*b"\0\0:\0\0:\0\0")).to_le_bytes());
    out[8..16].copy_from_slice(&(u64::from(mark.unwrap_or(0)) | three_digits(value) << 8).to_le_bytes());
}
