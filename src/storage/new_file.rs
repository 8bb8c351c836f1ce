//! A file that gets its name only once it is whole and on the disk.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::disk::sync_plainly;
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
}

impl NewFile {
    /// Starts a file that will be `target`. Its `mode` is narrowed by the umask.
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
        Ok(Self { file, target: target.into(), overwrite, temporary })
    }

    /// The file to write.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Gives the file its name, durably.
    pub fn publish(self) -> Result<()> {
        let target = self.target.clone();
        self.file.sync_all().or_else(|error| sync_plainly(&self.file, error)).in_file(&target)?;
        self.rename()?;
        // A folder can allow writing and not reading, and some file systems cannot sync one.
        match File::open(folder_of(&target)).and_then(|folder| folder.sync_all()) {
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::PermissionDenied | io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported
                ) =>
            {
                Ok(())
            }
            synced => synced.in_file(&target),
        }
    }

    /// Gives the file its name, without waiting for the disk.
    pub fn rename(self) -> Result<()> {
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
    use std::ffi::CString;
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::OpenOptionsExt;
    use std::path::Path;
    use std::sync::LazyLock;

    const OPEN_FILES: &str = "/proc/self/fd";

    pub fn create(folder: &Path, mode: u32) -> Option<File> {
        static CAN_LINK: LazyLock<bool> = LazyLock::new(|| Path::new(OPEN_FILES).is_dir());
        let open = || File::options().read(true).write(true).mode(mode).custom_flags(libc::O_TMPFILE).open(folder).ok();
        CAN_LINK.then(open).flatten()
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        let from = CString::new(format!("{OPEN_FILES}/{}", file.as_raw_fd()))?;
        let to = CString::new(path.as_os_str().as_bytes())?;
        // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
        match unsafe {
            libc::linkat(libc::AT_FDCWD, from.as_ptr(), libc::AT_FDCWD, to.as_ptr(), libc::AT_SYMLINK_FOLLOW)
        } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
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
