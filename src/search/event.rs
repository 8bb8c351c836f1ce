//! What a search tells its caller, in the order of inputs, members and lines.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use super::fold::Totals;
use super::work::batch::{Notes, Position};
use super::work::place::Place;
use crate::Error;
use crate::fields::{Escapes, Row, Table, rows_in};
use crate::input::Trail;
use crate::time::{Time, time_of};

/// One step of a search.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A text begins.
    Begin(Text<'a>),
    /// Some of its lines.
    Lines(Lines<'a>),
    /// It ends, even if it was damaged.
    End(Text<'a>, Summary),
    /// An input could not be read, or a part of it. The search goes on.
    Failed(Error),
    /// Something that the user should know of an input, and that is no failure.
    Notice(Error),
    /// The style, place and zone of some stamps of a text, in words, if [that was asked for](super::Query::describe_stamps).
    Stamps(Text<'a>, &'a str),
    /// What the selected lines add up to, if a histogram or counts were asked for. It comes last.
    Totals(&'a Totals),
    /// The search is about to wait for input, so this is the time to flush.
    Idle,
}

/// Takes the events of a search, and may stop it.
pub(super) type Sink<'s> = dyn FnMut(Event<'_>) -> ControlFlow<()> + Send + 's;

/// Makes a formatter for the lines of one text.
pub(super) type Renderer = Arc<dyn Fn(Text<'_>) -> Box<Render> + Send + Sync>;
pub(super) type Render = dyn FnMut(&Lines<'_>, &mut Vec<u8>);

/// Says what `@file` is.
pub(super) type Namer = Arc<dyn Fn(Text<'_>) -> Vec<u8> + Send + Sync>;

/// A file, or a member of an archive.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Text<'a> {
    /// Its input's name.
    pub name: Option<&'a Path>,
    /// Whether its input is standard input.
    pub is_stdin: bool,
    /// The members that lead to it.
    pub trail: &'a Trail,
    /// Its size, where that is known beforehand.
    pub len: Option<u64>,
    pub(super) place: &'a Arc<Place>,
}

impl<'a> Text<'a> {
    pub(super) fn new(place: &'a Arc<Place>, trail: &'a Trail, len: Option<u64>) -> Self {
        Self { name: place.path(), is_stdin: place.is_stdin, trail, len, place }
    }
}

/// One or more lines, all selected or all context. They are consecutive if numbers, offsets or context are asked for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Lines<'a> {
    /// Whole lines. Each ends with the terminator, the last of the text too.
    pub text: &'a [u8],
    /// False for context.
    pub is_selected: bool,
    /// The first line's number, from 1.
    pub number: u64,
    /// The first line's offset in the text.
    pub offset: u64,
    /// Whether the line before was reported too. Exact only when context is asked for.
    pub follows_last: bool,
    /// The non-empty matches as ranges of `text`, in order, if spans are asked for.
    pub spans: &'a [Range<usize>],
    /// The time of these lines, if they have one and [`times`](super::Query::times) asks.
    pub time: Option<SystemTime>,
    /// What the query's [formatter](super::Query::render) has made of these lines. It is missing for context, and where
    /// lines had to wait for later ones.
    pub rendered: Option<&'a [u8]>,
    /// The time, with its other reading.
    pub(super) readings: Option<Time>,
    pub(super) of: &'a Text<'a>,
    pub(super) terminator: u8,
    /// Whether the spans are in a value that has escapes.
    pub(super) has_escapes: bool,
    /// The patterns that match each line, end to end, and where each line's end.
    pub(super) patterns: &'a [usize],
    pub(super) pattern_ends: &'a [usize],
    pub(super) rows: &'a [u8],
}

impl<'a> Lines<'a> {
    /// Selected lines that start `at` a place in a text.
    pub(super) fn new(of: &'a Text<'a>, text: &'a [u8], at: Position, terminator: u8, notes: Notes<'a>) -> Self {
        let Notes { spans, patterns, pattern_ends, has_escapes, rows, time, rendered } = notes;
        let (number, offset, readings, time) = (at.line + 1, at.offset, time, time.map(|time| time_of(time.nanos)));
        let (is_selected, follows_last) = (true, false);
        Self {
            text,
            is_selected,
            number,
            offset,
            follows_last,
            spans,
            time,
            rendered,
            readings,
            of,
            terminator,
            has_escapes,
            patterns,
            pattern_ends,
            rows,
        }
    }

    /// The [selected](super::Query::select) fields. The event is then one line or record. It has one row, or with
    /// `@pattern` one for each pattern that matches.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        rows_in(self.rows)
    }

    /// The lines, one by one.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Line<'a>> + use<'a> {
        let Self {
            text,
            is_selected,
            number,
            offset,
            mut spans,
            time,
            of,
            has_escapes,
            patterns,
            pattern_ends,
            rows,
            ..
        } = *self;
        let (mut next, mut next_pattern) = (0, 0);
        memchr::memchr_iter(self.terminator, text).enumerate().map(move |(index, end)| {
            let start = std::mem::replace(&mut next, end + 1);
            let own;
            (own, spans) = spans.split_at(spans.iter().take_while(|span| span.start <= end).count());
            let patterns_end = pattern_ends.get(index).copied().unwrap_or(next_pattern);
            Line {
                name: of.name,
                members: of.trail.telling(),
                member: of.trail.names().last().map(Vec::as_slice),
                number: number + index as u64,
                offset: offset + start as u64,
                text: &text[start..end],
                is_selected,
                time,
                patterns: &patterns[std::mem::replace(&mut next_pattern, patterns_end)..patterns_end],
                spans: own,
                start,
                has_escapes,
                rows: if index == 0 { rows } else { &[] },
                all: text,
                table: of.place.table.get(),
            }
        })
    }
}

/// A selected line, or a line of its context.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Line<'a> {
    /// Its input's name.
    pub name: Option<&'a Path>,
    /// The name of its member in each enclosing archive that has several files, outermost first.
    /// An archive with one file stands for that file, so this may be empty.
    pub members: &'a [Vec<u8>],
    /// The name of the innermost member that holds it, however many there are.
    pub member: Option<&'a [u8]>,
    /// Its number in its file or member, from 1.
    pub number: u64,
    /// The offset of its first byte.
    pub offset: u64,
    /// Its bytes, without the newline.
    pub text: &'a [u8],
    /// False for context.
    pub is_selected: bool,
    /// Its time, if it has one and [`times`](super::Query::times) asks.
    pub time: Option<SystemTime>,
    /// The places in the query, from 0, of the patterns that match it, if [`which`](super::Query::which) asks.
    pub patterns: &'a [usize],
    /// They count from `start` bytes before the line.
    spans: &'a [Range<usize>],
    pub(super) start: usize,
    has_escapes: bool,
    rows: &'a [u8],
    /// The lines of its event, in which it is at `start`.
    pub(super) all: &'a [u8],
    pub(super) table: Option<&'a Table>,
}

