//! What a search is asked to report, apart from its pattern.

use std::path::Path;
use std::sync::Arc;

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
    pub binary: Binary,
    /// Takes byte-order marks as ordinary bytes, and so UTF-16 as it is.
    pub keep_marks: bool,
    /// 0 means all cores.
    pub threads: usize,
    pub no_mmap: bool,
    pub member_filter: Option<MemberFilter>,
    /// Overrides the planner, where the path is possible at all.
    #[cfg(test)]
    pub forced_route: Option<super::route::Route>,
}

impl Options {
    /// Whether this member of this input is searched.
    pub(super) fn wants(&self, input: Option<&Path>, member: &[u8]) -> bool {
        self.member_filter.as_ref().is_none_or(|filter| filter(input, member))
    }
}
