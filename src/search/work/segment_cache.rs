//! An engine, and the segment and block that its tables are for.

use std::sync::Arc;

use crate::archive::{Coded, LoadedBlock, Piece, Segment, SegmentId, Snapshot};
use crate::search::engine::Engine;
use crate::search::question::Question;
use crate::{Error, Result};

pub(in crate::search) struct SegmentCache<'a> {
    pub engine: Engine<'a>,
    pub segment: Option<(Arc<Snapshot>, SegmentId, Result<Segment>)>,
    block: Option<(u32, Result<LoadedBlock>)>,
    /// False where few blocks are wanted.
    pub reads_in_place: bool,
}

/// A piece that is ready for the engine.
pub(in crate::search) struct Loaded<'k, 'a> {
    pub engine: &'k mut Engine<'a>,
    pub segment: &'k Segment,
    pub coded: Coded<'k>,
}

impl<'a> SegmentCache<'a> {
    pub(in crate::search) fn new(question: &'a Question<'a>) -> Self {
        Self { engine: Engine::new(question), segment: None, block: None, reads_in_place: true }
    }

    pub(in crate::search) fn holds(&self, snapshot: &Arc<Snapshot>, id: SegmentId) -> bool {
        self.segment.as_ref().is_some_and(|held| Arc::ptr_eq(&held.0, snapshot) && held.1 == id)
    }

    /// Frees the engine for a dictionary that is no segment's.
    pub(in crate::search) fn leave(&mut self) -> &mut Engine<'a> {
        (self.segment, self.block) = (None, None);
        &mut self.engine
    }

    /// Opens a segment, unless it is the current one.
    #[inline]
    pub(in crate::search) fn enter(&mut self, snapshot: &Arc<Snapshot>, id: SegmentId) -> Result<&Segment> {
        if !self.holds(snapshot, id) {
            self.leave().change_dictionary();
        }
        let (.., segment) = self.segment.get_or_insert_with(|| {
            let mut segment = snapshot.segment(id);
            segment.iter_mut().for_each(|segment| segment.reads_in_place = self.reads_in_place);
            (Arc::clone(snapshot), id, segment)
        });
        segment.as_ref().map_err(Error::clone)
    }

    /// Loads a piece of the current segment.
    #[inline]
    pub(in crate::search) fn load(&mut self, piece: &Piece) -> Result<Loaded<'_, 'a>> {
        let Some((.., Ok(segment))) = &self.segment else { unreachable!("a piece comes from an open segment") };
        self.block.take_if(|(block, _)| *block != piece.block);
        let (_, block) = self.block.get_or_insert_with(|| {
            self.engine.change_chapter();
            (piece.block, segment.load(piece))
        });
        let coded = segment.coded(piece, block.as_ref().map_err(Error::clone)?)?;
        Ok(Loaded { engine: &mut self.engine, segment, coded })
    }
}
