//! Runs of whole lines, as sorted ranges of a text.

use std::ops::Range;

/// Adds lines that start no earlier than the last run does, merging them with it if they touch.
#[inline]
pub(super) fn push(runs: &mut Vec<Range<usize>>, lines: Range<usize>) {
    match runs.last_mut() {
        Some(last) if last.end >= lines.start => last.end = last.end.max(lines.end),
        _ => runs.push(lines),
    }
}

/// The gaps that `runs` leave in a text of `len` bytes.
pub(super) fn gaps(runs: &[Range<usize>], len: usize) -> impl Iterator<Item = Range<usize>> {
    let starts = [0].into_iter().chain(runs.iter().map(|run| run.end));
    let ends = runs.iter().map(|run| run.start).chain([len]);
    starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty())
}
