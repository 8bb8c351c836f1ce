//! What is to be read of one archive. Every kind of skipping is decided here.

pub(super) mod bounds;
mod documents;
pub(super) mod skips;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use self::skips::{PieceAddress, Skip, Skipper};
use super::question::Question;
use super::refine::open_text::OpenMembers;
use super::work::batch::Position;
use crate::Error;
use crate::archive::{Entry, Extent, SegmentId, Snapshot, Verdicts, prefetch_pieces};
use crate::filter::Formula;

/// A member costs about as much as this much text, even if it is empty.
const MEMBER_BYTES: u64 = 1024;

/// A job this large does not go on into another segment, which would cost it another dictionary.
const WORTH_A_JOB_BYTES: u64 = 1 << 20;

/// A member, or some of its extents. It answers for the lines that end in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Part {
    pub entry: usize,
    pub extents: Range<usize>,
}

/// A piece, or a part that has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cursor {
    pub part: usize,
    /// From the part's first.
    pub extent: usize,
    /// From the extent's first.
    pub piece: usize,
}

impl Cursor {
    pub(super) fn at_part(part: usize) -> Self {
        Self { part, extent: 0, piece: 0 }
    }

    pub(super) fn starts_part(self) -> bool {
        self == Self::at_part(self.part)
    }
}

pub(super) struct Plan {
    pub snapshot: Arc<Snapshot>,
    pub parts: Vec<Part>,
    /// In order.
    pub skips: Vec<Skip>,
    /// Pieces whose lines are all in the range of times, in order. A search may do without knowing.
    pub in_range: Vec<Range<PieceAddress>>,
    /// Damage that planning met, and worked around.
    pub damage: Vec<Error>,
    /// If not, the archive stands for its one file.
    pub has_several_files: bool,
    pub members: Arc<OpenMembers>,
}

impl Plan {
    /// Reads each file that the question wants, but for what the filter and the time bounds rule out.
    pub(super) fn new(snapshot: &Arc<Snapshot>, question: &Question, input: Option<&Path>) -> Self {
        Self::from_floors(snapshot, question, wanted_files(snapshot, question, input).map(|entry| (entry, 0)))
    }

    /// As [`Self::new`], for these entries, each from about this offset on.
    pub(super) fn from_floors(
        snapshot: &Arc<Snapshot>,
        question: &Question,
        floors: impl Iterator<Item = (usize, u64)>,
    ) -> Self {
        let verdicts = verdicts(snapshot, question);
        let may_skip =
            question.options.has_range() || verdicts.by_segment.values().any(|verdict| verdict.passes.contains(&false));
        let (mut plan, mut skipper) = (Self::of_parts(snapshot, Vec::new(), Vec::new()), None);
        let (floors, members) = (Vec::from_iter(floors), Arc::clone(&plan.members));
        if may_skip && snapshot.storage.is_distant() {
            skipper.insert(Skipper::new(snapshot, question, &verdicts, &members)).prefetch(&floors);
        }
        let mut ruled_out = documents::ruled_out(snapshot, question, &members, &floors).into_iter();
        for (entry, floor) in floors {
            plan.parts.push(Part { entry, extents: 0..snapshot.entries()[entry].extents().len() });
            if let Some(skips) = ruled_out.next().flatten() {
                plan.skips.extend(skips);
            } else if may_skip || floor > 0 {
                let skipper = skipper.get_or_insert_with(|| Skipper::new(snapshot, question, &verdicts, &members));
                skipper.add(entry, floor, &mut plan.skips, &mut plan.in_range);
            }
        }
        Self { damage: verdicts.damage.clone(), ..plan }
    }

    pub(super) fn of_parts(snapshot: &Arc<Snapshot>, parts: Vec<Part>, skips: Vec<Skip>) -> Self {
        let has_several_files = snapshot.entries().iter().filter(|entry| entry.is_file()).nth(1).is_some();
        Self {
            snapshot: Arc::clone(snapshot),
            parts,
            skips,
            in_range: Vec::new(),
            damage: Vec::new(),
            has_several_files,
            members: Arc::default(),
        }
    }

    /// The skips in a part.
    pub(super) fn skips_in(&self, part: usize) -> &[Skip] {
        let Part { entry, extents } = &self.parts[part];
        let [start, end] = [extents.start, extents.end]
            .map(|extent| self.skips.partition_point(|skip| skip.start() < (*entry, extent, 0)));
        &self.skips[start..end]
    }

    fn address_of(&self, at: Cursor) -> PieceAddress {
        let Part { entry, extents } = &self.parts[at.part];
        (*entry, extents.start + at.extent, at.piece)
    }

    pub(super) fn is_in_range(&self, at: Cursor) -> bool {
        let here = self.address_of(at);
        let next = self.in_range.get(self.in_range.partition_point(|pieces| pieces.end <= here));
        next.is_some_and(|pieces| pieces.contains(&here))
    }

    /// The first skip in the cursor's extent that does not start before it.
    #[inline]
    pub(super) fn next_skip(&self, at: Cursor) -> Option<&Skip> {
        let here = self.address_of(at);
        self.skips
            .get(self.skips.partition_point(|skip| skip.start() < here))
            .filter(|skip| (skip.entry, skip.extent) == (here.0, here.1))
    }

    /// The skip that starts at the cursor.
    #[inline]
    pub(super) fn skip_at(&self, at: Cursor) -> Option<&Skip> {
        self.next_skip(at).filter(|skip| skip.pieces.start == at.piece)
    }

