//! Tells what many lines hold at once, so that a way back can pass over those with no stamp.

use std::ops::Range;
use std::sync::Arc;

use super::surroundings::Surroundings;
use crate::archive::Snapshot;
use crate::lines;
use crate::search::plan::bounds::BoundsReader;
use crate::time::Bounds;

/// A stream's lines are judged so many bytes at a time.
const BLOCK_BYTES: usize = 4 << 10;

/// What the whole lines from `start` on have.
#[derive(Clone, Copy)]
pub(super) struct Contents {
    pub start: u64,
    pub has_stamp: bool,
    pub has_own_stamp: bool,
    pub has_bare_object: bool,
}

impl Contents {
    fn of(start: u64, bounds: &Bounds) -> Self {
        let Bounds { has_own_stamp, has_bare_object, .. } = *bounds;
        Self { start, has_stamp: bounds.has_stamps(), has_own_stamp, has_bare_object }
    }
}

#[derive(Default)]
pub(super) struct ContentsFinder {
    stored: Option<(Arc<Snapshot>, BoundsReader)>,
    /// The bytes of the text that were last asked about, and their contents if they are known.
    last: Option<(Range<u64>, Option<Contents>)>,
}

impl ContentsFinder {
    /// Call it when the text changes.
    pub fn forget(&mut self) {
        self.last = None;
    }

    /// The contents of some lines that reach to `offset` or past it, if they are known.
    pub fn before(&mut self, offset: u64, around: &Surroundings) -> Option<Contents> {
        let wanted = offset.checked_sub(1)?;
        if self.last.as_ref().is_none_or(|(bytes, _)| !bytes.contains(&wanted)) {
            self.last = match *around {
                Surroundings::Member { ref excerpts, entry, .. } => self.piece(&excerpts.snapshot, entry, wanted),
                Surroundings::Chunk { text, start, terminator: b'\n' } if wanted >= start => {
                    let end = (offset - start) as usize;
                    let first = lines::start_of(b'\n', text, end.saturating_sub(BLOCK_BYTES));
                    let start = start + first as u64;
                    Some((start..offset, Bounds::of(&text[first..end]).map(|bounds| Contents::of(start, &bounds))))
                }
                Surroundings::Chunk { .. } => None,
            };
        }
        self.last.as_ref()?.1
    }

    /// The piece of a member that holds the byte at `offset`, by its stored bounds.
    fn piece(&mut self, snapshot: &Arc<Snapshot>, entry: usize, offset: u64) -> Option<(Range<u64>, Option<Contents>)> {
        self.stored.take_if(|(own, _)| !Arc::ptr_eq(own, snapshot));
        let (_, reader) = self.stored.get_or_insert_with(|| (Arc::clone(snapshot), BoundsReader::default()));
        let mut start = 0;
        let mut holds_offset = |len: u64| {
            let holds = offset - start < len;
            start += if holds { 0 } else { len };
            holds
        };
        let extent = snapshot.entries()[entry].extents().iter().find(|extent| holds_offset(extent.text_len))?;
        let (piece, bounds) =
            reader.pieces(snapshot, extent)?.find(|(piece, _)| holds_offset(piece.text_len.into()))?;
        Some((start..start + u64::from(piece.text_len), bounds.map(|bounds| Contents::of(start, bounds))))
    }
}
