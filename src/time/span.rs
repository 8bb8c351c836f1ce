//! The times that a piece's lines may have, by its bounds and its text's clock.

use super::bounds::{Bounds, Group};
use super::clock::{Clock, Setting};
use super::nanos::{ANY_YEAR, DAY, HOUR, Nanos, SECOND, midnight};
use super::stamp::{Day, ZoneMark};

/// No two zones are further apart, and no clock has jumped by more.
const WIDEST_OFFSET: Nanos = 26 * HOUR;

/// An abbreviation that means the same at both ends of so short a time does so throughout.
const STEADY_ABBREVIATION: Nanos = 30 * DAY;

/// It holds every reading of every line, and may hold more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub first: Nanos,
    /// Less than `first` if no line has a time.
    pub last: Nanos,
    pub may_be_timeless: bool,
    /// Whether a clock may show some of it twice.
    pub may_repeat: bool,
    /// Whether a stamp may be under a key, so that an object after it has no time.
    may_be_keyed: bool,
}

impl Span {
    const EMPTY: Self =
        Self { first: Nanos::MAX, last: Nanos::MIN, may_be_timeless: false, may_repeat: false, may_be_keyed: false };

    pub(crate) fn has_times(&self) -> bool {
        self.first <= self.last
    }

    fn with(self, other: Self) -> Self {
        Self {
            first: self.first.min(other.first),
            last: self.last.max(other.last),
            may_be_timeless: self.may_be_timeless || other.may_be_timeless,
            may_repeat: self.may_repeat || other.may_repeat,
            may_be_keyed: self.may_be_keyed || other.may_be_keyed,
        }
    }

    fn with_objects(self, has_object: bool) -> Self {
        Self { may_be_timeless: self.may_be_timeless || has_object && self.may_be_keyed, ..self }
    }
}

/// What the pieces so far leave to the next. The default is that nothing is known.
#[derive(Clone, Copy, Default)]
pub(crate) struct Carried {
    /// The span of their last record.
    span: Option<Span>,
    governs: bool,
}

impl Carried {
    /// At a text's start.
    pub(crate) const START: Self = Self { span: Some(Span { may_be_timeless: true, ..Span::EMPTY }), governs: false };
}

impl Clock {
    /// The span of the lines within `bounds`, if it is known. `carried` moves on past them.
    pub(crate) fn span(&self, bounds: Option<&Bounds>, carried: &mut Carried) -> Option<Span> {
        let before = std::mem::take(carried);
        let bounds = bounds.filter(|_| self.trusts_bounds())?;
        let mut own = Span { may_be_keyed: bounds.has_key, ..Span::EMPTY };
        for group in bounds.groups.iter().filter(|group| !(group.is_early && before.governs)) {
            own = own.with(span_of(group, &self.setting)?);
        }
        let all = if bounds.starts_stamped { Some(own) } else { before.span.map(|before| before.with(own)) };
        let (own, all) =
            (own.with_objects(bounds.has_bare_object), all.map(|all| all.with_objects(bounds.has_bare_object)));
        *carried = Carried { span: if bounds.starts_afresh { Some(own) } else { all }, governs: bounds.governs_next };
        all
    }
}

fn span_of(group: &Group, setting: &Setting) -> Option<Span> {
    let (least, most) = (group.least * SECOND, group.most * SECOND + (SECOND - 1));
    let (low, high) = (setting.clock_of(least, group.day).ok()?, setting.clock_of(most, group.day).ok()?);
    if group.day == Day::Yearless {
        // Stamps on either side of the last change are in different years, and a 29th of February may be in a third.
        let leap_day = midnight(ANY_YEAR, 2, 29)?;
        let has_leap_day = least < leap_day + DAY && most >= leap_day;
        let is_leap_day_within =
            || setting.clock_of(leap_day.max(least), group.day).is_ok_and(|it| (low..=high).contains(&it));
        if !(0..=most.saturating_sub(least)).contains(&high.saturating_sub(low))
            || has_leap_day && !is_leap_day_within()
        {
            return None;
        }
    }
    let (low_zone, high_zone) = (setting.zone_of(group.zone(), low).ok()?, setting.zone_of(group.zone(), high).ok()?);
    let (first, last) = (low_zone.time_at(low).nanos, high_zone.time_at(high).twin);
    // Near a change of offset, the order of clock times is not that of times.
    let swing = low_zone.swing(first.saturating_sub(WIDEST_OFFSET), last.saturating_add(WIDEST_OFFSET));
    let may_change_meaning = matches!(group.zone(), ZoneMark::Word(_))
        && (high.saturating_sub(low) > STEADY_ABBREVIATION || low_zone.time_at(high).twin != last);
    let margin = if may_change_meaning { WIDEST_OFFSET } else { swing };
    Some(Span {
        first: first.saturating_sub(margin),
        last: last.saturating_add(margin),
        may_be_timeless: false,
        may_repeat: swing > 0,
        may_be_keyed: group.is_early,
    })
}
