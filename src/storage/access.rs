//! Who may do what with a file, so that another file can take its place or stand beside it.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::time::SystemTime;

use xattr::FileExt;

use super::readers::ACL;

/// A file's owner, group, permissions and access list.
#[derive(Clone, Debug)]
pub struct Access {
    owner: u32,
    group: u32,
    mode: u32,
    list: Option<Vec<u8>>,
    modified: Option<SystemTime>,
}

impl Access {
    /// Those of an open file, without its set-ID bits.
    pub fn of(file: &File) -> io::Result<Self> {
        let (metadata, list) = (file.metadata()?, file.get_xattr(ACL).ok().flatten());
        Ok(Self { owner: metadata.uid(), group: metadata.gid(), mode: metadata.mode() & 0o777, list, modified: None })
    }

    /// Nobody may run the file, and its owner may change it.
    #[must_use]
    pub fn for_data(self) -> Self {
        Self { mode: self.mode & 0o666 | 0o600, ..self }
    }

    /// Also sets the time of last change.
    #[must_use]
    pub fn changed_at(self, modified: SystemTime) -> Self {
        Self { modified: Some(modified), ..self }
    }

    /// Gives a finished file as much of it as this process may, and grants nobody more than it does.
    pub fn give_to(&self, file: &File) -> io::Result<()> {
        if let Some(time) = self.modified {
            file.set_modified(time)?;
        }
        // The folder may have handed down an access list.
        let _ = file.remove_xattr(ACL);
        let has_group = fchown(file, None, Some(self.group)).is_ok();
        let has_list = has_group && self.list.iter().all(|list| file.set_xattr(ACL, list).is_ok());
        // In another group, a user may have been in either class. Without its list, a mode says too much.
        let common = if self.list.is_none() { self.mode & self.mode >> 3 & 0o7 } else { 0 };
        let mode = if has_list { self.mode } else { self.mode & 0o700 | common << 3 | common };
        // Some file systems have no permissions, and only the superuser can give a file away.
        let _ = file.set_permissions(Permissions::from_mode(mode));
        let _ = fchown(file, Some(self.owner), None);
        Ok(())
    }

    /// Makes `new` fit to replace `old`: it gets the same access and extended attributes, or this fails.
    pub(crate) fn carry_over(old: &File, new: &File) -> io::Result<()> {
        let (metadata, own) = (old.metadata()?, new.metadata()?);
        if (metadata.uid(), metadata.gid()) != (own.uid(), own.gid()) {
            let refusal =
                |error: io::Error| io::Error::new(error.kind(), "only its owner can rewrite it, in its group");
            fchown(new, Some(metadata.uid()), Some(metadata.gid())).map_err(refusal)?;
        }
        let _ = new.remove_xattr(ACL);
        for name in old.list_xattr().into_iter().flatten() {
            if let Some(value) =
                old.get_xattr(&name)?.filter(|value| new.get_xattr(&name).ok().flatten().as_ref() != Some(value))
            {
                new.set_xattr(&name, &value)?;
            }
        }
        new.set_permissions(metadata.permissions())
    }
}
