//! The one way into a segment's pieces, whatever its layout: as text, or as they are stored for an engine.

use super::segment::{Coded, LoadedBlock, Segment};
use crate::Result;
use crate::archive::format::directory::Piece;
use crate::archive::state::entry::SegmentId;
use crate::dictionary::ChapterReader;
use crate::templates::RowReader;

/// One thread's buffers, and the block that it last loaded. It serves the segments of one snapshot.
#[derive(Default)]
pub(crate) struct PieceReader {
    block: LastBlock,
    chapters: ChapterReader,
    rows: RowReader,
    stream_text: Vec<u8>,
}

#[derive(Default)]
struct LastBlock {
    held: Option<(SegmentId, u32, Result<LoadedBlock>)>,
    loads: u64,
}

impl LastBlock {
    /// Loads the piece's block unless it is the last one and sound so far, and tells `chapters` of the change.
    #[inline]
    fn load(&mut self, segment: &Segment, piece: &Piece, chapters: &mut ChapterReader) -> &Result<LoadedBlock> {
        if self.held.take_if(|(id, ..)| *id != segment.id()).is_some() {
            chapters.change_dictionary();
        }
        self.held.take_if(|(_, block, _)| *block != piece.block);
        let mut has_changed = self.held.is_none();
        let (.., block) = self.held.get_or_insert_with(|| (segment.id(), piece.block, segment.load_unchecked(piece)));
        if block.as_mut().is_ok_and(|block| !segment.check_through(piece, block)) {
            (*block, has_changed) = (segment.load(piece), true);
        }
        if has_changed {
            chapters.change_chapter();
            self.loads += 1;
        }
        block
    }

    fn coded<'a>(&'a mut self, segment: &'a Segment, piece: &Piece, chapters: &mut ChapterReader) -> Result<Coded<'a>> {
        segment.coded(piece, self.load(segment, piece, chapters).as_ref().map_err(Clone::clone)?)
    }
}

impl PieceReader {
    /// Call this before passing a segment of another snapshot.
    pub(crate) fn forget(&mut self) {
        self.block.held = None;
        self.chapters.change_dictionary();
    }

    /// Readies a piece's block. The number that it returns changes when what was learnt of the last block is void.
    #[inline]
    pub(crate) fn enter(&mut self, segment: &Segment, piece: &Piece) -> u64 {
        if segment.templates().is_none() {
            self.block.load(segment, piece, &mut self.chapters);
        }
        self.block.loads
    }

    /// A piece of a segment of blocks as it is stored, once its checksum has passed.
    #[inline]
    pub(crate) fn stored<'a>(&'a mut self, segment: &'a Segment, piece: &Piece) -> Result<Coded<'a>> {
        self.block.coded(segment, piece, &mut self.chapters)
    }

    pub(crate) fn text<'a>(&'a mut self, segment: &'a Segment, piece: &Piece) -> Result<&'a [u8]> {
        if let Some(templates) = segment.templates() {
            return self.rows.text(templates?, piece.rows(), piece.text_len as usize);
        }
        match self.block.coded(segment, piece, &mut self.chapters)? {
            Coded::Stored(text) => Ok(text),
            Coded::Codewords(chapter, codes) => {
                self.chapters.text(&chapter, codes, piece.text_len as usize, segment.block_text_len(piece))
            }
            Coded::Stream(stream) => {
                self.stream_text.clear();
                segment.codec().decode_stream(stream, piece.text_len as usize, &mut self.stream_text)?;
                Ok(&self.stream_text)
            }
        }
    }

    /// A piece's first byte, where that takes less than decoding any of it.
    #[inline]
    pub(crate) fn first_byte(&mut self, segment: &Segment, piece: &Piece) -> Result<Option<u8>> {
        if segment.templates().is_some() {
            return Ok(None);
        }
        match self.stored(segment, piece)? {
            Coded::Stored(text) => Ok(text.first().copied()),
            Coded::Codewords(chapter, codes) => chapter.first_byte(chapter.codes[codes.start]).map(Some),
            Coded::Stream(_) => Ok(None),
        }
    }

    /// Appends a piece's text to `head`, at least until that is `wanted` bytes long.
    pub(crate) fn add_head(
        &mut self,
        segment: &Segment,
        piece: &Piece,
        wanted: usize,
        head: &mut Vec<u8>,
    ) -> Result<()> {
        if let Some(templates) = segment.templates().transpose()? {
            let mut rows = piece.rows();
            while let Some(row) = rows.next().filter(|_| head.len() < wanted) {
                head.extend_from_slice(self.rows.rebuild(templates, row..row + 1, piece.text_len as usize)?.0);
            }
            return Ok(());
        } else if piece.text_len as usize > wanted
            && let Coded::Codewords(chapter, codes) = self.block.coded(segment, piece, &mut self.chapters)?
        {
            return self.chapters.add_head(&chapter, codes, wanted, head);
        }
        self.text(segment, piece).map(|text| head.extend_from_slice(&text[..text.len().min(wanted)]))
    }

    /// The reader for segments of templates.
    pub(crate) fn rows(&mut self) -> &mut RowReader {
        &mut self.rows
    }
}
