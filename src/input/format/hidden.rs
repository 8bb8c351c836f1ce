//! Tells the formats that do not show at a file's start: by a suffix, or by what lies further on.

use super::known::{Clues, Compression, Format, HEAD_BYTES, ReadFrom};
use super::launcher::{ZIP_TAIL_BYTES, ends_zip, starts_7z, starts_zip};
use super::opaque::has_control;
use crate::archive::{ends_archive, has_moved_records, is_part_of_archive};
use crate::input::peek::Peekable;
use crate::limits::BINARY_PROBE_BYTES;

/// An archive's last parity or index is no further from the end than a zip's end record.
const TAIL_BYTES: u64 = ZIP_TAIL_BYTES as u64;
/// A stream is followed this far to find a record, which is past the end of any first segment.
const LOOKAHEAD_BYTES: usize = 36 << 20;

/// Lost sectors at a file's start are looked past for this far.
const BLANK_BYTES: usize = 4 << 20;

/// The suffixes of compressed files and archives that have a magic number, which this file lacks.
const HEADED_SUFFIXES: &[&str] = &[
    "gz", "gzip", "tgz", "taz", "z", "zst", "zstd", "tzst", "xz", "txz", "bz2", "tbz", "tbz2", "lz", "tlz", "zip",
    "7z", "lzo", "sz", "parquet", "orc", "avro",
];

/// An earlier version of a member has `~` and a time or a number after its suffix.
fn has_suffix(name: &[u8], suffixes: &[&str]) -> bool {
    let suffix = memchr::memrchr(b'.', name).and_then(|dot| name[dot + 1..].split(|&byte| byte == b'~').next());
    suffix.is_some_and(|own| suffixes.iter().any(|suffix| own.eq_ignore_ascii_case(suffix.as_bytes())))
}

/// A long stretch of compressed bytes is sure to have a control character, and a short one is seldom UTF-8.
fn is_text(head: &[u8]) -> bool {
    !has_control(head) && (head.len() >= 256 || str::from_utf8(head).is_ok())
}

/// A dictionary's numbers may be so small that they pass for UTF-8.
fn is_noise(head: &[u8]) -> bool {
    let small = |bytes: &[u8]| usize::from(bytes.iter().map(|byte| u8::from((1..8).contains(byte))).sum::<u8>());
    str::from_utf8(head).is_err_and(|error| error.error_len().is_some())
        || head.len() >= 256 && head.chunks(128).map(small).sum::<usize>() > head.len() / 8
}

/// Whether what starts with `head` is worth a [`look`], whatever its name.
pub(in crate::input) fn may_hide_more(head: &[u8]) -> bool {
    !is_text(&head[..head.len().min(HEAD_BYTES)]) && is_noise(head)
}

