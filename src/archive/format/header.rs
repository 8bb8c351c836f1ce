//! The header: two slots, each recording a commit. A writer overwrites the
//! older one, so a crash leaves the other whole.

use super::version::{FORMAT_VERSION, SLOT_BYTES, Version};
use super::{parity, record};
use crate::wire::{Fields, Parsed, require};
use crate::{Error, Result};

/// 0xF5 is in no UTF-8 text. The slots differ so that a tar file, whose first member starts at byte
/// 512, is not taken for the archive that it holds.
pub(in crate::archive) const MAGIC: [[u8; 8]; 2] = [*b"\xf5FLZ\r\n\0A", *b"\xf5FLZ\r\n\0B"];

/// A state of the archive. Each commit ends later than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::archive) struct Commit {
    pub end: u64,
    /// Where the latest index starts.
    pub index: u64,
}

impl Commit {
    /// Written where the writer cannot seek back. The archive ends with its first index.
    pub const STREAMED: Self = Self { end: 0, index: 0 };

    /// The bytes of a slot, with the padding that follows the first.
    pub fn to_slot(self, slot: usize, version: Version) -> Vec<u8> {
        let (number, end, index) = ((version as u32).to_le_bytes(), self.end.to_le_bytes(), self.index.to_le_bytes());
        let mut bytes = [&MAGIC[slot][..], &number, &end, &index].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes.resize(slot_span(slot, version), 0);
        bytes
    }

    pub fn to_header(self, version: Version) -> Vec<u8> {
        [self.to_slot(0, version), self.to_slot(1, version)].concat()
    }
}

fn slot_span(slot: usize, version: Version) -> usize {
    [version.slot_offsets()[1], SLOT_BYTES][slot]
}

/// What each slot records, or `None` where it is damaged or missing; and the version, unless both are.
pub(in crate::archive) fn read_slots(head: &[u8]) -> Result<([Option<Commit>; 2], Option<Version>)> {
    if let Ok((number, _)) = parse_slot(head, 0)
        && Version::of_number(number).is_none()
    {
        let cause =
            format!("the archive has format version {number}, and this flz reads versions up to {FORMAT_VERSION}");
        return Err(Error::unsupported(cause));
    }
    let slots_of = |version: Version| {
        let read = |slot: usize| {
            let bytes = head.get(version.slot_offsets()[slot]..)?.get(..slot_span(slot, version))?;
            let (number, commit) = parse_slot(bytes, slot).ok()?;
            let is_sane = commit == Commit::STREAMED || (version.first_record()..commit.end).contains(&commit.index);
            (number == version as u32 && is_sane && bytes[SLOT_BYTES..].iter().all(|&byte| byte == 0)).then_some(commit)
        };
        ([read(0), read(1)], Some(version))
    };
    Ok(Version::ALL.into_iter().rev().map(slots_of).find(|(slots, _)| *slots != [None; 2]).unwrap_or_default())
}

fn parse_slot(bytes: &[u8], slot: usize) -> Parsed<(u32, Commit)> {
    let mut fields = Fields(bytes);
    require(fields.array()? == MAGIC[slot])?;
    let (version, commit) = (fields.u32()?, Commit { end: fields.u64()?, index: fields.u64()? });
    require(fields.u32()? == crc32fast::hash(&bytes[..SLOT_BYTES - 4]))?;
    Ok((version, commit))
}

/// Whether a file that starts with `head` (1 KiB, or all of it) is an archive, even a damaged one.
pub(crate) fn is_archive(head: &[u8]) -> bool {
    let is_cut_magic = !head.is_empty() && MAGIC[0].starts_with(head);
    let from = |offset: usize| head.get(offset..).unwrap_or_default();
    let is_of = |version: Version| {
        from(version.slot_offsets()[1]).starts_with(&MAGIC[1])
            || record::Record::parse(from(version.first_record() as usize), version.first_record()).is_some()
    };
    // The rest of the magic number is there to be spoilt by a change of line ends.
    is_cut_magic || head.starts_with(&MAGIC[0][..4]) || Version::ALL.into_iter().any(is_of)
}

/// Whether `bytes`, which are at `offset` in their file, hold something that only an archive has there.
pub(crate) fn is_part_of_archive(bytes: &[u8], offset: u64) -> bool {
    record::find(bytes, offset).is_some() || parity::has_trailer(bytes, offset)
}
