//! Counts by the values of fields, or by the shapes of messages. Its memory grows with the distinct ones alone.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::Error;
use crate::fields::{Output, Row, Schema, rows_in};
use crate::limits::{DISTINCT_BYTES, DISTINCT_VALUES, SHAPE_BYTES, SHAPES};
use crate::time::{Hints, Nanos, nanos_of};

/// The two ranges of `--against`. The later one ends where the search's does.
#[derive(Clone, Debug)]
pub(in crate::search) struct Against {
    pub since: Nanos,
    pub earlier: Range<Nanos>,
}

/// What all the parts of a tally share.
#[derive(Debug)]
pub(super) struct Rules {
    pub counts_kinds: bool,
    has_row_for_each_match: bool,
    pub against: Option<Against>,
    pub top: usize,
    pub hints: Hints,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Count {
    pub now: u64,
    pub earlier: u64,
    pub first: Option<Box<First>>,
}

/// The first line of a shape: in the text where that has the earliest time, and in the later range if it is there.
#[derive(Clone, Debug)]
pub(super) struct First {
    /// The number of its text in the search, and of the last text whose first line was compared with it.
    pub text: u64,
    last_text: u64,
    pub line: u64,
    pub time: Option<SystemTime>,
    pub is_earlier: bool,
    /// The start of its message.
    pub start: Box<[u8]>,
}

impl First {
    /// Whether a line that comes later in the search takes its place.
    pub fn yields_to(&mut self, text: u64, time: Option<SystemTime>, is_earlier: bool) -> bool {
        if is_earlier != self.is_earlier {
            return self.is_earlier;
        }
        std::mem::replace(&mut self.last_text, text) != text
            && time.is_some_and(|time| self.time.is_none_or(|own| time < own))
    }

    pub fn in_text(&self, text: u64) -> Box<Self> {
        Box::new(Self { text, last_text: text, ..self.clone() })
    }
}

/// Where some rows were last counted, which spares hashing them again: a part's identity, and a place in that.
#[derive(Default)]
pub(in crate::search) struct Shortcut(Option<(u64, usize)>);

#[derive(Clone, Debug)]
pub(in crate::search) struct Tally {
    /// Set once a shortcut leads to it.
    identity: Option<u64>,
    pub(super) rules: Arc<Rules>,
    /// A key is a shape, or a row. With a histogram, the row follows a cell of time.
    pub(super) counts: IndexMap<Box<[u8]>, Count, FxBuildHasher>,
    key_bytes: usize,
    /// The number of the current text.
    pub(super) text: u64,
}

impl Tally {
    pub fn new(schema: &Schema, against: Option<Against>, top: Option<usize>, hints: &Hints) -> Self {
        let rules = Rules {
            counts_kinds: matches!(schema.output, Output::Kind(_)),
            has_row_for_each_match: schema.has_row_for_each_match(),
            against,
            top: top.unwrap_or(usize::MAX),
            hints: hints.clone(),
        };
        Self { identity: None, rules: Arc::new(rules), counts: IndexMap::default(), key_bytes: 0, text: 0 }
    }

    #[inline]
    fn place_of(&mut self, key: &[u8]) -> usize {
        self.counts.get_index_of(key).unwrap_or_else(|| {
            self.key_bytes += key.len();
            self.counts.insert_full(key.into(), Count::default()).0
        })
    }

    #[inline]
    fn count_of(&mut self, key: &[u8]) -> &mut Count {
        let place = self.place_of(key);
        &mut self.counts[place]
    }

    /// Counts the `rows` of a line that stands for so much `weight`. It is in this `cell` of a histogram.
    pub(super) fn add(
        &mut self,
        rows: &[u8],
        weight: u64,
        (line, time): (u64, Option<SystemTime>),
        cell: Option<Nanos>,
    ) {
        let weight = if self.rules.has_row_for_each_match { weight.min(1) } else { weight };
        let (is_now, is_earlier) = match self.rules.against.as_ref().zip(time.map(nanos_of)) {
            Some((Against { since, earlier }, time)) => (time >= *since, earlier.contains(&time)),
            None => (true, false),
        };
        let (text, counts_kinds) = (self.text, self.rules.counts_kinds);
        if weight == 0 || self.is_too_large() {
            return;
        }
        for row in rows_in(rows) {
            let count = match cell {
                Some(cell) => self.count_of(&[&cell.to_le_bytes(), row.0].concat()),
                None => self.count_of(key_of(row, counts_kinds)),
            };
            count.now += if is_now { weight } else { 0 };
            count.earlier += if is_earlier { weight } else { 0 };
            if counts_kinds && count.first.as_mut().is_none_or(|first| first.yields_to(text, time, !is_now)) {
                let start = row.values().nth(1).map_or(&[][..], |start| start.text()).into();
                count.first = Some(Box::new(First { text, last_text: text, line, time, is_earlier: !is_now, start }));
            }
        }
    }

    /// Counts the `rows` of so many `lines`. If they are shapes, an earlier line of the text has each.
    pub(super) fn add_repeats(&mut self, rows: &[u8], lines: u64, shortcut: &mut Shortcut) {
        static PARTS: AtomicU64 = AtomicU64::new(0);
        let identity = *self.identity.get_or_insert_with(|| PARTS.fetch_add(1, Ordering::Relaxed));
        if let Some((_, place)) = shortcut.0.filter(|&(known, _)| known == identity) {
            self.counts[place].now += lines;
            return;
        }
        for (index, row) in rows_in(rows).enumerate() {
            let place = self.place_of(key_of(row, self.rules.counts_kinds));
            self.counts[place].now += lines;
            shortcut.0 = (index == 0).then_some((identity, place));
        }
    }

    /// Adds a part of the current text.
    pub(super) fn merge(&mut self, part: &Self) {
        let text = self.text;
        for (key, other) in &part.counts {
            let own = self.count_of(key);
            (own.now, own.earlier) = (own.now + other.now, own.earlier + other.earlier);
            if let Some(other) = &other.first
                && own.first.as_mut().is_none_or(|first| first.yields_to(text, other.time, other.is_earlier))
            {
                own.first = Some(other.in_text(text));
            }
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.key_bytes + self.counts.len() * size_of::<(u64, Box<[u8]>, Count)>()
    }

    /// The most keys, and the most bytes in them.
    fn limits(&self) -> (usize, usize) {
        if self.rules.counts_kinds { (SHAPES, SHAPE_BYTES) } else { (DISTINCT_VALUES, DISTINCT_BYTES) }
    }

    fn is_too_large(&self) -> bool {
        let (keys, bytes) = self.limits();
        self.counts.len() > keys || self.key_bytes > bytes
    }

    pub(super) fn refusal(&self) -> Option<Error> {
        let what = if self.rules.counts_kinds { "shapes of message" } else { "distinct values" };
        let (millions, mebibytes) = (self.limits().0 / 1_000_000, self.limits().1 >> 20);
        self.is_too_large().then(|| {
            Error::limit(format_args!(
                "there are over {millions} million {what}, or over {mebibytes} MiB of them; \
                 narrow the search, or pipe --select to sort"
            ))
        })
    }
}

#[inline]
fn key_of(row: Row<'_>, is_kind: bool) -> &[u8] {
    if is_kind { row.values().next().map_or(&[], |shape| shape.text()) } else { row.0 }
}
