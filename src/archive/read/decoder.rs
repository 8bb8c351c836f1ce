//! Finds the piece that holds a byte or a line, and decodes it under its block's text checksum.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::piece_reader::PieceReader;
use super::segment::Segment;
use crate::archive::format::directory::{Block, Piece};
use crate::archive::state::entry::{Extent, SegmentId};
use crate::archive::state::snapshot::Snapshot;
use crate::{Error, Lost, Result};

/// Appends and replacements make neighbouring members alternate among a few segments.
const OPEN_SEGMENTS: usize = 4;

/// A piece and its place in its member, or a whole extent whose segment cannot be read.
#[derive(Clone)]
pub(in crate::archive) struct PlacedPiece {
    pub bytes: Range<u64>,
    /// The number of newlines before its start, and before its end.
    pub newlines: Range<u64>,
    pub ends_line: bool,
    piece: Result<(Arc<Segment>, usize)>,
}

impl PlacedPiece {
    /// The text that is lost with it.
    pub fn as_lost(&self) -> Lost {
        let end = (self.newlines.end + u64::from(!self.ends_line)).max(self.newlines.start + 1);
        Lost { bytes: self.bytes.clone(), lines: self.newlines.start + 1..end + 1, ends_line: self.ends_line }
    }

    pub fn ends_block(&self) -> bool {
        self.piece.as_ref().ok().is_none_or(|(segment, piece)| block_of(segment, *piece).pieces.end == piece + 1)
    }
}

fn block_of(segment: &Segment, piece: usize) -> &Block {
    &segment.directory.blocks[segment.pieces()[piece].block as usize]
}

/// Lists places, and keeps the latest segments open.
pub(in crate::archive) struct Places<'a> {
    pub snapshot: &'a Snapshot,
    pub open: RefCell<VecDeque<Arc<Segment>>>,
}

impl<'a> Places<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        Self { snapshot, open: RefCell::default() }
    }

    /// The places that hold any of these bytes of an entry.
    pub fn within(&self, entry: usize, bytes: Range<u64>) -> impl Iterator<Item = PlacedPiece> {
        self.select(entry, move |place, _| bytes.start.max(place.start) < bytes.end.min(place.end))
    }

    /// The place that holds a newline, counting from 0.
    pub fn of_newline(&self, entry: usize, newline: u64) -> Option<PlacedPiece> {
        self.select(entry, move |_, newlines| newlines.contains(&newline)).next()
    }

    /// All the places of an entry's extent, which starts after these bytes and newlines.
    pub fn of_extent(&self, entry: usize, extent: usize, [bytes, newlines]: [u64; 2]) -> Vec<PlacedPiece> {
        let split =
            |extent: &Extent| self.split(extent, bytes..bytes + extent.text_len, newlines..newlines + extent.newlines);
        self.snapshot.entries()[entry].extents().get(extent).map(split).unwrap_or_default()
    }

    /// The places whose bytes and newlines are `wanted`.
    fn select(
        &self,
        entry: usize,
        wanted: impl Fn(&Range<u64>, &Range<u64>) -> bool + Clone,
    ) -> impl Iterator<Item = PlacedPiece> {
        self.by_extent(entry, wanted.clone()).flatten().filter(move |place| wanted(&place.bytes, &place.newlines))
    }

    /// The places of each extent whose bytes and newlines are `wanted`. Opens no other segment.
    fn by_extent(
        &self,
        entry: usize,
        wanted: impl Fn(&Range<u64>, &Range<u64>) -> bool,
    ) -> impl Iterator<Item = Vec<PlacedPiece>> {
        let (mut bytes, mut newlines) = (0..0, 0..0);
        self.snapshot.entries()[entry].extents().iter().filter_map(move |extent| {
            (bytes, newlines) = (following(&bytes, extent.text_len), following(&newlines, extent.newlines));
            wanted(&bytes, &newlines).then(|| self.split(extent, bytes.clone(), newlines.clone()))
        })
    }

    /// The places of an extent that has these bytes and newlines of its member.
    pub fn split(&self, extent: &Extent, bytes: Range<u64>, newlines: Range<u64>) -> Vec<PlacedPiece> {
        let split = self.segment(extent.segment).and_then(|segment| {
            let (mut bytes, mut newlines) = (0..bytes.start, 0..newlines.start);
            let place = |(piece, number): (&Piece, usize)| {
                (bytes, newlines) =
                    (following(&bytes, piece.text_len.into()), following(&newlines, piece.newlines.into()));
                let (ends_line, piece) = (piece.ends_line, Ok((Arc::clone(&segment), number)));
                PlacedPiece { bytes: bytes.clone(), newlines: newlines.clone(), ends_line, piece }
            };
            Ok(segment.pieces_of(extent)?.iter().zip(extent.pieces.clone()).map(place).collect())
        });
        split.unwrap_or_else(|error| {
            vec![PlacedPiece { bytes, newlines, ends_line: extent.ends_line, piece: Err(error) }]
        })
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
pub(in crate::archive) struct Decoder {
    reader: PieceReader,
    segment: Option<SegmentId>,
    /// The checksum of the block's text before this piece, while its pieces come in order.
    sum: Option<(usize, crc32fast::Hasher)>,
    checks_lines: bool,
}

impl Decoder {
    /// A decoder that also checks what the directory says about each piece's lines.
    pub fn thorough() -> Self {
        Self { checks_lines: true, ..Self::default() }
    }

    /// Appends the member's `bytes`, which lie in `place`. On failure, appends nothing.
    pub fn append(&mut self, place: &PlacedPiece, bytes: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        let (segment, number) = place.piece.as_ref().map_err(Error::clone)?;
        let (piece, block) = (&segment.pieces()[*number], block_of(segment, *number));
        if self.segment.replace(segment.id()) != Some(segment.id()) {
            self.sum = None;
        }
        let text = self.reader.text(segment, piece)?;
        let lines = |piece: &Piece| (piece.newlines, piece.ends_line, piece.has_nul);
        let mut is_sound = !self.checks_lines || lines(&Piece::describe(text)) == lines(piece);
        let earlier = if *number == block.pieces.start { Some((*number, Default::default())) } else { self.sum.take() };
        if let Some((_, mut sum)) = earlier.filter(|(next, _)| next == number) {
            sum.update(text);
            is_sound &= number + 1 < block.pieces.end || sum.clone().finalize() == block.text_crc;
            self.sum = Some((number + 1, sum));
        }
        if !is_sound {
            return Err(segment.bad_block(block));
        }
        out.extend_from_slice(
            &text[(bytes.start - place.bytes.start) as usize..][..(bytes.end - bytes.start) as usize],
        );
        Ok(())
    }
}
