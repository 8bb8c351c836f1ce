//! Reads the lists that `-f`, `--exclude-from` and `--lines-from` name, one entry a line.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

use crate::files;
use flz::limits::PATTERN_BYTES;
use flz::{Error, Result};

/// The lines of a file, or of standard input for `-`, each ending with a newline. Unless `verbatim`, a list
/// saved with a byte-order mark or CRLF reads as the clean one: its entries would otherwise never match.
pub(crate) fn read(path: &Path, verbatim: bool) -> Result<Vec<u8>> {
    let (mut list, has_more) = files::read_start(path, PATTERN_BYTES)?;
    if has_more {
        let cause = Error::limit(format_args!("more than {} MiB of patterns or numbers", PATTERN_BYTES >> 20));
        return Err(cause.in_file(files::shown(path)));
    }
    if !verbatim {
        list = without_crlf(without_mark(list));
    }
    if list.last().is_some_and(|&last| last != b'\n') {
        list.push(b'\n');
    }
    Ok(list)
}

/// The lines of a list that are not blank.
pub(crate) fn entries(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    list.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end).filter(|entry| !entry.is_empty())
}

fn without_mark(list: Vec<u8>) -> Vec<u8> {
    match Encoding::for_bom(&list) {
        Some((encoding, mark_len)) if encoding == UTF_8 => list[mark_len..].to_vec(),
        Some((encoding, _)) => encoding.decode_with_bom_removal(&list).0.into_owned().into_bytes(),
        None => list,
    }
}

/// A CR on only some lines, or a CR alone, is meant.
fn without_crlf(list: Vec<u8>) -> Vec<u8> {
    if list == b"\r\n" || !memchr::memchr_iter(b'\n', &list).all(|end| list[..end].ends_with(b"\r")) {
        return list;
    }
    let kept = list.iter().enumerate().filter(|&(at, _)| list.get(at + 1) != Some(&b'\n'));
    kept.map(|(_, &byte)| byte).collect()
}
