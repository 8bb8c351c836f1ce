//! The first test of an input's format, which packing and searching share.

/// So many first bytes decide.
pub(crate) const BYTES: usize = 32;

/// Whether a text starts as plain text does. If it also has no NUL, it is no compressed file, archive or UTF-16.
///
/// A filter lets a search skip a member's start only if this holds, so making it stricter needs a new format version.
pub(crate) fn holds(head: &[u8]) -> bool {
    let head = &head[..head.len().min(BYTES)];
    let is_utf8 = str::from_utf8(head).map_or_else(|error| error.error_len().is_none(), |_| true);
    is_utf8 && !head.iter().any(|byte| byte.is_ascii_control() && !b"\t\n\r\x1b".contains(byte))
}
