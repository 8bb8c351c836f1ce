//! Time zones, and the times and durations that people type.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};
use std::{env, fs};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use super::stamp::{DAY, Nanos, SECOND, Style, days, nanos_of, time_of};
use crate::{Error, Result};

const USUAL_DATABASE: &str = "/usr/share/zoneinfo";
const LOCAL_RULES: &str = "/etc/localtime";

/// The zone of stamps and of typed times that name none. The default is the local one.
///
/// An hour that the clock repeats is taken for its first time round, and one that it skips for the hour after.
#[derive(Clone, Debug, Default)]
pub struct Zone(Arc<OnceLock<TimeZone>>);

/// What a clock in UTC shows.
pub(super) fn civil(nanos: Nanos) -> DateTime {
    Offset::UTC.to_datetime(instant(nanos))
}

fn instant(nanos: Nanos) -> Timestamp {
    Timestamp::from_nanosecond(nanos.into()).unwrap_or_default()
}

/// Reads one file of rules. jiff would first list the whole database, which takes longer than many a search.
fn read_rules(path: &Path) -> Option<TimeZone> {
    let (name, bytes) = (path.to_str()?, fs::read(path).ok()?);
    TimeZone::tzif(name.split_once("zoneinfo/").map_or(name, |(_, name)| name), &bytes).ok()
}

fn usual_rules(name: &str) -> Option<TimeZone> {
    let is_name = name.split('/').all(|part| part.starts_with(|first: char| first.is_ascii_alphabetic()));
    (is_name && env::var_os("TZDIR").is_none()).then(|| read_rules(&Path::new(USUAL_DATABASE).join(name)))?
}

fn local_rules() -> TimeZone {
    let usual = match env::var_os("TZ") {
        // A name such as EST5EDT may also be a rule, which goes first.
        Some(name) => name.to_str().filter(|name| name.contains('/') || *name == "UTC").and_then(usual_rules),
        None => fs::read_link(LOCAL_RULES).ok().and_then(|target| read_rules(&Path::new("/etc").join(target))),
    };
    // For a rule without dates, as in CET-1CEST, the C library takes those of the United States.
    let dated = || TimeZone::posix(&format!("{},M3.2.0,M11.1.0", env::var("TZ").ok()?)).ok();
    usual.or_else(|| TimeZone::try_system().ok()).or_else(dated).unwrap_or(TimeZone::UTC)
}

impl Zone {
    /// A zone such as `UTC`, `Europe/Berlin`, `+05:30` or `local`.
    pub fn named(name: &str) -> Result<Self> {
        if name == "local" {
            return Ok(Self::default());
        }
        let fixed = || {
            let (stamp, rest) = Style::Iso
                .read(format!("1970-01-01T00:00{name}").as_bytes())
                .map(|(stamp, rest)| (stamp, rest.len()))?;
            Offset::from_seconds((-stamp.nanos / SECOND) as i32)
                .ok()
                .filter(|_| stamp.has_zone && rest == 0)
                .map(TimeZone::fixed)
        };
        let unknown = || {
            Error::invalid(format_args!("unknown time zone {name:?}: give one such as UTC, Europe/Berlin or +05:30"))
        };
        let zone = name
            .eq_ignore_ascii_case("UTC")
            .then_some(TimeZone::UTC)
            .or_else(fixed)
            .or_else(|| usual_rules(name))
            .or_else(|| TimeZone::get(name).ok());
        Ok(Self(Arc::new(zone.ok_or_else(unknown)?.into())))
    }

    fn rules(&self) -> &TimeZone {
        self.0.get_or_init(local_rules)
    }

    /// The time at which its clock shows `clock`.
    pub(super) fn time_at(&self, clock: Nanos) -> Nanos {
        let time = self.rules().to_timestamp(civil(clock)).ok();
        time.and_then(|time| time.as_nanosecond().try_into().ok()).unwrap_or(clock)
    }

    /// What its clock shows at `time`.
    pub(super) fn clock_at(&self, time: Nanos) -> Nanos {
        time.saturating_add(Nanos::from(self.rules().to_offset(instant(time)).seconds()) * SECOND)
    }

    /// Writes a time by a strftime format.
    pub fn format(&self, format: &str, time: SystemTime) -> Result<String> {
        let time = instant(nanos_of(time)).to_zoned_datetime(self.rules().clone());
        jiff::fmt::strtime::format(format, &time)
            .map_err(|error| Error::invalid(format_args!("{format:?} is not a strftime format: {error}")))
    }

    /// Reads a time such as `2024-05-01`, `2024-05-01 14:02`, `May 1 14:02`, `14:02`, `today`, `yesterday`,
    /// `now`, `-2h`, `2 hours ago` or `@1714572120`. It may have seconds, a fraction and a zone, as in RFC 3339.
    pub fn parse(&self, text: &str) -> Result<SystemTime> {
        self.parse_at(text.trim(), nanos_of(SystemTime::now())).map(time_of).ok_or_else(|| {
            Error::invalid(format_args!(
                "cannot read the time {text:?}: give one such as '2024-05-01 14:02', 14:02, yesterday or -2h"
            ))
        })
    }

