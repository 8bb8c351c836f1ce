//! Decides what an input is. Every command and every search asks [`decide`], so a file has one format whether it is
//! named, piped or stored in an archive.

mod hidden;
mod known;
mod launcher;
mod magic;
mod opaque;

use std::io::{Read, Seek, SeekFrom};

pub(super) use self::hidden::may_hide_more;
pub(super) use self::known::{Clues, Format, HEAD_BYTES, ReadFrom};
#[cfg(feature = "formats")]
pub(super) use self::known::{Compression, TAR_BLOCK_BYTES};
#[cfg(feature = "formats")]
pub(super) use self::magic::{by_magic, is_tar_header};
pub(super) use self::magic::{sniff, sniff_source};
use super::peek::Peekable;
use crate::archive::Member;
use crate::plain_start;

/// The format of `source`, of which it consumes nothing, and whether its start alone told that.
pub(super) fn decide(source: &mut Peekable<'_>, clues: Clues<'_>) -> (Format, bool) {
    match sniff_source(source, clues.is_live) {
        Format::Plain => (hidden::look(source, clues), false),
        format => (format, true),
    }
}

/// What the bytes of a file are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Text, or bytes that are searched as they are.
    Plain,
    /// UTF-16 with a byte-order mark.
    Utf16,
    /// One compressed stream, which may hold any of these.
    Compressed,
    /// A tar, a zip or a 7z.
    Container,
    /// An flz archive.
    Archive,
    /// A format that flz knows and cannot read, or a compressed file whose start is lost.
    Unreadable,
}

impl Kind {
    /// The kind of a stream that starts with `head`. A kilobyte is enough for all that has a magic number.
    pub fn of_head(name: &[u8], head: &[u8]) -> Self {
        decide(&mut Peekable::new(head), Clues { name, is_live: false, end: None }).0.into()
    }

    /// The kind of a member of an archive.
    pub fn of_member(member: Member<'_>) -> Self {
        Self::of_member_after(member, &[])
    }

    /// As [`Self::of_member`], where the member's `head` is decoded already.
    pub(crate) fn of_member_after(member: Member<'_>, head: &[u8]) -> Self {
        let read_from = |offset| read_member_from(member, offset);
        let clues = Clues { name: member.name(), is_live: false, end: Some((member.size(), &read_from)) };
        if head.len() as u64 == member.size() {
            return decide(&mut Peekable::of_file(head, member.size()), clues).0.into();
        }
        let mut rest = member.reader();
        let _ = rest.seek(SeekFrom::Start(head.len() as u64));
        decide(&mut Peekable::new(head.chain(rest)), clues).0.into()
    }
}

impl From<Format> for Kind {
    fn from(format: Format) -> Self {
        match format {
            Format::Plain => Self::Plain,
            Format::Utf16 => Self::Utf16,
            Format::Flz => Self::Archive,
            Format::DotZ | Format::Compressed(_) => Self::Compressed,
            Format::Tar | Format::Zip | Format::SevenZip => Self::Container,
            Format::Opaque(_) | Format::Misnamed | Format::Headless => Self::Unreadable,
        }
    }
}

pub(super) fn read_member_from(member: Member<'_>, offset: u64) -> Option<Vec<u8>> {
    let (mut reader, mut bytes) = (member.reader(), Vec::new());
    reader.seek(SeekFrom::Start(offset)).and_then(|_| reader.read_to_end(&mut bytes)).ok().map(|_| bytes)
}

/// Whether [`decide`] is sure to call a file plain that has this name and first byte, and no NUL near its start. It
/// spares a search the decoding of most members' heads.
pub(crate) fn is_plain_by_first_byte(name: &[u8], first: u8) -> bool {
    first != b'#' && !magic::may_start_wrapper(first) && !hidden::has_telling_suffix(name)
}

/// Likewise for a file with this `head`. `may_end_in_archive` is false if its end has no NUL either.
pub(crate) fn is_plain_by_head(name: &[u8], head: &[u8], may_end_in_archive: impl FnOnce() -> bool) -> bool {
    plain_start::holds(head)
        && sniff(head) == Format::Plain
        && memchr::memchr(0, head).is_none()
        && !hidden::has_telling_suffix(name)
        && !(head.starts_with(b"#!") && may_end_in_archive())
}
