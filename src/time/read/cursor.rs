//! Reads the parts that all styles share: numbers, the time of day, and the zone.

use super::names::{abbreviation_offset, is_area};
use crate::time::nanos::{HOUR, MINUTE, Nanos, SECOND};
use crate::time::stamp::ZoneMark;

/// No name in the zone database is as long.
const ZONE_NAME_BYTES: usize = 40;

/// The text that is still to be read. A method that fails may leave it anywhere.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'t>(pub &'t [u8]);

impl<'t> Cursor<'t> {
    /// Stays where it is if `read` fails.
    #[inline(always)]
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    #[inline(always)]
    pub fn one_of(&mut self, bytes: &[u8]) -> Option<&mut Self> {
        self.0 = self.0.split_first().filter(|(first, _)| bytes.iter().any(|byte| byte == *first))?.1;
        Some(self)
    }

    #[inline(always)]
    pub fn digit_count(&self) -> usize {
        self.0.iter().take_while(|byte| byte.is_ascii_digit()).count()
    }

    /// The next `count` digits, of which there may be more.
    #[inline(always)]
    pub fn digits(&mut self, count: usize) -> Option<i64> {
        let add = |value: i64, digit: &u8| {
            digit.is_ascii_digit().then(|| value.wrapping_mul(10).wrapping_add((digit - b'0').into()))
        };
        self.0.split_off(..count)?.iter().try_fold(0, add)
    }

    /// A number of one or two digits.
    #[inline(always)]
    pub fn small_number(&mut self) -> Option<i64> {
        let first = self.digits(1)?;
        let [second @ b'0'..=b'9', rest @ ..] = self.0 else { return Some(first) };
        self.0 = rest;
        Some(10 * first + i64::from(second - b'0'))
    }

