//! Reads a text's start for what its lines share: whether it has stamps, and the order of day, month and year.
//!
//! It decides line by line, so its result does not depend on how the text arrives.

use std::time::SystemTime;

use super::clock::{Clock, GOVERNED_BYTES, Setting};
use super::nanos::{DAY, Nanos};
use super::numeric_date::{Evidence, Orders};
use super::read::{Found, Hints, Place, Reader, Role, describe_style};
use super::stamp::{Day, ZoneMark};
use super::zone::Rules;

/// So much is read from the first stamp on.
pub(crate) const SURVEYED_BYTES: u64 = 1 << 20;

/// So much, at most, is read for a date that tells day from month. A stream's lines are held meanwhile.
const ORDER_BYTES: u64 = 64 << 20;

/// No more kinds of stamp than this are described.
const MOST_KINDS: usize = 8;

pub(crate) struct Survey {
    reader: Reader,
    setting: Setting,
    /// Where the last line ended, and the first line with a stamp, and the last one with its own.
    end: u64,
    first_stamp: Option<u64>,
    last_own: Option<u64>,
    /// Where the first date ended whose order is open, and what those dates show.
    dates: Option<(u64, Evidence)>,
    is_order_settled: bool,
    /// `None` unless they are wanted.
    kinds: Option<Vec<Kind>>,
    described: usize,
}

/// Stamps that are alike in style, place and zone.
struct Kind {
    style: &'static str,
    key: Option<Vec<u8>>,
    zone: String,
    /// Those of the first such stamp.
    column: usize,
    day: Day,
}

impl Survey {
    pub(crate) fn new(hints: &Hints, zone: &Rules, modified: Option<SystemTime>, describes: bool) -> Self {
        Self {
            reader: Reader::new(hints),
            setting: Setting::new(zone, modified),
            end: 0,
            first_stamp: None,
            last_own: None,
            dates: None,
            is_order_settled: false,
            kinds: describes.then(Vec::new),
            described: 0,
        }
    }

    /// Takes the next line, which has no terminator, and ends at the offset `end` with one.
    pub(crate) fn take(&mut self, line: &[u8], end: u64) {
        let start = std::mem::replace(&mut self.end, end);
        if let Some(found) = self.reader.read(line) {
            self.first_stamp.get_or_insert(end);
            self.last_own = if found.role == Role::Own { Some(end) } else { self.last_own };
            if found.role == Role::Own || self.last_own.is_none_or(|own| start - own > GOVERNED_BYTES) {
                if let Some(kinds) = self.kinds.as_mut().filter(|kinds| kinds.len() < MOST_KINDS) {
                    Kind::add(kinds, &found, &self.setting);
                }
                if let (Day::Numeric(date), false) = (found.stamp.day, self.is_order_settled) {
                    let shown = Evidence::of(date, self.setting.latest);
                    let (_, evidence) = self.dates.get_or_insert((end, shown));
                    evidence.add(shown);
                    self.setting.orders = evidence.likeliest();
                    // In a log that is still being written, no later date will show another year.
                    let is_recent = |day: Nanos| (0..3 * DAY).contains(&self.setting.latest.saturating_sub(day));
                    self.is_order_settled = evidence.possible().only().is_some()
                        || self.setting.orders.only().is_some()
                            && date.midnight(self.setting.orders, self.setting.latest).is_some_and(is_recent);
                }
            }
        }
        let enough = if self.setting.orders.only().is_some() { SURVEYED_BYTES } else { ORDER_BYTES };
        self.is_order_settled |= self.dates.is_some_and(|(first, _)| end - first >= enough);
    }

    /// Takes the text to have no stamp before the offset `end`.
    pub(crate) fn pass_over(&mut self, end: u64) {
        self.end = end;
    }

    /// Makes do with the dates that it has seen.
    pub(crate) fn settle(&mut self) {
        self.is_order_settled |= self.dates.is_some();
    }

    pub(crate) fn has_stamps(&self) -> bool {
        self.first_stamp.is_some()
    }

    /// Whether it has seen dates that later lines may give another meaning.
    pub(crate) fn is_waiting(&self) -> bool {
        self.dates.is_some() && !self.is_order_settled
    }

    /// Whether further lines would change nothing. Unless the answer `depends` on stamps, a text whose start has none
    /// is taken to have none.
    pub(crate) fn is_done(&self, depends: bool) -> bool {
        let start = self.first_stamp.or((!depends).then_some(0));
        !self.is_waiting() && start.is_some_and(|start| self.end - start >= SURVEYED_BYTES)
    }

    /// The text's clock, as far as it is known.
    pub(crate) fn clock(&self) -> Clock {
        Clock::new(&self.reader.hints, self.setting.clone())
    }

    /// What tells one [`Self::clock`] from another.
    pub(crate) fn state(&self) -> impl PartialEq + use<> {
        (self.has_stamps(), self.setting.orders)
    }

    /// The kinds of stamp that it has met since the last call, in words.
    pub(crate) fn descriptions(&mut self) -> Vec<String> {
        let kinds = self.kinds.as_deref().filter(|_| !self.is_waiting()).map_or(&[][..], |all| &all[self.described..]);
        self.described += kinds.len();
        kinds.iter().map(|kind| kind.describe(self.setting.orders)).collect()
    }
}

impl Kind {
    fn add(kinds: &mut Vec<Self>, found: &Found, setting: &Setting) {
        let Found { stamp, place, style, .. } = *found;
        let clock = setting.clock_of(stamp.nanos, stamp.day).unwrap_or(setting.latest);
        let meant = || setting.zone_of(stamp.zone, clock).map_or("unknown".into(), |zone| zone.describe(clock));
        let zone = match stamp.zone {
            ZoneMark::Absent => format!("{} (the stamps name none)", meant()),
            ZoneMark::Offset(_) => format!("{} (in the stamps)", meant()),
            ZoneMark::Word(word) => format!("{} ({} in the stamps)", meant(), word.escape_ascii()),
        };
        let (key, column) = match place {
            Place::Key(key) => (Some(key), 0),
            Place::Column(column) => (None, column),
        };
        if !kinds.iter().any(|kind| (kind.style, kind.key.as_deref(), &kind.zone) == (style, key, &zone)) {
            kinds.push(Self { style, key: key.map(Vec::from), zone, column, day: stamp.day });
        }
    }

    fn describe(&self, orders: Orders) -> String {
        let Self { style, key, zone, column, day } = self;
        let date = match day {
            Day::Known => String::new(),
            Day::Yearless => ", with the year of the last change".into(),
            Day::Numeric(_) => format!(", read {}", Vec::from_iter(orders.iter().map(|it| it.name())).join(" or ")),
        };
        let place = match key {
            Some(key) => format!("key {}", String::from_utf8_lossy(key)),
            None => format!("column {}", column + 1),
        };
        format!("style {}{date}; place {place}; zone {zone}", describe_style(style))
    }
}
