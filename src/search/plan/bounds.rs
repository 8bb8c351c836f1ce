//! The format of a member's stamps, and the times of its pieces, as far as an archive knows them.

use std::ops::RangeInclusive;

use crate::Result;
use crate::archive::{Excerpts, Extent, Piece, SegmentId, Snapshot};
use crate::search::options::Options;
use crate::search::work::batch::UTF8_MARK;
use crate::time::{Bounds, Clock, Detector, Hints, Nanos, nanos_of};

/// The lines before a text's first stamp have no time.
pub(in crate::search) const NO_TIMES: RangeInclusive<Nanos> = RangeInclusive::new(Nanos::MAX, Nanos::MIN);

/// The pieces and bounds of the segment that was last asked about.
#[derive(Default)]
pub(in crate::search) struct BoundsReader(Option<(SegmentId, Vec<Piece>, Vec<Option<Bounds>>)>);

impl BoundsReader {
    /// Each piece of an extent, with its bounds. Damage is reported when the search meets it.
    pub(in crate::search) fn pieces(
        &mut self,
        snapshot: &Snapshot,
        extent: &Extent,
    ) -> Option<impl Iterator<Item = (&Piece, Option<Bounds>)>> {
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
                .map(|(piece, at)| (piece, bounds.get(at).copied().flatten().filter(|_| piece.starts_line))),
        )
    }

    /// The clock of a member, unless it has no stamps.
    pub(in crate::search) fn clock<'o>(
        &mut self,
        excerpts: &mut Excerpts,
        entry: usize,
        terminator: u8,
        options: &'o Options,
    ) -> Result<Option<Clock<'o>>> {
        let member = &excerpts.snapshot.entries()[entry];
        let modified = nanos_of(member.attributes.modified());
        let first = member.extents().first().and_then(|extent| self.pieces(&excerpts.snapshot, extent)?.next()?.1);
        let mut format = first
            .filter(|first| first.is_settled && options.hints == Hints::default() && terminator == b'\n')
            .map(|first| first.format);
        if format.is_none() {
            let (mut detector, mut line, mut offset) = (Detector::new(&options.hints), Vec::new(), 0);
            while !detector.is_settled() {
                excerpts.line_at(entry, offset, terminator, &mut line)?;
                let Some(bare) = line.strip_suffix(&[terminator]).or((!line.is_empty()).then_some(&line)) else {
                    break;
                };
                detector
                    .take(bare.strip_prefix(UTF8_MARK).filter(|_| offset == 0 && !options.keep_marks).unwrap_or(bare));
                offset += line.len() as u64;
            }
            format = detector.format();
        }
        Ok(format.map(|format| Clock::new(format, &options.hints, &options.zone, modified)))
    }
}
