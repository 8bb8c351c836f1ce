//! Reads a time stamp as it is written, before its zone and year are known.

use std::time::{Duration, SystemTime};

use jiff::fmt::strtime::BrokenDownTime;

/// Nanoseconds from 1970, which reach from 1678 to 2261.
pub(crate) type Nanos = i64;

pub(super) const SECOND: Nanos = 1_000_000_000;
pub(super) const DAY: Nanos = 86_400 * SECOND;

/// Stands in for a missing year. It has a 29th of February.
pub(super) const ANY_YEAR: i64 = 2000;

/// The nearest that fits.
pub(crate) fn nanos_of(time: SystemTime) -> Nanos {
    let nanos = |span: Duration| Nanos::try_from(span.as_nanos()).unwrap_or(Nanos::MAX);
    time.duration_since(SystemTime::UNIX_EPOCH).map_or_else(|before| -nanos(before.duration()), nanos)
}

pub(crate) fn time_of(nanos: Nanos) -> SystemTime {
    let span = Duration::from_nanos(nanos.unsigned_abs());
    if nanos < 0 { SystemTime::UNIX_EPOCH - span } else { SystemTime::UNIX_EPOCH + span }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    /// In UTC if it has a zone, and otherwise what the clock showed.
    pub(super) nanos: Nanos,
    pub(super) has_zone: bool,
    pub(super) has_year: bool,
}

/// The ways to write a stamp that need no flag. Archives store their numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    /// `2024-05-01T14:02:03.456+02:00`, or with slashes, a space or a comma.
    Iso,
    /// `May  1 14:02:03`
    Syslog,
    /// `01/May/2024:14:02:03 +0200`
    Access,
    /// `Wed May  1 14:02:03 2024`, or with a zone before the year, as `date` prints it.
    Ctime,
    /// `I0501 14:02:03.456789`
    Glog,
    /// `24/05/01 14:02:03`
    Short,
    /// `05-01 14:02:03.456`
    Android,
    /// Seconds from 1970, or thousandths, millionths or billionths of them.
    Unix,
}

impl Style {
    pub(super) const ALL: [Self; 8] =
        [Self::Iso, Self::Syslog, Self::Access, Self::Ctime, Self::Glog, Self::Short, Self::Android, Self::Unix];

    /// The stamp that `text` starts with, and the rest.
    #[inline]
    pub(super) fn read(self, text: &[u8]) -> Option<(Stamp, &[u8])> {
        let (mut it, mut offset) = (Reader(text), None);
        let (year, month, day, clock) = match self {
            Self::Iso => (
                Some(it.digits(4)?),
                it.one_of(b"-/")?.digits(2)?,
                it.one_of(b"-/")?.digits(2)?,
                it.one_of(b"T ")?.clock()?,
            ),
            Self::Syslog => (None, it.month()?, it.day()?, it.one_of(b" ")?.clock()?),
            Self::Access => {
                let (day, month, year) = (it.digits(2)?, it.one_of(b"/")?.month()?, it.one_of(b"/")?.digits(4)?);
                (Some(year), month, day, it.one_of(b": ")?.clock()?)
            }
            Self::Ctime => {
                it.name(b"MonTueWedThuFriSatSun")?;
                let (month, day, clock) = (it.one_of(b" ")?.month()?, it.day()?, it.one_of(b" ")?.clock()?);
                offset = it.offset().or_else(|| it.zone_before_year());
                (Some(it.one_of(b" ")?.digits(4)?), month, day, clock)
            }
            Self::Glog => (None, it.one_of(b"IWEF")?.digits(2)?, it.digits(2)?, it.one_of(b" ")?.clock()?),
            Self::Short => (
                Some(2000 + it.digits(2)?),
                it.one_of(b"/")?.digits(2)?,
                it.one_of(b"/")?.digits(2)?,
                it.one_of(b" ")?.clock()?,
            ),
            Self::Android => (None, it.digits(2)?, it.one_of(b"-")?.digits(2)?, it.one_of(b" ")?.clock()?),
            Self::Unix => return it.unix().map(|nanos| (Stamp { nanos, has_zone: true, has_year: true }, it.0)),
        };
        let offset = if matches!(self, Self::Iso | Self::Access) { it.offset() } else { offset };
        let nanos = days(year.unwrap_or(ANY_YEAR), month, day)? * DAY + clock - offset.unwrap_or(0) * SECOND;
        Some((Stamp { nanos, has_zone: offset.is_some(), has_year: year.is_some() }, it.0))
    }
}

