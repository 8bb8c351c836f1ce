//! Reads a stamp that is written as a date and a time of day, by the table of styles.

use super::cursor::Cursor;
use super::names;
use super::styles::{Clock, JOINTS, STYLES, Style};
use crate::time::nanos::{DAY, Nanos, midnight};
use crate::time::numeric_date::{NumericDate, full_year};
use crate::time::stamp::{Day, Stamp, ZoneMark};

/// A stamp, with its style's example and the text after it.
#[derive(Clone, Copy)]
pub(in crate::time) struct Parsed<'t> {
    pub stamp: Stamp<'t>,
    pub style: &'static str,
    pub rest: &'t [u8],
}

/// The longest run of digits that a style starts with.
const LEAD_DIGITS: usize = 14;

/// A bit for each style that can start with so many digits, and for each in which this byte can follow those.
static STARTS: ([u64; LEAD_DIGITS + 1], [u64; 256]) = {
    let (mut by_count, mut by_byte, mut row) = ([0; LEAD_DIGITS + 1], [0; 256], 0);
    while row < STYLES.len() {
        let (mut parts, mut least, mut most) = (STYLES[row].date.as_bytes(), 0, 0);
        while let [part, rest @ ..] = parts {
            let (low, high) = match part {
                b'Y' => (4, 4),
                b'y' | b'M' | b'D' | b'N' => (2, 2),
                b'm' | b'd' | b'n' => (1, 2),
                _ => break,
            };
            (parts, least, most) = (rest, least + low, most + high);
        }
        by_count[least] |= 1 << row;
        by_count[most] |= 1 << row;
        if parts.is_empty() && matches!(STYLES[row].clock, Clock::Compact) {
            by_count[LEAD_DIGITS] |= 1 << row;
        }
        let mut byte = 0;
        while byte < 256 {
            let fits = match (parts, byte as u8) {
                ([], _) | ([b'L', ..], b'I' | b'W' | b'E' | b'F') | ([b' ', ..], b',' | b's' | b'n' | b'r' | b't') => {
                    true
                }
                ([b'b' | b'f', ..], letter) => letter.is_ascii_alphabetic(),
                ([part, ..], sign) => *part == sign,
            };
            by_byte[byte] |= (fits as u64) << row;
            byte += 1;
        }
        row += 1;
    }
    (by_count, by_byte)
};

/// The stamp that `text` starts with. It `is_placed` if it starts a line or is the value of a time key.
pub(super) fn stamp(text: &[u8], is_placed: bool) -> Option<Parsed<'_>> {
    first_style(text, |style, mut it| style.read_date(&mut it, is_placed)?.read_clock(it, is_placed))
}

/// The date that `text` starts with, as a stamp of its midnight.
pub(super) fn date(text: &[u8]) -> Option<Parsed<'_>> {
    first_style(text, |style, mut it| {
        let (nanos, day) = style.parts(&mut it)?.start()?;
        let stamp = Stamp { nanos, day, zone: ZoneMark::Absent };
        it.is_at_edge().then_some(Parsed { stamp, style: style.example, rest: it.0 })
    })
}

/// Reads as [`stamp`] does where that is placed, but reads a date only when it is not the last one over again.
///
/// That changes no result, as the bytes of a date and its joint leave only one style that a time of day can complete.
#[derive(Clone, Default)]
pub(super) struct LastDate {
    written: Vec<u8>,
    date: Option<Date>,
}

impl LastDate {
    #[inline(always)]
    pub fn stamp<'t>(&mut self, text: &'t [u8]) -> Option<Parsed<'t>> {
        if let Some(rest) = text.strip_prefix(&self.written[..])
            && let Some(parsed) = self.date.as_ref().and_then(|date| date.read_clock(Cursor(rest), true))
        {
            return Some(parsed);
        }
        self.renew(text)
    }

    #[inline(never)]
    fn renew<'t>(&mut self, text: &'t [u8]) -> Option<Parsed<'t>> {
        first_style(text, |style, mut it| {
            let date = style.read_date(&mut it, true)?;
            let parsed = date.read_clock(it, true)?;
            text[..text.len() - it.0.len()].clone_into(&mut self.written);
            self.date = Some(date);
            Some(parsed)
        })
    }
}

