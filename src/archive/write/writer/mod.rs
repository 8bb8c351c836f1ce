//! Changes an archive in place, one writer at a time.
//!
//! The lock is on the file itself and is held only during a change. Compaction and rotation put a new
//! file at the path, so a writer checks that its file is the one there when it gets the lock, and again after its commit.

mod upkeep;

use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::commit::Editor;
use super::create::{create, write_new};
use super::options::PackOptions;
use super::rotation::{self, UnfinishedLines};
use super::transaction::Transaction;
use crate::archive::handle::Archive;
use crate::archive::state::catalog::{Catalog, Focus, Packing};
use crate::error::InFile;
use crate::storage::{Access, Disk, Readers, is_same_file};
use crate::{Error, ErrorKind, Result};

/// A writer with limited patience asks for the lock this often.
const ASK_EVERY: Duration = Duration::from_millis(2);
/// logrotate makes the next file right after its rename, and moves aside one that it finds there.
const ROTATION_TIME: Duration = Duration::from_millis(100);

/// Changes an archive. Any number of writers and readers, in any processes, may have it open.
pub struct Writer {
    path: PathBuf,
    options: PackOptions,
    file: Arc<File>,
    /// Whether a file that is missing or empty becomes a new archive.
    makes_archive: bool,
    /// The state after this writer's last change, which still holds if nobody else has written.
    known: Option<Editor>,
    unfinished: UnfinishedLines,
    /// The readers of the file that a rotation has taken away, until the next is closed to all others.
    earlier_readers: Option<Readers>,
    notices: Vec<Error>,
    /// The thread that does any tidying for which a commit should not wait.
    tidier: Option<JoinHandle<()>>,
}

/// Holds the lock until it is dropped.
struct Turn(Arc<File>);

impl Drop for Turn {
    fn drop(&mut self) {
        // Closing the file releases the lock if this does not.
        let _ = self.0.unlock();
    }
}

impl Writer {
    /// Opens the archive at `path`, or makes an empty one if there is no file or an empty file.
    ///
    /// It does the same at each change, so it follows its path through a rotation. What the file holds is checked
    /// at each change, not here.
    pub fn open(path: impl AsRef<Path>, options: &PackOptions) -> Result<Self> {
        let path = path.as_ref();
        let mut writer = Self::new(path, options, open_or_make(path, options)?, true);
        if writer.file.metadata().in_file(path)?.len() == 0 {
            writer.lock()?;
        }
        Ok(writer)
    }

