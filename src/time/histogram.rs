//! Counts times by equal steps.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use super::stamp::{Nanos, SECOND, nanos_of, time_of};
use super::zone::Zone;
use crate::{Error, Result};

const HOUR: Nanos = 3600 * SECOND;

/// The offset of every zone of today is a multiple of this.
const OFFSET_UNIT: Nanos = HOUR / 4;

/// One stray stamp could otherwise ask for billions of empty steps.
const MOST_STEPS: Nanos = 10_000_000;

/// Counts of times, in steps that start at round times of a zone. Steps of over an hour follow its clock when that changes.
#[derive(Clone, Debug)]
pub struct Histogram {
    step: Nanos,
    zone: Zone,
    /// The counts by cells of time. Every step is made of whole cells, whatever the zone's offset turns out to be.
    cells: BTreeMap<Nanos, u64>,
}

impl Histogram {
    /// Fails if the step is not positive.
    pub fn new(step: Duration, zone: &Zone) -> Result<Self> {
        let step = Nanos::try_from(step.as_nanos()).ok().filter(|&step| step > 0);
        let step = step.ok_or_else(|| Error::invalid("a histogram's step is a duration such as 30s, 1m, 1h or 1d"))?;
        Ok(Self { step, zone: zone.clone(), cells: BTreeMap::new() })
    }

    fn cell_len(&self) -> Nanos {
        let (mut larger, mut smaller) = (self.step, if self.step > HOUR { 0 } else { OFFSET_UNIT });
        while smaller > 0 {
            (larger, smaller) = (smaller, larger % smaller);
        }
        larger
    }

    /// Counts a time.
    pub fn add(&mut self, time: SystemTime) {
        let clock = if self.step > HOUR { self.zone.clock_at(nanos_of(time)) } else { nanos_of(time) };
        *self.cells.entry(clock.div_euclid(self.cell_len())).or_default() += 1;
    }

    /// Adds the counts of another histogram with the same step and zone.
    pub(crate) fn merge(&mut self, other: &Self) {
        other.cells.iter().for_each(|(&cell, count)| *self.cells.entry(cell).or_default() += count);
    }

    /// The start and the count of each step from the first that has a time to the last. Fails past ten million.
    pub fn steps(&self) -> Result<impl Iterator<Item = (SystemTime, u64)> + Clone> {
        // The earliest time sets the offset, so the order in which times came does not matter.
        let earliest = self.cells.keys().next().filter(|_| self.step <= HOUR).map(|cell| cell * self.cell_len());
        let offset = earliest.map_or(0, |time| self.zone.clock_at(time) - time);
        let mut counts = BTreeMap::<_, u64>::new();
        for (cell, count) in &self.cells {
            *counts
                .entry(cell.saturating_mul(self.cell_len()).saturating_add(offset).div_euclid(self.step))
                .or_default() += count;
        }
        let (first, last) = counts.keys().next().zip(counts.keys().next_back()).map_or((0, -1), |(a, b)| (*a, *b));
        if last.saturating_sub(first) >= MOST_STEPS {
            return Err(Error::limit(
                "the histogram has over ten million steps; give a longer step or a shorter range",
            ));
        }
        let start = move |clock: Nanos| {
            if self.step > HOUR { self.zone.time_at(clock) } else { clock.saturating_sub(offset) }
        };
        Ok((first..=last)
            .map(move |step| (time_of(start(step.saturating_mul(self.step))), counts.get(&step).copied().unwrap_or(0))))
    }
}
