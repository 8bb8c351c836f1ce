//! What a worker found in its share of the text, for the sequencer to put in its place.
//!
//! A worker knows nothing of the text before or after its chunk. So it passes on the parts of
//! lines that cross the chunk's edges, and the lines near the edges that may turn out to be context.

use std::ops::{Add, Range};
use std::sync::Arc;

use super::place::Place;
use super::unread::Unread;
use crate::Error;
use crate::search::fold::Totals;
use crate::time::{Doubt, Time};

pub(in crate::search) const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// A point in a text, or a distance: whole lines and bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::search) struct Position {
    pub line: u64,
    pub offset: u64,
}

impl Add for Position {
    type Output = Self;

    fn add(self, distance: Self) -> Self {
        Self { line: self.line.saturating_add(distance.line), offset: self.offset.saturating_add(distance.offset) }
    }
}

/// What is known of a chunk before it is searched.
#[derive(Clone, Copy, Debug)]
pub(in crate::search) struct Chunk {
    pub text_len: u64,
    pub terminators: Option<u64>,
    /// False where it is not known, which is always safe.
    pub starts_line: bool,
    pub ends_line: bool,
    /// True where it is not known.
    pub has_nul: bool,
    /// So many whole lines without a NUL are known to lie in its segment right before it, and right after it.
    pub lines_around: [u32; 2],
}

impl Chunk {
    /// A chunk of which only the length is known.
    pub(in crate::search) fn of_len(text_len: u64) -> Self {
        Self { text_len, terminators: None, starts_line: false, ends_line: false, has_nul: true, lines_around: [0; 2] }
    }
}

/// The start of a text.
#[derive(Debug, Default)]
pub(in crate::search) struct Start {
    pub place: Arc<Place>,
    pub ordinal: usize,
    /// A member's name in the batch's text, and whether its archive has other files.
    pub member: Option<(Range<usize>, bool)>,
    pub len: Option<u64>,
    pub is_compressed: bool,
}

#[derive(Debug)]
pub(in crate::search) enum Item {
    /// A text begins. Like [`Self::End`] and [`Self::Fault`], this ends the one before.
    Begin(Start),
    End,
    /// Ends a part of a text. An unfinished last line is the next part's to report.
    Cut,
    /// A failure outside any text.
    Fault(Error),
    /// A failure that ends nothing, such as damage that was mended.
    Trouble(Error),
    /// The search is about to wait for input.
    Idle,
    /// There is a NUL near the start of the text. This comes before the lines around it.
    Binary,
    /// The text has no stamps, though the answer depends on them.
    Stampless,
    /// Some of the text's stamps, in words.
    Stamps(String),
    /// Why a line has no time, though it has a stamp. Only a text's first is reported.
    Doubt(Doubt),
    /// Why a row of a table has two readings. Only a text's first is reported.
    Ambiguous(Error),
    /// Something that the user should know of the text, and that is no failure.
    Notice(Error),
    /// The text's first line, which goes before its first selected one, and where it starts.
    Header(Range<usize>, Position),
    /// Lines that a refiner has judged. They leave the current position alone.
    Refined(Refined),
    /// A line of the text meets this condition of `--scope file`. It comes before that line.
    Met(usize),
    /// So many selected lines, added up.
    Folded(u64, Box<Totals>),
    /// A part of a line, at the current position. If it has the terminator, it is the last part.
    Fragment(Range<usize>),
    /// A part that has no terminator and no NUL, and is not decoded. It moves the current position.
    Unread(Box<Unread>),
    /// Whole lines, at a distance from the current position.
    Lines {
        text: Range<usize>,
        spans: Range<usize>,
        at: Position,
        count: u64,
        is_selected: bool,
    },
    /// Selected lines whose text nobody asked for.
    Counted(u64),
    /// So many `selected` parts of a line that is withheld for holding a NUL. Its text is kept only for a refiner.
    Withheld {
        selected: u64,
        text: Range<usize>,
        at: Position,
    },
    /// Moves the current position.
    Advance(Position),
    /// Moves the current position over text that is damaged.
    Lost {
        error: Error,
        distance: Position,
        ends_line: bool,
    },
    /// A failure that ends the text. A line that it cut short is not matched, as it may match falsely.
    Failed(Error),
}

