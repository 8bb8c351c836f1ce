//! Lines of a text that ends with a terminator, and runs of them.

use std::ops::Range;

/// The line that holds `at`, with its terminator. A line is known to start at `floor`.
#[inline]
pub(super) fn around(text: &[u8], floor: usize, at: usize, terminator: u8) -> Range<usize> {
    let start = memchr::memrchr(terminator, &text[floor..at]).map_or(floor, |end| floor + end + 1);
    start..end_after(text, at, terminator)
}

/// The place just after the first terminator at or after `at`.
#[inline]
pub(super) fn end_after(text: &[u8], at: usize, terminator: u8) -> usize {
    memchr::memchr(terminator, &text[at..]).map_or(text.len(), |end| at + end + 1)
}

/// The lines of `run`, each with its terminator.
pub(super) fn within(text: &[u8], run: Range<usize>, terminator: u8) -> impl Iterator<Item = Range<usize>> {
    let mut start = run.start;
    memchr::memchr_iter(terminator, &text[run.clone()]).map(move |end| {
        let end = run.start + end + 1;
        std::mem::replace(&mut start, end)..end
    })
}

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
