//! One committed state of an archive. Nothing that a writer does afterwards changes what it means.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::catalog::{Catalog, Focus};
use super::entry::{Entry, Extent, SegmentId};
use super::open::{self, Faults, Opened};
use super::trailing_bytes::{self, Trailing};
use crate::archive::format::header::{Commit, Slots};
use crate::archive::format::version::{Geometry, Layout};
use crate::archive::format::{parity, record};
use crate::archive::read::segment::{Directories, Segment};
use crate::archive::recover::realign::realigned;
use crate::storage::Storage;
use crate::{Error, ErrorKind, Result};

/// Tells one state of one archive from every other, in any process and wherever the file is copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SnapshotId {
    end: u64,
    index: u64,
    pub(in crate::archive) digest: u64,
}

impl SnapshotId {
    /// Its bytes, for a process that runs the same release of flz.
    pub fn to_bytes(self) -> [u8; 24] {
        bytemuck::cast(self.to_words())
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: [u8; 24]) -> Self {
        Self::from_words(bytemuck::cast(bytes))
    }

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
    pub(in crate::archive) catalog: Catalog,
    pub(in crate::archive) commit: Commit,
    pub(in crate::archive) slots: Slots,
    pub(in crate::archive) version: u32,
    pub(in crate::archive) faults: Faults,
    pub path: Option<PathBuf>,
    /// The entries' indexes, in the order of their names.
    by_name: OnceLock<Vec<usize>>,
    id: OnceLock<SnapshotId>,
    directories: Arc<Directories>,
    /// The archives that follow it in the file. Its catalog has their members too.
    joined: Vec<Arc<Joined>>,
    /// The bytes of the file that belong to no archive, each with the fault that tells of them.
    pub(in crate::archive) unread: Vec<(Range<u64>, Error)>,
}

struct Joined {
    base: u64,
    snapshot: Snapshot,
    /// An extent that goes on with a line of the archive before.
    inside_line: Option<Extent>,
    /// How much of its mending has been reported.
    told: Mutex<usize>,
}

impl Snapshot {
    /// The latest state, or whatever is left of it.
    pub(crate) fn latest(storage: &Storage) -> Result<Self> {
        let in_place = Self::up_to(storage, None);
        let may_have_moved = match &in_place {
            Ok(snapshot) => {
                let losses = snapshot.faults().iter().filter(|fault| !fault.is_mended()).count();
                losses > snapshot.unread.len() && snapshot.joined.is_empty() && !snapshot.has_its_size()
            }
            Err(error) => error.kind() == ErrorKind::Invalid,
        };
        let Some(realigned) = may_have_moved.then(|| realigned(storage)).flatten() else { return in_place };
        let opened = realigned.and_then(|(storage, damage)| {
            let mut snapshot = Self::up_to(&storage, None)?;
            snapshot.faults.errors.insert(0, damage);
            Ok(snapshot)
        });
        opened.or_else(|error| in_place.map_err(|_| error))
    }

    /// Whether the file is just as long as its header says.
    fn has_its_size(&self) -> bool {
        self.storage.size().is_ok_and(|size| self.slots.iter().flatten().any(|commit| commit.end == size))
    }

    /// The latest state of these members alone, unless anything about the file is amiss.
    pub(in crate::archive) fn focused(storage: &Storage, focus: Focus) -> Option<Self> {
        let opened = open::open(storage, None, Some(focus)).ok()?;
        (opened.faults.errors.is_empty()
            && !opened.catalog.ledger.lacks_history
            && storage.size().ok()? == opened.commit.end)
            .then(|| Self::new(opened))
    }

