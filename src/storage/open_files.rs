//! Keeps the files that a search holds open within a budget, however many archives it has in hand.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, Weak};
use std::time::SystemTime;

use rustix::process::{Resource, getrlimit};

use super::ranges::ReadRanges;
use crate::{Error, ErrorKind};

/// How many archives stay open, and how many threads may open inputs. A thread holds up to four files, so together
/// they take at most five eighths of the process's limit.
pub(crate) static BUDGET: LazyLock<usize> =
    LazyLock::new(|| (getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX).min(2048) as usize / 8).max(1));

/// The files that may be closed, oldest first.
static OPEN: Mutex<VecDeque<Weak<StoredFile>>> = Mutex::new(VecDeque::new());

/// A file that is open, or can be opened again.
pub(crate) struct StoredFile {
    file: Mutex<Option<Arc<File>>>,
    /// `None` if it has to stay open.
    origin: Option<(PathBuf, Identity)>,
}

/// The time of birth tells a file from a later one with the same inode.
type Identity = (u64, u64, Option<SystemTime>);

fn identity(file: &File) -> io::Result<Identity> {
    file.metadata().map(|file| (file.dev(), file.ino(), file.created().ok()))
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl StoredFile {
    /// A file that stays open.
    pub(crate) fn pinned(file: File) -> Arc<Self> {
        Arc::new(Self { file: Mutex::new(Some(Arc::new(file))), origin: None })
    }

    /// A file that is closed once the budget's worth of others have been opened, and then opened again if it is read.
    pub(crate) fn at(path: &Path, file: File) -> io::Result<Arc<Self>> {
        let origin = Some((path.into(), identity(&file)?));
        let stored = Arc::new(Self { file: Mutex::new(Some(Arc::new(file))), origin });
        stored.take_place();
        Ok(stored)
    }

    fn take_place(self: &Arc<Self>) {
        let mut open = locked(&OPEN);
        open.retain(|other| other.strong_count() > 0);
        open.push_back(Arc::downgrade(self));
        let oldest = if open.len() > *BUDGET { open.pop_front() } else { None };
        drop(open);
        if let Some(oldest) = oldest.and_then(|oldest| oldest.upgrade()) {
            *locked(&oldest.file) = None;
        }
    }

    pub(crate) fn get(self: &Arc<Self>) -> io::Result<Arc<File>> {
        let mut slot = locked(&self.file);
        let (path, known) = match (&*slot, &self.origin) {
            (Some(file), _) => return Ok(Arc::clone(file)),
            (None, origin) => origin.as_ref().expect("only a file with a path is closed"),
        };
        let file = Arc::new(File::open(path)?);
        if identity(&file)? != *known {
            return Err(Error::new(ErrorKind::Changed, "the archive was replaced while it was searched").into());
        }
        *slot = Some(Arc::clone(&file));
        drop(slot);
        self.take_place();
        Ok(file)
    }
}

impl ReadRanges for Arc<StoredFile> {
    fn size(&self) -> io::Result<u64> {
        self.get()?.size()
    }

    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.get()?.read_range(offset, bytes)
    }
}

/// Makes room for so many open files in the process's table. Once there are several threads, each doubling of it
/// waits some milliseconds for them all.
pub(crate) fn reserve_files(count: usize) {
    let _ = rustix::io::fcntl_dupfd_cloexec(io::stderr(), (count.min(*BUDGET) + 32) as _);
}
