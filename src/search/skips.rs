//! Finds the pieces that a search need not read.
//!
//! Only a piece of whole lines is skipped, so a line that spans pieces is always searched whole.

use std::ops::Range;

use super::batch::Position;
use super::question::Question;
use crate::archive::{Entry, Segment, Snapshot, Verdicts};

/// Some pieces of one extent, which the filter has ruled out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Skip {
    pub entry: usize,
    pub extent: usize,
    /// From the extent's first.
    pub pieces: Range<usize>,
    pub size: Position,
}

impl Skip {
    pub(super) fn start(&self) -> (usize, usize, usize) {
        (self.entry, self.extent, self.pieces.start)
    }
}

pub(super) struct Skipper<'s> {
    pub snapshot: &'s Snapshot,
    pub question: &'s Question<'s>,
    pub verdicts: &'s Verdicts,
    /// The last segment that was opened.
    pub segment: Option<Segment>,
}

impl Skipper<'_> {
    /// Appends the skips in a member, in order.
    pub(super) fn add(&mut self, entry: usize, skips: &mut Vec<Skip>) {
        let mut stretches = self.judge(entry, &self.snapshot.entries()[entry]);
        keep_context(stretches.iter_mut(), self.question.after);
        keep_context(stretches.iter_mut().rev(), self.question.before);
        for Stretch { skip, .. } in stretches.into_iter().filter(|stretch| stretch.is_skipped) {
            match skips.last_mut() {
                Some(last) if (last.entry, last.extent, last.pieces.end) == skip.start() => {
                    (last.pieces.end, last.size) = (skip.pieces.end, last.size + skip.size);
                }
                _ => skips.push(skip),
            }
        }
    }

    /// Divides a member into stretches that may hold a selected line, and those that cannot.
    fn judge(&mut self, index: usize, entry: &Entry) -> Vec<Stretch> {
        let (mut stretches, mut starts_line) = (Vec::new(), true);
        for (number, extent) in entry.extents().iter().enumerate() {
            let mut push = |pieces, size, is_ruled_out| {
                stretches.push(Stretch {
                    skip: Skip { entry: index, extent: number, pieces, size },
                    is_ruled_out,
                    is_skipped: is_ruled_out,
                });
            };
            let (all, size) = (0..extent.pieces.len(), Position { line: extent.newlines, offset: extent.text_len });
            let starts_line = std::mem::replace(&mut starts_line, extent.ends_line);
            let Some(verdict) =
                self.verdicts.by_segment.get(&extent.segment).filter(|verdict| verdict.passes.contains(&false))
            else {
                push(all, size, false);
                continue;
            };
            if starts_line && verdict.has_whole_lines && !verdict.passes.contains(&true) && !self.question.has_context()
            {
                push(all, size, true);
                continue;
            }
            if self.segment.as_ref().is_none_or(|segment| segment.id() != extent.segment) {
                self.segment = self.snapshot.segment(extent.segment).ok();
            }
            // Damage is reported when the search meets it.
            let segment = self.segment.as_ref().filter(|segment| segment.block_count() == verdict.passes.len());
            let Some(pieces) = segment.and_then(|segment| segment.pieces_of(extent).ok()) else {
                push(all, size, false);
                continue;
            };
            for (at, piece) in pieces.iter().enumerate() {
                let is_ruled_out = piece.starts_line && piece.ends_line && !verdict.passes[piece.block as usize];
                push(at..at + 1, Position { line: piece.newlines.into(), offset: piece.text_len.into() }, is_ruled_out);
            }
        }
        stretches
    }
}

struct Stretch {
    skip: Skip,
    is_ruled_out: bool,
    is_skipped: bool,
}

/// Keeps the stretches that come within so many `lines` of one that is not ruled out.
fn keep_context<'s>(stretches: impl Iterator<Item = &'s mut Stretch>, lines: usize) {
    let mut wanted = 0;
    for stretch in stretches {
        stretch.is_skipped &= wanted == 0;
        wanted = if stretch.is_ruled_out { u64::saturating_sub(wanted, stretch.skip.size.line) } else { lines as u64 };
    }
}
