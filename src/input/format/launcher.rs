//! Finds a zip or a 7z behind a script or a program that unpacks it.

use memchr::memmem;

use crate::input::peek::Peekable;

/// A zip's end record is within this much of its end.
pub(super) const ZIP_TAIL_BYTES: usize = 66 << 10;
/// A launcher in a stream may be this long.
const LAUNCHER_BYTES: usize = 8 << 20;

/// Whether a zip's end record ends `bytes`, but for padding. After a `launcher`'s zip, anything may follow.
pub(super) fn ends_zip(bytes: &[u8], has_launcher: bool) -> bool {
    let start = bytes.len().saturating_sub(ZIP_TAIL_BYTES);
    let ends_at = |at: usize| {
        let record = bytes[at..].first_chunk::<22>()?;
        let rest = bytes.get(at + record.len() + usize::from(u16::from_le_bytes([record[20], record[21]]))..)?;
        let directory_len = u32::from_le_bytes(*record[12..].first_chunk()?) as usize;
        let stands = |back: usize, magic: &[u8]| at.checked_sub(back).is_some_and(|at| bytes[at..].starts_with(magic));
        let has_directory = stands(directory_len, b"PK\x01\x02")
            || stands(20, b"PK\x06\x07")
            || directory_len > at && memmem::find(&bytes[..at], b"PK\x01\x02").is_some();
        let is_padding = || rest.iter().all(|byte| matches!(byte, 0 | b'\r' | b'\n'));
        Some(rest.is_empty() || has_directory && (has_launcher || is_padding()))
    };
    let records = memchr::memrchr_iter(6, &bytes[start..]).filter_map(|last| Some(start + last.checked_sub(3)?));
    records.filter(|&at| bytes[at..].starts_with(b"PK\x05")).any(|at| ends_at(at) == Some(true))
}

/// Whether a zip starts within a stream's first bytes.
pub(super) fn starts_zip(source: &mut Peekable<'_>, may_wait: bool) -> bool {
    finds(source, may_wait, |bytes| memmem::find(bytes, b"PK\x03\x04").is_some())
}

/// Whether a 7z does. Its header has a checksum, which the launcher's own copy of the magic number lacks.
pub(super) fn starts_7z(source: &mut Peekable<'_>, may_wait: bool) -> bool {
    let is_header = |header: &[u8; 32]| header[8..12] == crc32fast::hash(&header[12..]).to_le_bytes();
    finds(source, may_wait, |bytes| {
        memmem::find_iter(bytes, b"7z\xbc\xaf\x27\x1c").any(|at| bytes[at..].first_chunk().is_some_and(is_header))
    })
}

fn finds(source: &mut Peekable<'_>, may_wait: bool, is_in: impl Fn(&[u8]) -> bool) -> bool {
    const OVERLAP: usize = 32;
    let mut searched = 0;
    while !is_in(&source.buffered()[searched..]) {
        searched = source.buffered().len().saturating_sub(OVERLAP);
        if !may_wait || searched >= LAUNCHER_BYTES || !source.fill() {
            return false;
        }
    }
    true
}
