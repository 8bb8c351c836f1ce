//! The commit protocol: records past the committed end, a sync, the older slot, a sync.
//!
//! A crash before the slot is written leaves the old state, and after it the new one.

use std::io::{self, Write};
use std::sync::Arc;

use super::encode::Encoded;
use super::log::{Applied, Log};
use super::options::PackOptions;
use super::transaction::Transaction;
use crate::archive::format::header::{self, Commit};
use crate::archive::format::version::{FIRST_RECORD, FORMAT_VERSION, Geometry};
use crate::archive::state::catalog::Focus;
use crate::archive::state::snapshot::Snapshot;
use crate::storage::{Disk, DiskWriter, Storage};
use crate::{Error, ErrorKind, Result};

/// A locked file and its latest state.
pub(in crate::archive) struct Editor {
    disk: Arc<dyn Disk>,
    pub snapshot: Arc<Snapshot>,
}

impl Editor {
    pub fn new(disk: Arc<dyn Disk>, name: &std::path::Path) -> Result<Self> {
        let snapshot = Snapshot::latest(&Storage::new(disk.clone())).map_err(|error| error.in_file(name))?;
        Ok(Self { disk, snapshot: Arc::new(snapshot.named(name)) })
    }

    /// As [`Self::new`], but it may know only the members in `focus`.
    pub fn focused(disk: Arc<dyn Disk>, name: &std::path::Path, focus: Focus) -> Result<Self> {
        match Snapshot::focused(&Storage::new(disk.clone()), focus) {
            Some(snapshot) => Ok(Self { disk, snapshot: Arc::new(snapshot.named(name)) }),
            None => Self::new(disk, name),
        }
    }

    /// Commits the changes that `fill` makes, and returns them.
    ///
    /// After a failure `self` is out of step with the file.
    pub fn commit(
        &mut self,
        options: &PackOptions,
        fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
    ) -> Result<Vec<Applied>> {
        self.commit_after(None, options, fill)
    }

    /// As [`Self::commit`], with a segment that is already encoded in front.
    pub(super) fn commit_after(
        &mut self,
        first: Option<Encoded>,
        options: &PackOptions,
        fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
    ) -> Result<Vec<Applied>> {
        let (disk, snapshot) = (&*self.disk, Arc::make_mut(&mut self.snapshot));
        snapshot.require_whole().map_err(|fault| fault.context("repair it first"))?;
        if snapshot.end() > snapshot.commit.end {
            let cause = "it is several archives joined end to end; `flz compact` makes them one that can be changed";
            return Err(snapshot.name_in(Error::invalid(cause)));
        }
        let (last, path) = (snapshot.commit, snapshot.path.clone());
        let failed = |error| path.iter().fold(Error::from(error).context("write error"), Error::in_file);
        // Readers map only what is committed, so cutting off a crash's leftovers harms none. Were they to outlive a
        // second crash, they would look like foreign bytes after the new records.
        if disk.size().map_err(failed)? > last.end {
            disk.truncate(last.end).and_then(|()| disk.sync()).map_err(failed)?;
        }
        let was_marked = starts_like_archive(disk);
        // logrotate's `copytruncate` takes no lock. What was written since then is all that the file holds.
        let emptied = || {
            let _ = disk.truncate(0);
            path.iter().fold(Error::new(ErrorKind::Changed, "the archive was emptied during a change"), Error::in_file)
        };
        if disk.size().map_err(failed)? == 0 {
            return Err(emptied());
        }
        let written = write_records(disk, snapshot, first, options, fill);
        let written = written.and_then(|written| disk.sync().map(|()| written).map_err(failed));
        if was_marked && !starts_like_archive(disk) {
            return Err(emptied());
        }
        // The first error is the one to tell, and the next writer cuts off what this fails to.
        let (commit, applied) = written.inspect_err(|_| drop(disk.truncate(last.end)))?;
        if commit != last {
            let older = usize::from(snapshot.slots[1] < snapshot.slots[0]);
            disk.store(Geometry::Narrow.slot_offsets()[older] as u64, &commit.to_slot(older))
                .and_then(|()| disk.sync())
                .map_err(failed)?;
            if disk.size().is_ok_and(|size| (1..=FIRST_RECORD).contains(&size)) {
                return Err(emptied());
            }
            snapshot.advance(older, commit);
        }
        Ok(applied)
    }
}

/// False only if the file is seen to be empty, or to start with a hole.
fn starts_like_archive(disk: &dyn Disk) -> bool {
    let mut start = [0; 8];
    disk.read_range(0, &mut start)
        .map_or_else(|error| error.kind() != std::io::ErrorKind::UnexpectedEof, |()| start != [0; 8])
}

fn write_records(
    disk: &dyn Disk,
    snapshot: &mut Snapshot,
    first: Option<Encoded>,
    options: &PackOptions,
    fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
) -> Result<(Commit, Vec<Applied>)> {
    let packing = options.packing(snapshot.catalog.packing)?;
    // A damaged slot takes the commit that was found without it.
    let slots = snapshot.slots.map(|slot| slot.unwrap_or(snapshot.commit));
    let needs_header = snapshot.version < FORMAT_VERSION || snapshot.slots == [None; 2];
    let header = needs_header.then(|| header::upgraded(slots, Geometry::of_version(snapshot.version))).transpose()?;
    let mut out = AfterHeader { disk, header, records: DiskWriter::new(disk, snapshot.commit.end) };
    if snapshot.catalog.ledger.lacks_history {
        snapshot.catalog.ledger.digest = snapshot.id().digest;
    }
    let mut log = Log::new(&mut out, snapshot.path.as_deref(), &mut snapshot.catalog, snapshot.commit.end);
    log.earlier = Some(&snapshot.storage);
    first.map(|encoded| log.write_encoded(encoded)).transpose()?;
    log.pack(packing, options.threads, fill)?;
    log.catalog.sweep();
    // A new index also takes the place of a damaged one.
    let is_due = log.catalog.focus.is_none()
        && (log.catalog.is_index_due()
            || !snapshot.faults.errors.is_empty()
            || log.catalog.ledger.lacks_history && log.offset > snapshot.commit.end);
    let index = if is_due { log.write_index()? } else { snapshot.commit.index };
    if log.offset > snapshot.commit.end {
        log.finish()?;
    }
    log.flush()?;
    let written = (Commit { end: log.offset, index }, log.applied);
    if needs_header && out.header.is_none() {
        (snapshot.version, snapshot.slots) = (FORMAT_VERSION, slots.map(Some));
    }
    Ok(written)
}

/// Writes a new header, durably, before the first record. An older program takes a record that it does not know for
/// damage, and its `repair` would drop it, so it must refuse the file by its version first.
struct AfterHeader<'a> {
    disk: &'a dyn Disk,
    header: Option<Vec<u8>>,
    records: DiskWriter<'a>,
}

impl Write for AfterHeader<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(header) = self.header.take() {
            self.disk.store(0, &header).and_then(|()| self.disk.sync())?;
        }
        self.records.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.records.flush()
    }
}
