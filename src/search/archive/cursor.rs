//! Walks the pieces of an archive's members in the order of output, and divides them into jobs.

use std::ops::Range;

use crate::archive::{Archive, Entry, Extent};

/// A member costs about as much as this much text, even if it is empty.
const MEMBER_BYTES: u64 = 1024;

/// A job this large does not go on into another segment, which would cost it another dictionary.
const WORTH_A_JOB_BYTES: u64 = 1 << 20;

/// A piece, or a member that has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cursor {
    /// Among the members that are searched.
    pub member: usize,
    pub extent: usize,
    /// From the extent's first.
    pub piece: usize,
}

impl Cursor {
    pub(super) fn at_member(member: usize) -> Self {
        Self { member, extent: 0, piece: 0 }
    }

    pub(super) fn starts_member(self) -> bool {
        self == Self::at_member(self.member)
    }
}

/// The members that are searched.
pub(super) struct Members<'x> {
    pub archive: &'x Archive,
    /// Their places among the archive's entries.
    pub indexes: Vec<usize>,
    /// Whether the archive has several files. If not, it stands for its one file.
    pub are_named: bool,
}

impl<'x> Members<'x> {
    pub(super) fn new(archive: &'x Archive, is_wanted: impl Fn(&[u8]) -> bool) -> Self {
        let entries = archive.entries();
        let mut indexes: Vec<usize> = (0..entries.len()).filter(|&index| entries[index].is_file()).collect();
        let are_named = indexes.len() > 1;
        indexes.retain(|&index| is_wanted(entries[index].name()));
        Self { archive, indexes, are_named }
    }

    pub(super) fn entry(&self, member: usize) -> &'x Entry {
        &self.archive.entries()[self.indexes[member]]
    }

    pub(super) fn all(&self) -> Range<Cursor> {
        Cursor::default()..Cursor::at_member(self.indexes.len())
    }

    /// The size of all the work, as [`Self::split`] counts it.
    pub(super) fn bytes(&self) -> u64 {
        (0..self.indexes.len())
            .fold(0, |sum, member| sum.saturating_add(self.entry(member).len()).saturating_add(MEMBER_BYTES))
    }

    pub(super) fn extent(&self, at: Cursor) -> Option<&'x Extent> {
        self.entry(at.member).extents().get(at.extent)
    }

    /// The cursor `pieces` further on, which is no further than the end of the extent.
    pub(super) fn after(&self, at: Cursor, pieces: usize) -> Cursor {
        let extents = self.entry(at.member).extents();
        match extents.get(at.extent) {
            Some(extent) if at.piece + pieces < extent.pieces.len() => Cursor { piece: at.piece + pieces, ..at },
            _ if at.extent + 1 < extents.len() => Cursor { extent: at.extent + 1, piece: 0, ..at },
            _ => Cursor::at_member(at.member + 1),
        }
    }

    pub(super) fn size_of(&self, mut span: Range<Cursor>) -> u64 {
        let mut total = 0;
        while !span.is_empty() {
            let (end, bytes) = self.split(&span, u64::MAX);
            (span.start, total) = (end, bytes.saturating_add(total));
        }
        total
    }

    /// Where a job of about `target` bytes from the start of `span` ends, and its size.
    pub(super) fn split(&self, span: &Range<Cursor>, target: u64) -> (Cursor, u64) {
        let (mut at, mut bytes, mut segment) = (span.start, 0u64, None);
        while at < span.end && bytes < target {
            let mut pieces = 1;
            if let Some(extent) = self.extent(at) {
                if segment.replace(extent.segment) != Some(extent.segment) && bytes >= WORTH_A_JOB_BYTES {
                    break;
                }
                let piece_bytes = (extent.text_len / extent.pieces.len().max(1) as u64).max(1);
                let is_last = (at.member, at.extent) == (span.end.member, span.end.extent);
                let left = if is_last { span.end.piece } else { extent.pieces.len() } - at.piece;
                pieces = (target - bytes).div_ceil(piece_bytes).min(left as u64) as usize;
                bytes = bytes.saturating_add(pieces as u64 * piece_bytes);
            }
            bytes = bytes.saturating_add(if at.starts_member() { MEMBER_BYTES } else { 0 });
            at = self.after(at, pieces);
        }
        (at, bytes)
    }
}
