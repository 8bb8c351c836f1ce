//! `--rm`: removes an input only if all that it holds is stored, and nothing more can be written to it.

use std::fs::{self, File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::files::{self, identity};
use flz::archive::Archive;
use flz::input::{self, ImportedContent, Kind, Origin};
use flz::{Error, ErrorKind, InFile, Result};

/// An input as it was before it was read.
pub(super) struct Removal<'a> {
    path: &'a Path,
    file: File,
    before: Metadata,
    /// An archive's writers wait for the lock, and then make a new file at the path.
    is_locked: bool,
}

impl<'a> Removal<'a> {
    /// Waits for the lock if the file is of the `kind` that has one.
    pub fn begin(path: &'a Path, kind: Kind) -> Result<Self> {
        loop {
            let (file, is_locked) = (files::open(path)?, kind == Kind::Archive);
            if is_locked {
                file.lock().in_file(path)?;
            }
            let before = file.metadata().in_file(path)?;
            if identity(&before) == identity(&files::metadata(path)?) {
                return Ok(Self { path, file, before, is_locked });
            }
        }
    }

    /// Call it once the output is on the disk. If that is an `archive`, it is verified first, on so many threads.
    pub fn finish(self, omitted: Option<&str>, archive: Option<(&Path, usize)>) -> Result<()> {
        let kept = |error: Error| error.context("not removed").in_file(self.path);
        if let Some(what) = omitted {
            return Err(kept(Error::invalid(format_args!("it also holds {what}, which was not stored"))));
        }
        if let Some((archive, threads)) = archive {
            Archive::open(archive)
                .map_err(kept)?
                .verify_with(threads, |_| ())
                .pop()
                .map_or(Ok(()), Err)
                .map_err(kept)?;
        }
        let state = |file: &Metadata| {
            (identity(file), file.len(), file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec())
        };
        if !self.is_locked && is_open_for_writing(&self.file) {
            return Err(kept(Error::new(ErrorKind::Changed, "a process has it open for writing")));
        } else if state(&fs::symlink_metadata(self.path).in_file(self.path)?) != state(&self.before) {
            return Err(kept(Error::new(ErrorKind::Changed, "it changed while it was read")));
        }
        fs::remove_file(self.path).in_file(self.path)
    }
}

/// What a zip or a 7z holds besides the one file that `-d` has written.
pub(super) fn besides_one_file(path: &Path) -> Option<&'static str> {
    let mut omitted = None;
    let read = input::import(Origin::Path(path), b"", &mut |imported| {
        match imported.content {
            ImportedContent::Omitted(what) => omitted = Some(what),
            ImportedContent::Link(_) => omitted = Some("a link"),
            _ => {}
        }
        Ok(())
    });
    omitted.or(read.err().map(|_| "something that cannot be read"))
}

/// Linux grants a lease for reading only while no process has the file open for writing.
#[cfg(target_os = "linux")]
fn is_open_for_writing(file: &File) -> bool {
    let lease = |kind: libc::c_int| {
        // SAFETY: the calls take no pointer, and the descriptor is open. Whoever opens the file during the lease raises
        // SIGIO, which would otherwise end the program.
        unsafe {
            libc::signal(libc::SIGIO, libc::SIG_IGN);
            libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(file), libc::F_SETLEASE, kind) == 0
        }
    };
    let is_refused = !lease(libc::F_RDLCK) && std::io::Error::last_os_error().kind() == std::io::ErrorKind::WouldBlock;
    lease(libc::F_UNLCK);
    is_refused
}

#[cfg(not(target_os = "linux"))]
fn is_open_for_writing(_: &File) -> bool {
    false
}
