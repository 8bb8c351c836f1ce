//! Changes an archive in place, one writer at a time.
//!
//! The lock is on the file itself and is held only during a change. Compaction puts a new file at
//! the path, so a writer that gets the lock checks that its file is still the one there.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::commit::Editor;
use super::create::{create, write_new};
use super::options::PackOptions;
use super::rewrite::rewrite;
use super::tidy::{copy_live, is_mostly_dead, merge_tails};
use super::transaction::Transaction;
use crate::archive::catalog::{Catalog, Packing};
use crate::archive::handle::Archive;
use crate::error::InFile;
use crate::storage::NewFile;
use crate::{Error, ErrorKind, Result};

/// Changes an archive. Any number of writers and readers, in any processes, may have it open.
pub struct Writer {
    path: PathBuf,
    options: PackOptions,
    file: Arc<File>,
    /// The state after this writer's last change, which still holds if nobody else has written.
    known: Option<Editor>,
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
    /// What the file holds is checked at each change, not here.
    pub fn open(path: impl AsRef<Path>, options: &PackOptions) -> Result<Self> {
        let path = path.as_ref();
        match create(path, &options.clone().overwrite(false), |_| Ok(())) {
            Err(error) if error.kind() != ErrorKind::Io(io::ErrorKind::AlreadyExists) => return Err(error),
            _ => {}
        }
        let mut writer = Self::open_existing(path, options)?;
        if writer.file.metadata().in_file(path)?.len() == 0 {
            let _turn = writer.lock()?;
            if writer.file.metadata().in_file(path)?.len() == 0 {
                let catalog = Catalog::new(options.packing(Packing::default())?, vec![]);
                writer.replace(|file| write_new(file, path, catalog, |_| Ok(())))?;
            }
        }
        Ok(writer)
    }

    /// As [`Self::open`], but a missing file is an error.
    pub fn open_existing(path: impl AsRef<Path>, options: &PackOptions) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self { path: path.into(), options: options.clone(), file: open_file(path)?, known: None })
    }

    /// Waits for other writers, and then makes the changes of `fill`. Once this returns `Ok`, they
    /// survive a crash. Otherwise the archive is as it was, unless only the very last sync failed.
    ///
    /// Now and then it also merges small appends, and frees their space by replacing the file.
    pub fn commit(&mut self, fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>) -> Result<()> {
        self.commit_knowing(|_| Ok(()), |(), change| fill(change))
    }

    /// As [`Self::commit`], after `look` has seen the state that the changes will apply to.
    pub fn commit_knowing<T>(
        &mut self,
        look: impl FnOnce(&Archive) -> Result<T>,
        fill: impl FnOnce(T, &mut Transaction<'_>) -> Result<()>,
    ) -> Result<()> {
        let _turn = self.lock()?;
        let mut editor = self.current()?;
        let seen = look(&Archive(Arc::clone(&editor.snapshot)))?;
        let extended = editor.commit(&self.options, |change| fill(seen, change))?;
        // The changes are safe by now. Tidying that fails loses nothing, and is tried again later.
        self.known = self.tidy(editor, &extended).unwrap_or(None);
        Ok(())
    }

    /// Returns the state of the file, unless it has been replaced.
    fn tidy(&self, mut editor: Editor, extended: &[Vec<u8>]) -> Result<Option<Editor>> {
        let merged = merge_tails(&mut editor, extended, &self.options)?;
        let may_be_due = merged || !extended.is_empty() && editor.snapshot.catalog.unindexed_parts == 0;
        // Replacing the file would part it from its other hard links.
        if may_be_due && is_mostly_dead(&editor.snapshot)? && self.file.metadata()?.nlink() == 1 {
            self.replace(|file| {
                self.keep_owner(file)?;
                copy_live(&editor.snapshot, file, &self.path)
            })?;
            return Ok(None);
        }
        Ok(Some(editor))
    }

    /// Rewrites the archive as a fresh pack of its members, without dead space. Refuses to if text
    /// is damaged. Readers that have it open keep the old file.
    pub fn compact(&mut self) -> Result<()> {
        self.compact_with(|_| (), |_| ())
    }

    /// As [`Self::compact`]. `look` sees the state to be rewritten, and `progress` hears the length
    /// of each text that is done.
    pub fn compact_with(&mut self, look: impl FnOnce(&Archive), progress: impl Fn(u64)) -> Result<()> {
        let _turn = self.lock()?;
        let archive = Archive(self.current()?.snapshot);
        let refuse = &mut |loss: Error| Err(loss.context("repair it first"));
        archive.0.require_whole().or_else(&mut *refuse)?;
        look(&archive);
        self.replace(|file| rewrite(&archive.0, (file, &self.path), &self.options, &progress, refuse))
    }

    fn lock(&mut self) -> Result<Turn> {
        loop {
            match self.file.lock() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                locked => locked.in_file(&self.path)?,
            }
            let turn = Turn(Arc::clone(&self.file));
            let (ours, named) =
                (self.file.metadata().in_file(&self.path)?, fs::metadata(&self.path).in_file(&self.path)?);
            if (ours.dev(), ours.ino()) == (named.dev(), named.ino()) {
                return Ok(turn);
            }
            (self.file, self.known) = (open_file(&self.path)?, None);
        }
    }

    fn current(&mut self) -> Result<Editor> {
        if let Some(known) = self.known.take()
            && known.snapshot.faults().is_empty()
            && self.file.metadata().is_ok_and(|file| file.len() == known.snapshot.commit.end)
            && known.snapshot.is_current()
        {
            return Ok(known);
        }
        Editor::new(self.file.clone(), &self.path)
    }

    /// Puts the file that `write` fills in the place of the locked one, behind any symbolic link.
    fn replace(&self, write: impl FnOnce(&File) -> Result<()>) -> Result<()> {
        let new = NewFile::create(&fs::canonicalize(&self.path).in_file(&self.path)?, true, 0o600)?;
        // Only the superuser can give a file away. For others it becomes theirs, as with any editor.
        let _ = self.keep_owner(new.file());
        self.file.metadata().and_then(|old| new.file().set_permissions(old.permissions())).in_file(&self.path)?;
        write(new.file())?;
        // A writer that finds the new file must not commit to it before its name is durable.
        let held = new.file().try_clone().in_file(&self.path)?;
        held.lock().in_file(&self.path)?;
        new.publish()
    }

    fn keep_owner(&self, new: &File) -> io::Result<()> {
        let old = self.file.metadata()?;
        std::os::unix::fs::fchown(new, None, Some(old.gid()))?;
        std::os::unix::fs::fchown(new, Some(old.uid()), None)
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer").field("path", &self.path).field("options", &self.options).finish_non_exhaustive()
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
