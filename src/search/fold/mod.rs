//! Results that are not lines. Each worker adds up its own lines, and the parts are merged in order.

use std::collections::HashMap;
use std::time::SystemTime;

use crate::time::Histogram;

/// What the selected lines of a search add up to. It does not depend on the number of threads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Totals {
    /// The lines or records by their times, if a [histogram](super::Query::histogram) was asked for.
    pub histogram: Option<Histogram>,
    /// Those that it leaves out, as they have no time.
    pub timeless: u64,
    /// How many patterns are counted, and the counts that are not zero.
    patterns: Option<(usize, HashMap<usize, u64>)>,
}

impl Totals {
    pub(super) fn new(histogram: Option<Histogram>, patterns: Option<usize>) -> Self {
        Self { histogram, timeless: 0, patterns: patterns.map(|count| (count, HashMap::new())) }
    }

    /// For each pattern of the query, the lines that it matches, if [that was asked for](super::Query::count_patterns).
    pub fn pattern_counts(&self) -> Option<Vec<u64>> {
        let (len, counts) = self.patterns.as_ref()?;
        Some((0..*len).map(|pattern| counts.get(&pattern).copied().unwrap_or(0)).collect())
    }

    /// Counts a line or a record, given the patterns that match each of its lines.
    pub(super) fn add(&mut self, time: Option<SystemTime>, patterns: &[usize]) {
        match (&mut self.histogram, time) {
            (Some(histogram), Some(time)) => histogram.add(time),
            (Some(_), None) => self.timeless += 1,
            (None, _) => {}
        }
        if let Some((_, counts)) = &mut self.patterns {
            patterns.iter().for_each(|&pattern| *counts.entry(pattern).or_default() += 1);
        }
    }

    pub(super) fn merge(&mut self, part: &Self) {
        if let Some((own, other)) = self.histogram.as_mut().zip(part.histogram.as_ref()) {
            own.merge(other);
        }
        self.timeless += part.timeless;
        if let Some(((_, own), (_, other))) = self.patterns.as_mut().zip(part.patterns.as_ref()) {
            other.iter().for_each(|(&pattern, count)| *own.entry(pattern).or_default() += count);
        }
    }
}
