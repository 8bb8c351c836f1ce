//! What an archive holds at one moment, and how that is found in its file.

pub(super) mod catalog;
pub(super) mod entry;
pub(super) mod open;
pub(super) mod snapshot;
pub(super) mod trailing_bytes;
#[cfg(feature = "remote")]
pub(super) mod url;
