//! Finds the pieces that a search need not read.
//!
//! Only a piece of whole lines is skipped, so a line that spans pieces is always searched whole.

use std::ops::Range;
use std::sync::Arc;

use super::bounds::BoundsReader;
use crate::archive::{Excerpts, SegmentId, Snapshot, Verdicts, prefetch_directories};
use crate::search::options::Records;
use crate::search::question::Question;
use crate::search::refine::open_text::OpenMembers;
use crate::search::work::batch::Position;
use crate::time::{Carried, Span};

/// Why some text is not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::search) enum Grounds {
    Filter,
    Time,
    /// Enough lines follow it for `--last`.
    Early,
}

/// Some pieces of one extent, which are not read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::search) struct Skip {
    pub entry: usize,
    pub extent: usize,
    /// From the extent's first.
    pub pieces: Range<usize>,
    pub size: Position,
    pub grounds: Grounds,
}

/// An entry, one of its extents, and a piece of that.
pub(in crate::search) type PieceAddress = (usize, usize, usize);

impl Skip {
    pub(in crate::search) fn start(&self) -> PieceAddress {
        (self.entry, self.extent, self.pieces.start)
    }

    fn end(&self) -> PieceAddress {
        (self.entry, self.extent, self.pieces.end)
    }
}

pub(in crate::search) struct Skipper<'s> {
    question: &'s Question<'s>,
    verdicts: &'s Verdicts,
    members: &'s OpenMembers,
    excerpts: Excerpts,
    bounds: BoundsReader,
    /// In a dry run: the directories that would have been read.
    unread: Option<Vec<SegmentId>>,
}

impl<'s> Skipper<'s> {
    pub(in crate::search) fn new(
        snapshot: &Arc<Snapshot>,
        question: &'s Question<'s>,
        verdicts: &'s Verdicts,
        members: &'s OpenMembers,
    ) -> Self {
        Self {
            question,
            verdicts,
            members,
            excerpts: Excerpts::new(Arc::clone(snapshot)),
            bounds: BoundsReader::default(),
            unread: None,
        }
    }

    /// Announces the directories that the skips in these members take.
    pub(in crate::search) fn prefetch(&mut self, floors: &[(usize, u64)]) {
        self.unread = Some(Vec::new());
        floors.iter().for_each(|&(entry, floor)| _ = self.judge(entry, floor, self.question.options.has_range()));
        prefetch_directories(&self.excerpts.snapshot, self.unread.take().into_iter().flatten());
    }

    /// Appends the skips in a member, and the pieces that are wholly `in_range`, in order. No line that ends before
    /// the byte at `floor` is wanted.
    pub(in crate::search) fn add(
        &mut self,
        entry: usize,
        floor: u64,
        skips: &mut Vec<Skip>,
        in_range: &mut Vec<Range<PieceAddress>>,
    ) {
        let mut stretches = self.judge(entry, floor, self.question.options.has_range());
        let same_extent = |a: &Stretch, b: &Stretch| a.is_in_range == b.is_in_range && a.skip.end() == b.skip.start();
        let alike = stretches.chunk_by(same_extent).filter(|alike| alike[0].is_in_range);
        in_range.extend(alike.map(|alike| alike[0].skip.start()..alike[alike.len() - 1].skip.end()));
        keep_context(stretches.iter_mut(), self.question.after);
        keep_context(stretches.iter_mut().rev(), self.question.before);
        for skip in stretches.into_iter().filter(|stretch| stretch.is_skipped).map(|stretch| stretch.skip) {
            match skips.last_mut() {
                Some(last) if last.end() == skip.start() && last.grounds == skip.grounds => {
                    (last.pieces.end, last.size) = (skip.pieces.end, last.size + skip.size);
                }
                _ => skips.push(skip),
            }
        }
    }

    /// The times, where they are known, and the size of each stretch of a member that would be read.
    pub(in crate::search) fn timeline(&mut self, entry: usize) -> impl Iterator<Item = (Option<Span>, u64)> + use<> {
        let read = self.judge(entry, 0, true).into_iter().filter(|stretch| !stretch.is_ruled_out);
        read.map(|stretch| (stretch.times, stretch.skip.size.offset))
    }

