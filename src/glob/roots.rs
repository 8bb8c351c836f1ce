//! The folders that a glob with a slash starts from.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustc_hash::FxHashSet;

/// The working folder and the operands of a command, without their last slashes.
#[derive(Clone, Default)]
pub(super) struct Roots {
    working_folder: Option<Vec<u8>>,
    operands: FxHashSet<Vec<u8>>,
}

impl Roots {
    pub fn new(working_folder: Option<&Path>, operands: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let bare = |path: &Path| {
            let path = path.as_os_str().as_bytes();
            path[..path.iter().rposition(|&byte| byte != b'/').map_or(0, |last| last + 1)].to_vec()
        };
        Self {
            working_folder: working_folder.map(bare),
            operands: operands.into_iter().map(|operand| bare(operand.as_ref())).collect(),
        }
    }

    /// What follows the operand that a walk found `path` in.
    pub fn below_operand<'a>(&self, path: &'a [u8]) -> Option<&'a [u8]> {
        let end = memchr::memchr_iter(b'/', path).find(|&end| self.operands.contains(&path[..end]))?;
        Some(&path[end + 1..])
    }

    /// The paths by which globs know a file. The first is ripgrep's: from the working folder if it lies there, and
    /// otherwise as it is given. No glob could spell the start of an absolute path or a URL, so those get a second.
    pub fn paths_of<'a>(&self, path: &'a [u8]) -> Vec<&'a [u8]> {
        let inside = self.working_folder.as_ref().and_then(|folder| path.strip_prefix(&folder[..])?.strip_prefix(b"/"));
        let is_elsewhere = inside.is_none() && (path.starts_with(b"/") || memchr::memmem::find(path, b"://").is_some());
        let own = inside.unwrap_or(path);
        let mut paths = vec![own.strip_prefix(b"./").unwrap_or(own)];
        paths.extend(self.below_operand(path).filter(|_| is_elsewhere));
        paths
    }
}
