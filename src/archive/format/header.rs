//! The header: two slots in separate sectors, each recording a commit. A writer overwrites the
//! older one, so a crash leaves the other whole.

use super::record;
use super::version::{FORMAT_VERSION, Version};
use crate::wire::{Fields, Parsed, require};
use crate::{Error, Result};

/// 0xF5 is in no UTF-8 text. The slots differ so that a tar file, whose first member starts at byte
/// 512, is not taken for the archive that it holds.
pub(in crate::archive) const MAGIC: [[u8; 8]; 2] = [*b"\xf5FLZ\r\n\0A", *b"\xf5FLZ\r\n\0B"];
pub(in crate::archive) const SLOT_OFFSETS: [usize; 2] = [0, 512];
const SLOT_BYTES: usize = 32;
pub(in crate::archive) const HEADER_BYTES: usize = SLOT_OFFSETS[1] + SLOT_BYTES;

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
        let (version, end, index) = ((version as u32).to_le_bytes(), self.end.to_le_bytes(), self.index.to_le_bytes());
        let mut bytes = [&MAGIC[slot][..], &version, &end, &index].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes.resize(slot_span(slot), 0);
        bytes
    }

    pub fn to_header(self, version: Version) -> Vec<u8> {
        [self.to_slot(0, version), self.to_slot(1, version)].concat()
    }
}

fn slot_span(slot: usize) -> usize {
    [SLOT_OFFSETS[1], SLOT_BYTES][slot]
}

/// What each slot records, or `None` where it is damaged or missing; and the version, unless both are.
pub(in crate::archive) fn read_slots(head: &[u8]) -> Result<([Option<Commit>; 2], Option<Version>)> {
    let slots = [0, 1].map(|slot| parse_slot(head, slot).ok());
    let known = |(number, _)| {
        let cause =
            format!("the archive has format version {number}, and this flz reads versions up to {FORMAT_VERSION}");
        Version::of_number(number).ok_or_else(|| Error::unsupported(cause))
    };
    let [first, second] = slots.map(|slot| slot.map(known).transpose());
    Ok((slots.map(|slot| slot.map(|(_, commit)| commit)), first?.max(second?)))
}

fn parse_slot(head: &[u8], slot: usize) -> Parsed<(u32, Commit)> {
    let bytes = head.get(SLOT_OFFSETS[slot]..SLOT_OFFSETS[slot] + slot_span(slot)).unwrap_or_default();
    let mut fields = Fields(bytes);
    require(fields.array()? == MAGIC[slot])?;
    let version = fields.u32()?;
    let commit = Commit { end: fields.u64()?, index: fields.u64()? };
    require(fields.u32()? == crc32fast::hash(&bytes[..SLOT_BYTES - 4]))?;
    let is_sane = commit == Commit::STREAMED || (HEADER_BYTES as u64..commit.end).contains(&commit.index);
    require(Version::of_number(version).is_none() || is_sane && fields.0.iter().all(|&byte| byte == 0))?;
    Ok((version, commit))
}

/// Whether a file that starts with `head` (1 KiB, or all of it) is an archive, even a damaged one.
pub(crate) fn is_archive(head: &[u8]) -> bool {
    let is_cut_magic = !head.is_empty() && MAGIC[0].starts_with(head);
    let from = |offset: usize| head.get(offset..).unwrap_or_default();
    is_cut_magic
        || head.starts_with(&MAGIC[0])
        || from(SLOT_OFFSETS[1]).starts_with(&MAGIC[1])
        || record::Record::parse(from(HEADER_BYTES), HEADER_BYTES as u64).is_some()
}