    /// Divides a member into stretches that may hold a selected line, and those that cannot.
    fn judge(&mut self, entry: usize, floor: u64, by_time: bool) -> Vec<Stretch> {
        let (question, snapshot) = (self.question, Arc::clone(&self.excerpts.snapshot));
        // A record that a pattern starts has the time of its first line, which may be in another piece.
        let by_time =
            by_time && question.terminator == b'\n' && !matches!(question.options.records, Some(Records::Pattern(_)));
        let by_time = by_time && !question.options.reads_from_start();
        let open = by_time.then(|| self.members.get(&mut self.excerpts, &mut self.bounds, entry, question.options));
        let clock = open.as_ref().and_then(|open| open.clock.as_ref());
        let (mut stretches, mut starts_line, mut carried) = (Vec::new(), true, Carried::START);
        let (mut offset, mut early) = (0, 0);
        let is_out = |span: Span| {
            let first = question.options.since.map_or(span.first, |since| since.max(span.first));
            question.options.has_range()
                && !(question.options.keeps_timeless && span.may_be_timeless)
                && !(first <= span.last && question.options.is_in_range(Some(first)))
                || question.options.gap.as_ref().is_some_and(|gap| gap.contains(&first) && gap.contains(&span.last))
        };
        let is_within = |span: Span| {
            !span.may_be_timeless
                && [span.first, span.last].into_iter().all(|it| question.options.is_in_range(Some(it)))
        };
        for (number, extent) in snapshot.entries()[entry].extents().iter().enumerate() {
            let (start, starts_line) = (offset, std::mem::replace(&mut starts_line, extent.ends_line));
            let mut push = |pieces, size: Position, ends_line, grounds: Option<Grounds>, times, is_in_range| {
                let skip = Skip { entry, extent: number, pieces, size, grounds: grounds.unwrap_or(Grounds::Early) };
                let is_ruled_out = grounds.is_some();
                stretches.push(Stretch { skip, times, is_in_range, is_ruled_out, is_skipped: is_ruled_out });
                offset += size.offset;
                early = if ends_line && offset <= floor { stretches.len() } else { early };
            };
            let (size, verdict) = (
                Position { line: extent.newlines, offset: extent.text_len },
                self.verdicts.by_segment.get(&extent.segment),
            );
            let coarse = verdict.and_then(|it| it.bounds.as_ref()).filter(|_| starts_line && !question.has_context());
            let (coarse, mut carried_past) = (coarse.map(|it| it.of_some(extent.pieces.start == 0)), carried);
            let all_times = clock.and_then(|clock| clock.span(coarse.as_ref(), &mut carried_past));
            let is_untimely = all_times.is_some_and(is_out);
            let verdict = verdict.filter(|verdict| verdict.passes.contains(&false));
            let is_ruled_out = verdict
                .is_some_and(|verdict| starts_line && verdict.has_whole_lines && !verdict.passes.contains(&true));
            let is_split = !is_untimely
                && (verdict.is_some() && (!is_ruled_out || question.has_context())
                    || clock.is_some() && !(is_ruled_out && all_times.is_some())
                    || (start + 1..start + extent.text_len).contains(&floor));
            self.unread.iter_mut().filter(|_| is_split).for_each(|unread| unread.push(extent.segment));
            let Some(pieces) =
                (is_split && self.unread.is_none()).then(|| self.bounds.pieces(&snapshot, extent)).flatten()
            else {
                let grounds = if is_untimely {
                    Some(Grounds::Time)
                } else {
                    (is_ruled_out && !is_split).then_some(Grounds::Filter)
                };
                push(0..extent.pieces.len(), size, extent.ends_line, grounds, None, false);
                carried = carried_past;
                continue;
            };
            for (at, (piece, bounds)) in pieces.enumerate() {
                let times = clock.and_then(|clock| clock.span(bounds, &mut carried));
                let is_filtered = verdict.is_some_and(|verdict| verdict.rules_out(piece.block));
                let grounds = match piece.starts_line && piece.ends_line {
                    true if is_filtered => Some(Grounds::Filter),
                    true if times.is_some_and(is_out) => Some(Grounds::Time),
                    _ => None,
                };
                let is_in_range = piece.starts_line && piece.ends_line && times.is_some_and(is_within);
                let size = Position { line: piece.newlines.into(), offset: piece.text_len.into() };
                push(at..at + 1, size, piece.ends_line, grounds, times, is_in_range);
            }
        }
        for stretch in &mut stretches[..early] {
            (stretch.skip.grounds, stretch.is_ruled_out, stretch.is_skipped) = (Grounds::Early, true, true);
        }
        stretches
    }
}

struct Stretch {
    skip: Skip,
    times: Option<Span>,
    /// Whether it is whole lines, all of which are in the range of times.
    is_in_range: bool,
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
