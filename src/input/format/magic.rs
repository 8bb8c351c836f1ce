//! Tells a format from the first bytes of a file.

use super::known::{Compression, Format, HEAD_BYTES, TAR_BLOCK_BYTES};
use super::opaque;
use crate::archive::is_archive;
use crate::input::peek::Peekable;

/// False only if a text without NULs that starts with this byte has no wrapper and no byte-order mark.
#[inline]
pub(super) fn may_start_wrapper(first: u8) -> bool {
    !first.is_ascii() || matches!(first, 0..=0x06 | 0x1a | 0x1f | 0x28 | b'7' | b'B' | b'L' | 0x50..=0x5f)
}

/// The format of a file that starts with `head`: its first [`HEAD_BYTES`], or all of it.
#[inline]
pub(in crate::input) fn sniff(head: &[u8]) -> Format {
    // The first name in a tar may begin like anything, and its checksum is the stronger evidence.
    if is_tar_header(head) {
        return Format::Tar;
    }
    match by_magic(head) {
        Some(format) => format,
        None if is_archive(head) => Format::Flz,
        None if has_ustar_mark(head) || head.len() < TAR_BLOCK_BYTES && has_tar_mode(head) => Format::Tar,
        None if is_lzma(head) => Format::Compressed(Compression::Lzma),
        None => opaque::name_of(head).map_or(Format::Plain, Format::Opaque),
    }
}

/// `.lzma` has no magic number, only a header that is likely: its properties, a round window, a size, and a zero.
#[inline]
fn is_lzma(head: &[u8]) -> bool {
    let Some(&[properties @ ..225, a, b, c, d, ref size @ .., 0]) = head.first_chunk::<14>() else { return false };
    let (window, size) = (u32::from_le_bytes([a, b, c, d]), u64::from_le_bytes(*size));
    let is_round = window >= 4096 && [1, 3].contains(&(window >> window.trailing_zeros()));
    is_round && (size == u64::MAX || properties == 0x5d && (1..1 << 38).contains(&size))
}

/// Reads as much of `source` as it takes to tell its format, consuming nothing. A `live` source is
/// not waited for once a line has ended, since no magic number or tar header starts with a line.
pub(in crate::input) fn sniff_source(source: &mut Peekable<'_>, live: bool) -> Format {
    while source.buffered().len() < HEAD_BYTES && !(live && is_settled(source.buffered())) && source.fill() {}
    let head = source.buffered();
    sniff(&head[..head.len().min(HEAD_BYTES)])
}

fn is_settled(head: &[u8]) -> bool {
    let mut from_first_nul = head.iter().take(100).skip_while(|&&byte| byte != 0);
    match by_magic(head) {
        Some(Format::Utf16) => true,
        Some(_) => head.len() >= 16,
        None if is_archive(head) => head.len() >= 16,
        None if has_tar_mode(head) => false,
        // The name in a tar header is padded with NULs.
        None => head.contains(&b'\n') || from_first_nul.any(|&byte| byte != 0),
    }
}

/// The format that a magic number announces. A file that ends inside one is taken to be cut, once
/// enough of it is there to rule out text.
#[inline]
pub(in crate::input) fn by_magic(head: &[u8]) -> Option<Format> {
    let is_text = |byte: u8| byte >= b' ' || matches!(byte, b'\t'..=b'\r' | 0x1b);
    let compression = match *head {
        [0x1f, 0x8b, method, flags, ..] if is_text(method) && is_text(flags) => return None,
        [0x1f, 0x8b, ..] => Compression::Gzip,
        [0x1f, 0x9d, ..] => return Some(Format::DotZ),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x28, 0xb5] | [0x28, 0xb5, 0x2f] => Compression::Zstd,
        [0xfd, b'7', ..] if head.iter().zip(b"\xfd7zXZ\0").all(|(a, b)| a == b) => Compression::Xz,
        [0x04, 0x22, 0x4d, 0x18, ..] | [0x04, 0x22] | [0x04, 0x22, 0x4d] => Compression::Lz4,
        [0x02, 0x21, 0x4c, 0x18, ..] | [0x02, 0x21] | [0x02, 0x21, 0x4c] => Compression::Lz4Legacy,
        [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Compression::Skippable,
        // These ten bytes are printable, but the fifteenth, atop a block's 24-bit start index, is not.
        [b'B', b'Z', b'h', b'1'..=b'9', ref rest @ ..] => {
            let cut = rest.len() <= 10 && rest.iter().zip(b"1AY&SY").all(|(a, b)| a == b);
            let line = rest.len() <= 10 && rest.ends_with(b"\n");
            if (line || !cut) && rest.iter().take(28).all(|&byte| is_text(byte)) {
                return None;
            }
            Compression::Bzip2
        }
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, ..] | [b'P', b'K', 3] => {
            return Some(Format::Zip);
        }
        [b'P', b'K', b'0', b'0', b'P', b'K', 3, 4, ..] => return Some(Format::Zip),
        [b'7', b'z', 0xbc, 0xaf, ..] => return Some(Format::SevenZip),
        [b'L', b'Z', b'I', b'P', 0 | 1, ..] => Compression::Lzip,
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => return Some(Format::Utf16),
        _ => return None,
    };
    Some(Format::Compressed(compression))
}

/// Whether `head` has a name and then an octal mode where a tar header has them.
#[inline]
fn has_tar_mode(head: &[u8]) -> bool {
    matches!(head.get(99..108), Some([0, mode @ .., 0]) if mode.iter().all(|byte| matches!(byte, b'0'..=b'7' | b' ')))
}

/// True even of a header that is damaged elsewhere.
#[inline]
fn has_ustar_mark(head: &[u8]) -> bool {
    matches!(head.get(257..265), Some(b"ustar\x0000" | b"ustar  \0")) && head[108..257].contains(&0)
}

/// Whether `head` starts with a block whose checksum is right, in either of the ways to add it up.
#[inline]
pub(in crate::input) fn is_tar_header(head: &[u8]) -> bool {
    let Some(block) = head.get(..TAR_BLOCK_BYTES).filter(|block| block.contains(&0)) else { return false };
    let digits = block[148..156].split(|&byte| byte == 0).next().and_then(|field| str::from_utf8(field).ok());
    let Some(stated) = digits.and_then(|digits| i32::from_str_radix(digits.trim(), 8).ok()) else { return false };
    let sum = |value: fn(&u8) -> i32| block[..148].iter().chain(b"        ").chain(&block[156..]).map(value).sum();
    [sum(|&byte| byte.into()), sum(|&byte| byte.cast_signed().into())].contains(&stated)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_magic_number_starts_with_a_byte_that_rules_wrappers_out() {
        let tails: [&[u8]; 9] = [b"", b"\x8b\x08", b"\x9d", b"\xb5", b"7z", b"\x22", b"\x21", b"*M\x18", b"Zh91AY&SY"];
        for first in 1..=u8::MAX {
            let tails = tails.into_iter().chain([&b"K\x03\x04"[..], b"\xfe", b"\xff", b"FLZ"]);
            let is_wrapped = tails.map(|tail| [&[first], tail].concat()).any(|head| sniff(&head) != Format::Plain);
            assert!(may_start_wrapper(first) || !is_wrapped, "{first:#x}");
        }
    }
}