fn by_suffix(name: &[u8]) -> Option<Format> {
    match name {
        _ if has_suffix(name, &["br", "brotli", "tbr"]) => Some(Format::Compressed(Compression::Brotli)),
        _ if has_suffix(name, &["zz", "zlib", "deflate"]) => Some(Format::Compressed(Compression::Zlib)),
        _ if has_suffix(name, &["lzma"]) => Some(Format::Compressed(Compression::Lzma)),
        _ if has_suffix(name, &["flz"]) => Some(Format::Misnamed),
        _ if has_suffix(name, &["snappy"]) => Some(Format::Opaque("Hadoop's or raw snappy")),
        _ if has_suffix(name, &["lz4"]) => Some(Format::Opaque("Hadoop's, raw or headless lz4")),
        _ if has_suffix(name, &["lzo_deflate"]) => Some(Format::Opaque("Hadoop's LZO")),
        _ if has_suffix(name, &["tar"]) => Some(Format::Tar),
        _ if has_suffix(name, HEADED_SUFFIXES) => Some(Format::Headless),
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
pub(super) fn has_telling_suffix(name: &[u8]) -> bool {
    by_suffix(name).is_some() || has_zip_suffix(name) || has_installer_suffix(name)
}

fn has_zip_suffix(name: &[u8]) -> bool {
    has_suffix(name, &["zip", "jar", "war", "pyz", "pex", "crx"])
}

fn has_installer_suffix(name: &[u8]) -> bool {
    has_suffix(name, &["exe", "sfx", "run", "7z"])
}

/// The format of what starts like nothing that is known. A `live` source is not waited for while it looks like text.
pub(super) fn look(source: &mut Peekable<'_>, Clues { name, is_live: live, end }: Clues<'_>) -> Format {
    let head = if live { source.buffered() } else { source.peek(BINARY_PROBE_BYTES) };
    let starts_as_text = is_text(&head[..head.len().min(HEAD_BYTES)]);
    let (is_binary, is_script) = (!starts_as_text || memchr::memchr(0, head).is_some(), head.starts_with(b"#!"));
    let (named, has_launcher) = (by_suffix(name).filter(|_| !starts_as_text), is_script || has_zip_suffix(name));
    let is_blank = head.get(..512).is_some_and(|start| start == [0; 512] || start == [0xff; 512]);
    let is_noise = may_hide_more(head);
    let (may_wait, is_long) = (!live || head.starts_with(b"PK"), !live || head.len() >= HEAD_BYTES);
    let found = match end {
        Some(end) if is_binary || has_launcher => by_tail(source, end, !starts_as_text, has_launcher),
        None if has_launcher && starts_zip(source, is_long) => Some(Format::Zip),
        None if (is_blank || is_noise || is_binary && !live) && finds_record(source) => Some(Format::Flz),
        None if !starts_as_text && is_all_zip(source, may_wait) => Some(Format::Zip),
        _ => None,
    };
    let may_be_installer = is_script || is_binary && has_installer_suffix(name);
    let installer = || (may_be_installer && starts_7z(source, is_long)).then_some(Format::Opaque("self-extracting 7z"));
    let found = found.or(named).or_else(installer);
    found.unwrap_or_else(|| if is_blank && is_random_after_blank(source) { Format::Headless } else { Format::Plain })
}

/// Whether the sectors of zeros or ones at the start are followed by bytes as even as compressed ones are.
fn is_random_after_blank(source: &mut Peekable<'_>) -> bool {
    const SAMPLE_BYTES: usize = 4096;
    const RANDOM_BITS: f64 = 6.5;
    let (blank, mut start) = (source.buffered()[0], 0);
    loop {
        let bytes = source.buffered();
        start += bytes[start..].iter().take_while(|&&byte| byte == blank).count();
        let sample = &bytes[start..bytes.len().min(start + SAMPLE_BYTES)];
        if sample.len() < SAMPLE_BYTES && !ends_in_text(sample) && start < BLANK_BYTES && source.fill() {
            continue;
        }
        let (sample, mut counts) = (&source.buffered()[start..], [0u32; 256]);
        let sample = &sample[..sample.len().min(SAMPLE_BYTES)];
        sample.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        let shares = counts.iter().filter(|&&count| count > 0).map(|&count| f64::from(count) / sample.len() as f64);
        return shares.map(|share| -share * share.log2()).sum::<f64>() >= RANDOM_BITS && has_control(sample);
    }
}

fn by_tail(
    source: &Peekable<'_>,
    (len, read_from): (u64, &ReadFrom<'_>),
    may_be_zip: bool,
    has_launcher: bool,
) -> Option<Format> {
    let start = len.saturating_sub(TAIL_BYTES);
    let read;
    let tail = if source.buffered().len() as u64 == len {
        &source.buffered()[start as usize..]
    } else {
        read = read_from(start)?;
        &read[..]
    };
    if is_part_of_archive(tail, start) || start > 0 && is_part_of_archive(source.buffered(), 0) || ends_archive(tail) {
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
