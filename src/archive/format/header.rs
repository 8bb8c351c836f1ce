//! The header: two slots, each recording a commit. A writer overwrites the
//! older one, so a crash leaves the other whole.

use super::version::{FIRST_RECORD, FORMAT_VERSION, Geometry, Layout, SLOT_BYTES};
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

    pub fn to_slot(self, slot: usize) -> Vec<u8> {
        let (end, index) = (self.end.to_le_bytes(), self.index.to_le_bytes());
        let mut bytes = [&MAGIC[slot][..], &FORMAT_VERSION.to_le_bytes(), &end, &index].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    pub fn to_header(self) -> Vec<u8> {
        [self.to_slot(0), self.to_slot(1)].concat()
    }
}

/// What each slot records, or `None` where it is damaged or missing.
pub(in crate::archive) type Slots = [Option<Commit>; 2];

/// The bytes that give a header of this `geometry` today's version. They fit one sector, so they land together.
///
/// A wide header shrinks, and a record that every reader skips takes the rest of its place.
pub(in crate::archive) fn upgraded(slots: [Commit; 2], geometry: Geometry) -> Result<Vec<u8>> {
    let mut bytes = [slots[0].to_slot(0), slots[1].to_slot(1)].concat();
    if let Some(body_len) = (geometry.first_record() as usize).checked_sub(bytes.len() + record::HEAD_BYTES) {
        bytes.extend(record::Record::build(
            FIRST_RECORD,
            (record::PADDING, Layout::Blocks),
            false,
            Vec::new(),
            body_len,
        )?);
    }
    Ok(bytes)
}

/// The slots, and the version of the first that is sound.
pub(in crate::archive) fn read_slots(head: &[u8]) -> Result<(Slots, Option<u32>)> {
    let is_known = |version: u32| (1..=FORMAT_VERSION).contains(&version);
    if let Some((version, _)) = parse_slot(head, 0).ok().filter(|(version, _)| !is_known(*version)) {
        let cause =
            format!("the archive has format version {version}, and this flz reads versions up to {FORMAT_VERSION}");
        return Err(Error::unsupported(cause));
    }
    let slots_of = |geometry: Geometry| {
        let read = |slot: usize| {
            let span = [geometry.slot_offsets()[1], SLOT_BYTES][slot];
            let bytes = head.get(geometry.slot_offsets()[slot]..)?.get(..span)?;
            let (version, commit) = parse_slot(bytes, slot).ok()?;
            let is_sane = commit == Commit::STREAMED || (geometry.first_record()..commit.end).contains(&commit.index);
            let is_padded = bytes[SLOT_BYTES..].iter().all(|&byte| byte == 0);
            (is_known(version) && Geometry::of_version(version) == geometry && is_sane && is_padded)
                .then_some((version, commit))
        };
        let slots = [read(0), read(1)];
        (slots.map(|slot| Some(slot?.1)), slots[0].or(slots[1]).map(|(version, _)| version))
    };
    Ok(Geometry::ALL.into_iter().map(slots_of).find(|(_, version)| version.is_some()).unwrap_or_default())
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
    let is_of = |geometry: Geometry| {
        from(geometry.slot_offsets()[1]).starts_with(&MAGIC[1])
            || record::Record::parse(from(geometry.first_record() as usize), geometry.first_record()).is_some()
    };
    // The rest of the magic number is there to be spoilt by a change of line ends.
    is_cut_magic || head.starts_with(&MAGIC[0][..4]) || Geometry::ALL.into_iter().any(is_of)
}

/// Whether `bytes`, which are at `offset` in their file, hold something that only an archive has there.
pub(crate) fn is_part_of_archive(bytes: &[u8], offset: u64) -> bool {
    record::find(bytes, offset).is_some() || parity::has_trailer(bytes, offset)
}