    /// Announces all that is not skipped.
    pub(super) fn prefetch(&self) {
        let mut at = self.all().start;
        let stretches = std::iter::from_fn(|| {
            let (extent, skip) = (at < self.all().end).then(|| (self.extent(at), self.skip_at(at)))?;
            let end =
                self.next_skip(at).map_or(extent.map_or(0, |extent| extent.pieces.len()), |next| next.pieces.start);
            let read = at.piece..end;
            at = self.after(at, skip.map_or(read.len(), |skip| skip.pieces.len()));
            Some(extent.map(|extent| (extent, read)))
        });
        prefetch_pieces(&self.snapshot, stretches.flatten());
    }

    /// The same work, with one part for each extent.
    pub(super) fn cut_at_extents(&self) -> Self {
        let cut = |&Part { entry, ref extents }: &Part| {
            let end = extents.end;
            (extents.start..end.max(extents.start + 1))
                .map(move |extent| Part { entry, extents: extent..end.min(extent + 1) })
        };
        Self::of_parts(&self.snapshot, self.parts.iter().flat_map(cut).collect(), self.skips.clone())
    }

    pub(super) fn entry(&self, part: usize) -> &Entry {
        &self.snapshot.entries()[self.parts[part].entry]
    }

    pub(super) fn extents(&self, part: usize) -> &[Extent] {
        &self.entry(part).extents()[self.parts[part].extents.clone()]
    }

    pub(super) fn extent(&self, at: Cursor) -> Option<&Extent> {
        self.extents(at.part).get(at.extent)
    }

    pub(super) fn segment(&self, at: Cursor) -> Option<SegmentId> {
        self.extent(at).map(|extent| extent.segment)
    }

    pub(super) fn is_inside_templates(&self, at: Cursor) -> bool {
        at.piece > 0 && self.segment(at).is_some_and(|id| self.snapshot.has_templates(id))
    }

    /// Where a part starts in its member, and whether a line starts there.
    pub(super) fn start_of(&self, part: usize) -> (Position, bool) {
        let earlier = &self.entry(part).extents()[..self.parts[part].extents.start];
        let sizes = earlier.iter().map(|extent| Position { line: extent.newlines, offset: extent.text_len });
        (sizes.fold(Position::default(), |sum, size| sum + size), earlier.last().is_none_or(|last| last.ends_line))
    }

    pub(super) fn ends_member(&self, part: usize) -> bool {
        self.parts[part].extents.end == self.entry(part).extents().len()
    }

    pub(super) fn all(&self) -> Range<Cursor> {
        Cursor::default()..Cursor::at_part(self.parts.len())
    }

    /// The size of a part's work, as [`Self::split`] counts it.
    pub(super) fn size_of_part(&self, part: usize) -> u64 {
        let whole = self.extents(part).iter().fold(0u64, |sum, extent| sum.saturating_add(extent.text_len));
        self.skips_in(part)
            .iter()
            .fold(whole, |rest, skip| rest.saturating_sub(skip.size.offset))
            .saturating_add(MEMBER_BYTES)
    }

    /// The cursor `pieces` further on, which is no further than the end of the extent.
    pub(super) fn after(&self, at: Cursor, pieces: usize) -> Cursor {
        let extents = self.extents(at.part);
        match extents.get(at.extent) {
            Some(extent) if at.piece + pieces < extent.pieces.len() => Cursor { piece: at.piece + pieces, ..at },
            _ if at.extent + 1 < extents.len() => Cursor { extent: at.extent + 1, piece: 0, ..at },
            _ => Cursor::at_part(at.part + 1),
        }
    }

    /// Where a job of about `target` bytes from the start of `span` ends, and its size.
    pub(super) fn split(&self, span: &Range<Cursor>, target: u64) -> (Cursor, u64) {
        let (mut at, mut bytes, mut segment) = (span.start, 0u64, None);
        // Skips cost nothing, so they are not left to another job.
        while at < span.end && (bytes < target || !at.starts_part() && self.skip_at(at).is_some()) {
            let mut pieces = 1;
            if let Some(skip) = self.skip_at(at) {
                pieces = skip.pieces.len();
            } else if let Some(extent) = self.extent(at) {
                if segment.replace(extent.segment) != Some(extent.segment) && bytes >= WORTH_A_JOB_BYTES {
                    break;
                }
                let piece_bytes = (extent.text_len / extent.pieces.len().max(1) as u64).max(1);
                let is_last = (at.part, at.extent) == (span.end.part, span.end.extent);
                let end = if is_last { span.end.piece } else { extent.pieces.len() };
                let left = self.next_skip(at).map_or(end, |skip| skip.pieces.start.min(end)) - at.piece;
                pieces = (target - bytes).div_ceil(piece_bytes).min(left as u64) as usize;
                bytes = bytes.saturating_add(pieces as u64 * piece_bytes);
            }
            bytes = bytes.saturating_add(if at.starts_part() { MEMBER_BYTES } else { 0 });
            at = self.after(at, pieces);
        }
        (at, bytes)
    }
}

pub(super) fn wanted_files(
    snapshot: &Snapshot,
    question: &Question,
    input: Option<&Path>,
) -> impl Iterator<Item = usize> {
    let is_wanted = move |entry: &Entry| entry.is_file() && question.options.wants(input, entry.name());
    snapshot.entries().iter().enumerate().filter(move |(_, entry)| is_wanted(entry)).map(|(index, _)| index)
}

pub(super) fn verdicts(snapshot: &Snapshot, question: &Question) -> Verdicts {
    let anything = Formula::ANYTHING;
    let formula = || question.required().or(question.options.has_range().then_some(&anything));
    snapshot.has_filters().then(formula).flatten().map(|formula| Verdicts::new(snapshot, formula)).unwrap_or_default()
}