    fn parse_at(&self, text: &str, now: Nanos) -> Option<Nanos> {
        if let Some(ago) = text.strip_prefix('-').or_else(|| text.strip_suffix(" ago")) {
            return now.checked_sub(parse_duration(ago).ok()?.as_nanos().try_into().ok()?);
        } else if let Some(seconds) = text.strip_prefix('@') {
            return parse_duration(&format!("{seconds}s")).ok()?.as_nanos().try_into().ok();
        } else if text == "now" {
            return Some(now);
        }
        let date = |days_ago: i64| civil(self.clock_at(now) - days_ago * DAY).date().to_string();
        let text = match (text.strip_prefix("today"), text.strip_prefix("yesterday")) {
            (Some(rest), _) => date(0) + rest,
            (_, Some(rest)) => date(1) + rest,
            _ => text.to_owned(),
        }
        .to_uppercase();
        let whole = |text: &str| {
            [Style::Iso, Style::Syslog]
                .into_iter()
                .find_map(|style| style.read(text.as_bytes()).filter(|(_, rest)| rest.is_empty()).map(|it| it.0))
        };
        let of_today = || ["", "0"].iter().find_map(|zero| whole(&format!("{} {zero}{text}", date(0))));
        let stamp = whole(&text).or_else(|| whole(&format!("{text} 00:00"))).or_else(of_today)?;
        if stamp.has_year {
            return Some(if stamp.has_zone { stamp.nanos } else { self.time_at(stamp.nanos) });
        }
        let (typed, this_year) = (civil(stamp.nanos), i64::from(civil(now).year()));
        let in_year = |year| {
            Some(
                self.time_at(days(year, typed.month().into(), typed.day().into())? * DAY + stamp.nanos.rem_euclid(DAY)),
            )
        };
        (this_year - 8..=this_year + 1).rev().filter_map(in_year).find(|&time| time <= now + DAY)
    }
}

/// Reads a duration such as `30s`, `1.5h`, `1h30m`, `2 hours` or `30d`.
pub fn parse_duration(text: &str) -> Result<Duration> {
    const UNITS: [(&[&str], u32); 5] = [
        (&["s", "sec", "secs", "second", "seconds"], 1),
        (&["m", "min", "mins", "minute", "minutes"], 60),
        (&["h", "hour", "hours"], 3600),
        (&["d", "day", "days"], 86_400),
        (&["w", "week", "weeks"], 7 * 86_400),
    ];
    let (mut rest, mut total) = (text.trim(), Duration::ZERO);
    let mut add_one = || {
        let (number, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let (unit, after) = after
            .trim_start()
            .split_at(after.trim_start().find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(after.trim_start().len()));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let count = Duration::new(whole.parse().ok()?, format!("{fraction:0<9.9}").parse().ok()?);
        total = total.checked_add(count.checked_mul(UNITS.iter().find(|(names, _)| names.contains(&unit))?.1)?)?;
        rest = after.trim_start();
        Some(rest.is_empty().then_some(total))
    };
    let total = std::iter::from_fn(&mut add_one).flatten().next();
    total.ok_or_else(|| {
        Error::invalid(format_args!("cannot read the duration {text:?}: give one such as 30s, 1m, 1h or 1d"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_typed_form_is_read() {
        // 2024-05-01 14:02:00 at +02:00.
        let (zone, now) = (Zone::named("+02:00").unwrap(), 1_714_564_920 * SECOND);
        let midnight = -(14 * 3600 + 120);
        let cases = [
            ("now", 0),
            ("2024-05-01", midnight),
            ("2024-05-01 14:02", 0),
            ("2024-05-01T12:02:07Z", 7),
            ("2024-05-01t07:02:00-05:00", 0),
            ("May 1 14:02", 0),
            ("may 3", midnight - 364 * 86_400),
            ("14:02:30", 30),
            ("9:02", -5 * 3600),
            ("today", midnight),
            ("yesterday 14:02", -86_400),
            ("-1h30m", -5400),
            ("2 hours ago", -7200),
            ("@1714564921", 1),
        ];
        for (text, seconds) in cases {
            assert_eq!(zone.parse_at(text, now), Some(now + seconds * SECOND), "{text}");
        }
        assert_eq!(zone.parse_at("2024-05-01 14:02:00.25", now), Some(now + SECOND / 4));
        for text in ["", "soon", "2024-02-30", "25:00", "-2", "-2x", "@", "2024-05-01 14:02 x"] {
            assert_eq!(zone.parse_at(text, now), None, "{text}");
        }
    }
}
