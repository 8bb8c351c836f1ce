//! The times and durations that people type.

use std::time::{Duration, SystemTime};

use super::clock::Setting;
use super::nanos::{DAY, Nanos, civil, nanos_of, time_of};
use super::read::whole_stamp;
use super::stamp::{Day, Stamp};
use super::zone::Zone;
use crate::{Error, Result};

impl Zone {
    /// Reads a time such as `2024-05-01`, `2024-05-01 14:02`, `14:02`, `today`, `yesterday`, `now`, `-2h`,
    /// `2 hours ago` or `@1714572120`, or any stamp that flz reads in a log.
    pub fn parse(&self, text: &str) -> Result<SystemTime> {
        self.parse_at(text, SystemTime::now(), None)
    }

    /// Reads both ends of a range, as [`Self::parse`] does. After a start, an end such as `+5m` counts from it, and one
    /// such as `10:05` is on its day.
    pub fn parse_range(&self, since: Option<&str>, until: Option<&str>) -> Result<[Option<SystemTime>; 2]> {
        let now = SystemTime::now();
        let since = since.map(|text| self.parse_at(text, now, None)).transpose()?;
        Ok([since, until.map(|text| self.parse_at(text, now, since)).transpose()?])
    }

    fn parse_at(&self, typed: &str, now: SystemTime, since: Option<SystemTime>) -> Result<SystemTime> {
        let (text, start) = (typed.trim().trim_matches(['[', ']', '"']), nanos_of(since.unwrap_or(now)));
        if let Some(time) = counted(text, nanos_of(now), start) {
            return Ok(time_of(time));
        }
        let setting = Setting::new(self.rules()?, Some(now));
        let date =
            |time: Nanos, days_ago: i64| civil(setting.zone.clock_at(time).saturating_sub(days_ago * DAY)).date();
        let dated = match (text.strip_prefix("today"), text.strip_prefix("yesterday")) {
            (Some(rest), _) => format!("{}{rest}", date(nanos_of(now), 0)),
            (_, Some(rest)) => format!("{}{rest}", date(nanos_of(now), 1)),
            _ => text.to_owned(),
        };
        let spellings = [dated.clone(), dated.to_uppercase(), format!("{} {}", date(start, 0), text.to_uppercase())];
        let Some(stamp) = spellings.iter().find_map(|text| whole_stamp(text.as_bytes())) else {
            return Err(Error::invalid(format_args!(
                "cannot read the time {typed:?}: give one such as '2024-05-01 14:02', 14:02, yesterday or -2h"
            )));
        };
        match (setting.time_of(stamp), stamp) {
            (Ok(time), _) => Ok(time_of(time.nanos)),
            (Err(_), Stamp { day: Day::Numeric(_), .. }) => Err(Error::invalid(format_args!(
                "the time {typed:?} does not tell day from month: give one such as '2024-05-01 14:02'"
            ))),
            (Err(doubt), _) => Err(doubt.into()),
        }
    }
}

/// A time that is counted from `now`, from the `start` of a range, or from 1970.
fn counted(text: &str, now: Nanos, start: Nanos) -> Option<Nanos> {
    let span = |text: &str| Nanos::try_from(parse_duration(text).ok()?.as_nanos()).ok();
    if let Some(ago) = text.strip_prefix('-').or_else(|| text.strip_suffix(" ago")) {
        now.checked_sub(span(ago)?)
    } else if let Some(later) = text.strip_prefix('+') {
        start.checked_add(span(later)?)
    } else if let Some(seconds) = text.strip_prefix('@') {
        span(&format!("{seconds}s"))
    } else {
        (text == "now").then_some(now)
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
    use crate::time::nanos::SECOND;

    #[test]
    fn every_typed_form_is_read() {
        // 2024-05-01 14:02:00 at +02:00.
        let (zone, now) = (Zone::named("+02:00").unwrap(), 1_714_564_920 * SECOND);
        let parse =
            |text, since: Option<Nanos>| zone.parse_at(text, time_of(now), since.map(time_of)).ok().map(nanos_of);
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
            ("1714564921000", 1),
            ("+5m", 300),
            ("2:02 pm", 0),
            ("12:02z", 0),
            ("[01/May/2024:12:02:00 +0000]", 0),
            ("Wed May  1 05:02:00 PDT 2024", 0),
            ("2024-05-01 13:02 Europe/London", 0),
            ("30/04/2024 14:02", -86_400),
        ];
        for (text, seconds) in cases {
            assert_eq!(parse(text, None), Some(now + seconds * SECOND), "{text}");
        }
        assert_eq!(parse("2024-05-01 14:02:00.25", None), Some(now + SECOND / 4));
        let last_week = Some(now - 7 * DAY);
        for (text, time) in [("+5m", now - 7 * DAY + 300 * SECOND), ("14:02", now - 7 * DAY), ("today 14:02", now)] {
            assert_eq!(parse(text, last_week), Some(time), "{text}");
        }
        for text in ["", "soon", "04/01/2024", "2024-02-30", "25:00", "-2", "-2x", "@", "2024-05-01 14:02 x"] {
            assert_eq!(parse(text, None), None, "{text}");
        }
    }
}
