//! One committed state of an archive. Nothing that a writer does afterwards changes what it means.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::catalog::Catalog;
use super::entry::{Entry, Extent, SegmentId};
use super::format::header::Commit;
use super::format::version::Version;
use super::format::{parity, record};
use super::open::{self, Faults, Opened, Slots};
use super::segment::{Directories, Segment};
use crate::storage::Storage;
use crate::{Error, ErrorKind, Result};

/// Tells one state of one archive from every other, in any process and wherever the file is copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SnapshotId {
    end: u64,
    index: u64,
    digest: u64,
}

impl SnapshotId {
    pub(crate) fn to_words(self) -> [u64; 3] {
        [self.end, self.index, self.digest]
    }

    pub(crate) fn from_words([end, index, digest]: [u64; 3]) -> Self {
        Self { end, index, digest }
    }
}

#[derive(Clone)]
pub(crate) struct Snapshot {
    pub storage: Storage,
    pub(super) catalog: Catalog,
    pub(super) commit: Commit,
    pub(super) slots: Slots,
    pub(super) faults: Faults,
    pub path: Option<PathBuf>,
    /// The entries' indexes, in the order of their names.
    by_name: OnceLock<Vec<usize>>,
    id: OnceLock<SnapshotId>,
    directories: Arc<Directories>,
}

impl Snapshot {
    /// The latest state, or whatever is left of it.
    pub(crate) fn latest(storage: &Storage) -> Result<Self> {
        open::open(storage, None).map(Self::new)
    }

    fn new(Opened { storage, catalog, commit, slots, faults }: Opened) -> Self {
        Self {
            storage,
            catalog,
            commit,
            slots,
            faults,
            path: None,
            by_name: OnceLock::new(),
            id: OnceLock::new(),
            directories: Arc::default(),
        }
    }

    /// The state with this identity, which the same storage holds for as long as it is only added to.
    pub(crate) fn at(&self, id: SnapshotId) -> Result<Self> {
        let replaced = || Error::new(ErrorKind::Changed, "the archive was replaced after the search was planned");
        let found = open::open(&self.storage, Some(Commit { end: id.end, index: id.index })).map(Self::new);
        match found {
            Ok(found) if found.id() == id => Ok(self.path.iter().fold(found, Self::named)),
            Err(error) if matches!(error.kind(), ErrorKind::Io(_)) => Err(self.name_in(error)),
            _ => Err(self.name_in(replaced())),
        }
    }

    pub(crate) fn id(&self) -> SnapshotId {
        *self.id.get_or_init(|| {
            let digest = match self.catalog.ledger.version {
                Version::One => record::walk(&self.storage, Version::One.first_record())
                    .flatten()
                    .fold(0, |digest, record| record.added_to(digest)),
                Version::Two => self.catalog.ledger.digest,
            };
            SnapshotId { end: self.commit.end, index: self.commit.index, digest }
        })
    }

    /// Takes note of a commit that was made through this snapshot's catalog.
    pub(super) fn advance(&mut self, slot: usize, commit: Commit) {
        (self.slots[slot], self.commit, self.storage.end) = (Some(commit), commit, commit.end);
        (self.by_name, self.id) = Default::default();
    }

    /// Makes errors name the file.
    pub(crate) fn named(mut self, path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        self.faults.errors = self.faults.errors.into_iter().map(|fault| fault.renamed(&path)).collect();
        Self { path: Some(path), ..self }
    }

    pub(crate) fn name_in(&self, error: Error) -> Error {
        self.path.iter().fold(error, Error::in_file)
    }

    /// The damage that was worked around while opening.
    pub(crate) fn faults(&self) -> &[Error] {
        &self.faults.errors
    }

    /// The damage that was mended since it was opened, less what `told` says that the caller has had.
    pub(crate) fn later_mends(&self, told: &mut usize) -> Vec<Error> {
        let (mends, patches) = parity::reports(&self.storage, self.faults.patches + *told);
        *told += patches;
        mends.into_iter().map(|mend| self.name_in(mend)).collect()
    }

    /// Refuses a state from which members or text may be missing.
    pub(crate) fn require_whole(&self) -> Result<()> {
        self.faults().iter().rfind(|fault| !fault.is_mended()).map_or(Ok(()), |fault| Err(fault.clone()))
    }

    /// Whether nothing has been committed since it was opened.
    pub(super) fn is_current(&self) -> bool {
        open::read_header(&self.storage).is_ok_and(|header| header.slots == self.slots)
    }

    pub(crate) fn has_filters(&self) -> bool {
        !self.catalog.ledger.summaries.is_empty()
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        self.catalog.entries()
    }

    /// The index of the entry with exactly this name.
    pub(super) fn find(&self, name: &[u8]) -> Option<usize> {
        let name_of = |&index: &usize| self.entries()[index].name();
        let by_name = self.by_name.get_or_init(|| {
            let mut indexes: Vec<_> = (0..self.entries().len()).collect();
            // A stable sort is quick on packed folders, which are nearly in order.
            indexes.sort_by_key(name_of);
            indexes
        });
        by_name.binary_search_by_key(&name, name_of).ok().map(|found| by_name[found])
    }

    /// Checks and parses a segment's directory, and nothing more.
    pub(crate) fn segment(&self, id: SegmentId) -> Result<Segment> {
        Segment::open(&self.storage, id, &self.directories)
    }

    /// Each extent with its entry, in the order of the file.
    pub(super) fn extents_in_file_order(&self) -> Vec<(&Extent, &Entry)> {
        let mut extents: Vec<_> =
            self.entries().iter().flat_map(|entry| entry.extents().iter().map(move |extent| (extent, entry))).collect();
        extents.sort_by_key(|(extent, _)| (extent.segment, extent.pieces.start));
        extents
    }

    /// The segments that hold the members' text, in the order of the file.
    pub(crate) fn live_segments(&self) -> Vec<SegmentId> {
        let mut ids: Vec<_> = self.extents_in_file_order().iter().map(|(extent, _)| extent.segment).collect();
        ids.dedup();
        ids
    }
}
