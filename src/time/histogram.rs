//! Counts times by equal steps.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use super::nanos::{HOUR, Nanos, nanos_of, time_of};
use super::zone::{Rules, Zone};
use crate::{Error, Result};

/// The offset of every zone of today is a multiple of this.
const OFFSET_UNIT: Nanos = HOUR / 4;

/// A range has no more steps than this.
const MOST_STEPS: Nanos = 10_000_000;

/// Without a range, a longer run of empty steps is left out, as one stray stamp could ask for billions.
const LONGEST_GAP: Nanos = 1000;

/// Counts of times, in steps that start at round times of a zone. Steps of over an hour follow its clock when that changes.
#[derive(Clone, Debug)]
pub struct Histogram {
    step: Nanos,
    zone: Rules,
    /// The start of the range that it covers, and the time after its end.
    range: [Option<Nanos>; 2],
    /// The counts by cells of time. Every step is made of whole cells, whatever the zone's offset turns out to be.
    cells: BTreeMap<Nanos, u64>,
}

impl Histogram {
    /// Fails if the step is not positive, or the local zone is wanted and cannot be told.
    pub fn new(step: Duration, zone: &Zone) -> Result<Self> {
        let step = Nanos::try_from(step.as_nanos()).ok().filter(|&step| step > 0);
        let step = step.ok_or_else(|| Error::invalid("a histogram's step is a duration such as 30s, 1m, 1h or 1d"))?;
        Ok(Self { step, zone: zone.rules()?.clone(), range: [None; 2], cells: BTreeMap::new() })
    }

    /// Makes its steps cover all of a range.
    pub(crate) fn covering(self, since: Option<Nanos>, until: Option<Nanos>) -> Self {
        Self { range: [since, until], ..self }
    }

    fn cell_len(&self) -> Nanos {
        let (mut larger, mut smaller) = (self.step, if self.step > HOUR { 0 } else { OFFSET_UNIT });
        while smaller > 0 {
            (larger, smaller) = (smaller, larger % smaller);
        }
        larger
    }

    fn cell_of(&self, time: Nanos) -> Nanos {
        if self.step > HOUR { self.zone.clock_at(time) } else { time }.div_euclid(self.cell_len())
    }

    /// What all the times have in common that are in one step, whatever other times come.
    pub(crate) fn cell_at(&self, time: SystemTime) -> Nanos {
        self.cell_of(nanos_of(time))
    }

    /// The earliest time sets the zone's offset, so the order in which times came does not matter.
    fn offset(&self) -> Nanos {
        let since = self.range[0].map(|since| self.cell_of(since));
        let earliest = self.cells.keys().next().copied().into_iter().chain(since).min();
        let earliest = earliest.or(self.range[1].map(|until| self.cell_of(until.saturating_sub(1))));
        let earliest = earliest.filter(|_| self.step <= HOUR).map(|cell| cell.saturating_mul(self.cell_len()));
        earliest.map_or(0, |time| self.zone.clock_at(time) - time)
    }

    fn step_of(&self, cell: Nanos, offset: Nanos) -> Nanos {
        cell.saturating_mul(self.cell_len()).saturating_add(offset).div_euclid(self.step)
    }

    fn start_of(&self, step: Nanos, offset: Nanos) -> SystemTime {
        let clock = step.saturating_mul(self.step);
        time_of(if self.step > HOUR { self.zone.time_at(clock).nanos } else { clock.saturating_sub(offset) })
    }

    /// Tells when the step starts that holds a [cell](Self::cell_at).
    pub(crate) fn step_starts(&self) -> impl Fn(Nanos) -> SystemTime {
        let offset = self.offset();
        move |cell| self.start_of(self.step_of(cell, offset), offset)
    }

    /// Counts a time.
    pub fn add(&mut self, time: SystemTime) {
        *self.cells.entry(self.cell_of(nanos_of(time))).or_default() += 1;
    }

    /// Adds the counts of another histogram with the same step and zone.
    pub(crate) fn merge(&mut self, other: &Self) {
        other.cells.iter().for_each(|(&cell, count)| *self.cells.entry(cell).or_default() += count);
    }

    /// The start and the count of each step, over all of a search's range, or else from the first that has a time to the
    /// last. Without a range, a run of over 1,000 empty steps is left out. Fails if a range has over ten million.
    pub fn steps(&self) -> Result<impl Iterator<Item = (SystemTime, u64)> + Clone> {
        let ([since, until], mut cells) = (self.range, self.cells.clone());
        let ends = [since, until.map(|until| until.saturating_sub(1))];
        for end in ends.into_iter().flatten().filter(|_| since != until) {
            cells.entry(self.cell_of(end)).or_default();
        }
        let offset = self.offset();
        let mut counts = Vec::<(Nanos, u64)>::new();
        for (cell, count) in cells {
            let step = self.step_of(cell, offset);
            match counts.last_mut() {
                Some((last, sum)) if *last == step => *sum += count,
                _ => counts.push((step, count)),
            }
        }
        let is_huge = counts.first().zip(counts.last()).is_some_and(|(a, b)| b.0.saturating_sub(a.0) >= MOST_STEPS);
        let longest_gap = match (self.range, is_huge) {
            ([Some(_), Some(_)], true) => {
                return Err(Error::limit(
                    "the histogram has over ten million steps; give a longer step or a shorter range",
                ));
            }
            ([None, None], _) | (_, true) => LONGEST_GAP,
            (_, false) => MOST_STEPS,
        };
        let len = counts.len();
        let with_gap = move |number: usize| {
            let (step, count) = counts[number];
            let next =
                counts.get(number + 1).map(|next| next.0).filter(|next| next.saturating_sub(step) - 1 <= longest_gap);
            (step..next.unwrap_or(step.saturating_add(1))).map(move |own| (own, if own == step { count } else { 0 }))
        };
        Ok((0..len).flat_map(with_gap).map(move |(step, count)| (self.start_of(step, offset), count)))
    }
}
