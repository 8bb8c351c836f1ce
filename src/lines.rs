//! Finds and counts line ends in text.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr, memrchr_iter};

#[inline]
pub(crate) fn count(terminator: u8, text: &[u8]) -> u64 {
    memchr_iter(terminator, text).count() as u64
}

/// A line without its newline, and without a CR before that.
#[inline]
pub(crate) fn content(line: &[u8]) -> &[u8] {
    let bare = line.strip_suffix(b"\n").unwrap_or(line);
    bare.strip_suffix(b"\r").unwrap_or(bare)
}

/// The start of the line that holds the byte at `at`.
#[inline]
pub(crate) fn start_of(terminator: u8, text: &[u8], at: usize) -> usize {
    memrchr(terminator, &text[..at]).map_or(0, |end| end + 1)
}

/// The end of the line that holds the byte at `at`, terminator included.
#[inline]
pub(crate) fn end_of(terminator: u8, text: &[u8], at: usize) -> usize {
    memchr(terminator, &text[at..]).map_or(text.len(), |end| at + end + 1)
}

/// The line that holds the byte at `at`, with its terminator. A line is known to start at `floor`.
#[inline]
pub(crate) fn around(terminator: u8, text: &[u8], floor: usize, at: usize) -> Range<usize> {
    floor + start_of(terminator, &text[floor..], at - floor)..end_of(terminator, text, at)
}

/// The part of `text` that is whole lines. What is before and after belongs to lines that go on outside it.
#[inline]
pub(crate) fn whole(terminator: u8, text: &[u8], starts_line: bool) -> Range<usize> {
    let start = if starts_line { 0 } else { end_of(terminator, text, 0) };
    start..start + start_of(terminator, &text[start..], text.len() - start)
}

/// The length of the first `lines` lines of whole lines, or of them all.
#[inline]
pub(crate) fn first(terminator: u8, text: &[u8], lines: usize) -> usize {
    let Some(last) = lines.checked_sub(1) else { return 0 };
    memchr_iter(terminator, text).nth(last).map_or(text.len(), |end| end + 1)
}

/// Where the last `lines` lines of whole lines start.
#[inline]
pub(crate) fn last(terminator: u8, text: &[u8], lines: usize) -> usize {
    memrchr_iter(terminator, text).nth(lines).map_or(0, |end| end + 1)
}

/// Each line of whole lines, without its terminator.
#[inline]
pub(crate) fn each(terminator: u8, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    memchr_iter(terminator, text).map(move |end| std::mem::replace(&mut start, end + 1)..end)
}

/// As [`each`], from the last line to the first.
#[inline]
pub(crate) fn backwards(terminator: u8, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut end = text.len();
    std::iter::from_fn(move || {
        let last = end.checked_sub(1)?;
        end = start_of(terminator, text, last);
        Some(end..last)
    })
}

/// The lines in a `run` of whole lines, each with its terminator.
#[inline]
pub(crate) fn within(terminator: u8, text: &[u8], run: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    each(terminator, &text[run.clone()]).map(move |line| run.start + line.start..run.start + line.end + 1)
}