/// Whole lines that are all selected or all context, at their true place in the text. Under `--records` they are one.
#[derive(Clone, Debug, Default)]
pub(in crate::search) struct Refined {
    pub text: Range<usize>,
    pub at: Position,
    pub count: u64,
    /// Where they end in the text. A last line may have been given its terminator.
    pub end: u64,
    pub is_selected: bool,
    pub time: Option<Time>,
    /// `None` where the sequencer has to work them out, if it reports the lines at all.
    pub notes: Option<NotesAt>,
}

/// Where a batch holds the [`Notes`] on some lines.
#[derive(Clone, Debug, Default)]
pub(in crate::search) struct NotesAt {
    pub spans: Range<usize>,
    pub patterns: Range<usize>,
    pub pattern_ends: Range<usize>,
    pub has_escapes: bool,
    pub rows: Range<usize>,
    pub rendered: Option<Range<usize>>,
}

/// What is reported with some lines: see [`Lines`](crate::search::Lines).
#[derive(Clone, Copy, Default)]
pub(in crate::search) struct Notes<'a> {
    pub spans: &'a [Range<usize>],
    pub patterns: &'a [usize],
    pub pattern_ends: &'a [usize],
    pub has_escapes: bool,
    pub rows: &'a [u8],
    pub time: Option<Time>,
    pub rendered: Option<&'a [u8]>,
}

#[derive(Default)]
pub(in crate::search) struct Batch {
    pub items: Vec<Item>,
    pub text: Vec<u8>,
    /// Each is a range of its item's text.
    pub spans: Vec<Range<usize>>,
    /// The lists of patterns in its notes.
    pub numbers: Vec<usize>,
    /// Selected lines, for a worker that may stop early.
    pub selected: u64,
}

pub(in crate::search) struct Bookmark {
    items: usize,
    selected: u64,
}

impl Batch {
    /// A batch with this much in it is handed over, so that memory stays bounded and in the cache.
    pub(in crate::search) const FULL_BYTES: usize = 1 << 20;

