//! A file that gets its name only once it is whole and on the disk.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, RenameFlags, renameat_with};
use rustix::io::Errno;
use tempfile::TempPath;

use super::disk::sync_plainly;
use super::readers::Readers;
use crate::error::InFile;
use crate::{Error, ErrorKind, Result};

/// A file that gets its name only once it is whole. If it is dropped before that, nothing is left.
#[derive(Debug)]
pub struct NewFile {
    file: File,
    target: PathBuf,
    overwrite: bool,
    /// `None` for a file with no name yet, which vanishes even if the process is killed.
    temporary: Option<TempPath>,
    limits: Vec<Readers>,
}

impl NewFile {
    /// Starts a file that will be `target`. Its `mode` is narrowed by the umask, and to the readers of a file that it
    /// replaces.
    pub fn create(target: &Path, overwrite: bool, mode: u32) -> Result<Self> {
        match fs::symlink_metadata(target) {
            Ok(_) if !overwrite => return Err(already_exists().in_file(target)),
            Ok(existing) if !existing.is_file() && !existing.is_symlink() => {
                return Err(Error::invalid("not a regular file").in_file(target));
            }
            _ => {}
        }
        let (file, temporary) = match unnamed::create(folder_of(target), mode) {
            Some(file) => (file, None),
            None => {
                // `tempfile_in` would put the temporary name in its errors.
                let open = |path: &Path| File::options().read(true).write(true).create_new(true).mode(mode).open(path);
                let (file, path) = temporary_name().make_in(folder_of(target), open).in_file(target)?.into_parts();
                (file, Some(path))
            }
        };
        let new = Self { file, target: target.into(), overwrite, temporary, limits: Vec::new() };
        Ok(new.readable_only_by((overwrite && target.is_file()).then(|| Readers::at(target).ok()).flatten()))
    }

    /// Closes the file to all users but those who are among each of `limits`, whatever permissions it is given later.
    #[must_use]
    pub fn readable_only_by(mut self, limits: impl IntoIterator<Item = Readers>) -> Self {
        self.limits.extend(limits);
        self.restrict();
        self
    }

    fn restrict(&self) {
        // The file is ours, so only a file system with no permissions refuses.
        self.limits.iter().for_each(|readers| drop(readers.restrict(&self.file)));
    }

    /// The file to write.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Gives the file its name, durably.
    pub fn publish(self) -> Result<()> {
        let target = self.target.clone();
        self.sync()?;
        self.rename()?;
        sync_folder_of(&target)
    }

    fn sync(&self) -> Result<()> {
        self.restrict();
        self.file.sync_all().or_else(|error| sync_plainly(&self.file, error)).in_file(&self.target)
    }

    /// As [`Self::publish`], but only in the place of `old`. Returns false, and changes nothing, if the name has
    /// passed to another file or to none.
    pub(crate) fn publish_over(mut self, old: &File) -> Result<bool> {
        let is_old = |path: &Path| is_same_file(path, old);
        self.sync()?;
        let link = |path: &Path| unnamed::link(&self.file, path);
        let named = || Ok(temporary_name().make_in(folder_of(&self.target), link)?.into_temp_path());
        let mut spare = self.temporary.take().map_or_else(named, Ok::<_, io::Error>).in_file(&self.target)?;
        if !is_old(&self.target) {
            return Ok(false);
        }
        // A rotation takes no lock, and a rename would destroy the file that it had just put there. A swap can be undone.
        match renameat_with(CWD, &*spare, CWD, &self.target, RenameFlags::EXCHANGE) {
            Ok(()) if is_old(&spare) => drop(spare),
            Ok(()) => {
                spare.disable_cleanup(true);
                return self.put_back(&spare).map(|()| false);
            }
            Err(Errno::NOENT) => return Ok(false),
            Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {
                spare.persist(&self.target).map_err(io::Error::from).in_file(&self.target)?
            }
            Err(error) => return Err(io::Error::from(error)).in_file(&self.target),
        }
        sync_folder_of(&self.target).map(|()| true)
    }

    /// Gives the name back to the file that a swap has moved to `spare`.
    fn put_back(&self, spare: &Path) -> Result<()> {
        let flags = if self.target.exists() { RenameFlags::EXCHANGE } else { RenameFlags::NOREPLACE };
        let _ = renameat_with(CWD, spare, CWD, &self.target, flags);
        if is_same_file(spare, &self.file) {
            fs::remove_file(spare).in_file(spare)?;
        } else if spare.exists() {
            let cause =
                format!("it was rotated twice while it was replaced; one of those files is now {}", spare.display());
            return Err(Error::new(ErrorKind::Changed, cause).in_file(&self.target));
        }
        sync_folder_of(&self.target)
    }

    /// Gives the file its name, without waiting for the disk.
    pub fn rename(self) -> Result<()> {
        self.restrict();
        let link = |path: &Path| unnamed::link(&self.file, path);
        let renamed = match self.temporary {
            Some(path) if self.overwrite => path.persist(&self.target).map_err(io::Error::from),
            Some(path) => path.persist_noclobber(&self.target).map_err(io::Error::from),
            None => match link(&self.target) {
                Err(error) if self.overwrite && error.kind() == io::ErrorKind::AlreadyExists => temporary_name()
                    .make_in(folder_of(&self.target), link)
                    .and_then(|linked| Ok(linked.persist(&self.target)?)),
                linked => linked,
            },
        };
        let explain = |error: io::Error| {
            if error.kind() == io::ErrorKind::AlreadyExists { already_exists() } else { error.into() }
        };
        renamed.map_err(explain).in_file(&self.target)
    }
}

/// Whether `path` names this open file.
pub(crate) fn is_same_file(path: &Path, file: &File) -> bool {
    let identity = |file: io::Result<fs::Metadata>| file.ok().map(|file| (file.dev(), file.ino()));
    identity(fs::metadata(path)).is_some_and(|named| Some(named) == identity(file.metadata()))
}

fn sync_folder_of(path: &Path) -> Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    // A folder can allow writing and not reading, and some file systems cannot sync one.
    match File::open(folder_of(path)).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), PermissionDenied | InvalidInput | Unsupported) => Ok(()),
        synced => synced.in_file(path),
    }
}

fn already_exists() -> Error {
    Error::new(ErrorKind::Io(io::ErrorKind::AlreadyExists), "already exists")
}

fn temporary_name() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".flz-");
    builder
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::OpenOptionsExt;
    use std::path::Path;
    use std::sync::LazyLock;

    use rustix::fs::{AtFlags, CWD, linkat};

    const OPEN_FILES: &str = "/proc/self/fd";

    pub fn create(folder: &Path, mode: u32) -> Option<File> {
        static CAN_LINK: LazyLock<bool> = LazyLock::new(|| Path::new(OPEN_FILES).is_dir());
        let open = || File::options().read(true).write(true).mode(mode).custom_flags(libc::O_TMPFILE).open(folder).ok();
        CAN_LINK.then(open).flatten()
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(linkat(CWD, format!("{OPEN_FILES}/{}", file.as_raw_fd()), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_folder: &Path, _mode: u32) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
