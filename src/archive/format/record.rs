//! Records, which follow the header end to end: a head, metadata, and a body.
//!
//! A head's checksum includes its own offset in the file. So a search for the next record after
//! damage passes over those of an archive that is stored inside this one.

use super::crc::unwind;
use super::parity::mending;
use super::version::Layout;
use crate::storage::{Aligned, Storage, cut_short};
use crate::wire::Fields;
use crate::{Error, Result};

pub(in crate::archive) const MAGIC: [u8; 2] = [0xf5, b'R'];
pub(in crate::archive) const HEAD_BYTES: usize = 20;
const ENDS_COMMIT: u8 = 1;
const HAS_LATER_LAYOUT: u8 = 2;
const IN_ORDER: u8 = 4;
const HAS_SEVERAL_FILES: u8 = 8;
const HAS_TEMPLATES: u8 = 16;
const SEARCH_WINDOW_BYTES: u64 = 64 << 10;

pub(in crate::archive) const SEGMENT: u8 = 1;
pub(in crate::archive) const INDEX: u8 = 2;
/// A reader passes over a kind that it does not know, from this one up.
pub(in crate::archive) const FIRST_SKIPPABLE: u8 = 128;
pub(in crate::archive) const PARITY: u8 = 128;
pub(in crate::archive) const SUMMARY: u8 = 129;
pub(in crate::archive) const PADDING: u8 = 130;

#[derive(Clone, Copy, Debug)]
pub(in crate::archive) struct Record {
    pub offset: u64,
    pub kind: u8,
    pub ends_commit: bool,
    pub layout: Layout,
    /// On an archive's first record: whether its first commit has several files, if it has each whole and in order.
    pub order: Option<bool>,
    pub body_len: u32,
    metadata_len: u32,
    metadata_crc: u32,
}

impl Record {
    /// The head and the padded metadata of a record. Its body, of even length, comes next.
    pub fn build(
        offset: u64,
        (kind, layout): (u8, Layout),
        ends_commit: bool,
        mut metadata: Vec<u8>,
        body_len: usize,
    ) -> Result<Vec<u8>> {
        metadata.resize(metadata.len().next_multiple_of(2), 0);
        let of_layout = match layout {
            Layout::First => 0,
            Layout::Blocks => HAS_LATER_LAYOUT,
            Layout::Templates => HAS_LATER_LAYOUT | HAS_TEMPLATES,
        };
        let flags = of_layout | if ends_commit { ENDS_COMMIT } else { 0 };
        let mut bytes = [MAGIC, [kind, flags]].concat();
        for len in [metadata.len(), body_len] {
            bytes.extend(u32::try_from(len).map_err(|_| Error::limit("the index is over 4 GiB"))?.to_le_bytes());
        }
        bytes.extend(crc32fast::hash(&metadata).to_le_bytes());
        bytes.extend(head_crc(&bytes, offset).to_le_bytes());
        bytes.append(&mut metadata);
        Ok(bytes)
    }

    /// Sets [`Self::order`] in a head.
    pub fn mark_in_order(head: &mut [u8], offset: u64, has_several_files: bool) {
        head[3] |= IN_ORDER | if has_several_files { HAS_SEVERAL_FILES } else { 0 };
        let crc = head_crc(&head[..HEAD_BYTES - 4], offset);
        head[HEAD_BYTES - 4..HEAD_BYTES].copy_from_slice(&crc.to_le_bytes());
    }

    pub fn parse(bytes: &[u8], offset: u64) -> Option<Self> {
        let mut fields = Fields(bytes.strip_prefix(&MAGIC)?);
        let [kind, flags] = fields.array().ok()?;
        let (metadata_len, body_len, metadata_crc) = (fields.u32().ok()?, fields.u32().ok()?, fields.u32().ok()?);
        let is_aligned = (offset | u64::from(metadata_len | body_len)).is_multiple_of(2);
        let is_sound = is_aligned && fields.u32().ok()? == head_crc(&bytes[..HEAD_BYTES - 4], offset);
        let ends_commit = flags & ENDS_COMMIT != 0;
        let layout = match (flags & HAS_LATER_LAYOUT, flags & HAS_TEMPLATES) {
            (0, _) => Layout::First,
            (_, 0) => Layout::Blocks,
            _ => Layout::Templates,
        };
        let order = (flags & IN_ORDER != 0).then_some(flags & HAS_SEVERAL_FILES != 0);
        is_sound.then_some(Self { offset, kind, ends_commit, layout, order, body_len, metadata_len, metadata_crc })
    }

    pub fn read(storage: &Storage, offset: u64) -> Result<Self> {
        let head = offset..offset.saturating_add(HEAD_BYTES as u64);
        let damage = || Error::damaged(format_args!("the record at byte {offset} is damaged")).at(head.clone());
        mending(storage, head.clone(), || Self::parse(&storage.read(offset, HEAD_BYTES)?, offset).ok_or_else(damage))
    }

