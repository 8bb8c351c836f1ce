//! What an archive knows of one member: its name, its attributes, and where its text lies.

use std::borrow::Borrow;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::format::directory::Piece;

/// The permission bits of a Unix mode.
pub(super) const MODE_BITS: u32 = 0o7777;

/// The values are the format's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    File = 0,
    Folder = 1,
    /// A symbolic link, whose text is its target.
    Link = 2,
    /// In a directory only: the member is dropped.
    Removed = 3,
    /// In a directory only: these pieces belong to no member.
    Unused = 4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Attributes {
    pub kind: Kind,
    pub mode: u32,
    /// Nanoseconds from 1970.
    pub modified: i64,
}

impl Attributes {
    /// A time outside the years 1678 to 2262 becomes the nearest one inside.
    pub(crate) fn new(kind: Kind, mode: u32, modified: SystemTime) -> Self {
        let nanoseconds = |span: Duration| i64::try_from(span.as_nanos()).unwrap_or(i64::MAX);
        let since = modified.duration_since(SystemTime::UNIX_EPOCH);
        let modified = since.map_or_else(|before| -nanoseconds(before.duration()), nanoseconds);
        Self { kind, mode: mode & MODE_BITS, modified }
    }

    /// For text that comes from no file.
    pub(crate) fn of_new_file() -> Self {
        Self::new(Kind::File, 0o644, SystemTime::now())
    }

    pub(super) fn of_no_member(kind: Kind) -> Self {
        Self { kind, mode: 0o644, modified: 0 }
    }

    pub(crate) fn modified(&self) -> SystemTime {
        let span = Duration::from_nanos(self.modified.unsigned_abs());
        if self.modified < 0 { SystemTime::UNIX_EPOCH - span } else { SystemTime::UNIX_EPOCH + span }
    }
}

/// A segment's offset in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SegmentId(pub(super) u64);

impl SegmentId {
    /// Marks a hole in a recovered member. The other bits keep the member's origin.
    const LOST: u64 = 1 << 63;

    pub(super) fn is_lost(self) -> bool {
        self.0 & Self::LOST != 0
    }
}

/// A member's consecutive pieces in one segment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Extent {
    pub segment: SegmentId,
    pub pieces: Range<usize>,
    pub text_len: u64,
    pub newlines: u64,
    pub ends_line: bool,
}

impl Extent {
    /// The extent of `pieces`, of which the first has the number `first`.
    pub(super) fn of(segment: SegmentId, first: usize, pieces: &[Piece]) -> Self {
        Self {
            segment,
            pieces: first..first + pieces.len(),
            text_len: pieces.iter().map(|piece| u64::from(piece.text_len)).sum(),
            newlines: pieces.iter().map(|piece| u64::from(piece.newlines)).sum(),
            ends_line: pieces.last().is_some_and(|piece| piece.ends_line),
        }
    }
}

/// A place in a member's text, described so that it can be found when the text before it is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Position {
    pub offset: u64,
    pub newlines: u64,
    /// The segment in which the text starts. It tells a member from an earlier one of its name.
    pub origin: u64,
}

impl Position {
    pub const START: Self = Self { offset: 0, newlines: 0, origin: 0 };
}

/// The names of an index share one allocation, and so a tree of many files opens quickly.
#[derive(Clone, Debug)]
pub(super) struct Name {
    all: Arc<Vec<u8>>,
    range: Range<u32>,
}

impl Name {
    pub fn new(name: &[u8]) -> Self {
        Self { all: Arc::new(name.to_vec()), range: 0..name.len() as u32 }
    }

    pub fn within(all: &Arc<Vec<u8>>, range: Range<u32>) -> Self {
        Self { all: Arc::clone(all), range }
    }

    fn bytes(&self) -> &[u8] {
        &self.all[self.range.start as usize..self.range.end as usize]
    }
}

impl Borrow<[u8]> for Name {
    fn borrow(&self) -> &[u8] {
        self.bytes()
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.bytes() == other.bytes()
    }
}

impl Eq for Name {}

impl Hash for Name {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.bytes().hash(hasher);
    }
}

#[derive(Clone, Debug)]
enum Extents {
    /// Most members have one, which needs no allocation.
    One(Extent),
    Many {
        all: Vec<Extent>,
        text_len: u64,
        newlines: u64,
    },
}

impl Extents {
    const NONE: Self = Self::Many { all: Vec::new(), text_len: 0, newlines: 0 };
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(super) name: Name,
    pub(crate) attributes: Attributes,
    extents: Extents,
}

impl Entry {
    pub(super) fn new(name: Name, attributes: Attributes) -> Self {
        Self { name, attributes, extents: Extents::NONE }
    }

    pub(crate) fn name(&self) -> &[u8] {
        self.name.bytes()
    }

    /// The name, for a message.
    pub(crate) fn shown_name(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.name())
    }

    pub(crate) fn is_file(&self) -> bool {
        self.attributes.kind == Kind::File
    }

    /// In text order, and none of them empty.
    pub(crate) fn extents(&self) -> &[Extent] {
        match &self.extents {
            Extents::One(only) => std::slice::from_ref(only),
            Extents::Many { all, .. } => all,
        }
    }

    pub(crate) fn len(&self) -> u64 {
        self.end().offset
    }

    /// The number of lines. The last needs no newline.
    pub(crate) fn lines(&self) -> u64 {
        self.end().newlines + u64::from(!self.ends_line())
    }

    /// Whether text added now would start a line.
    pub(super) fn ends_line(&self) -> bool {
        self.extents().last().is_none_or(|last| last.ends_line)
    }

    pub(super) fn end(&self) -> Position {
        let (Extents::One(Extent { text_len, newlines, .. }) | Extents::Many { text_len, newlines, .. }) = self.extents;
        let origin = self.extents().first().map_or(0, |first| first.segment.0 & !SegmentId::LOST);
        Position { offset: text_len, newlines, origin }
    }

    #[inline]
    pub(super) fn push(&mut self, extent: Extent) {
        match &mut self.extents {
            Extents::Many { all, .. } if all.is_empty() => self.extents = Extents::One(extent),
            Extents::Many { all, text_len, newlines } => {
                *text_len += extent.text_len;
                *newlines += extent.newlines;
                all.push(extent);
            }
            Extents::One(first) => {
                let (text_len, newlines) = (first.text_len + extent.text_len, first.newlines + extent.newlines);
                self.extents = Extents::Many { all: vec![first.clone(), extent], text_len, newlines };
            }
        }
    }

    /// Drops the extents that reach past `offset`.
    pub(super) fn truncate(&mut self, offset: u64) {
        match &mut self.extents {
            Extents::One(only) if only.text_len > offset => self.extents = Extents::NONE,
            Extents::One(_) => {}
            Extents::Many { all, text_len, newlines } => {
                while let Some(last) = all.pop_if(|_| *text_len > offset) {
                    *text_len -= last.text_len;
                    *newlines -= last.newlines;
                }
            }
        }
    }

    /// Makes the text end at `position`. Returns false if that leaves a hole, for lost text.
    pub(super) fn resize(&mut self, position: Position) -> bool {
        self.truncate(if self.end().origin == position.origin { position.offset } else { 0 });
        let end = self.end();
        let text_len = position.offset - end.offset;
        if text_len > 0 {
            let newlines = position.newlines.saturating_sub(end.newlines).min(text_len);
            let segment = SegmentId(SegmentId::LOST | position.origin);
            self.push(Extent { segment, pieces: 0..1, text_len, newlines, ends_line: true });
        }
        text_len == 0
    }
}
