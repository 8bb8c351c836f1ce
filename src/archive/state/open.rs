//! Finds an archive's committed state, and works around damage on the way without hiding it.

use std::time::Duration;

use super::catalog::{Catalog, Focus};
use super::entry::SegmentId;
use crate::archive::format::directory::Directory;
use crate::archive::format::header::{self, Commit, Slots};
use crate::archive::format::record::{self, Record};
use crate::archive::format::version::{FIRST_RECORD, FORMAT_VERSION, Geometry, Layout};
use crate::archive::format::{index, parity};
use crate::storage::{Storage, cut_short};
use crate::{Error, ErrorKind, Result};

/// Gives a write of a slot that another process has under way the time to finish.
const SLOT_WRITE_TIME: Duration = Duration::from_millis(2);

/// The index and the last parity are mostly within this much of the end.
pub(in crate::archive) const TAIL_BYTES: u64 = 64 << 10;

/// Among so many members, the records after the index may be hundreds. So they are read at once, up to so many bytes.
const MANY_MEMBERS: usize = 1024;
const REPLAYED_AT_ONCE_BYTES: u64 = 1 << 20;

pub(in crate::archive) struct Opened {
    pub storage: Storage,
    pub catalog: Catalog,
    pub commit: Commit,
    pub slots: Slots,
    /// The least version of a reader, which also tells the header's geometry.
    pub version: u32,
    pub faults: Faults,
}

/// Damage that was met. Unless it is mended, members or text may be missing because of it.
#[derive(Clone, Default)]
pub(in crate::archive) struct Faults {
    pub errors: Vec<Error>,
    /// How many of the storage's patches they tell of.
    pub patches: usize,
}

impl Faults {
    pub fn note(&mut self, error: Error, loses_data: bool) {
        let error = if loses_data { error } else { error.mended() };
        if self.errors.last().is_none_or(|last| !last.has_cause_of(&error)) {
            self.errors.push(error);
        }
    }
}

pub(in crate::archive) struct Header {
    pub slots: Slots,
    version: Option<u32>,
    /// Whether the file starts like an archive at all.
    is_archive: bool,
}

/// Whether the header says that nothing was committed after the file was made, so that it ends
/// with its only index.
pub(in crate::archive) fn is_written_in_one_go(slots: Slots) -> bool {
    slots[0] == slots[1] && slots[0].is_some_and(|commit| commit != Commit::STREAMED)
}

pub(in crate::archive) fn read_header(storage: &Storage) -> Result<Header> {
    let read = || -> Result<_> {
        let len = storage.size()?.min(1024);
        let head = match storage.up_to(len).read(0, len as usize) {
            // The rest of the file may be readable, and tell what the header would.
            Err(error) if parity::is_bad_sector(&error) => {
                return Ok(Header { slots: [None; 2], version: None, is_archive: false });
            }
            head => head?,
        };
        let (slots, version) = header::read_slots(&head)?;
        Ok(Header { slots, version, is_archive: header::is_archive(&head) })
    };
    let header = read()?;
    if header.is_archive && header.slots.contains(&None) {
        // The read may have met a writer in the middle of a slot.
        std::thread::sleep(SLOT_WRITE_TIME);
        return read();
    }
    Ok(header)
}

/// Opens the latest commit, or another one that is `wanted`.
pub(in crate::archive) fn open(storage: &Storage, wanted: Option<Commit>, focus: Option<Focus>) -> Result<Opened> {
    let Header { slots, version, is_archive } = read_header(storage)?;
    if version == Some(1) {
        parity::rule_out(storage);
    }
    // Taken after the header, the size covers all that the header commits.
    let whole = storage.up_to(storage.size()?);
    // Without a header, the first record tells its geometry. Any later version reads as today's.
    let of_record = |record: Record| if record.layout == Layout::First { 1 } else { FORMAT_VERSION };
    let version = version
        .or_else(|| record::walk(&whole, FIRST_RECORD).flatten().next().map(of_record))
        .or(is_archive.then_some(FORMAT_VERSION))
        .ok_or_else(|| Error::invalid("not an flz archive"))?;
    let first = Geometry::of_version(version).first_record();
    let mut faults = Faults::default();
    let latest = find_commit(&whole, first, slots, &mut faults);
    let commit = wanted.filter(|wanted| wanted.end != latest.end).unwrap_or(latest);
    let storage = whole.up_to(commit.end.min(whole.end)).mapped();
    let catalog = read_catalog(&storage, first, commit.index, is_written_in_one_go(slots), focus, &mut faults)?;
    let (mends, patches) = parity::reports(&storage, 0);
    faults.errors.extend(mends);
    faults.patches = patches;
    Ok(Opened { storage, catalog, commit, slots, version, faults })
}

