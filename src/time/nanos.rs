//! Times as numbers.

use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

/// Nanoseconds from 1970, which reach from 1678 to 2261. Some count what a clock shows, as if that were in UTC.
pub(crate) type Nanos = i64;

pub(super) const SECOND: Nanos = 1_000_000_000;
pub(crate) const MINUTE: Nanos = 60 * SECOND;
pub(super) const HOUR: Nanos = 60 * MINUTE;
pub(super) const DAY: Nanos = 24 * HOUR;

/// Stands in for a missing year. It has a 29th of February.
pub(super) const ANY_YEAR: i16 = 2000;

/// The time of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Time {
    pub nanos: Nanos,
    /// In the hour that a clock shows twice, the stamp's other reading. Otherwise the same as `nanos`.
    pub twin: Nanos,
}

impl Time {
    pub(crate) fn exactly(nanos: Nanos) -> Self {
        Self { nanos, twin: nanos }
    }

    /// The same stamp, taken for its other reading.
    pub(crate) fn swapped(self) -> Self {
        Self { nanos: self.twin, twin: self.nanos }
    }
}

/// The nearest that fits.
pub(crate) fn nanos_of(time: SystemTime) -> Nanos {
    let nanos = |span: Duration| Nanos::try_from(span.as_nanos()).unwrap_or(Nanos::MAX);
    time.duration_since(SystemTime::UNIX_EPOCH).map_or_else(|before| -nanos(before.duration()), nanos)
}

pub(crate) fn time_of(nanos: Nanos) -> SystemTime {
    let span = Duration::from_nanos(nanos.unsigned_abs());
    if nanos < 0 { SystemTime::UNIX_EPOCH - span } else { SystemTime::UNIX_EPOCH + span }
}

pub(super) fn instant(nanos: Nanos) -> Timestamp {
    Timestamp::from_nanosecond(nanos.into()).unwrap_or_default()
}

/// What a clock in UTC shows.
pub(super) fn civil(nanos: Nanos) -> DateTime {
    Offset::UTC.to_datetime(instant(nanos))
}

/// The start of a date, if there is such a date and it fits with a year to spare.
#[inline]
pub(super) fn midnight(year: i16, month: i8, day: i8) -> Option<Nanos> {
    const EPOCH: Date = Date::constant(1970, 1, 1);
    let date = Date::new(year, month, day).ok().filter(|_| (1679..=2260).contains(&year))?;
    Some(date.duration_since(EPOCH).as_secs() * SECOND)
}
