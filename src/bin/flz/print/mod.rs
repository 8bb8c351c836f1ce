//! grep's output, made from the search's events alone.

mod buffer;
mod colors;
mod json;
mod names;
mod text;

pub(crate) use buffer::Buffer;
pub(crate) use colors::Colors;
pub(crate) use json::JsonPrinter;
pub(crate) use names::Naming;
pub(crate) use text::{Show, Style, TextPrinter};

use std::ops::Range;

use flz::search::{Lines, Source, Summary};

/// Renders the events of a search. For each text it gets `begin`, any number of `lines`, and `end`.
pub(crate) trait Printer: Send {
    fn begin(&mut self, source: Source<'_>);

    fn lines(&mut self, lines: &Lines<'_>, out: &mut Buffer);

    fn end(&mut self, source: Source<'_>, summary: &Summary, out: &mut Buffer);

    /// Follows the last text.
    fn finish(&mut self, _out: &mut Buffer) {}
}

/// One line of an event.
struct Line<'a> {
    /// With its terminator.
    text: &'a [u8],
    number: u64,
    offset: u64,
    /// Where `text` starts in the event, which is what `spans` count from.
    start: usize,
    spans: &'a [Range<usize>],
}

impl Line<'_> {
    /// The matches, as ranges of `text`.
    fn matches(&self) -> impl Iterator<Item = Range<usize>> {
        self.spans.iter().map(|span| span.start - self.start..span.end - self.start)
    }
}

fn each_line<'a>(lines: &Lines<'a>, terminator: u8) -> impl Iterator<Item = Line<'a>> {
    let Lines { text, number, offset, mut spans, .. } = *lines;
    let mut next = 0;
    memchr::memchr_iter(terminator, text).zip(0..).map(move |(last, index)| {
        let start = std::mem::replace(&mut next, last + 1);
        let own;
        (own, spans) = spans.split_at(spans.iter().take_while(|span| span.start <= last).count());
        Line { text: &text[start..=last], number: number + index, offset: offset + start as u64, start, spans: own }
    })
}