    /// The latest state, or one that is `wanted`, with the archives that are joined to it.
    pub(in crate::archive) fn up_to(storage: &Storage, wanted: Option<Commit>) -> Result<Self> {
        let (mut first, mut next) = Self::first_in(storage, None)?;
        if wanted.is_some_and(|wanted| wanted != first.commit && !(next.is_some() && wanted.end > first.commit.end)) {
            (first, next) = Self::first_in(storage, wanted)?;
        }
        let mut base = 0;
        while let Some(distance) = next.filter(|_| wanted.is_none_or(|wanted| first.end() < wanted.end)) {
            base += distance;
            let placed = |error: Error| error.context(format_args!("the archive at byte {base}"));
            let snapshot;
            (snapshot, next) = match Self::first_in(&storage.rest(base), None) {
                Ok(next) => next,
                Err(error) => {
                    first.note_unread(base..u64::MAX, placed(error));
                    break;
                }
            };
            first.faults.errors.extend(snapshot.faults().iter().cloned().map(placed));
            let shifted = |(bytes, fault): &(Range<u64>, Error)| {
                (base + bytes.start..bytes.end.saturating_add(base), placed(fault.clone()))
            };
            first.unread.extend(snapshot.unread.iter().map(shifted));
            let inside_line = first.catalog.join(base, snapshot.entries()).cloned();
            first.joined.push(Arc::new(Joined { base, snapshot, inside_line, told: Mutex::default() }));
        }
        Ok(first)
    }

    /// The archive that `storage` starts with, and where the next one starts.
    fn first_in(storage: &Storage, wanted: Option<Commit>) -> Result<(Self, Option<u64>)> {
        let mut opened = open::open(storage, wanted, None)?;
        let mut trailing = trailing_bytes::classify(&opened);
        // Whole commits count, though the header may not have been told of them.
        while let (Trailing::Commits(last), None) = (&trailing, wanted)
            && last.end > opened.commit.end
        {
            opened = open::open(storage, Some(*last), None)?;
            trailing = trailing_bytes::classify(&opened);
        }
        let (end, mut snapshot) = (opened.commit.end, Self::new(opened));
        match trailing {
            Trailing::Archive(next) => {
                match trailing_bytes::bad_join(end, next) {
                    Some(fault) if end < next => snapshot.note_unread(end..next, fault),
                    fault => snapshot.faults.errors.extend(fault),
                }
                return Ok((snapshot, Some(next)));
            }
            Trailing::Foreign if wanted.is_none() => {
                snapshot.note_unread(end..u64::MAX, trailing_bytes::foreign_bytes(end))
            }
            Trailing::Wiped => snapshot.faults.errors.push(trailing_bytes::wiped_end(end)),
            _ => {}
        }
        Ok((snapshot, None))
    }

    pub(in crate::archive) fn name_of_unread(&self, bytes: &Range<u64>) -> String {
        let mut name = format!("unread-at-{}", bytes.start);
        while self.find(name.as_bytes()).is_some() {
            name += "~2";
        }
        name
    }

    fn note_unread(&mut self, bytes: Range<u64>, fault: Error) {
        self.faults.errors.push(fault.clone());
        self.unread.push((bytes, fault));
    }

    /// Itself and the archives that are joined to it, each with where it starts.
    pub(in crate::archive) fn archives(&self) -> impl Iterator<Item = (u64, &Self)> {
        [(0, self)].into_iter().chain(self.joined.iter().map(|joined| (joined.base, &joined.snapshot)))
    }

    pub(in crate::archive) fn first_record(&self) -> u64 {
        Geometry::of_version(self.version).first_record()
    }

    /// Where the last of those ends.
    pub(in crate::archive) fn end(&self) -> u64 {
        self.joined.last().map_or(self.commit.end, |last| last.base + last.snapshot.commit.end)
    }

    pub(in crate::archive) fn new(Opened { storage, catalog, commit, slots, version, faults }: Opened) -> Self {
        Self {
            storage,
            catalog,
            commit,
            slots,
            version,
            faults,
            path: None,
            by_name: OnceLock::new(),
            id: OnceLock::new(),
            directories: Arc::default(),
            joined: Vec::new(),
            unread: Vec::new(),
        }
    }

    /// The state with this identity, which the same storage holds for as long as it is only added to.
    pub(crate) fn at(&self, id: SnapshotId) -> Result<Self> {
        let replaced = || Error::new(ErrorKind::Changed, "the archive was replaced after the search was planned");
        let found = Self::up_to(&self.storage, Some(Commit { end: id.end, index: id.index }));
        match found {
            Ok(found) if found.id() == id => Ok(self.path.iter().fold(found, Self::named)),
            Err(error) if matches!(error.kind(), ErrorKind::Io(_)) => Err(self.name_in(error)),
            _ => Err(self.name_in(replaced())),
        }
    }