impl<'a> Line<'a> {
    /// The non-empty matches as ranges of `text`, if [`spans`](super::Query::spans) asks.
    #[inline]
    pub fn spans(&self) -> impl ExactSizeIterator<Item = Range<usize>> + use<'a> {
        let start = self.start;
        self.spans.iter().map(move |span| span.start - start..span.end - start)
    }

    /// The text of each of the [`spans`](Self::spans). In a [`field`](super::Query::field), its escapes are decoded.
    #[inline]
    pub fn matches(&self) -> impl ExactSizeIterator<Item = Cow<'a, [u8]>> + use<'a> {
        let (text, has_escapes) = (self.text, self.has_escapes);
        let escapes = if self.table.is_some() { Escapes::DoubledQuotes } else { Escapes::Backslashes };
        self.spans().map(move |span| {
            if !has_escapes {
                return text[span].into();
            }
            let mut decoded = Vec::new();
            escapes.decode(&text[span], &mut decoded);
            decoded.into()
        })
    }

    /// As [`Lines::rows`]. Those of a record come with its first line.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        rows_in(self.rows)
    }
}

/// The outcome for one text.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// Selected lines, withheld ones included. At most 1 for [`Report::Any`](super::Report::Any).
    pub selected: u64,
    /// The matches in them, if [those are counted](super::Query::count_matches).
    pub matches: u64,
    /// Whether a selected line was withheld as binary.
    pub withheld: bool,
    /// Whether the text came out of a compressed file and ended without a line terminator in it.
    pub compressed_without_terminator: bool,
    /// Whether times were needed, and the text has lines but no stamps.
    pub lacks_stamps: bool,
    /// How much of the text was searched, where that is known.
    pub text_bytes: u64,
    /// Whether the text has ended before, as in a [merge](super::Query::merge) it does after each stretch of its lines.
    pub is_repeat: bool,
    /// Whether an earlier end told of selected lines.
    pub had_selected: bool,
}

/// What a search cost.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The text that was searched.
    pub text_bytes: u64,
    /// How much of it was decoded.
    pub decoded_bytes: u64,
    /// The codewords that were searched.
    pub codewords: u64,
    /// The text that was skipped, as the filter for rare terms ruled it out.
    pub filtered_bytes: u64,
    /// The text that was skipped, as it lies outside the range of times.
    pub untimely_bytes: u64,
    /// The text that was skipped, as enough lines follow it for [`last`](super::Query::last).
    pub early_bytes: u64,
    /// The lines that a search of a [`field`](super::Query::field) had to look at, and that are neither JSON nor logfmt.
    pub not_json: u64,
    /// The vector instructions in use: `portable`, `avx2`, `avx512` or `neon`. `FLZ_SIMD` caps them.
    pub kernels: &'static str,
    /// The stored bytes that were read.
    pub read_bytes: u64,
    /// Each way of searching that was used, and why.
    pub routes: Vec<String>,
}

impl Stats {
    pub(super) fn add(&mut self, other: Self) {
        self.text_bytes += other.text_bytes;
        self.decoded_bytes += other.decoded_bytes;
        self.codewords += other.codewords;
        self.read_bytes += other.read_bytes;
        self.not_json += other.not_json;
        (self.filtered_bytes, self.untimely_bytes) = (other.filtered_bytes, other.untimely_bytes);
        self.kernels = other.kernels;
        self.routes.extend(other.routes);
        self.routes.sort();
        self.routes.dedup();
    }
}
