//! Who may read a file, so that no copy of its text is open to more people.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use xattr::FileExt;

pub(super) const ACL: &str = "system.posix_acl_access";

const READ: u32 = 4;
const ENTER: u32 = 1;

/// The users who may read a file. Its owner always counts as one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Readers {
    owner: u32,
    group: u32,
    /// Whether every member of the group may read, and every user outside it.
    has_group: bool,
    has_others: bool,
    list: Option<Vec<u8>>,
}

impl Readers {
    /// Those of an open file.
    pub fn of(file: &File) -> io::Result<Self> {
        Ok(Self::new(&file.metadata()?, file.get_xattr(ACL).ok().flatten(), READ))
    }

    /// Those of the file at `path`. For a folder, the users who may reach the files in it.
    pub fn at(path: &Path) -> io::Result<Self> {
        let metadata = fs::metadata(path)?;
        Ok(Self::new(
            &metadata,
            xattr::get_deref(path, ACL).ok().flatten(),
            if metadata.is_dir() { ENTER } else { READ },
        ))
    }

    fn new(metadata: &Metadata, list: Option<Vec<u8>>, right: u32) -> Self {
        // After a version, each entry of a list has a tag, the rights and an id. The first is the owner's, and the
        // last the other users'. Any entry between can shut out a user whom the mode lets in.
        let entries = list.as_deref().and_then(|list| list.get(4..)).unwrap_or_default().as_chunks::<8>().0;
        let named = entries.get(1..entries.len().saturating_sub(1)).unwrap_or_default();
        let shuts_out = named.iter().any(|entry| u32::from(entry[2]) & right == 0);
        Self {
            owner: metadata.uid(),
            group: metadata.gid(),
            has_group: metadata.mode() >> 3 & right != 0 && !shuts_out,
            has_others: metadata.mode() & right != 0 && !shuts_out,
            list,
        }
    }

    /// Whether every user is one, so that these readers are no limit.
    pub(crate) fn are_everyone(&self) -> bool {
        self.has_group && self.has_others
    }

    /// Takes from `file` the permissions that let anyone else read it. Returns whether there were any.
    pub fn restrict(&self, file: &File) -> io::Result<bool> {
        let (own, mode) = (Self::of(file)?, file.metadata()?.mode() & 0o7777);
        let is_same_group = own.group == self.group;
        if self.are_everyone() || is_same_group && own.list.is_some() && own.list == self.list {
            return Ok(false);
        }
        // With a list, the group's bits are the most that any named user or group has.
        let keeps_group = is_same_group && self.has_group && own.list.is_none();
        let keeps_others = is_same_group && self.has_others;
        let closed = if keeps_group || mode & 0o040 == 0 { 0 } else { 0o070 }
            | if keeps_others || mode & 0o004 == 0 { 0 } else { 0o007 };
        if closed != 0 {
            file.set_permissions(Permissions::from_mode(mode & !closed))?;
        }
        Ok(closed != 0)
    }

    /// As [`Self::restrict`], for a file that may belong to a user who is none of the readers.
    pub(crate) fn restrict_with_owner(&self, file: &File) -> io::Result<bool> {
        let (own, us) = (Self::of(file)?, rustix::process::geteuid().as_raw());
        let is_reader = [0, us, self.owner].contains(&own.owner)
            || self.are_everyone()
            || self.has_group && own.group == self.group;
        if !is_reader {
            fchown(file, Some(us), None)?;
        }
        Ok(self.restrict(file)? || !is_reader)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_loses_the_classes_that_cannot_read_the_input() {
        let with_mode = |mode| {
            let file = tempfile::tempfile().unwrap();
            file.set_permissions(Permissions::from_mode(mode)).unwrap();
            file
        };
        for (input, before, after) in [
            (0o644, 0o666, 0o666),
            (0o640, 0o664, 0o660),
            (0o600, 0o664, 0o600),
            (0o604, 0o644, 0o604),
            (0o400, 0o622, 0o622),
        ] {
            let file = with_mode(before);
            assert_eq!(Readers::of(&with_mode(input)).unwrap().restrict(&file).unwrap(), before != after);
            assert_eq!(file.metadata().unwrap().mode() & 0o777, after, "{input:o} {before:o}");
        }
    }
}
