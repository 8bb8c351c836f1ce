//! Counts times by equal steps.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use super::stamp::{Nanos, SECOND, nanos_of, time_of};
use super::zone::Zone;
use crate::{Error, Result};

const HOUR: Nanos = 3600 * SECOND;

/// One stray stamp could otherwise ask for billions of empty steps.
const MOST_STEPS: Nanos = 10_000_000;

/// Counts of times, in steps that start at round times of a zone. Steps of over an hour follow its clock when that changes.
#[derive(Clone, Debug)]
pub struct Histogram {
    step: Nanos,
    zone: Zone,
    /// The zone's offset at the first time that was added.
    offset: Option<Nanos>,
    counts: BTreeMap<Nanos, u64>,
}

impl Histogram {
    /// Fails if the step is not positive.
    pub fn new(step: Duration, zone: &Zone) -> Result<Self> {
        let step = Nanos::try_from(step.as_nanos()).ok().filter(|&step| step > 0);
        let step = step.ok_or_else(|| Error::invalid("a histogram's step is a duration such as 30s, 1m, 1h or 1d"))?;
        Ok(Self { step, zone: zone.clone(), offset: None, counts: BTreeMap::new() })
    }

    /// Counts a time.
    pub fn add(&mut self, time: SystemTime) {
        let time = nanos_of(time);
        let offset = *self.offset.get_or_insert_with(|| self.zone.clock_at(time) - time);
        let clock = if self.step > HOUR { self.zone.clock_at(time) } else { time.saturating_add(offset) };
        *self.counts.entry(clock.div_euclid(self.step)).or_default() += 1;
    }

    /// The start and the count of each step from the first that has a time to the last. Fails past ten million.
    pub fn steps(&self) -> Result<impl Iterator<Item = (SystemTime, u64)> + Clone> {
        let (first, last) = self
            .counts
            .keys()
            .next()
            .zip(self.counts.keys().next_back())
            .map_or((0, -1), |(first, last)| (*first, *last));
        if last.saturating_sub(first) >= MOST_STEPS {
            return Err(Error::limit(
                "the histogram has over ten million steps; give a longer step or a shorter range",
            ));
        }
        let start = |clock: Nanos| {
            if self.step > HOUR { self.zone.time_at(clock) } else { clock.saturating_sub(self.offset.unwrap_or(0)) }
        };
        Ok((first..=last).map(move |step| {
            (time_of(start(step.saturating_mul(self.step))), self.counts.get(&step).copied().unwrap_or(0))
        }))
    }
}