    /// As [`Self::open`], but a missing file is an error.
    pub fn open_existing(path: impl AsRef<Path>, options: &PackOptions) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self::new(path, options, open_file(path)?, false))
    }

    fn new(path: &Path, options: &PackOptions, file: Arc<File>, makes_archive: bool) -> Self {
        let (known, unfinished, earlier_readers, notices) = Default::default();
        Self {
            path: path.into(),
            options: options.clone(),
            file,
            makes_archive,
            known,
            unfinished,
            earlier_readers,
            notices,
            tidier: None,
        }
    }

    /// What the user should be told since the last call: that the archive was closed to some of its readers.
    pub fn take_notices(&mut self) -> Vec<Error> {
        std::mem::take(&mut self.notices)
    }

    /// The owner and the permissions of the file that it last wrote.
    pub fn access(&self) -> Result<(Access, Readers)> {
        Access::of(&self.file).and_then(|access| Ok((access, Readers::of(&self.file)?))).in_file(&self.path)
    }

    /// Waits for other writers, and then makes the changes of `fill`. Once this returns `Ok`, they
    /// survive a crash. Otherwise the archive is as it was, unless only the very last sync failed.
    ///
    /// If the archive is rotated meanwhile, the changes are made again in the file that takes its place. That file
    /// also gets the start of a line that this writer left unfinished in the last.
    ///
    /// The text of removed members is taken out of the file, unless [`PackOptions::purge`] says otherwise. If only
    /// that fails, the error says so. Now and then it also merges small appends, and frees their space by replacing the file.
    /// Where that takes long it is done on another thread, without the lock, and dropping the writer waits for it.
    pub fn commit(&mut self, fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>) -> Result<()> {
        self.commit_knowing(|_| Ok(()), |(), change| fill(change))
    }

    /// As [`Self::commit`], after `look` has seen the state that the changes will apply to.
    pub fn commit_knowing<T>(
        &mut self,
        look: impl FnOnce(&Archive) -> Result<T>,
        fill: impl FnOnce(T, &mut Transaction<'_>) -> Result<()>,
    ) -> Result<()> {
        self.commit_within(None, look, fill)
    }

    /// As [`Self::commit_knowing`], for changes to no members but those with these `names`. `look` may see no others.
    ///
    /// A new writer then need not list the other members, so a small change to many files costs little more than
    /// one to a few.
    pub fn commit_to<T>(
        &mut self,
        names: impl IntoIterator<Item = impl AsRef<[u8]>>,
        look: impl FnOnce(&Archive) -> Result<T>,
        fill: impl FnOnce(T, &mut Transaction<'_>) -> Result<()>,
    ) -> Result<()> {
        self.commit_within(Some(Arc::new(names.into_iter().map(|name| name.as_ref().to_vec()).collect())), look, fill)
    }

    fn commit_within<T>(
        &mut self,
        focus: Option<Focus>,
        look: impl FnOnce(&Archive) -> Result<T>,
        fill: impl FnOnce(T, &mut Transaction<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut turn = self.lock()?;
        let mut editor = self.current(focus.clone())?;
        let seen = look(&Archive(Arc::clone(&editor.snapshot)))?;
        let line_starts = self.unfinished.missing_from(&editor.snapshot);
        self.restrict()?;
        let mut applied = editor.commit(&self.options, |change| {
            (change.focus, change.line_starts) = (focus, line_starts);
            fill(seen, change)
        })?;
        // A rotation takes no lock, and may have compressed and removed the file before the commit was in it.
        while !is_same_file(&self.path, &self.file) {
            drop(turn);
            turn = self.lock()?;
            self.restrict()?;
            let rotated = std::mem::replace(&mut editor, self.current(None)?).snapshot;
            let current = Arc::clone(&editor.snapshot);
            applied =
                editor.commit(&self.options, |change| rotation::repeat(&applied, [&rotated, &current], change))?;
        }
        self.unfinished.update(&applied, &editor.snapshot);
        if self.options.purges && applied.iter().any(|change| change.is_removal) {
            return self.purge_locked().map_err(|error| error.context("removed, but the text is still in the file"));
        }
        // The changes are safe by now. Tidying that fails loses nothing, and is tried again later.
        self.known = self.tidy(editor, &applied).unwrap_or(None);
        Ok(())
    }

    /// Closes the file to the users who may not read the text that is about to go into it.
    fn restrict(&mut self) -> Result<()> {
        let mut has_changed = false;
        let refusal = |error| Error::from(error).context("more users could read it than can read the new text");
        for readers in self.options.readers.iter().chain(&self.earlier_readers) {
            has_changed |= readers.restrict_with_owner(&self.file).map_err(refusal).in_file(&self.path)?;
        }
        self.earlier_readers = None;
        if has_changed {
            let now = self.file.metadata().in_file(&self.path)?;
            let (mode, owner) = (now.mode() & 0o777, now.uid());
            let notice = format!("narrowed to mode {mode:o} and owner {owner}, as fewer users may read the new text");
            self.notices.push(Error::invalid(notice).in_file(&self.path));
        }
        Ok(())
    }

    /// The state of the file that is at the path now, which must be whole.
    fn latest(&mut self) -> Result<Editor> {
        self.follow_path()?;
        let latest = Editor::new(self.file.clone(), &self.path)?;
        latest.snapshot.require_whole().map_err(|fault| fault.context("repair it first")).map(|()| latest)
    }

    /// Opens the file that is at the path now. Returns whether that is another.
    fn follow_path(&mut self) -> Result<bool> {
        if is_same_file(&self.path, &self.file) {
            return Ok(false);
        }
        let since = Instant::now();
        while !self.path.exists() && since.elapsed() < ROTATION_TIME {
            std::thread::sleep(ASK_EVERY);
        }
        // The next file is open to no more users than the one that it follows.
        let (access, readers) = self.access()?;
        let options = self.options.clone().access(access);
        self.file = if self.makes_archive { open_or_make(&self.path, &options) } else { open_file(&self.path) }?;
        if self.file.metadata().in_file(&self.path)?.len() == 0 {
            self.earlier_readers = Some(readers);
        }
        self.known = None;
        Ok(true)
    }

    fn lock(&mut self) -> Result<Turn> {
        let deadline = self.options.patience.map(|patience| Instant::now() + patience);
        loop {
            let locked =
                if deadline.is_some() { self.file.try_lock() } else { self.file.lock().map_err(TryLockError::Error) };
            let turn = match locked {
                Ok(()) => Some(Turn(Arc::clone(&self.file))),
                Err(TryLockError::Error(error)) if error.kind() != io::ErrorKind::Interrupted => {
                    return Err(error).in_file(&self.path);
                }
                Err(_) => None,
            };
            match (self.follow_path()?, turn) {
                (true, _) => {}
                (false, Some(turn)) => return self.start_if_empty().map(|()| turn),
                _ if deadline.is_some_and(|deadline| Instant::now() >= deadline) => {
                    return Err(Error::new(ErrorKind::Io(io::ErrorKind::WouldBlock), "another writer holds the lock")
                        .in_file(&self.path));
                }
                _ => std::thread::sleep(ASK_EVERY),
            }
        }
    }

    /// Writes in place, as a service often may not make files in the folder of its logs.
    fn start_if_empty(&mut self) -> Result<()> {
        if !self.makes_archive || self.file.metadata().in_file(&self.path)?.len() > 0 {
            return Ok(());
        }
        let known = self.known.take().map_or_else(Packing::default, |known| known.snapshot.catalog.packing);
        let catalog = Catalog::new(self.options.packing(known)?, vec![]);
        let written = write_new(&*self.file, &self.path, catalog, |_| Ok(()));
        written.and_then(|()| self.file.sync().in_file(&self.path)).inspect_err(|_| drop(self.file.truncate(0)))
    }

    fn current(&mut self, focus: Option<Focus>) -> Result<Editor> {
        if let Some(known) = self.known.take()
            && known.snapshot.faults().is_empty()
            && self.file.metadata().is_ok_and(|file| file.len() == known.snapshot.commit.end)
            && known.snapshot.is_current()
        {
            return Ok(known);
        }
        match focus {
            Some(focus) => Editor::focused(self.file.clone(), &self.path, focus),
            None => Editor::new(self.file.clone(), &self.path),
        }
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer").field("path", &self.path).field("options", &self.options).finish_non_exhaustive()
    }
}

fn open_or_make(path: &Path, options: &PackOptions) -> Result<Arc<File>> {
    match create(path, &options.clone().overwrite(false), |_| Ok(())) {
        Err(error) if error.kind() != ErrorKind::Io(io::ErrorKind::AlreadyExists) => Err(error),
        _ => open_file(path),
    }
}

fn open_file(path: &Path) -> Result<Arc<File>> {
    let file = File::options().read(true).write(true).open(path).in_file(path)?;
    if file.metadata().in_file(path)?.is_file() {
        Ok(Arc::new(file))
    } else {
        Err(Error::invalid("not a regular file").in_file(path))
    }
}
