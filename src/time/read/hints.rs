//! What the user has said about the stamps: `--time-format` and `--time-field`.

use jiff::fmt::strtime::{self, BrokenDownTime};

use super::cursor::Cursor;
use super::written::Parsed;
use crate::time::nanos::{ANY_YEAR, Nanos, midnight};
use crate::time::stamp::{Day, Stamp, ZoneMark};
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct Hints {
    pub format: Option<Format>,
    pub key: Option<String>,
    /// Whether a reader is given the value of that key, and not its line.
    pub is_given_value: bool,
}

impl Hints {
    /// Whether stamps are read as the packer read them.
    pub(crate) fn is_empty(&self) -> bool {
        self.format.is_none() && self.key.is_none()
    }

    pub(crate) fn set_format(&mut self, format: &str) {
        // jiff writes `%r` and `%Z`, and reads neither. A zone after the stamp is read in any case.
        let parts = Vec::from_iter(format.split("%%").map(|part| part.replace("%r", "%I:%M:%S %p")));
        let strftime = parts.join("%%").trim_end_matches(" %Z").to_owned();
        let first = example(&strftime).ok().and_then(|text| text.bytes().next()).unwrap_or(0);
        self.format = Some(Format { strftime, first });
    }

    /// Refuses a format by which no stamp could be read.
    pub(crate) fn check(&self) -> Result<()> {
        if self.key.as_deref() == Some("") {
            return Err(Error::invalid("--time-field needs a key or a path, such as event.created"));
        }
        let Some(format @ Format { strftime, .. }) = &self.format else { return Ok(()) };
        let cause = match example(strftime).and_then(|text| BrokenDownTime::parse_prefix(strftime, &text).map(|_| text))
        {
            Ok(text) if format.read(text.as_bytes()).is_some() => return Ok(()),
            Ok(_) => "it needs at least a month and a day".to_owned(),
            Err(error) => error.to_string(),
        };
        Err(Error::invalid(format_args!(
            "cannot read stamps by {strftime:?}: {cause}; give a strftime format such as '%y%m%d %H%M%S'"
        )))
    }
}

fn example(strftime: &str) -> Result<String, jiff::Error> {
    strtime::format(strftime, &jiff::Timestamp::constant(1_700_000_000, 0).to_zoned_datetime(jiff::tz::TimeZone::UTC))
}

#[derive(Clone, Debug)]
pub(crate) struct Format {
    strftime: String,
    /// The first byte of some stamp.
    first: u8,
}

impl Format {
    /// A test that spares jiff most places, as each failure costs it an allocation.
    pub(super) fn may_start_with(&self, byte: u8) -> bool {
        match self.first {
            b'0'..=b'9' => byte.is_ascii_digit(),
            first if first.is_ascii_alphabetic() => byte.is_ascii_alphabetic(),
            first => first == byte || first.is_ascii_whitespace() || self.strftime.starts_with('%'),
        }
    }

    /// The stamp that `text` starts with. A fraction, `PM` or a zone that follows what the format names is part of it.
    pub(super) fn read<'t>(&self, text: &'t [u8]) -> Option<Parsed<'t>> {
        let (time, len) = BrokenDownTime::parse_prefix(&self.strftime, text).ok()?;
        let mut it = Cursor(&text[len..]);
        let stamp = match time.timestamp() {
            Some(instant) => Stamp::utc(instant.as_nanosecond().try_into().ok()?),
            None => {
                let (year, month, day) = match time.to_date() {
                    Ok(date) => (Some(date.year()), date.month(), date.day()),
                    Err(_) => (None, time.month()?, time.day()?),
                };
                let clock = time.to_time().ok()?.duration_since(jiff::civil::Time::midnight()).as_nanos() as Nanos;
                let (clock, following) = self.complete(&time, clock, &mut it);
                let name = time.iana_time_zone().map(str::as_bytes);
                let name = name.and_then(|name| text.windows(name.len()).find(|window| *window == name));
                let offset = time.offset().map(|offset| ZoneMark::Offset(offset.seconds()));
                Stamp {
                    nanos: midnight(year.unwrap_or(ANY_YEAR), month, day)? + clock,
                    day: if year.is_some() { Day::Known } else { Day::Yearless },
                    zone: offset.or(name.map(ZoneMark::Word)).unwrap_or(following),
                }
            }
        };
        Some(Parsed { stamp, style: "--time-format", rest: it.0 })
    }

    fn complete<'t>(&self, time: &BrokenDownTime, mut clock: Nanos, it: &mut Cursor<'t>) -> (Nanos, ZoneMark<'t>) {
        if self.strftime.ends_with("%S") || self.strftime.ends_with("%T") {
            clock += it.fraction();
        }
        match time.hour() {
            Some(_) => (it.in_half_of_day(clock), it.zone()),
            None => (clock, ZoneMark::Absent),
        }
    }
}
