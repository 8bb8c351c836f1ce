//! Results that are not lines. Each worker adds up its own lines, and the parts are merged in order.

use std::collections::HashMap;
use std::time::SystemTime;

use crate::time::Histogram;

/// What the selected lines of a search add up to. It does not depend on the number of threads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Totals {
    /// The matches, if [those are counted](super::Query::count_matches). All else here then counts matches too.
    pub matches: u64,
    /// The lines or records by their times, if a [histogram](super::Query::histogram) was asked for.
    pub histogram: Option<Histogram>,
    /// Those that it leaves out, as they have no time.
    pub timeless: u64,
    /// How many patterns are counted, and the counts that are not zero.
    patterns: Option<(usize, HashMap<usize, u64>)>,
}

/// What a fold takes of a selected line or record.
#[derive(Clone, Copy)]
pub(super) struct Counted<'a> {
    pub time: Option<SystemTime>,
    /// How many matches it has, if those are counted.
    pub matches: Option<usize>,
    /// A pattern for each time that it is to be counted: for each line that it matches, or for each of its matches.
    pub patterns: &'a [usize],
}

impl Counted<'_> {
    /// What it adds to any count that does not go by pattern.
    fn weight(self) -> u64 {
        self.matches.unwrap_or(1) as u64
    }
}

impl Totals {
    pub(super) fn new(histogram: Option<Histogram>, patterns: Option<usize>) -> Self {
        Self { matches: 0, histogram, timeless: 0, patterns: patterns.map(|count| (count, HashMap::new())) }
    }

    /// For each pattern of the query, the lines that it matches, if [that was asked for](super::Query::count_patterns).
    pub fn pattern_counts(&self) -> Option<Vec<u64>> {
        let (len, counts) = self.patterns.as_ref()?;
        Some((0..*len).map(|pattern| counts.get(&pattern).copied().unwrap_or(0)).collect())
    }

    pub(super) fn add(&mut self, counted @ Counted { time, matches, patterns }: Counted<'_>) {
        self.matches += matches.unwrap_or(0) as u64;
        match (&mut self.histogram, time) {
            (Some(histogram), Some(time)) => (0..counted.weight()).for_each(|_| histogram.add(time)),
            (Some(_), None) => self.timeless += counted.weight(),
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
        self.matches += part.matches;
        self.timeless += part.timeless;
        if let Some(((_, own), (_, other))) = self.patterns.as_mut().zip(part.patterns.as_ref()) {
            other.iter().for_each(|(&pattern, count)| *own.entry(pattern).or_default() += count);
        }
    }
}
