//! Records, which follow the header end to end: a head, metadata, and a body.
//!
//! A head's checksum includes its own offset in the file. So a search for the next record after
//! damage passes over those of an archive that is stored inside this one.

use super::wire::Fields;
use crate::archive::disk::{Bytes, Source, cut_short};
use crate::{Error, Result};

const MAGIC: [u8; 2] = [0xf5, b'R'];
const HEAD_BYTES: usize = 20;
const ENDS_COMMIT: u8 = 1;
const SEARCH_WINDOW_BYTES: u64 = 64 << 10;

pub(in crate::archive) const SEGMENT: u8 = 1;
pub(in crate::archive) const INDEX: u8 = 2;
/// A reader passes over a kind that it does not know, from this one up.
pub(in crate::archive) const FIRST_SKIPPABLE: u8 = 128;

#[derive(Clone, Copy, Debug)]
pub(in crate::archive) struct Record {
    pub offset: u64,
    pub kind: u8,
    pub ends_commit: bool,
    pub body_len: u32,
    metadata_len: u32,
    metadata_crc: u32,
}

impl Record {
    /// The head and the padded metadata of a record. Its body, of even length, comes next.
    pub fn build(offset: u64, kind: u8, ends_commit: bool, mut metadata: Vec<u8>, body_len: usize) -> Result<Vec<u8>> {
        metadata.resize(metadata.len().next_multiple_of(2), 0);
        let mut bytes = [MAGIC, [kind, if ends_commit { ENDS_COMMIT } else { 0 }]].concat();
        for len in [metadata.len(), body_len] {
            bytes.extend(u32::try_from(len).map_err(|_| Error::limit("the index is over 4 GiB"))?.to_le_bytes());
        }
        bytes.extend(crc32fast::hash(&metadata).to_le_bytes());
        bytes.extend(head_crc(&bytes, offset).to_le_bytes());
        bytes.append(&mut metadata);
        Ok(bytes)
    }

    pub fn parse(bytes: &[u8], offset: u64) -> Option<Self> {
        let mut fields = Fields(bytes.strip_prefix(&MAGIC)?);
        let [kind, flags] = fields.array().ok()?;
        let (metadata_len, body_len, metadata_crc) = (fields.u32().ok()?, fields.u32().ok()?, fields.u32().ok()?);
        let is_aligned = (offset | u64::from(metadata_len | body_len)).is_multiple_of(2);
        let is_sound = is_aligned && fields.u32().ok()? == head_crc(&bytes[..HEAD_BYTES - 4], offset);
        let ends_commit = flags & ENDS_COMMIT != 0;
        is_sound.then_some(Self { offset, kind, ends_commit, body_len, metadata_len, metadata_crc })
    }

    pub fn read(source: &Source, offset: u64) -> Result<Self> {
        Self::parse(&source.read(offset, HEAD_BYTES)?, offset)
            .ok_or_else(|| Error::damaged(format_args!("the record at byte {offset} is damaged")))
    }

    pub fn metadata<'a>(&self, source: &'a Source) -> Result<Bytes<'a>> {
        let bytes = source.read(self.offset + HEAD_BYTES as u64, self.metadata_len as usize)?;
        if crc32fast::hash(&bytes) != self.metadata_crc {
            return Err(Error::damaged(format_args!("{self} is damaged")));
        }
        Ok(bytes)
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
pub(in crate::archive) fn walk(source: &Source, mut offset: u64) -> impl Iterator<Item = Result<Record>> {
    std::iter::from_fn(move || {
        if offset >= source.end {
            return None;
        }
        if source.end - offset < HEAD_BYTES as u64 {
            offset = source.end;
            return Some(Err(cut_short()));
        }
        let record = Record::read(source, offset);
        offset = record.as_ref().map_or_else(|_| find_next(source, offset + 1), Record::end);
        Some(record)
    })
}

fn find_next(source: &Source, from: u64) -> u64 {
    let finder = memchr::memmem::Finder::new(&MAGIC);
    let search_window = |start: u64| {
        let len = (source.end - start).min(SEARCH_WINDOW_BYTES + HEAD_BYTES as u64);
        let window = source.read(start, len as usize).ok()?;
        finder.find_iter(&window).find_map(|at| Record::parse(&window[at..], start + at as u64))
    };
    (from..source.end)
        .step_by(SEARCH_WINDOW_BYTES as usize)
        .find_map(search_window)
        .map_or(source.end, |next| next.offset)
}
