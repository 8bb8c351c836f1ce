//! Turns one text's stamps into times.

use std::ops::RangeInclusive;

use super::bounds::Bounds;
use super::format::{Hints, StampFormat};
use super::stamp::{DAY, Nanos, SECOND, Stamp, days};
use super::zone::{Zone, civil};

/// No zone changes its offset but at a multiple of this, or by more than this margin.
const STEADY: Nanos = 15 * 60 * SECOND;
const MARGIN: Nanos = 2 * 3600 * SECOND;

#[derive(Clone)]
pub(crate) struct Clock {
    pub format: StampFormat,
    hints: Hints,
    zone: Zone,
    /// The text's time of last change.
    modified: Nanos,
    /// The last stamp's stretch of the clock, and what was added to it.
    last: Option<(Stamp, Nanos)>,
}

impl Clock {
    pub(crate) fn new(format: StampFormat, hints: &Hints, zone: &Zone, modified: Nanos) -> Self {
        Self { format, hints: hints.clone(), zone: zone.clone(), modified, last: None }
    }

    #[inline]
    pub(crate) fn time(&mut self, line: &[u8]) -> Option<Nanos> {
        self.format.stamp(line, &self.hints).map(|stamp| self.resolve(stamp))
    }

    #[inline]
    fn resolve(&mut self, stamp: Stamp) -> Nanos {
        if stamp.has_zone && stamp.has_year {
            return stamp.nanos;
        }
        let stretch = Stamp { nanos: stamp.nanos.saturating_sub(stamp.nanos.rem_euclid(STEADY)), ..stamp };
        let latest = self.modified.saturating_add(DAY);
        // The year can change inside the stretch in which it is a day after the last change.
        if let Some((_, shift)) = self.last.filter(|(known, _)| *known == stretch) {
            return stamp.nanos.saturating_add(shift);
        }
        let time = resolve(stamp, &self.zone, latest);
        let shift = time.saturating_sub(stamp.nanos);
        let shift_at = |nanos| resolve(Stamp { nanos, ..stamp }, &self.zone, latest).saturating_sub(nanos);
        let is_steady = shift_at(stretch.nanos) == shift && shift_at(stretch.nanos.saturating_add(STEADY - 1)) == shift;
        self.last = is_steady.then_some((stretch, shift));
        time
    }

    /// The times of the lines within `bounds`, given those of the piece `before`. `None` stands for not known,
    /// and an empty range for lines that have no time.
    pub(crate) fn span(
        &mut self,
        bounds: Option<Bounds>,
        before: Option<RangeInclusive<Nanos>>,
    ) -> Option<RangeInclusive<Nanos>> {
        let bounds = bounds.filter(|bounds| bounds.format == self.format && self.hints == Hints::default())?;
        let Some([least, most]) = bounds.stamps else { return before };
        let mut shift = |stamp: Stamp, by: Nanos| {
            let nanos = stamp.nanos.saturating_add(by);
            self.resolve(Stamp { nanos, ..stamp }).saturating_sub(nanos)
        };
        let (low, high) = ([shift(least, 0), shift(least, MARGIN)], [shift(most, SECOND - 1), shift(most, -MARGIN)]);
        if !least.has_year
            && (low[0].abs_diff(high[0]) > 2 * DAY as u64 || most.nanos.abs_diff(least.nanos) > 30 * DAY as u64)
        {
            return None;
        }
        // Near a change of offset, the order of clock times is not that of times.
        let near = |[own, other]: [Nanos; 2], pick: fn(Nanos, Nanos) -> Nanos| {
            if own.abs_diff(other) <= MARGIN as u64 { pick(own, other) } else { own }
        };
        let own = least.nanos.saturating_add(near(low, Nanos::min))
            ..=most.nanos.saturating_add(SECOND - 1).saturating_add(near(high, Nanos::max));
        match before {
            _ if bounds.starts_stamped => Some(own),
            before => before.map(|before| *own.start().min(before.start())..=*own.end().max(before.end())),
        }
    }
}

/// A stamp with no year takes the last one that puts it no later than `latest`.
fn resolve(stamp: Stamp, zone: &Zone, latest: Nanos) -> Nanos {
    let in_zone = |nanos| if stamp.has_zone { nanos } else { zone.time_at(nanos) };
    if stamp.has_year {
        return in_zone(stamp.nanos);
    }
    let (date, last_year) = (civil(stamp.nanos), i64::from(civil(latest).year()) + 1);
    let in_year =
        |year| Some(in_zone(days(year, date.month().into(), date.day().into())? * DAY + stamp.nanos.rem_euclid(DAY)));
    (last_year - 9..=last_year).rev().filter_map(in_year).find(|&time| time <= latest).unwrap_or(stamp.nanos)
}
