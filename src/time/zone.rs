//! Time zones, and the abbreviations that stamps use for them.

use std::sync::{Arc, OnceLock};
use std::time::SystemTime;
use std::{env, fs, io};

use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::nanos::{DAY, Nanos, SECOND, Time, civil, instant, nanos_of};
use super::read::{abbreviation_offset, whole_offset};
use crate::{Error, Result};

/// The zone of stamps and of typed times that name none. The default is the local one, which is looked up when it is
/// first needed.
///
/// An hour that the clock skips is taken for the hour after.
#[derive(Clone, Debug, Default)]
pub struct Zone(Arc<OnceLock<Result<Rules>>>);

impl Zone {
    /// A zone such as `UTC`, `Europe/Berlin`, `+05:30` or `local`.
    pub fn named(name: &str) -> Result<Self> {
        if name == "local" {
            return Ok(Self::default());
        }
        let fixed = whole_offset(name.to_ascii_uppercase().as_bytes()).map(Rules::fixed);
        let rules = fixed.or_else(|| TimeZone::get(name).ok().map(Rules)).ok_or_else(|| {
            Error::invalid(format_args!("unknown time zone {name:?}: give one such as UTC, Europe/Berlin or +05:30"))
        })?;
        Ok(Self(Arc::new(Ok(rules).into())))
    }

    /// Fails if the local zone cannot be told.
    pub(crate) fn rules(&self) -> Result<&Rules> {
        self.0.get_or_init(Rules::local).as_ref().map_err(Error::clone)
    }

    /// Writes a time by a strftime format.
    pub fn format(&self, format: &str, time: SystemTime) -> Result<String> {
        let time = instant(nanos_of(time)).to_zoned_datetime(self.rules()?.0.clone());
        jiff::fmt::strtime::format(format, &time)
            .map_err(|error| Error::invalid(format_args!("{format:?} is not a strftime format: {error}")))
    }
}

/// A zone that has been looked up.
#[derive(Clone, Debug)]
pub(crate) struct Rules(TimeZone);

impl Rules {
    pub(super) fn fixed(seconds: i32) -> Self {
        Self(Offset::from_seconds(seconds).map_or(TimeZone::UTC, TimeZone::fixed))
    }

    fn local() -> Result<Self> {
        const SYSTEM_RULES: &str = "/etc/localtime";
        // jiff lists the whole database before it looks up any name, which takes longer than many a search.
        let (source, zone) = match env::var_os("TZ") {
            Some(name) if name == "UTC" => return Ok(Self(TimeZone::UTC)),
            Some(name) => (format!("TZ={}", name.display()), TimeZone::try_system().ok()),
            None => match fs::read(SYSTEM_RULES) {
                // A system without this file runs on UTC, as many containers do.
                Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Self(TimeZone::UTC)),
                bytes => (SYSTEM_RULES.into(), bytes.ok().and_then(|bytes| TimeZone::tzif("local", &bytes).ok())),
            },
        };
        zone.filter(|zone| !zone.is_unknown()).map(Self).ok_or_else(|| {
            Error::invalid(format_args!(
                "cannot tell the local time zone from {source}; set TZ, or give --tz, as in UTC or Europe/Berlin"
            ))
        })
    }

    /// The zone that a stamp names in full. A name that the database lacks is a word of the message, so it gives this
    /// zone. `None` if there is no database to ask.
    pub(super) fn or_named(&self, name: &[u8]) -> Option<Self> {
        match str::from_utf8(name).ok().and_then(|name| TimeZone::get(name).ok()) {
            Some(zone) => Some(Self(zone)),
            None => (!jiff::tz::db().is_definitively_empty()).then(|| self.clone()),
        }
    }

    /// What an abbreviation means beside this `clock`: the offset for which this zone uses it in some season of that
    /// year, or else its usual one.
    pub(super) fn offset_of(&self, abbreviation: &[u8], clock: Nanos) -> Option<i32> {
        let Time { nanos, twin } = self.time_at(clock);
        let seasons = [-91, 91, -183, 183].map(|days| nanos.saturating_add(days * DAY));
        let mut uses = [nanos, twin].into_iter().chain(seasons).map(|time| self.0.to_offset_info(instant(time)));
        let own = uses.find(|used| used.abbreviation().as_bytes() == abbreviation);
        own.map(|used| used.offset().seconds()).or_else(|| abbreviation_offset(abbreviation))
    }

    /// The time at which its clock first shows `clock`.
    pub(super) fn time_at(&self, clock: Nanos) -> Time {
        let (first, second) = match self.0.to_ambiguous_timestamp(civil(clock)).offset() {
            AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Gap { before: offset, .. } => (offset, offset),
            AmbiguousOffset::Fold { before, after } => (before, after),
        };
        Time { nanos: clock.saturating_sub(nanos_in(first)), twin: clock.saturating_sub(nanos_in(second)) }
    }

    /// What its clock shows at `time`.
    pub(super) fn clock_at(&self, time: Nanos) -> Nanos {
        time.saturating_add(nanos_in(self.0.to_offset(instant(time))))
    }

    /// By how much its offset varies from one time to another.
    pub(super) fn swing(&self, from: Nanos, to: Nanos) -> Nanos {
        let changes = self.0.following(instant(from)).take_while(|change| change.timestamp() <= instant(to));
        let first = self.0.to_offset(instant(from));
        let (least, most) = changes
            .fold((first, first), |(least, most), change| (least.min(change.offset()), most.max(change.offset())));
        nanos_in(most) - nanos_in(least)
    }

    /// Its offset beside this `clock`, after its name if it has one.
    pub(super) fn describe(&self, clock: Nanos) -> String {
        let offset = instant(self.time_at(clock).nanos).to_zoned_datetime(self.0.clone()).strftime("%:z").to_string();
        self.0.iana_name().map_or(offset.clone(), |name| format!("{name} {offset}"))
    }
}

fn nanos_in(offset: Offset) -> Nanos {
    Nanos::from(offset.seconds()) * SECOND
}