#[inline]
fn first_style<'t>(
    text: &'t [u8],
    mut read: impl FnMut(&'static Style, Cursor<'t>) -> Option<Parsed<'t>>,
) -> Option<Parsed<'t>> {
    let mut start = Cursor(text);
    if !text.first()?.is_ascii_digit() {
        skip_weekday(&mut start);
    }
    let ((by_count, by_byte), digits) = (&STARTS, start.digit_count());
    let mut rows = by_count.get(digits)? & by_byte[usize::from(start.0.get(digits).copied().unwrap_or(0))];
    while rows != 0 {
        if let Some(parsed) = read(&STYLES[rows.trailing_zeros() as usize], start) {
            return Some(parsed);
        }
        rows &= rows - 1;
    }
    None
}

#[inline]
fn skip_weekday(it: &mut Cursor) {
    it.attempt(|it| names::is_weekday(it.word()).then(|| spaces(it))?);
}

#[inline]
fn spaces(it: &mut Cursor) -> Option<()> {
    it.one_of(b",");
    it.one_of(b" ")?.one_of(b" ");
    Some(())
}

/// The parts of a date, as they are written.
#[derive(Clone, Default)]
struct Parts {
    year: Option<i16>,
    month: i8,
    day: i8,
    day_of_year: Option<i64>,
    has_month_name: bool,
    /// The numbers whose order is open, their count, and the sign between them.
    numbers: [u8; 3],
    count: usize,
    separator: u8,
}

impl Parts {
    /// Reads what one letter of a style's date stands for.
    #[inline(always)]
    fn read(&mut self, part: u8, it: &mut Cursor) -> Option<()> {
        match part {
            b'Y' => self.year = Some(it.digits(4).filter(|&year| year >= 100)? as i16),
            b'y' => self.year = Some(it.digits(2)? as i16),
            b'M' => self.month = it.digits(2)? as i8,
            b'm' => self.month = it.small_number()? as i8,
            b'D' => self.day = it.digits(2)? as i8,
            b'd' => self.day = it.small_number()? as i8,
            b'J' => self.day_of_year = Some(it.digits(3)?),
            b'b' | b'f' => {
                self.month = if part == b'b' { names::month(it.word()) } else { names::foreign_month(it.word()) }?;
                self.has_month_name = true;
                it.one_of(b".");
            }
            b'n' | b'N' => {
                self.numbers[self.count] = if part == b'n' { it.small_number() } else { it.digits(2) }? as u8;
                self.count += 1;
            }
            b'L' => _ = it.one_of(b"IWEF")?,
            b' ' => {
                if let [b's', b't', rest @ ..] | [b'n' | b'r', b'd', rest @ ..] | [b't', b'h', rest @ ..] = it.0 {
                    it.0 = rest;
                }
                spaces(it)?
            }
            _ => self.separator = it.one_of(&[part]).map(|_| part)?,
        }
        Some(())
    }

    #[inline]
    fn has_year(&self) -> bool {
        self.year.is_some() || self.count == 3
    }

    /// What a stamp of its midnight holds, if there is such a date.
    #[inline]
    fn start(&self) -> Option<(Nanos, Day)> {
        if self.count > 0 {
            let [first, second, third] = self.numbers;
            let third = self.year.map(|year| year as u16).or((self.count == 3).then_some(third.into()));
            let date = NumericDate { first, second, third, separator: self.separator };
            return date.is_date().then_some((0, Day::Numeric(date)));
        }
        let year = full_year(self.year);
        let nanos = match self.day_of_year {
            Some(day) => Some(midnight(year, 1, 1)? + (day - 1) * DAY)
                .filter(|&nanos| day > 0 && Some(nanos) <= midnight(year, 12, 31))?,
            None => midnight(year, self.month, self.day)?,
        };
        Some((nanos, if self.year.is_some() { Day::Known } else { Day::Yearless }))
    }
}