    /// The next letters, of any alphabet.
    #[inline]
    pub fn word(&mut self) -> &'t [u8] {
        let len = self.0.iter().take_while(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii()).count();
        self.0.split_off(..len).unwrap_or_default()
    }

    /// Whether no word, number or identifier goes on here.
    #[inline]
    pub fn is_at_edge(&self) -> bool {
        match self.0 {
            [b'-' | b'_' | b'.' | b'/' | b'@' | b'=', next, ..] | [next, ..] => !next.is_ascii_alphanumeric(),
            [] => true,
        }
    }

    /// A time such as `14:02`, `2:02:03 PM` or `14:02:03.456`, and whether it has seconds.
    #[inline(always)]
    pub fn clock(&mut self) -> Option<(Nanos, bool)> {
        let hour = self.small_number()?;
        let has_whole_minute = self.one_of(b":")?.0.get(1).is_some_and(u8::is_ascii_digit);
        let minute = self.small_number()?;
        let second = self.attempt(|it| it.one_of(b":")?.small_number());
        // Windows' driver logs have a dot before the seconds too.
        let second =
            second.or_else(|| self.attempt(|it| it.one_of(b".")?.digits(2).filter(|_| it.0.starts_with(b"."))));
        if self.0.first().is_some_and(u8::is_ascii_digit) || second.is_none() && !has_whole_minute {
            return None;
        }
        let fraction = if second.is_some() { self.fraction() } else { 0 };
        let nanos = time_of_day(hour, minute, second.unwrap_or(0))? + fraction;
        Some((self.in_half_of_day(nanos), second.is_some()))
    }

    /// A time such as `140203`, or with one of the `marks` between its parts.
    pub fn clock_with(&mut self, marks: &[u8]) -> Option<Nanos> {
        let mark = self.0.get(2).filter(|mark| marks.contains(mark)).map(std::slice::from_ref);
        let next = |it: &mut Self| if marks.is_empty() { it.digits(2) } else { it.one_of(mark?)?.digits(2) };
        let nanos = time_of_day(self.digits(2)?, next(self)?, next(self)?)?;
        (self.digit_count() == 0).then(|| nanos + self.fraction())
    }

    /// The part of a second that follows, if any does.
    #[inline(always)]
    pub fn fraction(&mut self) -> Nanos {
        const SCALES: [Nanos; 10] = [0, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
        let [mark @ (b'.' | b',' | b':'), rest @ ..] = self.0 else { return 0 };
        let count = Cursor(rest).digit_count();
        if count == 0 || *mark == b':' && !count.is_multiple_of(3) {
            return 0;
        }
        self.0 = &rest[count..];
        Cursor(rest).digits(count.min(9)).unwrap_or(0) * SCALES[count.min(9)]
    }

    /// Applies the `AM` or `PM` that follows a time of day, if one does.
    #[inline(always)]
    pub fn in_half_of_day(&mut self, nanos: Nanos) -> Nanos {
        // Java writes a narrow space that does not break.
        let ([b' ', text @ ..] | [0xe2, 0x80, 0xaf, text @ ..] | text) = self.0;
        let (half, rest) = match text {
            [half @ (b'A' | b'a' | b'P' | b'p'), b'M' | b'm', rest @ ..]
            | [half @ (b'A' | b'a' | b'P' | b'p'), b'.', b'M' | b'm', b'.', rest @ ..] => (half, Cursor(rest)),
            _ => return nanos,
        };
        if !(HOUR..13 * HOUR).contains(&nanos) || !rest.is_at_edge() && { rest }.offset(2).is_none() {
            return nanos;
        }
        *self = rest;
        nanos % (12 * HOUR) + if half.eq_ignore_ascii_case(&b'p') { 12 * HOUR } else { 0 }
    }

    /// The zone that follows a time of day, if one does.
    #[inline(always)]
    pub fn zone(&mut self) -> ZoneMark<'t> {
        let mut it = *self;
        let is_apart = it.one_of(b" ").is_some();
        let zone = match it.0 {
            [b'Z' | b'z', rest @ ..] if !is_apart && !rest.first().is_some_and(u8::is_ascii_alphabetic) => {
                it.0 = rest;
                Some(ZoneMark::Offset(0))
            }
            [b'A'..=b'Z', ..] => it.zone_word(),
            [b'[', ..] if !is_apart => it.one_of(b"[").and_then(Self::zone_word).filter(|_| it.one_of(b"]").is_some()),
            [b'(', ..] => it.one_of(b"(").and_then(Self::zone_word).filter(|_| it.one_of(b")").is_some()),
            [b'+' | b'-' | b'\\', ..] => it.offset(2).map(ZoneMark::Offset),
            _ => None,
        };
        zone.inspect(|_| *self = it).unwrap_or(ZoneMark::Absent)
    }

    #[inline(always)]
    fn zone_word(&mut self) -> Option<ZoneMark<'t>> {
        let text = self.0;
        match self.word() {
            b"UTC" | b"GMT" | b"UT" => {
                let offset = self.attempt(|it| it.offset(1));
                offset.or(self.is_at_edge().then_some(0)).map(ZoneMark::Offset)
            }
            area if self.0.starts_with(b"/") && is_area(area) => {
                let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"/_+-".contains(byte);
                let len = text.iter().take(ZONE_NAME_BYTES).take_while(is_in_name).count();
                self.0 = &text[len..];
                Some(ZoneMark::Word(&text[..len]))
            }
            word => (abbreviation_offset(word).is_some() && self.is_at_edge()).then_some(ZoneMark::Word(word)),
        }
    }

    /// An offset such as `-03`, `+0530` or `+05:30`, in seconds.
    #[inline]
    fn offset(&mut self, least_digits: usize) -> Option<i32> {
        let sign;
        (sign, self.0) = match self.0 {
            [b'-', rest @ ..] => (-1, rest),
            // .NET escapes a plus in JSON.
            [b'+', rest @ ..] | [b'\\', b'u', b'0', b'0', b'2', b'B' | b'b', rest @ ..] => (1, rest),
            _ => return None,
        };
        let (hours, minutes) = match self.digit_count() {
            4 => (self.digits(2)?, Some(self.digits(2)?)),
            count @ (1 | 2) if count >= least_digits => {
                (self.digits(count)?, self.attempt(|it| it.one_of(b":")?.digits(2)))
            }
            _ => return None,
        };
        // A range of times, a decimal and a percentage only start like an offset.
        let goes_on = match self.0 {
            [b':', b'0'..=b'9', b'0'..=b'9', after @ ..] => Cursor(after).digit_count() == 0 && hours > 0,
            [b'0'..=b'9' | b'%', ..] => true,
            _ => minutes.is_none() && !self.is_at_edge(),
        };
        let minutes = minutes.unwrap_or(0);
        (hours <= 14 && matches!(minutes, 0 | 15 | 30 | 45) && !goes_on)
            .then_some(sign * (hours * 60 + minutes) as i32 * 60)
    }
}

/// A leap second counts as the next.
#[inline]
fn time_of_day(hour: i64, minute: i64, second: i64) -> Option<Nanos> {
    (hour < 24 && minute < 60 && second <= 60).then_some(hour * HOUR + minute * MINUTE + second * SECOND)
}

/// The offset that is all of `text`, such as `UTC` or `+05:30`.
pub(in crate::time) fn whole_offset(text: &[u8]) -> Option<i32> {
    let mut it = Cursor(text);
    if let (ZoneMark::Offset(seconds), []) = (it.zone(), it.0) { Some(seconds) } else { None }
}