fn find_commit(whole: &Storage, first: u64, slots: Slots, faults: &mut Faults) -> Commit {
    let commit = match slots {
        [Some(Commit::STREAMED), Some(Commit::STREAMED)] => end_of_stream(whole, first, faults),
        [Some(a), Some(b)] => a.max(b),
        _ if whole.end < first => Commit { end: first, index: first },
        [a, b] => {
            let commit = last_commit(whole, first, a.or(b));
            faults.note(Error::damaged("the header is damaged"), commit.end != whole.end);
            commit
        }
    };
    if commit.end > whole.end {
        faults.note(cut_short(), true);
    }
    commit
}

fn end_of_stream(whole: &Storage, first: u64, faults: &mut Faults) -> Commit {
    // A walk would take a request for each record. Only the archive's own records are sound at their offsets.
    let tail = whole.end.saturating_sub(TAIL_BYTES).max(first);
    let near_end = || record::walk(whole, record::find_next(whole, tail)).flatten().find(|it| it.kind == record::INDEX);
    let start = whole.is_distant().then(near_end).flatten().map_or(first, |index| index.offset);
    let mut records = record::walk(whole, start).flatten();
    let index = records.find(|record| record.kind == record::INDEX);
    let last = index.into_iter().chain(records).find(|record| record.ends_commit);
    index.zip(last).map(|(index, last)| Commit { end: last.end(), index: index.offset }).unwrap_or_else(|| {
        faults.note(Error::damaged("the archive is cut short, or its index is lost"), true);
        Commit { end: whole.end, index: first }
    })
}

/// The damaged slot may have held the newest commit, so look for it past the one that is `known`.
pub(in crate::archive) fn last_commit(whole: &Storage, first: u64, known: Option<Commit>) -> Commit {
    let known = known.filter(|&commit| commit != Commit::STREAMED);
    let mut commit = known.unwrap_or(Commit { end: first, index: first });
    let mut index = commit.index;
    for record in record::walk(whole, commit.end).flatten() {
        index = if record.kind == record::INDEX { record.offset } else { index };
        if record.ends_commit {
            commit = Commit { end: record.end(), index };
        }
    }
    // With no commit in sight, all that is there is worth saving.
    if commit.end == first { Commit { end: whole.end, ..commit } } else { commit }
}

/// Reads the index at `index` and replays what follows. Without the index, replays everything.
fn read_catalog(
    storage: &Storage,
    first: u64,
    index: u64,
    ends_with_index: bool,
    focus: Option<Focus>,
    faults: &mut Faults,
) -> Result<Catalog> {
    let mut catalog = Catalog::focused(focus);
    let mut start = first;
    if let Ok(record) = Record::read(storage, index)
        && record.kind == record::INDEX
        && replay(storage, &record, &mut catalog).is_ok()
    {
        start = record.end();
    }
    let is_crowded = catalog.members() >= MANY_MEMBERS && storage.end <= start + REPLAYED_AT_ONCE_BYTES;
    let (storage, mut next) = (&if is_crowded { storage.holding(start..storage.end) } else { storage.clone() }, start);
    for record in record::walk(storage, start) {
        // An index holds nothing of its own. An unreadable stretch could hide anything, unless the
        // header says that it is the index and that nothing was committed after that.
        let is_index = record.as_ref().map_or(next == index && ends_with_index, |it| it.kind == record::INDEX);
        match record.inspect(|record| next = record.end()).and_then(|record| replay(storage, &record, &mut catalog)) {
            Ok(()) => {}
            Err(error) if error.kind() == ErrorKind::Unsupported => return Err(error),
            Err(error) => faults.note(error, !is_index),
        }
    }
    if next > storage.end {
        faults.note(cut_short(), true);
    }
    catalog.sweep();
    Ok(catalog)
}

pub(in crate::archive) fn replay(storage: &Storage, record: &Record, catalog: &mut Catalog) -> Result<()> {
    match record.kind {
        record::INDEX => {
            let parsed = index::parse(&record.metadata(storage)?, record.layout, catalog.focus.clone());
            *catalog = parsed.map_err(|error| record.blame(error))?;
        }
        record::SEGMENT => {
            replay_segment(&record.metadata(storage)?, record, catalog).map_err(|it| record.blame(it))?
        }
        record::FIRST_SKIPPABLE.. => {}
        kind => {
            return Err(Error::unsupported(format_args!("{record} is of kind {kind}, which this flz does not know")));
        }
    }
    catalog.ledger.enter(record);
    Ok(())
}

fn replay_segment(metadata: &[u8], record: &Record, catalog: &mut Catalog) -> Result<()> {
    let (directory, parts) = Directory::parse(metadata, record.body_len as usize, record.layout)?;
    if Geometry::ALL.iter().any(|geometry| record.offset == geometry.first_record())
        && let Some(codec) = directory.codec
    {
        catalog.packing.codec = codec;
    }
    let (mut first, mut is_whole) = (0, true);
    for part in directory.parts(parts)? {
        is_whole &= catalog.apply(SegmentId(record.offset), &part, first, &directory.pieces[first..][..part.pieces]);
        first += part.pieces;
    }
    if is_whole { Ok(()) } else { Err(Error::damaged("it continues text that is lost")) }
}
