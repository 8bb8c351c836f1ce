//! Turns a tally into the rows of `--count-by` and `--kinds`, in their order.

use std::cmp::{Ordering, Reverse};
use std::time::SystemTime;

use super::tally::{Count, First, Tally};
use crate::fields::Row;
use crate::fields::kinds::{families, without_stamp};
use crate::time::{Histogram, Nanos};

/// The selected lines that have the same values in some fields: see [`Query::count_by`](crate::search::Query::count_by).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group<'a> {
    /// The start of their step, if there is a histogram.
    pub step: Option<SystemTime>,
    /// How many they are.
    pub count: u64,
    /// How many the [earlier range](crate::search::Query::against) has.
    pub earlier: Option<u64>,
    /// The values.
    pub values: Row<'a>,
}

/// The selected lines that differ only in what varies: see [`Query::kinds`](crate::search::Query::kinds).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Kind {
    /// How many they are.
    pub count: u64,
    /// How many the [earlier range](crate::search::Query::against) has.
    pub earlier: Option<u64>,
    /// Their message without its stamp, and with `*` for what varies.
    pub text: Vec<u8>,
    /// A pattern that finds them, in the basic, extended or Perl's syntax.
    pub pattern: String,
    /// The number of the first, from 1. Of several texts' first lines, the earliest counts.
    pub line_number: u64,
    /// Its time.
    pub time: Option<SystemTime>,
}

/// What is new comes first, then what has grown by the greatest factor, and else the commonest.
fn by_growth((count, earlier): (u64, Option<u64>), (other, other_earlier): (u64, Option<u64>)) -> Ordering {
    let times = |count: u64, earlier: Option<u64>| u128::from(count) * u128::from(earlier.unwrap_or(0));
    times(other, earlier).cmp(&times(count, other_earlier)).then((other, other_earlier).cmp(&(count, earlier)))
}

impl Tally {
    fn earlier(&self, count: u64) -> Option<u64> {
        self.rules.against.as_ref().map(|_| count)
    }

    pub(super) fn groups(&self, histogram: Option<&Histogram>) -> Vec<Group<'_>> {
        let step_starts = histogram.map(Histogram::step_starts);
        let groups = self.counts.iter().map(|(key, count)| {
            let (step, row) = match step_starts.as_ref().zip(key.split_first_chunk()) {
                Some((start_of, (cell, row))) => (Some(start_of(Nanos::from_le_bytes(*cell))), row),
                None => (None, &key[..]),
            };
            Group { step, count: count.now, earlier: self.earlier(count.earlier), values: Row(row) }
        });
        let mut groups = Vec::from_iter(groups);
        if histogram.is_some() {
            // A step may have several cells.
            groups.sort_unstable_by_key(|group| (group.step, group.values.0));
            groups.dedup_by(|next, kept| {
                let is_same = (next.step, next.values) == (kept.step, kept.values);
                kept.count += if is_same { next.count } else { 0 };
                is_same
            });
        }
        let order = |a: &Group, b: &Group| {
            let by_text = || a.values.values().map(|it| it.text()).cmp(b.values.values().map(|it| it.text()));
            let by_count = a.step.cmp(&b.step).then(by_growth((a.count, a.earlier), (b.count, b.earlier)));
            by_count.then_with(by_text).then_with(|| a.values.0.cmp(b.values.0))
        };
        if histogram.is_none() && self.rules.top < groups.len() {
            groups.select_nth_unstable_by(self.rules.top, order);
            groups.truncate(self.rules.top);
        }
        groups.sort_unstable_by(order);
        let (mut step, mut rank) = (None, 0);
        groups.retain(|group| {
            rank = if std::mem::replace(&mut step, group.step) == group.step { rank + 1 } else { 1 };
            rank <= self.rules.top
        });
        groups
    }

    pub(super) fn kinds(&self) -> Vec<Kind> {
        let mut counts = Vec::from_iter(&self.counts);
        counts.sort_unstable_by_key(|(shape, count)| {
            (count.first.as_ref().map(|it| (it.text, it.line)), Reverse(*shape))
        });
        let shapes = Vec::from_iter(counts.iter().map(|(shape, count)| {
            without_stamp(shape, count.first.as_ref().map_or(&[], |first| &first.start), &self.rules.hints)
        }));
        let kinds = families(shapes.iter().map(|shape| &shape[..])).into_iter().map(|(wording, members)| {
            let members = || members.iter().map(|&member| counts[member].1);
            let first = first_of(members());
            let earlier = self.earlier(members().map(|count| count.earlier).sum());
            let (line_number, time) = first.map_or((0, None), |first| (first.line + 1, first.time));
            let (text, count) = (wording.text(), members().map(|count| count.now).sum());
            (Kind { count, earlier, text, pattern: String::new(), line_number, time }, wording)
        });
        let mut kinds = Vec::from_iter(kinds);
        kinds.sort_unstable_by(|(a, _), (b, _)| {
            by_growth((a.count, a.earlier), (b.count, b.earlier))
                .then_with(|| (&a.text, a.line_number).cmp(&(&b.text, b.line_number)))
        });
        let top = kinds.into_iter().take(self.rules.top);
        top.map(|(kind, wording)| Kind { pattern: wording.pattern(), ..kind }).collect()
    }
}

/// The first line of some shapes, which come in the order of the search.
fn first_of<'c>(counts: impl Iterator<Item = &'c Count>) -> Option<Box<First>> {
    counts.filter_map(|count| count.first.as_deref()).fold(None, |mut first: Option<Box<First>>, other| {
        let is_first = first.as_mut().is_none_or(|first| first.yields_to(other.text, other.time, other.is_earlier));
        if is_first { Some(other.in_text(other.text)) } else { first }
    })
}
