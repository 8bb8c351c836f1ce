//! What a member is, apart from its name and text.

use std::time::{Duration, SystemTime};

/// The permission bits of a Unix mode.
pub(super) const MODE_BITS: u32 = 0o7777;

/// The values are the format's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    File = 0,
    Folder = 1,
    Link = 2,
    /// In a directory only: the member is dropped.
    Removed = 3,
    /// In a directory only: these pieces belong to no member.
    Unused = 4,
}

/// A member's kind, permissions and time of last change.
///
/// A time outside the years 1678 to 2262 becomes the nearest one inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attributes {
    pub(super) kind: Kind,
    pub(super) mode: u32,
    /// Nanoseconds from 1970.
    pub(super) modified: i64,
}

impl Attributes {
    /// Those of a file. Only the permission bits of `mode` count.
    pub fn file(mode: u32, modified: SystemTime) -> Self {
        Self::new(Kind::File, mode, modified)
    }

    /// Those of a folder, which has no text.
    pub fn folder(mode: u32, modified: SystemTime) -> Self {
        Self::new(Kind::Folder, mode, modified)
    }

    /// Those of a symbolic link, whose text is its target.
    pub fn link(mode: u32, modified: SystemTime) -> Self {
        Self::new(Kind::Link, mode, modified)
    }

    fn new(kind: Kind, mode: u32, modified: SystemTime) -> Self {
        let nanoseconds = |span: Duration| i64::try_from(span.as_nanos()).unwrap_or(i64::MAX);
        let since = modified.duration_since(SystemTime::UNIX_EPOCH);
        let modified = since.map_or_else(|before| -nanoseconds(before.duration()), nanoseconds);
        Self { kind, mode: mode & MODE_BITS, modified }
    }

    pub(super) fn of_no_member(kind: Kind) -> Self {
        Self { kind, mode: 0o644, modified: 0 }
    }

    /// Whether the member is a file.
    pub fn is_file(&self) -> bool {
        self.kind == Kind::File
    }

    /// Whether the member is a folder.
    pub fn is_folder(&self) -> bool {
        self.kind == Kind::Folder
    }

    /// Whether the member is a symbolic link.
    pub fn is_link(&self) -> bool {
        self.kind == Kind::Link
    }

    /// The Unix permission bits.
    pub fn mode(&self) -> u32 {
        self.mode
    }

    /// When the text last changed.
    pub fn modified(&self) -> SystemTime {
        let span = Duration::from_nanos(self.modified.unsigned_abs());
        if self.modified < 0 { SystemTime::UNIX_EPOCH - span } else { SystemTime::UNIX_EPOCH + span }
    }
}

/// Those of text that comes from no file: mode 644, changed now.
impl Default for Attributes {
    fn default() -> Self {
        Self::file(0o644, SystemTime::now())
    }
}
