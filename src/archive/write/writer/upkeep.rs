//! What a writer does besides commits: tidying, purging and compacting. Each can put a new file in the archive's place.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::time::Duration;

use super::Writer;
use crate::archive::handle::Archive;
use crate::archive::state::snapshot::Snapshot;
use crate::archive::write::catch_up::catch_up;
use crate::archive::write::commit::Editor;
use crate::archive::write::log::Applied;
use crate::archive::write::rewrite::rewrite;
use crate::archive::write::tidy::{self, Merge, copy_live};
use crate::error::InFile;
use crate::storage::{Access, Disk, NewFile};
use crate::{Error, ErrorKind, Result};

/// A compaction takes the lock once it had no more text than this to catch up with, or after so many rounds.
const LAST_ROUND_BYTES: u64 = 256 << 10;
const MOST_ROUNDS: usize = 8;

/// A commit waits for a merge of so much text, and for a copy of so large a file. Each takes a few milliseconds.
const QUICK_MERGE_BYTES: u64 = 512 << 10;
const QUICK_COPY_BYTES: u64 = 4 << 20;

/// Longer tidying is given up if another writer holds the lock for this long.
const TIDIERS_PATIENCE: Duration = Duration::from_secs(2);

impl Drop for Writer {
    fn drop(&mut self) {
        self.wait_for_tidier();
    }
}

impl Writer {
    /// Takes all removed and replaced text out of the file. It copies the segments that hold none, so it is much
    /// quicker than [`Self::compact`].
    pub fn purge(&mut self) -> Result<()> {
        let _turn = self.lock()?;
        self.purge_locked()
    }

    pub(super) fn purge_locked(&mut self) -> Result<()> {
        let (latest, new) = (Editor::new(self.file.clone(), &self.path)?.snapshot, self.successor()?);
        latest.require_whole().map_err(|fault| fault.context("repair it first"))?;
        copy_live(&latest, new.file(), &self.path, true).in_file(&self.path)?;
        self.replace_with(new, latest.end())?;
        match self.file.metadata().in_file(&self.path)?.nlink() {
            0 => Ok(()),
            _ => Err(Error::invalid("its other hard links still lead to the old file").in_file(&self.path)),
        }
    }

    /// Returns the whole state of the file, unless that is not known or the file has been replaced.
    pub(super) fn tidy(&mut self, mut editor: Editor, applied: &[Applied]) -> Result<Option<Editor>> {
        if self.tidier.as_ref().is_some_and(|tidier| !tidier.is_finished()) {
            return Ok(editor.snapshot.catalog.focus.is_none().then_some(editor));
        }
        let extended = applied.iter().filter(|change| change.appended_at.is_some_and(|offset| offset > 0));
        let extended = &Vec::from_iter(extended.map(|change| change.name.clone()));
        if editor.snapshot.catalog.focus.is_some() {
            if extended.is_empty() && !editor.snapshot.catalog.is_index_due() {
                return Ok(None);
            }
            editor = Editor::new(self.file.clone(), &self.path)?;
            editor.commit(&self.options, |_| Ok(()))?;
        }
        if tidy::longest_merge(&mut editor, extended, &self.options)? > QUICK_MERGE_BYTES {
            return self.start_tidier(extended.clone()).map(|()| Some(editor));
        }
        let merged = tidy::merge_tails(&mut editor, extended, &self.options)?;
        // Replacing the file would part it from its other hard links.
        if !merged && editor.snapshot.catalog.unindexed_parts > 0 || self.file.metadata()?.nlink() != 1 {
            return Ok(Some(editor));
        }
        let is_due = if extended.is_empty() { tidy::is_mostly_loose } else { tidy::is_mostly_dead };
        if !is_due(&editor.snapshot)? {
            return Ok(Some(editor));
        } else if !extended.is_empty() && editor.snapshot.end() > QUICK_COPY_BYTES {
            return self.start_tidier(Vec::new()).map(|()| Some(editor));
        }
        let new = self.successor()?;
        if extended.is_empty() {
            tidy::gather_small(&mut editor, &self.options)?;
        }
        copy_live(&editor.snapshot, new.file(), &self.path, false)?;
        self.replace_with(new, editor.snapshot.end()).map(|()| None)
    }

    /// Has another thread merge these members' latest extents, and free the dead space if that is due.
    fn start_tidier(&mut self, names: Vec<Vec<u8>>) -> Result<()> {
        let mut options = self.options.clone();
        options.patience = Some(TIDIERS_PATIENCE);
        let mut other = Self::open_existing(&self.path, &options)?;
        self.tidier = Some(std::thread::Builder::new().spawn(move || drop(other.tidy_at_length(&names)))?);
        Ok(())
    }

