//! What a search is asked to report, apart from its pattern.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use super::census::Census;
use super::event::{Namer, Renderer};
use super::fold::Totals;
use crate::Result;
use crate::fields::Schema;
use crate::time::{Hints, Nanos, Survey, Time, Zone};

/// How much the caller wants to know about each text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Report {
    /// The selected lines and their context.
    #[default]
    Lines,
    /// Only how many lines are selected.
    Count,
    /// Only whether any line is selected, so a text is left at its first.
    Any,
}

/// What a NUL in a text means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Binary {
    /// It ends a line, and selected lines are withheld: all of them if it is near the start,
    /// otherwise those that hold one.
    #[default]
    Withhold,
    /// It is a byte like any other.
    Text,
    /// Near the start, it makes the text select nothing. Later, as [`Self::Withhold`].
    Skip,
}

/// What starts a record.
#[derive(Clone)]
pub(super) enum Records {
    Stamps,
    Pattern(Vec<u8>),
    /// A row of a table, which may hold newlines in quotes.
    Rows,
}

/// Decides, by name, whether a member of an archive is searched.
pub(super) type MemberFilter = Arc<dyn Fn(Option<&Path>, &[u8]) -> bool + Send + Sync>;

#[derive(Clone, Default)]
pub(super) struct Options {
    pub report: Report,
    pub before: usize,
    pub after: usize,
    /// Leaves each text after this many selected lines and their trailing context.
    pub max_count: Option<u64>,
    /// Unless asked for, events may carry any line number.
    pub line_numbers: bool,
    /// Unless asked for, events may carry any byte offset.
    pub byte_offsets: bool,
    /// Whether events carry where each line matches.
    pub spans: bool,
    /// Whether events carry which patterns match each line.
    pub which: bool,
    /// Whether a fold counts matches rather than lines. A line then lists a pattern once for each of its matches.
    pub counts_matches: bool,
    /// Whether `--and` and `--not` are judged on whole texts, so that none may be searched in parts.
    pub judges_texts: bool,
    pub binary: Binary,
    /// Takes byte-order marks as ordinary bytes, and so UTF-16 as it is.
    pub keep_marks: bool,
    /// 0 means all cores.
    pub threads: usize,
    pub no_mmap: bool,
    pub opaque_bytes: bool,
    pub since: Option<Nanos>,
    pub until: Option<Nanos>,
    /// Whether a range keeps the lines that have no time.
    pub keeps_timeless: bool,
    pub zone: Zone,
    pub hints: Hints,
    /// Whether events carry each line's time.
    pub times: bool,
    pub describes_stamps: bool,
    pub merge: bool,
    /// Whether the answer depends on stamps for a reason that lies outside this search, as in one window of a merge.
    pub insists_on_stamps: bool,
    pub last: Option<u64>,
    pub records: Option<Records>,
    pub fields: Option<Arc<Schema>>,
    /// Which of those some line has, if this search is to tell.
    pub census: Option<Arc<Census>>,
    pub allows_absent_fields: bool,
    pub namer: Option<Namer>,
    /// The times between the two ranges of `--against`, whose lines count in neither.
    pub gap: Option<Range<Nanos>>,
    pub header: bool,
    pub member_filter: Option<MemberFilter>,
    pub renderer: Option<Renderer>,
    /// What the selected lines are added up to, with nothing counted yet.
    pub fold: Option<Totals>,
    /// Overrides the planner, where the path is possible at all.
    #[cfg(test)]
    pub forced_route: Option<super::engine::route::Route>,
}

impl Options {
    pub(super) fn has_range(&self) -> bool {
        self.since.is_some() || self.until.is_some()
    }

    pub(super) fn is_in_range(&self, time: Option<Nanos>) -> bool {
        // No time is less than any time.
        time >= self.since && self.until.is_none_or(|until| time.map_or(self.keeps_timeless, |time| time < until))
    }

    /// The reading of a line's time that is in the range, or `None` if it has none that is.
    #[inline]
    pub(super) fn reading_in_range(&self, time: Option<Time>) -> Option<Option<Time>> {
        [time, time.map(Time::swapped)].into_iter().find(|time| self.is_in_range(time.map(|time| time.nanos)))
    }

    /// Whether the answer depends on what the stamps mean, so that one which is in doubt is an error.
    pub(super) fn compares_times(&self) -> bool {
        let has_histogram = self.fold.as_ref().is_some_and(|totals| totals.histogram.is_some());
        self.has_range() || self.merge || self.insists_on_stamps || has_histogram
    }

    /// Whether the answer depends on stamps, so that a text without any is worth a word.
    pub(super) fn depends_on_times(&self) -> bool {
        self.compares_times() || matches!(self.records, Some(Records::Stamps))
    }

    /// For a text that last changed at this time.
    pub(super) fn survey(&self, modified: Option<SystemTime>) -> Result<Survey> {
        Ok(Survey::new(&self.hints, self.zone.rules()?, modified, self.describes_stamps))
    }

    pub(super) fn needs_times(&self) -> bool {
        self.depends_on_times() || self.times
    }

    /// Whether the lines that the engines select are only candidates, or need more done to them.
    pub(super) fn needs_refining(&self) -> bool {
        let has_neighbours = self.records.is_some() || self.last.is_some() || self.header || self.judges_texts;
        let is_described = self.which || self.fold.is_some() || self.renderer.is_some();
        self.needs_times() || self.fields.is_some() || has_neighbours || is_described
    }

    /// Whether the patterns see a field, and not the line.
    pub(super) fn matches_field(&self) -> bool {
        self.fields.as_ref().is_some_and(|schema| schema.matched.is_some())
    }

    /// Whether each selected line comes with the values of some fields.
    pub(super) fn has_rows(&self) -> bool {
        self.fields.as_ref().is_some_and(|schema| schema.has_rows())
    }

    /// Whether a text has to be read from its start, even in an archive. Only that tells which newlines of a table are
    /// in quotes, and no piece has bounds for the stamps in a column or a group.
    pub(super) fn reads_from_start(&self) -> bool {
        self.fields.as_ref().is_some_and(|schema| schema.is_table || schema.time.is_some())
    }

    /// Whether all that a refiner would do is to drop the lines that are out of range.
    pub(super) fn refines_by_range_alone(&self) -> bool {
        let has_context = self.before > 0 || self.after > 0;
        self.has_range() && !has_context && !Self { since: None, until: None, ..self.clone() }.needs_refining()
    }

    /// Whether this member of this input is searched.
    pub(super) fn wants(&self, input: Option<&Path>, member: &[u8]) -> bool {
        self.member_filter.as_ref().is_none_or(|filter| filter(input, member))
    }
}
