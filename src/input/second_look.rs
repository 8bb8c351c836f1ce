//! Tells the formats that do not show at a file's start: by a suffix, or by what lies further on.

use std::io::Read;

use super::launcher::{ZIP_TAIL_BYTES, ends_zip, starts_7z, starts_zip};
use super::opaque::has_control;
use super::peek::Peekable;
use super::sniff::{Compression, Format, HEAD_BYTES};
use super::spool::FileAt;
use super::stored::Stored;
use crate::archive::{ends_archive, has_moved_records, is_part_of_archive};
use crate::limits::BINARY_PROBE_BYTES;

/// An archive's last parity or index is no further from the end than a zip's end record.
const TAIL_BYTES: u64 = ZIP_TAIL_BYTES as u64;
/// A stream is followed this far to find a record, which is past the end of any first segment.
const LOOKAHEAD_BYTES: usize = 36 << 20;

fn has_suffix(name: &[u8], suffixes: &[&str]) -> bool {
    memchr::memrchr(b'.', name)
        .is_some_and(|dot| suffixes.iter().any(|suffix| name[dot + 1..].eq_ignore_ascii_case(suffix.as_bytes())))
}

/// A long stretch of compressed bytes is sure to have a control character, and a short one is seldom UTF-8.
fn is_text(head: &[u8]) -> bool {
    !has_control(head) && (head.len() >= 256 || str::from_utf8(head).is_ok())
}

/// A dictionary's numbers may be so small that they pass for UTF-8.
fn is_noise(head: &[u8]) -> bool {
    str::from_utf8(head).is_err_and(|error| error.error_len().is_some())
        || head.len() >= 256 && head.iter().filter(|byte| (1..8).contains(*byte)).count() > head.len() / 8
}

/// Whether what starts with `head` is worth a [`look`], whatever its name.
pub(super) fn may_hide_more(head: &[u8]) -> bool {
    !is_text(&head[..head.len().min(HEAD_BYTES)]) && is_noise(head)
}

fn by_suffix(name: &[u8]) -> Option<Format> {
    match name {
        _ if has_suffix(name, &["br", "brotli", "tbr"]) => Some(Format::Compressed(Compression::Brotli)),
        _ if has_suffix(name, &["zz", "zlib"]) => Some(Format::Compressed(Compression::Zlib)),
        _ if has_suffix(name, &["lzma"]) => Some(Format::Compressed(Compression::Lzma)),
        _ if has_suffix(name, &["flz"]) => Some(Format::Misnamed),
        _ if is_volume(name) => Some(Format::Opaque("split zip or 7z")),
        _ => None,
    }
}

/// As `a.7z.002` and `a.z02` are. Only the first and the last volume have a magic number.
fn is_volume(name: &[u8]) -> bool {
    match name {
        [.., b'.', b'z', b'0'..=b'9', b'0'..=b'9'] => true,
        [stem @ .., b'.', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] => has_suffix(stem, &["7z", "zip"]),
        _ => false,
    }
}

/// Whether a member of this name may be more than it seems from its start.
pub(crate) fn has_telling_suffix(name: &[u8]) -> bool {
    by_suffix(name).is_some() || has_zip_suffix(name) || has_installer_suffix(name)
}

fn has_zip_suffix(name: &[u8]) -> bool {
    has_suffix(name, &["zip", "jar", "war", "pyz", "pex", "crx"])
}

fn has_installer_suffix(name: &[u8]) -> bool {
    has_suffix(name, &["exe", "sfx", "run", "7z"])
}

/// The format of what starts like nothing that is known. A `live` source is not waited for while it looks like text.
pub(super) fn look(source: &mut Peekable<'_>, name: &[u8], file: Option<&Stored>, live: bool) -> Format {
    let head = if live { source.buffered() } else { source.peek(BINARY_PROBE_BYTES) };
    let starts_as_text = is_text(&head[..head.len().min(HEAD_BYTES)]);
    let (is_binary, is_script) = (!starts_as_text || memchr::memchr(0, head).is_some(), head.starts_with(b"#!"));
    let (named, has_launcher) = (by_suffix(name).filter(|_| !starts_as_text), is_script || has_zip_suffix(name));
    let is_blank = head.get(..512).is_some_and(|start| start == [0; 512] || start == [0xff; 512]);
    let is_noise = may_hide_more(head);
    let (may_wait, is_long) = (!live || head.starts_with(b"PK"), !live || head.len() >= HEAD_BYTES);
    let found = match file {
        Some(file) if is_binary || has_launcher => by_tail(source, file, !starts_as_text, has_launcher),
        None if has_launcher && starts_zip(source, is_long) => Some(Format::Zip),
        None if (is_blank || is_noise || is_binary && !live) && finds_record(source) => Some(Format::Flz),
        None if !starts_as_text && is_all_zip(source, may_wait) => Some(Format::Zip),
        _ => None,
    };
    let may_be_installer = is_script || is_binary && has_installer_suffix(name);
    let installer = || (may_be_installer && starts_7z(source, is_long)).then_some(Format::Opaque("self-extracting 7z"));
    found.or(named).or_else(installer).unwrap_or(Format::Plain)
}

fn by_tail(source: &Peekable<'_>, file: &Stored, may_be_zip: bool, has_launcher: bool) -> Option<Format> {
    let (start, mut read) = (file.len.saturating_sub(TAIL_BYTES), Vec::new());
    let tail = match source.buffered() {
        all if all.len() as u64 == file.len => &all[start as usize..],
        _ => FileAt { file: &file.file, position: start }
            .take(TAIL_BYTES)
            .read_to_end(&mut read)
            .map(|_| &read[..])
            .ok()?,
    };
    if is_part_of_archive(tail, start) || is_part_of_archive(source.buffered(), 0) || ends_archive(tail) {
        Some(Format::Flz)
    } else {
        ((may_be_zip || has_launcher) && ends_zip(tail, has_launcher)).then_some(Format::Zip)
    }
}

fn is_all_zip(source: &mut Peekable<'_>, may_wait: bool) -> bool {
    source.peek(if may_wait { TAIL_BYTES as usize } else { 0 });
    ends_zip(source.buffered(), false) && !source.fill()
}

fn ends_in_text(bytes: &[u8]) -> bool {
    let latest = bytes.rsplit(|&byte| byte == 0).next().unwrap_or_default();
    let odd_bytes: usize = latest.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    let is_enough = match latest.ends_with(b"\n") {
        true => latest.len() >= HEAD_BYTES / 2 || latest.len() > 4 && latest.is_ascii(),
        false => latest.len() >= HEAD_BYTES / 2 && odd_bytes < latest.len() / 16,
    };
    is_enough && !has_control(latest)
}

/// It gives up at text, as follows the zeros that a rotation leaves at the start of a log.
fn finds_record(source: &mut Peekable<'_>) -> bool {
    let mut searched = 0;
    loop {
        let bytes = source.buffered();
        if is_part_of_archive(&bytes[searched..], searched as u64) {
            return true;
        }
        searched = bytes.len().saturating_sub(HEAD_BYTES);
        if ends_in_text(&bytes[searched..]) || bytes.len() >= LOOKAHEAD_BYTES {
            return has_moved_records(bytes);
        } else if !source.fill() {
            let all = source.buffered();
            return ends_archive(&all[all.len().saturating_sub(TAIL_BYTES as usize)..]) || has_moved_records(all);
        }
    }
}