/// The stamp that `text` starts with, by a strftime format.
pub(super) fn read_by_format(format: &str, text: &[u8]) -> Option<Stamp> {
    let (time, _) = BrokenDownTime::parse_prefix(format, text).ok()?;
    if let Some(instant) = time.timestamp() {
        return Some(Stamp { nanos: instant.as_nanosecond().try_into().ok()?, has_zone: true, has_year: true });
    }
    let (year, month, day) = match time.to_date() {
        Ok(date) => (Some(date.year()), date.month(), date.day()),
        Err(_) => (None, time.month()?, time.day()?),
    };
    let clock = time.to_time().ok()?.duration_since(jiff::civil::Time::midnight()).as_nanos() as Nanos;
    let offset = time.offset().map(|offset| Nanos::from(offset.seconds()) * SECOND);
    let nanos = days(year.map_or(ANY_YEAR, i64::from), month.into(), day.into())? * DAY + clock - offset.unwrap_or(0);
    Some(Stamp { nanos, has_zone: offset.is_some(), has_year: year.is_some() })
}

/// The days from 1970 to a date, if there is such a date.
#[inline]
pub(super) fn days(year: i64, month: i64, day: i64) -> Option<i64> {
    const BEFORE_MONTH: [i64; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    let leap_days = |year: i64| year / 4 - year / 100 + year / 400;
    let before = |month: i64| BEFORE_MONTH[month as usize - 1] + leap_days(year - i64::from(month <= 2));
    let is_date = (1679..=2260).contains(&year)
        && (1..=12).contains(&month)
        && (1..=before(month + 1) - before(month)).contains(&day);
    is_date.then(|| 365 * (year - 1970) + before(month) - leap_days(1969) + day - 1)
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    #[inline]
    fn one_of(&mut self, bytes: &[u8]) -> Option<&mut Self> {
        self.0 = self.0.split_first().filter(|(first, _)| bytes.iter().any(|byte| byte == *first))?.1;
        Some(self)
    }

    #[inline]
    fn digits(&mut self, count: usize) -> Option<i64> {
        let (digits, rest) =
            self.0.split_at_checked(count).filter(|(digits, _)| digits.iter().all(u8::is_ascii_digit))?;
        self.0 = rest;
        Some(digits.iter().fold(0, |value: i64, digit| value.wrapping_mul(10).wrapping_add((digit - b'0').into())))
    }

    #[inline]
    fn digit_count(&self) -> usize {
        self.0.iter().take_while(|byte| byte.is_ascii_digit()).count()
    }

    /// The place, from 1, of the next three bytes among `names`.
    fn name(&mut self, names: &[u8]) -> Option<i64> {
        let name = self.0.split_off(..3)?;
        names.chunks(3).position(|known| known.eq_ignore_ascii_case(name)).map(|place| place as i64 + 1)
    }

    fn month(&mut self) -> Option<i64> {
        self.name(b"JanFebMarAprMayJunJulAugSepOctNovDec")
    }

    fn day(&mut self) -> Option<i64> {
        self.one_of(b" ")?.one_of(b" ");
        self.digits(self.digit_count().clamp(1, 2))
    }

    #[inline]
    fn clock(&mut self) -> Option<Nanos> {
        let (hour, minute) = (self.digits(2)?, self.one_of(b":")?.digits(2)?);
        let (second, fraction) =
            if self.one_of(b":").is_some() { (self.digits(2)?, self.fraction(b".,")) } else { (0, 0) };
        let hour = self.after_noon(hour).map_or(hour, |is_after| hour % 12 + 12 * i64::from(is_after));
        (hour < 24 && minute < 60 && second <= 60).then(|| ((hour * 60 + minute) * 60 + second) * SECOND + fraction)
    }

    /// Whether it is PM, if that or AM follows. `PM:` starts a message of Linux's.
    #[inline]
    fn after_noon(&mut self, hour: i64) -> Option<bool> {
        let [b' ', half @ (b'A' | b'P'), b'M', rest @ ..] = self.0 else { return None };
        let is_half = (1..=12).contains(&hour) && Reader(rest).is_at_edge() && !rest.starts_with(b":");
        is_half.then(|| self.0 = rest).map(|()| *half == b'P')
    }

    /// Passes over a zone such as ` CEST` or ` +03`. The name of one does not tell its offset.
    fn zone_before_year(&mut self) -> Option<i64> {
        let word = self.0.strip_prefix(b" ")?.split(|&byte| byte == b' ').next().filter(|word| word.len() <= 5)?;
        let offset = Reader(word).offset();
        if offset.is_some() || word.iter().all(u8::is_ascii_uppercase) {
            self.0 = &self.0[1 + word.len()..];
        }
        offset
    }

    #[inline]
    fn fraction(&mut self, marks: &[u8]) -> Nanos {
        if !self.0.get(1).is_some_and(u8::is_ascii_digit) || self.one_of(marks).is_none() {
            return 0;
        }
        let count = self.digit_count();
        let nanos = self.digits(count.min(9)).unwrap_or(0) * 10i64.pow(9 - count.min(9) as u32);
        self.0 = &self.0[count.saturating_sub(9)..];
        nanos
    }

    /// In seconds. After a space, only four digits are a zone, as `-12` may be the message.
    #[inline]
    fn offset(&mut self) -> Option<i64> {
        let mut it = Reader(self.0);
        let is_apart = it.one_of(b" ").is_some();
        let offset = match it.0 {
            [b'Z', rest @ ..] if !is_apart => {
                it.0 = rest;
                0
            }
            [b'U', b'T', b'C', rest @ ..] | [b'G', b'M', b'T', rest @ ..] => {
                it.0 = rest;
                it.signed_offset(1, false).unwrap_or(0)
            }
            _ => it.signed_offset(2, is_apart)?,
        };
        it.is_at_edge().then(|| self.0 = it.0).map(|()| offset)
    }

    #[inline]
    fn signed_offset(&mut self, least_digits: usize, needs_minutes: bool) -> Option<i64> {
        let (sign, mut it) = match self.0 {
            [b'-', rest @ ..] => (-1, Reader(rest)),
            // .NET escapes a plus in JSON.
            [b'+', rest @ ..] | [b'\\', b'u', b'0', b'0', b'2', b'B' | b'b', rest @ ..] => (1, Reader(rest)),
            _ => return None,
        };
        let hours = it.digits(it.digit_count().clamp(least_digits, 2)).filter(|&hours| hours <= 14)?;
        it.0 = it.0.strip_prefix(b":").filter(|rest| rest.first().is_some_and(u8::is_ascii_digit)).unwrap_or(it.0);
        let minutes =
            it.digits(2).or((!needs_minutes).then_some(0)).filter(|minutes| minutes % 15 == 0 && *minutes < 60)?;
        self.0 = it.0;
        Some(sign * (hours * 60 + minutes) * 60)
    }

    fn unix(&mut self) -> Option<Nanos> {
        let count = Some(self.digit_count()).filter(|count| matches!(count, 10 | 13 | 16 | 19))?;
        let unit = 10i64.pow(19 - count as u32);
        let nanos = self.digits(count)?.checked_mul(unit)?.checked_add(self.fraction(b".") / (SECOND / unit))?;
        ((1_000_000_000..4_000_000_000).contains(&(nanos / SECOND)) && self.is_at_edge()).then_some(nanos)
    }

    fn is_at_edge(&self) -> bool {
        !self.0.first().is_some_and(u8::is_ascii_alphanumeric)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_agree_with_the_calendar() {
        for (year, month, day) in [1700, 1969, 2000, 2023, 2024, 2100]
            .into_iter()
            .flat_map(|y| (0..14).flat_map(move |m| (0..33).map(move |d| (y, m, d))))
        {
            let date = jiff::civil::Date::new(year, month, day).ok();
            let expected = date.map(|date| date.duration_since(jiff::civil::date(1970, 1, 1)).as_hours() / 24);
            assert_eq!(days(year.into(), month.into(), day.into()), expected);
        }
    }
}
