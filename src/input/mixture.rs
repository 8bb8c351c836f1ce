//! Keeps an append from hiding text behind bytes of another kind.

use super::format::Kind;
use crate::archive::Archive;
use crate::{Error, Result};

/// Fails if text that starts with `head` could not be found once it was appended to the member `name`.
pub fn refuse_mixture(archive: &Archive, name: &[u8], head: &[u8]) -> Result<()> {
    let Some(member) = archive.member(name).filter(|member| member.size() > 0 && !head.is_empty()) else {
        return Ok(());
    };
    let is_utf16 = Kind::of_head(b"", head) == Kind::Utf16;
    let cause = match Kind::of_member(member) {
        Kind::Plain if is_utf16 => "the new text is UTF-16, and the member is not",
        Kind::Utf16 if !is_utf16 && !head.contains(&0) => "the member is UTF-16, and the new text is not",
        Kind::Plain | Kind::Utf16 => return Ok(()),
        _ => "the member is itself compressed or an archive, so text after it could not be found",
    };
    Err(archive.name().into_iter().fold(Error::invalid(cause).in_member(name), Error::in_file))
}