    pub(in crate::search) fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.items[..]) + size_of_val(&self.spans[..])
    }

    pub(in crate::search) fn is_full(&self) -> bool {
        self.bytes() >= Self::FULL_BYTES
    }

    pub(in crate::search) fn clear(&mut self) {
        self.items.clear();
        self.text.clear();
        self.spans.clear();
        self.numbers.clear();
        self.selected = 0;
    }

    /// Call this between chunks, where no later line joins the last item.
    pub(in crate::search) fn bookmark(&self) -> Bookmark {
        Bookmark { items: self.items.len(), selected: self.selected }
    }

    /// Drops the lines and counts that were added since.
    pub(in crate::search) fn go_back_to(&mut self, bookmark: Bookmark) {
        self.items.truncate(bookmark.items);
        self.selected = bookmark.selected;
    }

    pub(in crate::search) fn append(&mut self, other: Self) {
        for mut item in other.items {
            match &mut item {
                Item::Fragment(text) | Item::Withheld { text, .. } => shift(text, self.text.len()),
                Item::Lines { text, spans, .. } => {
                    shift(text, self.text.len());
                    shift(spans, self.spans.len());
                }
                _ => {}
            }
            self.items.push(item);
        }
        self.text.extend(other.text);
        self.spans.extend(other.spans);
        self.selected += other.selected;
    }

    #[inline]
    pub(in crate::search) fn keep(&mut self, text: &[u8]) -> Range<usize> {
        // A full batch is handed over at the next piece's end, so doubling its memory would waste most of that.
        const ROOM: usize = Batch::FULL_BYTES / 4 * 5;
        if (self.text.capacity().max(ROOM / 8) + 1..=ROOM).contains(&(self.text.len() + text.len())) {
            self.text.reserve_exact(ROOM - self.text.len());
        }
        self.text.extend_from_slice(text);
        self.text.len() - text.len()..self.text.len()
    }

    /// Keeps the notes on some lines. Their rendering has to be in the batch's text already.
    pub(in crate::search) fn keep_notes(&mut self, notes: Notes<'_>, rendered: Option<Range<usize>>) -> NotesAt {
        let (spans, patterns) = (self.spans.len(), self.numbers.len());
        self.spans.extend_from_slice(notes.spans);
        self.numbers.extend(notes.patterns.iter().chain(notes.pattern_ends));
        let middle = patterns + notes.patterns.len();
        NotesAt {
            spans: spans..self.spans.len(),
            patterns: patterns..middle,
            pattern_ends: middle..self.numbers.len(),
            has_escapes: notes.has_escapes,
            rows: self.keep(notes.rows),
            rendered,
        }
    }

    pub(in crate::search) fn notes(&self, at: &NotesAt, time: Option<Time>) -> Notes<'_> {
        Notes {
            spans: &self.spans[at.spans.clone()],
            patterns: &self.numbers[at.patterns.clone()],
            pattern_ends: &self.numbers[at.pattern_ends.clone()],
            has_escapes: at.has_escapes,
            rows: &self.text[at.rows.clone()],
            time,
            rendered: at.rendered.clone().map(|rendered| &self.text[rendered]),
        }
    }

    pub(in crate::search) fn fragment(&mut self, text: &[u8]) {
        if !text.is_empty() {
            let kept = self.keep(text);
            self.items.push(Item::Fragment(kept));
        }
    }

    /// Adds selected lines, whose spans are those from `first_span` on. They join the last lines
    /// if nobody cares where they are, which spares the sequencer and the printer a step.
    #[inline]
    pub(in crate::search) fn select(&mut self, lines: &[u8], count: u64, first_span: usize, at: Option<Position>) {
        let (text, spans) = (self.keep(lines), first_span..self.spans.len());
        self.selected += count;
        match (at, self.items.last_mut()) {
            (None, Some(Item::Lines { text: joined, spans: joined_spans, count: joined_count, .. })) => {
                self.spans[first_span..].iter_mut().for_each(|span| shift(span, joined.len()));
                (joined.end, joined_spans.end, *joined_count) = (text.end, spans.end, *joined_count + count);
            }
            _ => self.items.push(Item::Lines { text, spans, at: at.unwrap_or_default(), count, is_selected: true }),
        }
    }

    pub(in crate::search) fn count(&mut self, selected: u64) {
        self.selected += selected;
        match self.items.last_mut() {
            _ if selected == 0 => {}
            Some(Item::Counted(earlier)) => *earlier += selected,
            _ => self.items.push(Item::Counted(selected)),
        }
    }

    pub(in crate::search) fn advance(&mut self, distance: Position) {
        match self.items.last_mut() {
            Some(Item::Advance(earlier)) => *earlier = *earlier + distance,
            _ => self.items.push(Item::Advance(distance)),
        }
    }

    /// Ends a chunk of size `whole`, whose last line so far is `unfinished`.
    pub(in crate::search) fn end_chunk(&mut self, whole: Position, unfinished: &[u8]) {
        let unfinished_len = unfinished.len() as u64;
        self.advance(Position { offset: whole.offset.saturating_sub(unfinished_len), ..whole });
        self.fragment(unfinished);
        self.advance(Position { line: 0, offset: unfinished_len });
    }
}

pub(in crate::search) fn shift(range: &mut Range<usize>, by: usize) {
    *range = range.start + by..range.end + by;
}