/// A number that only a space parts from a month's name or a time of day is a year only if it is likely to be one.
fn is_likely_year(year: i64) -> bool {
    (1969..2100).contains(&year)
}

impl Style {
    #[inline]
    fn parts(&self, it: &mut Cursor) -> Option<Parts> {
        let mut parts = Parts::default();
        self.date.bytes().try_for_each(|part| parts.read(part, it))?;
        let is_unlikely = |year: i16| year >= 100 && !is_likely_year(year.into());
        (!(parts.has_month_name && parts.year.is_some_and(is_unlikely))).then_some(parts)
    }

    /// Reads up to the time of day.
    #[inline]
    fn read_date(&'static self, it: &mut Cursor, is_placed: bool) -> Option<Date> {
        if self.needs_place && !is_placed {
            return None;
        }
        let parts = self.parts(it)?;
        match self.clock {
            Clock::Compact if self.date.ends_with('/') || is_placed && it.digit_count() > 0 => {}
            Clock::Compact => _ = it.one_of(b"T _-.:")?,
            _ if parts.has_year() => joint(it)?,
            _ => it.attempt(spaces).or_else(|| it.one_of(b"-").filter(|_| self.needs_place).map(drop))?,
        }
        let (nanos, day) = parts.start()?;
        Some(Date { style: self, parts, nanos, day })
    }
}

/// A date that has been read, with what a stamp of its midnight holds.
#[derive(Clone)]
struct Date {
    style: &'static Style,
    parts: Parts,
    nanos: Nanos,
    day: Day,
}

impl Date {
    /// Reads the rest of the stamp.
    #[inline(always)]
    fn read_clock<'t>(&self, mut it: Cursor<'t>, is_placed: bool) -> Option<Parsed<'t>> {
        let Self { style, ref parts, mut nanos, mut day } = *self;
        let clock = match style.clock {
            // `ls` prints a month, a day and a time without seconds.
            Clock::Colons => it.clock().filter(|&(_, has_seconds)| has_seconds || is_placed || parts.has_year())?.0,
            Clock::Dots => it.clock_with(b".-")?,
            Clock::Compact => it.clock_with(b"")?,
        };
        let mut zone = it.zone();
        if day == Day::Yearless
            && parts.has_month_name
            && let Some(year) = it.attempt(trailing_year)
        {
            (nanos, day) = (midnight(year, parts.month, parts.day)?, Day::Known);
            zone = if zone == ZoneMark::Absent { it.zone() } else { zone };
        }
        Some(Parsed { stamp: Stamp { nanos: nanos + clock, day, zone }, style: style.example, rest: it.0 })
    }
}

#[inline]
fn joint(it: &mut Cursor) -> Option<()> {
    if let [b'T' | b't' | b' ', b'0'..=b'9', ..] = it.0 {
        return it.0.split_off_first().map(drop);
    }
    it.attempt(|it| spaces(it).filter(|()| names::is_weekday(it.word())));
    it.0 = JOINTS.iter().find_map(|joint| it.0.strip_prefix(joint.as_bytes()))?;
    Some(())
}

/// The year that ctime puts after the time, and `date` after a zone that may be unknown.
fn trailing_year(it: &mut Cursor) -> Option<i16> {
    it.attempt(|it| {
        let zone = it.one_of(b" ").filter(|it| it.0.first().is_some_and(u8::is_ascii_uppercase))?.word();
        ((3..=5).contains(&zone.len()) && zone.iter().all(u8::is_ascii_uppercase) && zone.ends_with(b"T")).then_some(())
    });
    let year = it.one_of(b" ")?.digits(4)?;
    (is_likely_year(year) && it.is_at_edge()).then_some(year as i16)
}
