//! What one thread keeps from task to task: its engine and its refiner, and the segment that their tables are for.

use std::sync::Arc;

use super::batch::{Batch, Chunk};
use super::unread::Unread;
use crate::archive::{Excerpts, Piece, PieceReader, Segment, SegmentId, Snapshot};
use crate::search::engine::Engine;
use crate::search::question::Question;
use crate::search::refine::Refiner;
use crate::search::refine::templates::PieceOfRows;
use crate::{Error, Result};

pub(in crate::search) struct SegmentCache<'a> {
    pub engine: Engine<'a>,
    /// `None` unless the engine finds only candidates.
    pub refiner: Option<Refiner<'a>>,
    pub segment: Option<(Arc<Snapshot>, SegmentId, Result<Segment>)>,
    reader: PieceReader,
    /// Reads the lines around a refiner's candidates.
    pub excerpts: Option<Excerpts>,
    /// The reader's number for the block that the engine last saw.
    block: Option<u64>,
    /// False where few blocks are wanted.
    pub reads_in_place: bool,
}

impl<'a> SegmentCache<'a> {
    pub(in crate::search) fn new(question: &'a Question<'a>) -> Self {
        let (engine, refiner) = (Engine::new(question), question.refined_to.map(|_| Refiner::new(question)));
        Self {
            engine,
            refiner,
            segment: None,
            reader: PieceReader::default(),
            excerpts: None,
            block: None,
            reads_in_place: true,
        }
    }

    pub(in crate::search) fn holds(&self, snapshot: &Arc<Snapshot>, id: SegmentId) -> bool {
        self.segment.as_ref().is_some_and(|held| Arc::ptr_eq(&held.0, snapshot) && held.1 == id)
    }

    pub(in crate::search) fn excerpts(&mut self, snapshot: &Arc<Snapshot>) -> &mut Excerpts {
        self.excerpts.take_if(|excerpts| !Arc::ptr_eq(&excerpts.snapshot, snapshot));
        self.excerpts.get_or_insert_with(|| Excerpts::new(Arc::clone(snapshot)))
    }

    /// Frees the engine for a dictionary that is no segment's.
    pub(in crate::search) fn leave(&mut self) -> &mut Engine<'a> {
        (self.segment, self.block) = (None, None);
        self.reader.forget();
        &mut self.engine
    }

    /// Opens a segment, unless it is the current one.
    #[inline]
    pub(in crate::search) fn enter(
        &mut self,
        snapshot: &Arc<Snapshot>,
        id: SegmentId,
    ) -> Result<(&Segment, &mut PieceReader)> {
        if !self.holds(snapshot, id) {
            self.leave().change_dictionary();
        }
        let (.., segment) = self.segment.get_or_insert_with(|| {
            let mut segment = snapshot.segment(id);
            if let Ok(segment) = &mut segment {
                segment.reads_in_place = self.reads_in_place;
            }
            (Arc::clone(snapshot), id, segment)
        });
        Ok((segment.as_ref().map_err(Error::clone)?, &mut self.reader))
    }

    /// Has the refiner judge a piece of the current segment by its templates. Returns false if that cannot be done.
    pub(in crate::search) fn sift(
        &mut self,
        piece: &Piece,
        chunk: Chunk,
        lines: &PieceOfRows,
        candidates: &mut Batch,
    ) -> Result<bool> {
        let judge = self.refiner.as_mut().and_then(|refiner| refiner.judge.as_mut()).filter(|judge| judge.suits(lines));
        let (Some(judge), Some((.., Ok(segment)))) = (judge, &self.segment) else { return Ok(false) };
        let Some(templates) = segment.templates().filter(|_| chunk.starts_line && chunk.ends_line).transpose()? else {
            return Ok(false);
        };
        let (reader, exactly) = (self.reader.rows(), judge.needs_exact_rows());
        if !self.engine.list_rows((templates, reader), (piece.rows(), chunk), exactly, &mut judge.selected) {
            return Ok(false);
        }
        judge.sift((templates, reader), (piece.rows(), chunk.text_len as usize), lines, candidates).map(|()| true)
    }

    /// A piece of the current segment that lies inside a line of this entry, if it need not be decoded.
    pub(in crate::search) fn label(&mut self, piece: &Piece, entry: usize) -> Option<Unread> {
        let Some((snapshot, _, Ok(segment))) = &self.segment else { return None };
        let block = self.reader.enter(segment, piece);
        if self.block.replace(block) != Some(block) {
            self.engine.change_chapter();
        }
        let (states, effect) = self.engine.effect_of(segment, piece, &mut self.reader)?;
        Some(Unread { states, effect, len: piece.text_len.into(), snapshot: Arc::clone(snapshot), entry })
    }

    /// Searches a piece of the current segment.
    #[inline]
    pub(in crate::search) fn search(&mut self, piece: &Piece, chunk: Chunk, batch: &mut Batch) -> Result<()> {
        let Some((.., Ok(segment))) = &self.segment else { unreachable!("a piece comes from an open segment") };
        let block = self.reader.enter(segment, piece);
        if self.block.replace(block) != Some(block) {
            self.engine.change_chapter();
        }
        self.engine.search_piece(segment, piece, &mut self.reader, chunk, batch)
    }
}