    pub(crate) fn id(&self) -> SnapshotId {
        *self.id.get_or_init(|| {
            let records = || record::walk(&self.storage, Geometry::Wide.first_record()).flatten();
            let digest = match self.catalog.ledger.lacks_history {
                true => records().fold(0, |digest, record| record.added_to(digest)),
                false => self.catalog.ledger.digest,
            };
            let digest =
                self.joined.iter().fold(digest, |digest, next| digest.rotate_left(1) ^ next.snapshot.id().digest);
            SnapshotId { end: self.end(), index: self.commit.index, digest }
        })
    }

    /// Takes note of a commit that was made through this snapshot's catalog.
    pub(in crate::archive) fn advance(&mut self, slot: usize, commit: Commit) {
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
        let (mut mends, patches) = parity::reports(&self.storage, self.faults.patches + *told);
        *told += patches;
        for joined in &self.joined {
            mends.extend(joined.snapshot.later_mends(&mut joined.told.lock().unwrap_or_else(PoisonError::into_inner)));
        }
        mends.into_iter().map(|mend| self.name_in(mend)).collect()
    }

    /// Refuses a state from which members or text may be missing.
    pub(crate) fn require_whole(&self) -> Result<()> {
        self.faults().iter().rfind(|fault| !fault.is_mended()).map_or(Ok(()), |fault| Err(fault.clone()))
    }

    /// Whether nothing has been committed since it was opened.
    pub(in crate::archive) fn is_current(&self) -> bool {
        open::read_header(&self.storage).is_ok_and(|header| header.slots == self.slots)
    }

    pub(crate) fn has_filters(&self) -> bool {
        self.archives().any(|(_, archive)| !archive.catalog.ledger.summaries.is_empty())
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        self.catalog.entries()
    }

    /// The index of the entry with exactly this name.
    pub(in crate::archive) fn find(&self, name: &[u8]) -> Option<usize> {
        let name_of = |&index: &usize| self.entries()[index].name();
        let by_name = self.by_name.get_or_init(|| {
            let mut indexes: Vec<_> = (0..self.entries().len()).collect();
            // A stable sort is quick on packed folders, which are nearly in order.
            indexes.sort_by_key(name_of);
            indexes
        });
        by_name.binary_search_by_key(&name, name_of).ok().map(|found| by_name[found])
    }

    /// Whether a segment is laid out as templates, as far as its head tells.
    pub(crate) fn has_templates(&self, id: SegmentId) -> bool {
        record::Record::read(&self.storage, id.0).is_ok_and(|record| record.layout == Layout::Templates)
    }

    /// Checks and parses a segment's directory, and nothing more.
    pub(crate) fn segment(&self, id: SegmentId) -> Result<Segment> {
        let Some(joined) = self.joined[..self.joined.partition_point(|joined| joined.base < id.0)].last() else {
            return Segment::open(&self.storage, id, &self.directories);
        };
        let own = SegmentId(id.0 - joined.base);
        let mut segment = joined.snapshot.segment(own)?;
        segment.base = joined.base;
        if let Some(extent) = joined.inside_line.as_ref().filter(|extent| extent.segment == own) {
            Arc::make_mut(&mut segment.directory)
                .pieces
                .iter_mut()
                .skip(extent.pieces.start)
                .take(1)
                .for_each(|piece| piece.starts_line = false);
        }
        Ok(segment)
    }

    /// Each extent with its entry, in the order of the file.
    pub(in crate::archive) fn extents_in_file_order(&self) -> Vec<(&Extent, &Entry)> {
        let mut extents: Vec<_> =
            self.entries().iter().flat_map(|entry| entry.extents().iter().map(move |extent| (extent, entry))).collect();
        extents.sort_by_key(|(extent, _)| (extent.segment, extent.pieces.start));
        extents
    }
}