    pub fn metadata(&self, storage: &Storage) -> Result<Aligned> {
        mending(storage, self.offset..self.body_offset(), || {
            let bytes = storage.read(self.offset + HEAD_BYTES as u64, self.metadata_len as usize)?;
            if crc32fast::hash(&bytes) != self.metadata_crc {
                return Err(Error::damaged(format_args!("{self} is damaged")).at(self.offset..self.body_offset()));
            }
            Ok(bytes)
        })
    }

    /// Says that `error` is about this record's metadata.
    pub fn blame(&self, error: Error) -> Error {
        error.context(self).at(self.offset..self.body_offset())
    }

    /// The digest of the records up to this one, given that of those before. A segment's metadata
    /// holds the checksums of its text, so the digest covers the text too.
    pub fn added_to(&self, digest: u64) -> u64 {
        let own = u64::from(self.metadata_crc) << 32 | u64::from(self.body_len ^ u32::from(self.kind));
        (digest.rotate_left(23) ^ own).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    pub fn body_offset(&self) -> u64 {
        self.offset + HEAD_BYTES as u64 + u64::from(self.metadata_len)
    }

    pub fn end(&self) -> u64 {
        self.body_offset() + u64::from(self.body_len)
    }
}

impl std::fmt::Display for Record {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let what = match self.kind {
            SEGMENT => "segment",
            INDEX => "index",
            PARITY => "parity",
            SUMMARY => "filter",
            _ => "record",
        };
        write!(f, "the {what} at byte {}", self.offset)
    }
}

fn head_crc(head: &[u8], offset: u64) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&offset.to_le_bytes());
    hasher.update(head);
    hasher.finalize()
}

/// The records from `offset` on, with an error in the place of each unreadable stretch.
pub(in crate::archive) fn walk(storage: &Storage, mut offset: u64) -> impl Iterator<Item = Result<Record>> {
    std::iter::from_fn(move || {
        if offset >= storage.end {
            return None;
        }
        if storage.end - offset < HEAD_BYTES as u64 {
            offset = storage.end;
            return Some(Err(cut_short()));
        }
        let record = Record::read(storage, offset);
        offset = record.as_ref().map_or_else(|_| find_next(storage, offset + 1), Record::end);
        Some(record)
    })
}

/// The first record whose head lies in `bytes`, which are at `offset` in their file.
pub(in crate::archive) fn find(bytes: &[u8], offset: u64) -> Option<Record> {
    crate::wire::places_of(&MAGIC, bytes).find_map(|at| Record::parse(&bytes[at..], offset + at as u64))
}

/// The stretches of the file from `from` on that can be read, each with its offset. Every head lies within one.
pub(in crate::archive) fn windows(storage: &Storage, from: u64) -> impl Iterator<Item = (u64, Aligned)> {
    (from..storage.end).step_by(SEARCH_WINDOW_BYTES as usize).filter_map(|start| {
        let len = (storage.end - start).min(SEARCH_WINDOW_BYTES + HEAD_BYTES as u64);
        Some((start, storage.read(start, len as usize).ok()?))
    })
}

pub(in crate::archive) fn find_next(storage: &Storage, from: u64) -> u64 {
    windows(storage, from).find_map(|(start, window)| find(&window, start)).map_or(storage.end, |next| next.offset)
}

/// What looks like a head in `bytes`, which are at `offset`, each at the nearest place for which its checksum is
/// right. With it comes how far it has moved from there.
pub(in crate::archive) fn anywhere(bytes: &[u8], offset: u64) -> impl Iterator<Item = (Record, i64)> {
    crate::wire::places_of(&MAGIC, bytes).filter_map(move |at| {
        let (head, place) = (bytes[at..].first_chunk::<HEAD_BYTES>()?, offset + at as u64);
        if ![SEGMENT, INDEX, PARITY, SUMMARY].contains(&head[2]) || head[3] >= 2 * HAS_TEMPLATES {
            return None;
        }
        let (fields, crc) = head.split_last_chunk()?;
        // The checksum is linear, so its error, run backwards to the start, is that of the offset's low half.
        let solved = |high: u64| {
            let error = head_crc(fields, high << 32) ^ u32::from_le_bytes(*crc);
            high << 32 | u64::from(unwind(error, size_of::<u64>() + fields.len()))
        };
        let near = ((place >> 32).saturating_sub(1)..=(place >> 32) + 1).map(solved);
        let written = near.min_by_key(|written| written.abs_diff(place))?;
        Some((Record::parse(head, written)?, place.wrapping_sub(written) as i64))
    })
}

/// Whether these are the first bytes of an archive that has lost its start, or has a few others in front.
pub(crate) fn has_moved_records(bytes: &[u8]) -> bool {
    anywhere(bytes, 0).any(|(record, distance)| {
        let next = usize::try_from(record.end().saturating_add_signed(distance)).ok().and_then(|at| bytes.get(at..));
        distance < SEARCH_WINDOW_BYTES as i64 && next.is_some_and(|next| Record::parse(next, record.end()).is_some())
    })
}

/// Whether these are the last bytes of an archive, wherever it starts.
pub(crate) fn ends_archive(bytes: &[u8]) -> bool {
    anywhere(bytes, 0).any(|(record, distance)| {
        record.ends_commit && record.end().saturating_add_signed(distance) == bytes.len() as u64
    })
}
