//! Results that are not lines. Each worker adds up its own lines, and the parts are merged in order.

mod ranking;
mod tally;

use std::collections::HashMap;
use std::time::SystemTime;

pub use self::ranking::{Group, Kind};
pub(super) use self::tally::{Against, Shortcut, Tally};
use crate::Error;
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
    tally: Option<Tally>,
}

/// What a fold takes of a selected line or record.
#[derive(Clone, Copy)]
pub(super) struct Counted<'a> {
    pub time: Option<SystemTime>,
    /// From 0.
    pub line: u64,
    /// How many matches it has, if those are counted.
    pub matches: Option<usize>,
    /// A pattern for each time that it is to be counted: for each line that it matches, or for each of its matches.
    pub patterns: &'a [usize],
    /// Its values or shapes.
    pub rows: &'a [u8],
}

impl Counted<'_> {
    /// What it adds to any count that does not go by pattern.
    fn weight(self) -> u64 {
        self.matches.unwrap_or(1) as u64
    }
}

impl Totals {
    pub(super) fn new(histogram: Option<Histogram>, patterns: Option<usize>, tally: Option<Tally>) -> Self {
        Self { matches: 0, histogram, timeless: 0, patterns: patterns.map(|count| (count, HashMap::new())), tally }
    }

    /// For each pattern of the query, the lines that it matches, if [that was asked for](super::Query::count_patterns).
    pub fn pattern_counts(&self) -> Option<Vec<u64>> {
        let (len, counts) = self.patterns.as_ref()?;
        Some((0..*len).map(|pattern| counts.get(&pattern).copied().unwrap_or(0)).collect())
    }

    /// The counts [by some fields](super::Query::count_by): by step if there is a histogram, and then the commonest first,
    /// or what has grown most [against](super::Query::against) an earlier range. Ties are in the order of their bytes.
    pub fn groups(&self) -> Option<Vec<Group<'_>>> {
        self.tally.as_ref().filter(|tally| !tally.rules.counts_kinds).map(|tally| tally.groups(self.histogram.as_ref()))
    }

    /// The [kinds of message](super::Query::kinds), in that order too.
    pub fn kinds(&self) -> Option<Vec<Kind>> {
        self.tally.as_ref().filter(|tally| tally.rules.counts_kinds).map(Tally::kinds)
    }

    /// Call it before the lines or parts of each text.
    pub(super) fn begin_text(&mut self) {
        self.tally.iter_mut().for_each(|tally| tally.text += 1);
    }

    /// About how much memory it takes.
    pub(super) fn bytes(&self) -> usize {
        self.tally.as_ref().map_or(0, Tally::bytes)
    }

    /// Why it cannot go on.
    pub(super) fn refusal(&self) -> Option<Error> {
        self.tally.as_ref()?.refusal()
    }

    /// Counts so many `lines` that have these `rows`, where nothing else about them is counted.
    pub(super) fn add_repeats(&mut self, rows: &[u8], lines: u64, shortcut: &mut Shortcut) {
        self.tally.iter_mut().for_each(|tally| tally.add_repeats(rows, lines, shortcut));
    }

    pub(super) fn add(&mut self, counted @ Counted { time, line, matches, patterns, rows }: Counted<'_>) {
        self.matches += matches.unwrap_or(0) as u64;
        match (&mut self.histogram, time) {
            (Some(histogram), Some(time)) => (0..counted.weight()).for_each(|_| histogram.add(time)),
            (Some(_), None) => self.timeless += counted.weight(),
            (None, _) => {}
        }
        if let Some(tally) = self.tally.as_mut().filter(|_| self.histogram.is_none() || time.is_some()) {
            let cell = self.histogram.as_ref().zip(time).map(|(histogram, time)| histogram.cell_at(time));
            tally.add(rows, counted.weight(), (line, time), cell);
        }
        if let Some((_, counts)) = &mut self.patterns {
            patterns.iter().for_each(|&pattern| *counts.entry(pattern).or_default() += 1);
        }
    }

    pub(super) fn merge(&mut self, part: &Self) {
        if let Some((own, other)) = self.histogram.as_mut().zip(part.histogram.as_ref()) {
            own.merge(other);
        }
        self.tally.iter_mut().zip(&part.tally).for_each(|(own, other)| own.merge(other));
        self.matches += part.matches;
        self.timeless += part.timeless;
        if let Some(((_, own), (_, other))) = self.patterns.as_mut().zip(part.patterns.as_ref()) {
            other.iter().for_each(|(&pattern, count)| *own.entry(pattern).or_default() += count);
        }
    }
}