    fn wait_for_tidier(&mut self) {
        // Tidying that fails loses nothing.
        drop(self.tidier.take().map(|tidier| tidier.join()));
    }

    /// Takes the lock only for the last step of each merge, and of the copy.
    fn tidy_at_length(&mut self, names: &[Vec<u8>]) -> Result<()> {
        for name in names {
            let (mut old, old_file) = (self.latest()?, Arc::clone(&self.file));
            let Some(merge) = Merge::prepare(&mut old, name, &self.options)? else { continue };
            let _turn = self.lock()?;
            let mut now = self.latest()?;
            if Arc::ptr_eq(&old_file, &self.file) && now.snapshot.at(old.snapshot.id()).is_ok() {
                merge.commit(&mut now, &self.options)?;
            }
        }
        let (old, path) = (self.latest()?, self.path.clone());
        if self.file.metadata()?.nlink() != 1 || !tidy::is_mostly_dead(&old.snapshot)? {
            return Ok(());
        }
        self.replace_by_copy(old, |old, new| copy_live(old, new.file(), &path, false))
    }

    /// Rewrites the archive as a fresh pack of its members, without dead space. Refuses to if text
    /// is damaged. Readers that have it open keep the old file. Other writers carry on, and wait only while it
    /// catches up with their last changes.
    pub fn compact(&mut self) -> Result<()> {
        self.compact_with(|_| (), |_| ())
    }

    /// As [`Self::compact`]. `look` sees the state to be rewritten, and `progress` hears the length
    /// of each text that is done.
    pub fn compact_with(&mut self, look: impl FnOnce(&Archive), progress: impl Fn(u64)) -> Result<()> {
        self.wait_for_tidier();
        let (old, path, options) = (self.latest()?, self.path.clone(), self.options.clone());
        look(&Archive(Arc::clone(&old.snapshot)));
        let refuse = &mut |loss: Error| Err(loss.context("repair it first"));
        self.replace_by_copy(old, |old, new| rewrite(old, (new.file(), &path), &options, &progress, refuse))
    }

    /// Has `write_copy` fill a new file from a state of this one, adds what was committed meanwhile, and puts it in its place.
    fn replace_by_copy(
        &mut self,
        mut old: Editor,
        mut write_copy: impl FnMut(&Snapshot, &NewFile) -> Result<()>,
    ) -> Result<()> {
        'afresh: loop {
            let mut new = self.successor()?;
            write_copy(&old.snapshot, &new)?;
            let mut copy = Editor::new(Arc::new(new.file().try_clone().in_file(&self.path)?), &self.path)?;
            let (mut is_near, mut has_removed) = (false, false);
            for round in 1.. {
                let old_file = Arc::clone(&self.file);
                let turn = (is_near || round == MOST_ROUNDS).then(|| self.lock()).transpose()?;
                let now = self.latest()?;
                let is_same_file = Arc::ptr_eq(&old_file, &self.file) && now.snapshot.at(old.snapshot.id()).is_ok();
                let caught = catch_up(&mut copy, (&old.snapshot, &now.snapshot), is_same_file, &self.options)?;
                (old, is_near) = (now, caught.added_bytes <= LAST_ROUND_BYTES);
                has_removed |= caught.has_removed;
                // After a rotation, all that was rewritten is dead.
                if !is_same_file && caught.kept_bytes == 0 {
                    continue 'afresh;
                } else if turn.is_none() {
                    continue;
                }
                if has_removed {
                    new = self.successor()?;
                    copy_live(&copy.snapshot, new.file(), &self.path, true)?;
                }
                Access::carry_over(&self.file, new.file()).in_file(&self.path)?;
                return self.replace_with(new, old.snapshot.end());
            }
        }
    }

    /// An empty file that can take this one's place, behind any symbolic link.
    fn successor(&self) -> Result<NewFile> {
        let new = NewFile::create(&fs::canonicalize(&self.path).in_file(&self.path)?, true, 0o600)?;
        Access::carry_over(&self.file, new.file()).in_file(&self.path).map(|()| new)
    }

    /// Puts `new` in the place of the locked file, which is `len` long.
    fn replace_with(&self, new: NewFile, len: u64) -> Result<()> {
        // A writer that finds the new file must not commit to it before its name is durable.
        let held = new.file().try_clone().in_file(&self.path)?;
        held.lock().and_then(|()| held.sync()).in_file(&self.path)?;
        // A rotation takes no lock, and its text must not come back.
        if self.file.metadata().in_file(&self.path)?.len() >= len && new.publish_over(&self.file)? {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Changed, "the archive was moved or emptied while it was rewritten")
            .in_file(&self.path))
    }
}
