//! Tells the formats that do not show at a file's start: by a suffix, or by what lies further on.

use std::io::Read;

use super::opaque::has_control;
use super::peek::Peekable;
use super::sniff::{Compression, Format, HEAD_BYTES};
use super::spool::FileAt;
use super::stored::Stored;
use crate::archive::{ends_archive, is_part_of_archive};
use crate::limits::BINARY_PROBE_BYTES;

/// A zip's end record, or an archive's last parity or index, is within this much of the end.
const TAIL_BYTES: u64 = 66 << 10;
/// A stream is followed this far to find a record, which is past the end of any first segment.
const LOOKAHEAD_BYTES: usize = 36 << 20;
const ZIP_END: &[u8] = b"PK\x05\x06";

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

fn by_suffix(name: &[u8]) -> Option<Format> {
    match name {
        _ if has_suffix(name, &["br", "brotli", "tbr"]) => Some(Format::Compressed(Compression::Brotli)),
        _ if has_suffix(name, &["zz", "zlib"]) => Some(Format::Compressed(Compression::Zlib)),
        _ if has_suffix(name, &["lzma"]) => Some(Format::Compressed(Compression::Lzma)),
        _ if has_suffix(name, &["flz"]) => Some(Format::Misnamed),
        _ => None,
    }
}

/// Whether a member of this name may be more than it seems from its start.
pub(crate) fn has_telling_suffix(name: &[u8]) -> bool {
    by_suffix(name).is_some() || has_zip_suffix(name)
}

fn has_zip_suffix(name: &[u8]) -> bool {
    has_suffix(name, &["zip", "jar", "war", "pyz", "pex", "crx"])
}

/// The format of what starts like nothing that is known. A `live` source is not waited for while it looks like text.
pub(super) fn look(source: &mut Peekable<'_>, name: &[u8], file: Option<&Stored>, live: bool) -> Format {
    let head = if live {
        source.buffered()
    } else {
        source.peek(if file.is_some() { BINARY_PROBE_BYTES } else { HEAD_BYTES })
    };
    let starts_as_text = is_text(&head[..head.len().min(HEAD_BYTES)]);
    let (is_binary, is_script) = (!starts_as_text || memchr::memchr(0, head).is_some(), head.starts_with(b"#!"));
    let (named, has_launcher) = (by_suffix(name).filter(|_| !starts_as_text), is_script || has_zip_suffix(name));
    let is_blank = head.get(..512).is_some_and(|start| start == [0; 512] || start == [0xff; 512]);
    let is_noise = !starts_as_text && is_noise(head);
    let may_wait = !live || head.starts_with(b"PK");
    let found = match file {
        Some(file) if is_binary || has_launcher => by_tail(source, file, has_launcher || !starts_as_text),
        None if has_launcher && starts_zip(source, live) => Some(Format::Zip),
        None if (is_blank || live && is_noise) && finds_record(source) => Some(Format::Flz),
        None if !starts_as_text && is_all_zip(source, may_wait) => Some(Format::Zip),
        _ => None,
    };
    found.or(named).unwrap_or(Format::Plain)
}

fn by_tail(source: &Peekable<'_>, file: &Stored, may_be_zip: bool) -> Option<Format> {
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
        (may_be_zip && ends_zip(tail)).then_some(Format::Zip)
    }
}

fn ends_zip(bytes: &[u8]) -> bool {
    let tail = &bytes[bytes.len().saturating_sub(TAIL_BYTES as usize)..];
    memchr::memmem::rfind_iter(tail, ZIP_END).any(|at| {
        tail.get(at + 20..at + 22)
            .is_some_and(|len| at + 22 + usize::from(u16::from_le_bytes([len[0], len[1]])) == tail.len())
    })
}

fn is_all_zip(source: &mut Peekable<'_>, may_wait: bool) -> bool {
    source.peek(if may_wait { TAIL_BYTES as usize } else { 0 });
    ends_zip(source.buffered()) && !source.fill()
}

fn starts_zip(source: &mut Peekable<'_>, live: bool) -> bool {
    let head =
        if live && source.buffered().len() < HEAD_BYTES { source.buffered() } else { source.peek(TAIL_BYTES as usize) };
    memchr::memmem::find(head, b"PK\x03\x04").is_some()
}

/// It gives up at text, as follows the zeros that a rotation leaves at the start of a log.
fn finds_record(source: &mut Peekable<'_>) -> bool {
    let mut searched = 0;
    loop {
        let bytes = source.buffered();
        if is_part_of_archive(&bytes[searched..], searched as u64) {
            return true;
        }
        let latest =
            bytes[bytes.len().saturating_sub(HEAD_BYTES)..].rsplit(|&byte| byte == 0).next().unwrap_or_default();
        let is_text = latest.len() >= HEAD_BYTES / 2 && !has_control(latest)
            || latest.len() > 4 && latest.is_ascii() && latest.ends_with(b"\n");
        searched = bytes.len().saturating_sub(HEAD_BYTES);
        if is_text && !has_control(latest) || bytes.len() >= LOOKAHEAD_BYTES {
            return false;
        } else if !source.fill() {
            let all = source.buffered();
            return ends_archive(&all[all.len().saturating_sub(TAIL_BYTES as usize)..]);
        }
    }
}
