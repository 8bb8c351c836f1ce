//! What an archive knows of one member: its name, its attributes, and where its text lies.

use std::borrow::Borrow;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use crate::archive::attributes::Attributes;
use crate::archive::format::directory::{Anchor, Piece};

/// A segment's offset in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SegmentId(pub(in crate::archive) u64);

impl SegmentId {
    /// Marks a hole in a recovered member. The other bits keep the member's origin.
    const LOST: u64 = 1 << 63;

    /// Where it is, or where the text of a member with a hole starts.
    pub(in crate::archive) fn offset(self) -> u64 {
        self.0 & !Self::LOST
    }

    pub(in crate::archive) fn is_lost(self) -> bool {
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
    /// Whether these pieces add up to it.
    pub(crate) fn is_made_of(&self, pieces: &[Piece]) -> bool {
        Self::of(self.segment, self.pieces.start, pieces) == *self
    }

    /// The extent of `pieces`, of which the first has the number `first`.
    pub(in crate::archive) fn of(segment: SegmentId, first: usize, pieces: &[Piece]) -> Self {
        Self {
            segment,
            pieces: first..first + pieces.len(),
            text_len: pieces.iter().map(|piece| u64::from(piece.text_len)).sum(),
            newlines: pieces.iter().map(|piece| u64::from(piece.newlines)).sum(),
            ends_line: pieces.last().is_some_and(|piece| piece.ends_line),
        }
    }
}

/// The names of an index share one allocation, and so a tree of many files opens quickly.
#[derive(Clone, Debug)]
pub(in crate::archive) struct Name {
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
    pub(in crate::archive) name: Name,
    pub(crate) attributes: Attributes,
    extents: Extents,
}

impl Entry {
    pub(in crate::archive) fn new(name: Name, attributes: Attributes) -> Self {
        Self { name, attributes, extents: Extents::NONE }
    }

    pub(crate) fn name(&self) -> &[u8] {
        self.name.bytes()
    }

    pub(crate) fn is_file(&self) -> bool {
        self.attributes.is_file()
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
    pub(in crate::archive) fn ends_line(&self) -> bool {
        self.extents().last().is_none_or(|last| last.ends_line)
    }

    pub(in crate::archive) fn end(&self) -> Anchor {
        let (Extents::One(Extent { text_len, newlines, .. }) | Extents::Many { text_len, newlines, .. }) = self.extents;
        let origin = self.extents().first().map_or(0, |first| first.segment.offset());
        Anchor { offset: text_len, newlines, origin }
    }

    #[inline]
    pub(in crate::archive) fn push(&mut self, extent: Extent) {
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
    pub(in crate::archive) fn truncate(&mut self, offset: u64) {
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
    pub(in crate::archive) fn resize(&mut self, position: Anchor) -> bool {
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
