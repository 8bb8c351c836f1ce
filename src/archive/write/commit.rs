//! The commit protocol: records past the committed end, a sync, the older slot, a sync.
//!
//! A crash before the slot is written leaves the old state, and after it the new one.

use super::PackOptions;
use super::log::{DiskWriter, Log};
use super::transaction::Transaction;
use crate::archive::Archive;
use crate::archive::format::header::{Commit, SLOT_OFFSETS};
use crate::{Error, Result};

/// An index is due once a reader would replay this many parts, and one more for so many members.
/// So replaying costs no more than reading the index, and rewriting it a constant for each part.
const UNINDEXED_PARTS: usize = 32;
const MEMBERS_A_PART: usize = 64;

impl Archive {
    /// Commits the changes that `fill` makes, and returns the members that grew.
    ///
    /// The caller holds the lock. After a failure `self` is out of step with the file.
    pub(in crate::archive) fn commit(
        &mut self,
        options: &PackOptions,
        fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
    ) -> Result<Vec<Vec<u8>>> {
        self.require_whole()?;
        let disk = std::sync::Arc::clone(&self.source.disk);
        // Readers map only what is committed, so cutting off a crash's leftovers harms none.
        if self.io(disk.size())? > self.commit.end {
            self.io(disk.truncate(self.commit.end))?;
        }
        let written = self.write_records(options, fill).and_then(|written| self.io(disk.sync()).map(|()| written));
        // The first error is the one to tell, and the next writer cuts off what this fails to.
        let (commit, extended) = written.inspect_err(|_| drop(disk.truncate(self.commit.end)))?;
        if commit != self.commit {
            let older = usize::from(self.slots[1] < self.slots[0]);
            if self.slots == [None; 2] {
                // The other slot is damaged too, and this is the one chance to mend it.
                self.io(disk.store(SLOT_OFFSETS[1] as u64, &self.commit.to_slot(1)))?;
            }
            self.io(disk.store(SLOT_OFFSETS[older] as u64, &commit.to_slot(older)).and_then(|()| disk.sync()))?;
            (self.slots[older], self.commit, self.source.end) = (Some(commit), commit, commit.end);
            self.by_name.take();
        }
        Ok(extended)
    }

    fn write_records(
        &mut self,
        options: &PackOptions,
        fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
    ) -> Result<(Commit, Vec<Vec<u8>>)> {
        let packing = options.packing(self.catalog.packing)?;
        let mut out = DiskWriter::new(&*self.source.disk, self.commit.end);
        let mut log = Log::new(&mut out, self.path.as_deref(), &mut self.catalog, self.commit.end);
        log.pack(packing, options.threads, fill)?;
        log.catalog.sweep();
        let is_due = log.catalog.unindexed_parts >= UNINDEXED_PARTS + log.catalog.entries().len() / MEMBERS_A_PART;
        // A new index also takes the place of a damaged one.
        let index = if is_due || !self.faults.errors.is_empty() { log.write_index()? } else { self.commit.index };
        log.flush()?;
        Ok((Commit { end: log.offset, index }, log.extended))
    }

    /// Refuses to build on a state from which members or text may be missing.
    pub(super) fn require_whole(&self) -> Result<()> {
        match self.faults().last() {
            Some(fault) if self.faults.lose_data => Err(fault.clone().context("repair it first")),
            _ => Ok(()),
        }
    }

    fn io<T>(&self, result: std::io::Result<T>) -> Result<T> {
        result.map_err(|error| self.named(Error::from(error).context("write error")))
    }
}
