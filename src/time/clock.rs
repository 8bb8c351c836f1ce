//! Turns one text's stamps into times.

use std::time::SystemTime;

use super::nanos::{DAY, MINUTE, Nanos, SECOND, Time, nanos_of};
use super::numeric_date::{NumericDate, Orders, in_latest_year};
use super::read::{Found, Hints, Reader, Role};
use super::stamp::{Day, Stamp, ZoneMark};
use super::zone::Rules;
use crate::Error;

/// A line's own stamp governs the times that are mentioned within so many bytes after that line. Further on, the log is
/// taken to have no better stamps than those.
pub(crate) const GOVERNED_BYTES: u64 = 32 << 10;

/// What is added to a stamp is worked out once for each stretch of the clock this long.
const STRETCH: Nanos = 15 * MINUTE;

/// Why a stamp gives no time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Doubt(Cause);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cause {
    Order(NumericDate),
    NoDatabase,
}

impl From<Doubt> for Error {
    fn from(Doubt(cause): Doubt) -> Self {
        let Cause::Order(NumericDate { third, separator, .. }) = cause else {
            return Error::invalid(
                "the stamps name their zone, and no zone database is here; install tzdata, or set TZDIR",
            );
        };
        let sign = char::from(separator);
        let year = third.map_or(String::new(), |third| format!("{sign}%{}", if third < 100 { 'y' } else { 'Y' }));
        Error::invalid(format_args!(
            "the dates do not tell day from month; give --time-format, such as '%m{sign}%d{year} %H:%M:%S' or \
             '%d{sign}%m{year} %H:%M:%S'"
        ))
    }
}

/// A line's stamp, as a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dated {
    pub time: Result<Time, Doubt>,
    pub role: Role,
    pub is_keyed: bool,
}

/// What a text and `--tz` supply to its stamps.
#[derive(Clone)]
pub(super) struct Setting {
    pub zone: Rules,
    /// A day after the text's last change, on the zone's clock. The day allows for a text from another zone.
    pub latest: Nanos,
    /// Those that the text's dates may be in.
    pub orders: Orders,
}

impl Setting {
    /// A text without a time of last change, which tools write as 1970, is taken to be new.
    pub fn new(zone: &Rules, modified: Option<SystemTime>) -> Self {
        let modified =
            modified.map(nanos_of).filter(|&nanos| nanos > DAY).unwrap_or_else(|| nanos_of(SystemTime::now()));
        Self { zone: zone.clone(), latest: zone.clock_at(modified).saturating_add(DAY), orders: Orders::default() }
    }

    /// What the clock showed, with its whole date.
    pub fn clock_of(&self, nanos: Nanos, day: Day) -> Result<Nanos, Doubt> {
        match day {
            Day::Known => Ok(nanos),
            Day::Yearless => Ok(in_latest_year(nanos, self.latest)),
            Day::Numeric(date) => date
                .midnight(self.orders, self.latest)
                .map(|start| start.saturating_add(nanos))
                .ok_or(Doubt(Cause::Order(date))),
        }
    }

    /// The zone that a stamp means beside this reading of the clock.
    pub fn zone_of(&self, mark: ZoneMark, clock: Nanos) -> Result<Rules, Doubt> {
        match mark {
            ZoneMark::Absent => Ok(self.zone.clone()),
            ZoneMark::Offset(seconds) => Ok(Rules::fixed(seconds)),
            ZoneMark::Word(word) => match self.zone.offset_of(word, clock) {
                Some(seconds) => Ok(Rules::fixed(seconds)),
                None => self.zone.or_named(word).ok_or(Doubt(Cause::NoDatabase)),
            },
        }
    }

    pub fn time_of(&self, Stamp { nanos, day, zone }: Stamp) -> Result<Time, Doubt> {
        let clock = self.clock_of(nanos, day)?;
        Ok(self.zone_of(zone, clock)?.time_at(clock))
    }
}

#[derive(Clone)]
pub(crate) struct Clock {
    pub(super) reader: Reader,
    pub(super) setting: Setting,
    last: Option<Stretch>,
}

/// Stamps that are alike but for a few minutes, and what is added to each of them.
#[derive(Clone)]
struct Stretch {
    start: Nanos,
    day: Day,
    offset: Option<i32>,
    word: Vec<u8>,
    shift: Time,
}

impl Stretch {
    /// `None` if the year or the offset changes within the stretch of this stamp.
    fn around(stamp: Stamp, setting: &Setting) -> Option<Self> {
        let start = stamp.nanos.saturating_sub(stamp.nanos.rem_euclid(STRETCH));
        let [shift, last_shift] = [start, start.saturating_add(STRETCH - 1)].map(|at| {
            let Time { nanos, twin } = setting.time_of(Stamp { nanos: at, ..stamp }).ok()?;
            Some(Time { nanos: nanos.checked_sub(at)?, twin: twin.checked_sub(at)? })
        });
        let (offset, word) = parts_of(stamp.zone);
        (shift == last_shift).then_some(Self { start, day: stamp.day, offset, word: word.into(), shift: shift? })
    }

    #[inline]
    fn time_of(&self, stamp: Stamp) -> Option<Time> {
        let holds = (0..STRETCH).contains(&stamp.nanos.saturating_sub(self.start))
            && stamp.day == self.day
            && parts_of(stamp.zone) == (self.offset, &self.word[..]);
        let [nanos, twin] = [self.shift.nanos, self.shift.twin].map(|shift| stamp.nanos.saturating_add(shift));
        holds.then_some(Time { nanos, twin })
    }
}

#[inline]
fn parts_of(mark: ZoneMark<'_>) -> (Option<i32>, &[u8]) {
    match mark {
        ZoneMark::Absent => (None, &[]),
        ZoneMark::Offset(seconds) => (Some(seconds), &[]),
        ZoneMark::Word(word) => (None, word),
    }
}

#[inline(always)]
fn dated(Found { stamp, role, place, .. }: Found, setting: &Setting, last: &mut Option<Stretch>) -> Dated {
    let time = match stamp.instant().map(Time::exactly).or_else(|| last.as_ref()?.time_of(stamp)) {
        Some(time) => Ok(time),
        None => {
            *last = Stretch::around(stamp, setting);
            setting.time_of(stamp)
        }
    };
    Dated { time, role, is_keyed: place.is_key() }
}

impl Clock {
    pub(super) fn new(hints: &Hints, setting: Setting) -> Self {
        Self { reader: Reader::new(hints), setting, last: None }
    }

    /// The stamp of a line without its terminator.
    #[inline]
    pub(crate) fn read(&mut self, line: &[u8]) -> Option<Dated> {
        let (setting, last) = (&self.setting, &mut self.last);
        match self.reader.read_usual(line) {
            Some(found) => Some(dated(found, setting, last)),
            None => self.reader.search(line).map(|found| dated(found, setting, last)),
        }
    }

    /// Whether a stamp that is not its line's own gives that line's time, where an `own` one governs it. A log goes
    /// forward, and ends before its last change, so any other time is about something else.
    pub(crate) fn counts(&self, stamp: Dated, own: Dated) -> bool {
        let (Ok(time), Ok(Time { nanos: floor, .. })) = (stamp.time, own.time) else { return false };
        stamp.role.may_count(stamp.is_keyed, own.is_keyed)
            && (floor.saturating_sub(floor.rem_euclid(SECOND))..=self.setting.latest).contains(&time.twin)
    }

    /// Whether stored bounds speak of the stamps that it reads.
    pub(crate) fn trusts_bounds(&self) -> bool {
        self.reader.hints.is_empty()
    }
}
