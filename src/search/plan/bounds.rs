//! The bounds of a member's pieces, as far as an archive knows them.

use crate::archive::{Extent, Piece, SegmentId, Snapshot};
use crate::time::Bounds;

/// The pieces and bounds of the segment that was last asked about.
#[derive(Default)]
pub(in crate::search) struct BoundsReader(Option<(SegmentId, Vec<Piece>, Vec<Option<Bounds>>)>);

impl BoundsReader {
    /// Each piece of an extent, with its bounds. Damage is reported when the search meets it.
    pub(in crate::search) fn pieces(
        &mut self,
        snapshot: &Snapshot,
        extent: &Extent,
    ) -> Option<impl Iterator<Item = (&Piece, Option<&Bounds>)>> {
        if self.0.as_ref().is_none_or(|(id, ..)| *id != extent.segment) {
            let segment = snapshot.segment(extent.segment).ok()?;
            self.0 = Some((extent.segment, segment.pieces().to_vec(), segment.bounds()));
        }
        let (_, pieces, bounds) = self.0.as_ref()?;
        let pieces = pieces.get(extent.pieces.clone()).filter(|pieces| extent.is_made_of(pieces))?;
        Some(
            pieces
                .iter()
                .zip(extent.pieces.clone())
                .map(|(piece, at)| (piece, bounds.get(at).and_then(Option::as_ref).filter(|_| piece.starts_line))),
        )
    }
}
