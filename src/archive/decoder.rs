//! Finds the piece that holds a byte or a line, and decodes it under its block's text checksum.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::entry::{Extent, SegmentId};
use super::format::directory::{Block, Piece};
use super::segment::Segment;
use super::snapshot::Snapshot;
use crate::dictionary::Expander;
use crate::{Error, Lost, Result};

/// Appends and replacements make neighbouring members alternate among a few segments.
const OPEN_SEGMENTS: usize = 4;

/// A piece and its place in its member, or a whole extent whose segment cannot be read.
#[derive(Clone)]
pub(super) struct Place {
    pub bytes: Range<u64>,
    /// The number of newlines before its start, and before its end.
    pub newlines: Range<u64>,
    pub ends_line: bool,
    piece: Result<(Arc<Segment>, usize)>,
}

impl Place {
    /// The text that is lost with it.
    pub fn as_lost(&self) -> Lost {
        let end = (self.newlines.end + u64::from(!self.ends_line)).max(self.newlines.start + 1);
        Lost { bytes: self.bytes.clone(), lines: self.newlines.start + 1..end + 1 }
    }

    pub fn ends_block(&self) -> bool {
        self.piece.as_ref().ok().is_none_or(|(segment, piece)| block_of(segment, *piece).pieces.end == piece + 1)
    }
}

fn block_of<'s>(segment: &'s Segment, piece: usize) -> &'s Block {
    &segment.directory.blocks[segment.pieces()[piece].block as usize]
}

/// Lists places, and keeps the latest segments open.
pub(super) struct Places<'a> {
    pub snapshot: &'a Snapshot,
    open: RefCell<VecDeque<Arc<Segment>>>,
}

impl<'a> Places<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        Self { snapshot, open: RefCell::default() }
    }

    /// The places that hold any of these bytes of an entry.
    pub fn within(&self, entry: usize, bytes: Range<u64>) -> impl Iterator<Item = Place> {
        self.select(entry, move |place, _| bytes.start.max(place.start) < bytes.end.min(place.end))
    }

    /// The place that holds a newline, counting from 0.
    pub fn of_newline(&self, entry: usize, newline: u64) -> Option<Place> {
        self.select(entry, move |_, newlines| newlines.contains(&newline)).next()
    }

    /// All the places of the extent that holds a byte, or none past the entry's end.
    pub fn of_extent_at(&self, entry: usize, offset: u64) -> Vec<Place> {
        self.by_extent(entry, move |bytes, _| bytes.contains(&offset)).next().unwrap_or_default()
    }

    /// The places whose bytes and newlines are `wanted`.
    fn select(
        &self,
        entry: usize,
        wanted: impl Fn(&Range<u64>, &Range<u64>) -> bool + Clone,
    ) -> impl Iterator<Item = Place> {
        self.by_extent(entry, wanted.clone()).flatten().filter(move |place| wanted(&place.bytes, &place.newlines))
    }

    /// The places of each extent whose bytes and newlines are `wanted`. Opens no other segment.
    fn by_extent(
        &self,
        entry: usize,
        wanted: impl Fn(&Range<u64>, &Range<u64>) -> bool,
    ) -> impl Iterator<Item = Vec<Place>> {
        let (mut bytes, mut newlines) = (0..0, 0..0);
        self.snapshot.entries()[entry].extents().iter().filter_map(move |extent| {
            (bytes, newlines) = (following(&bytes, extent.text_len), following(&newlines, extent.newlines));
            wanted(&bytes, &newlines).then(|| self.split(extent, bytes.clone(), newlines.clone()))
        })
    }

    fn split(&self, extent: &Extent, bytes: Range<u64>, newlines: Range<u64>) -> Vec<Place> {
        let split = self.segment(extent.segment).and_then(|segment| {
            let (mut bytes, mut newlines) = (0..bytes.start, 0..newlines.start);
            let place = |(piece, number): (&Piece, usize)| {
                (bytes, newlines) =
                    (following(&bytes, piece.text_len.into()), following(&newlines, piece.newlines.into()));
                let (ends_line, piece) = (piece.ends_line, Ok((Arc::clone(&segment), number)));
                Place { bytes: bytes.clone(), newlines: newlines.clone(), ends_line, piece }
            };
            Ok(segment.pieces_of(extent)?.iter().zip(extent.pieces.clone()).map(place).collect())
        });
        split.unwrap_or_else(|error| vec![Place { bytes, newlines, ends_line: extent.ends_line, piece: Err(error) }])
    }

    fn segment(&self, id: SegmentId) -> Result<Arc<Segment>> {
        let mut open = self.open.borrow_mut();
        let known = open.iter().position(|segment| segment.id() == id).and_then(|at| open.remove(at));
        let segment = known.map_or_else(|| self.snapshot.segment(id).map(Arc::new), Ok)?;
        open.push_front(Arc::clone(&segment));
        open.truncate(OPEN_SEGMENTS);
        Ok(segment)
    }
}

fn following(range: &Range<u64>, len: u64) -> Range<u64> {
    range.end..range.end + len
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Decoder {
    expander: Expander,
    expanding: Option<SegmentId>,
    /// The block of `block_text`, by its segment and first piece.
    cached: Option<(SegmentId, usize)>,
    block_text: Vec<u8>,
    /// Where each piece of the latest block starts in it.
    piece_starts: Vec<usize>,
    checks_lines: bool,
}

impl Decoder {
    /// A decoder that also checks what the directory says about each piece's lines.
    pub fn thorough() -> Self {
        Self { checks_lines: true, ..Self::default() }
    }

    /// Appends the member's `bytes`, which lie in `place`. On failure, appends nothing.
    pub fn append(&mut self, place: &Place, bytes: Range<u64>, text: &mut Vec<u8>) -> Result<()> {
        let (segment, piece) = place.piece.as_ref().map_err(Error::clone)?;
        let block = block_of(segment, *piece);
        if block.pieces.len() == 1 && bytes == place.bytes {
            let start = text.len();
            return self.decode_block(segment, block, text).inspect_err(|_| text.truncate(start));
        }
        let key = Some((segment.id(), block.pieces.start));
        if self.cached != key {
            let mut block_text = std::mem::take(&mut self.block_text);
            block_text.clear();
            self.decode_block(segment, block, &mut block_text)?;
            (self.cached, self.block_text) = (key, block_text);
        }
        let start = self.piece_starts[piece - block.pieces.start] + (bytes.start - place.bytes.start) as usize;
        text.extend_from_slice(&self.block_text[start..][..(bytes.end - bytes.start) as usize]);
        Ok(())
    }

    fn decode_block(&mut self, segment: &Segment, block: &Block, text: &mut Vec<u8>) -> Result<()> {
        if self.expanding.replace(segment.id()) != Some(segment.id()) {
            self.expander.reset();
        }
        self.cached = None;
        self.piece_starts.clear();
        let block_start = text.len();
        let mut is_sound = true;
        for piece in block.pieces.clone() {
            let start = text.len();
            self.piece_starts.push(start - block_start);
            segment.decode(piece, &mut self.expander, text)?;
            if self.checks_lines {
                let lines = |piece: &Piece| (piece.newlines, piece.ends_line, piece.has_nul);
                is_sound &= lines(&Piece::describe(&text[start..])) == lines(&segment.pieces()[piece]);
            }
        }
        is_sound &= crc32fast::hash(&text[block_start..]) == block.text_crc;
        if is_sound { Ok(()) } else { Err(segment.bad_block(block)) }
    }
}
