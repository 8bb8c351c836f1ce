//! A time stamp as it is written, before its text and `--tz` supply what it leaves open.

use super::nanos::{Nanos, SECOND};
use super::numeric_date::NumericDate;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp<'l> {
    /// What the clock showed, with as much of the date as `day` says.
    pub nanos: Nanos,
    pub day: Day,
    pub zone: ZoneMark<'l>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u64)] // A narrow tag stalls each copy of a stamp that was just made, which cost a third of reading it.
pub(super) enum Day {
    Known,
    /// It is counted as of [`ANY_YEAR`](super::nanos::ANY_YEAR).
    Yearless,
    /// Only the time of day is counted.
    Numeric(NumericDate),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u64)]
pub(super) enum ZoneMark<'l> {
    Absent,
    /// Seconds ahead of UTC.
    Offset(i32),
    /// An abbreviation, or a name of the zone database.
    Word(&'l [u8]),
}

impl Stamp<'_> {
    pub(super) fn utc(nanos: Nanos) -> Self {
        Self { nanos, day: Day::Known, zone: ZoneMark::Offset(0) }
    }

    /// Its time, if it leaves nothing open.
    #[inline]
    pub(super) fn instant(&self) -> Option<Nanos> {
        match (self.day, self.zone) {
            (Day::Known, ZoneMark::Offset(seconds)) => Some(self.nanos.saturating_sub(Nanos::from(seconds) * SECOND)),
            _ => None,
        }
    }
}
