//! Keeps an archive that grows by small appends quick and small, at a constant cost for each.
//!
//! Merging packs a member's latest small extents again as one, which bounds how many a reader
//! visits. Reclaiming copies the live segments to a new file, which bounds the space that merging
//! leaves dead. Gathering packs small members that came one by one together.

use std::collections::HashMap;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use std::sync::Arc;

use super::commit::Editor;
use super::create::write_new;
use super::encode::{Encoded, encode, segment_bytes};
use super::log::Described;
use super::options::PackOptions;
use super::transaction::{Change, Draft, Start, Transaction};
use crate::Result;
use crate::archive::attributes::{Attributes, Kind};
use crate::archive::format::directory::Directory;
use crate::archive::format::index;
use crate::archive::format::record::Record;
use crate::archive::format::summary::SummaryRecord;
use crate::archive::member::Member;
use crate::archive::read::decoder::{Decoder, Places};
use crate::archive::read::text::{self, Yield};
use crate::archive::read::verdicts::summaries;
use crate::archive::state::catalog::Catalog;
use crate::archive::state::entry::SegmentId;
use crate::archive::state::entry::{Entry, Extent};
use crate::archive::state::snapshot::Snapshot;
use crate::parallel::thread_count;
use crate::storage::Disk;

/// A merge makes an extent at least this many times as long as each that it replaces. So a byte is packed about six
/// times on its way from one line to a full segment.
pub(in crate::archive) const GROWTH: u64 = 4;
/// A merge is a commit of its own, so one of less text than this waits until it has that many times the longest.
const TINY_MERGE_BYTES: u64 = 64 << 10;
const TINY_GROWTH: u64 = 32;
/// Dead space is left alone until it exceeds a third of the live data by this much.
const SPARE_BYTES: u64 = 48 << 10;
/// Members that came one by one are gathered once they have so many segments.
const GATHERED_SEGMENTS: usize = 32;
/// A segment with less text than this compresses badly, and one with less than that is worth packing with more.
const LOOSE_BYTES: u64 = 64 << 10;
const GATHERED_BYTES: u64 = 8 << 20;
/// How many members without text share a directory.
const TEXTLESS_A_SEGMENT: usize = 4096;

/// The length of the longest merge that is due for these members.
pub(super) fn longest_merge(editor: &mut Editor, names: &[Vec<u8>], options: &PackOptions) -> Result<u64> {
    let most = segment_bytes(options.packing(editor.snapshot.catalog.packing)?) as u64 - 1;
    let catalog = &mut Arc::make_mut(&mut editor.snapshot).catalog;
    Ok(names.iter().filter_map(|name| tail_to_merge(catalog.find(name)?.extents(), most)).max().unwrap_or(0))
}

/// A member's latest extents, packed again as one. That takes no lock, and so may be overtaken by other changes.
pub(in crate::archive) struct Merge {
    encoded: Encoded,
    /// The member as it was.
    entry: Entry,
    /// So much text that comes meanwhile is packed again behind it.
    most_later: u64,
}

impl Merge {
    /// `None` unless one is due.
    pub fn prepare(editor: &mut Editor, name: &[u8], options: &PackOptions) -> Result<Option<Self>> {
        let packing = options.packing(editor.snapshot.catalog.packing)?;
        let Some(index) = Arc::make_mut(&mut editor.snapshot).catalog.position(name) else { return Ok(None) };
        let entry = editor.snapshot.entries()[index].clone();
        Ok(read_tail(&editor.snapshot, index, segment_bytes(packing) as u64 - 1).map(|text| {
            let start = Start::At(entry.len() - text.len() as u64);
            let change = Change { name: name.to_vec(), attributes: entry.attributes, start, text_start: 0 };
            Self {
                encoded: encode(Draft { text, changes: vec![change], ..Draft::default() }, packing, 1),
                entry,
                most_later: segment_bytes(packing) as u64,
            }
        }))
    }

    /// Puts it in the place of its extents, in the file that it was made from. What was appended since follows it. If the
    /// member has changed in another way, nothing is written.
    pub fn commit(mut self, editor: &mut Editor, options: &PackOptions) -> Result<()> {
        let Some(index) = Arc::make_mut(&mut editor.snapshot).catalog.position(self.entry.name()) else {
            return Ok(());
        };
        let (member, mut later) = (Member::new(&editor.snapshot, index), Vec::new());
        let (attributes, entry) = (editor.snapshot.entries()[index].attributes, &self.entry);
        let has_only_grown = editor.snapshot.entries()[index].extents().starts_with(entry.extents());
        if !has_only_grown || member.size() - entry.len() > self.most_later {
            return Ok(());
        }
        let mut reader = member.reader();
        reader.seek(SeekFrom::Start(entry.len())).and_then(|_| reader.read_to_end(&mut later))?;
        (self.encoded.draft.changes[0].attributes, self.encoded.draft.is_last) = (attributes, later.is_empty());
        let append = |change: &mut Transaction<'_>| match later.is_empty() {
            true => Ok(()),
            false => change.append_with(entry.name(), attributes, &later[..]),
        };
        editor.commit_after(Some(self.encoded), options, append).map(drop)
    }
}

/// Merges the latest extents of these members where that is due. Returns whether any was.
pub(in crate::archive) fn merge_tails(editor: &mut Editor, names: &[Vec<u8>], options: &PackOptions) -> Result<bool> {
    let mut has_merged = false;
    for name in names {
        if let Some(merge) = Merge::prepare(editor, name, options)? {
            merge.commit(editor, options)?;
            has_merged = true;
        }
    }
    Ok(has_merged)
}

/// The text of the extents that are due for a merge. Damaged text stays where it is, for
/// `verify` and `repair` to find, and only what follows it is merged.
fn read_tail(snapshot: &Snapshot, index: usize, mut most: u64) -> Option<Vec<u8>> {
    let entry = &snapshot.entries()[index];
    let mut reader = Member::new(snapshot, index).reader();
    loop {
        let len = tail_to_merge(entry.extents(), most)?;
        let mut text = Vec::new();
        match reader.seek(SeekFrom::End(-(len as i64))).and_then(|_| reader.read_to_end(&mut text)) {
            Ok(_) => return Some(text),
            Err(_) => most = len - text.len() as u64 - 1,
        }
    }
}

/// Each live segment, with the length of its live text.
fn live_text(snapshot: &Snapshot) -> HashMap<SegmentId, u64> {
    let mut all = HashMap::new();
    snapshot
        .entries()
        .iter()
        .flat_map(Entry::extents)
        .for_each(|it| *all.entry(it.segment).or_default() += it.text_len);
    all
}

/// Whether small segments and dead space take up nearly as much as the rest, so that gathering pays for itself.
pub(super) fn is_mostly_loose(snapshot: &Snapshot) -> Result<bool> {
    let (segments, mut firm) = (live_text(snapshot), index::to_bytes(&snapshot.catalog).len() as u64);
    for (segment, _) in segments.iter().filter(|(_, bytes)| **bytes >= LOOSE_BYTES) {
        firm += Record::read(&snapshot.storage, segment.0)?.end() - segment.0;
    }
    Ok(segments.len() >= GATHERED_SEGMENTS && snapshot.commit.end > firm + firm / 2 + LOOSE_BYTES)
}

/// Packs the members of small segments again, together. One that is damaged stays where it is.
pub(in crate::archive) fn gather_small(editor: &mut Editor, options: &PackOptions) -> Result<()> {
    let (old, segments) = (Arc::clone(&editor.snapshot), live_text(&editor.snapshot));
    let is_small = |entry: &Entry| {
        (1..GATHERED_BYTES).contains(&entry.len())
            && entry.extents().iter().all(|extent| segments[&extent.segment] < GATHERED_BYTES)
    };
    let spans: Vec<_> =
        text::whole_spans(&old).into_iter().filter(|(index, _)| is_small(&old.entries()[*index])).collect();
    let (mut current, mut text) = (None, Vec::new());
    let gathered = editor.commit(options, |change| {
        text::decode(&old, Decoder::default, &spans, 1, |step| {
            match step {
                Yield::Begin(index) => (current, text) = (Some(&old.entries()[index]), Vec::new()),
                Yield::Text(more) => text.extend_from_slice(more),
                Yield::Damage(_) => current = None,
                Yield::End => {
                    current.iter().try_for_each(|entry| change.add_with(entry.name(), entry.attributes, &text[..]))?
                }
            }
            Ok(())
        })
    });
    gathered.map(drop)
}

pub(super) fn is_mostly_dead(snapshot: &Snapshot) -> Result<bool> {
    Ok(snapshot.commit.end > SPARE_BYTES && snapshot.commit.end > live_bytes(snapshot)? / 3 * 4 + SPARE_BYTES)
}

/// The size of the segments that hold any live text, and of an index.
fn live_bytes(snapshot: &Snapshot) -> Result<u64> {
    let mut live = index::to_bytes(&snapshot.catalog).len() as u64;
    // A copy has filters and parity too, though fewer.
    let ledger = &snapshot.catalog.ledger;
    live += (ledger.parity_bytes + ledger.summaries.iter().map(|it| it.end - it.start).sum::<u64>())
        .min(snapshot.commit.end / 8);
    for extents in snapshot.extents_in_file_order().chunk_by(|a, b| a.0.segment == b.0.segment) {
        let record = Record::read(&snapshot.storage, extents[0].0.segment.0)?;
        live += record.end() - record.offset;
    }
    // The members without text need a directory too.
    let textless = snapshot.entries().iter().filter(|entry| entry.len() == 0);
    Ok(live + textless.map(|entry| entry.name().len() as u64 + 16).sum::<u64>())
}

/// Writes an archive of the live segments. Their bodies are copied as they are, checksums and
/// all, so this runs at the speed of the disk. If it `purges`, one that also holds dead text is packed afresh.
pub(in crate::archive) fn copy_live(snapshot: &Snapshot, disk: &dyn Disk, name: &Path, purges: bool) -> Result<()> {
    let change = |name: &[u8], attributes| Change { name: name.to_vec(), attributes, start: Start::End, text_start: 0 };
    let unused = |count| (count > 0).then(|| (change(b"", Attributes::of_no_member(Kind::Unused)), count));
    let emptied = snapshot.entries().iter().map(|entry| Entry::new(entry.name.clone(), entry.attributes)).collect();
    let catalog = Catalog::new(snapshot.catalog.packing, emptied);
    // Segments and their summaries come in the same order. A damaged filter is left out.
    let mut summaries = summaries(snapshot).flatten().peekable();
    let mut filters_of = |SegmentId(offset)| {
        while summaries.next_if(|summary| summary.segments.last().is_none_or(|last| last.offset < offset)).is_some() {}
        let find = |summary: &mut SummaryRecord| {
            summary.filters(summary.segments.binary_search_by_key(&offset, |it| it.offset).ok()?)
        };
        summaries.peek_mut().and_then(find).unwrap_or_default()
    };
    write_new(disk, name, catalog, |log| {
        let textless: Vec<_> = snapshot.entries().iter().filter(|entry| entry.len() == 0).collect();
        for entries in textless.chunks(TEXTLESS_A_SEGMENT) {
            let changes = entries.iter().map(|entry| (change(entry.name(), entry.attributes), 0));
            log.write_segment(changes, Described::New(Directory::default()), Default::default(), &[], false)?;
        }
        for extents in snapshot.extents_in_file_order().chunk_by(|a, b| a.0.segment == b.0.segment) {
            let segment = snapshot.segment(extents[0].0.segment)?;
            if purges && extents.iter().map(|(extent, _)| extent.pieces.len()).sum::<usize>() < segment.pieces().len() {
                log.write_encoded(encode(live_draft(snapshot, extents)?, snapshot.catalog.packing, thread_count(0)))?;
                continue;
            }
            let (mut changes, mut next) = (Vec::new(), 0);
            for (extent, entry) in extents {
                let skipped = extent.pieces.start.checked_sub(next);
                changes.extend(unused(skipped.ok_or_else(|| crate::Error::damaged("two members share a piece"))?));
                changes.push((change(entry.name(), entry.attributes), segment.pieces_of(extent)?.len()));
                next = extent.pieces.end;
            }
            changes.extend(unused(segment.pieces().len() - next));
            // The copy gets new parity, so this is the last chance to mend with the old.
            segment.check_body();
            let body = snapshot.storage.read(segment.record.body_offset(), segment.record.body_len as usize)?;
            log.write_segment(changes, Described::Copied(&segment), filters_of(segment.id()), &body, false)?;
        }
        Ok(())
    })
}

/// The text of some extents of one segment, as changes that go on with their members.
fn live_draft(snapshot: &Snapshot, extents: &[(&Extent, &Entry)]) -> Result<Draft> {
    let (places, mut decoder, mut draft) = (Places::new(snapshot), Decoder::default(), Draft::default());
    for (extent, entry) in extents {
        let (name, text_start) = (entry.name().to_vec(), draft.text.len());
        draft.changes.push(Change { name, attributes: entry.attributes, start: Start::End, text_start });
        for place in places.split(extent, 0..extent.text_len, 0..extent.newlines) {
            decoder
                .append(&place, place.bytes.clone(), &mut draft.text)
                .map_err(|error| error.in_member(entry.name()))?;
        }
    }
    Ok(draft)
}

/// The length of the longest run of last extents that is due for a merge, up to `most` bytes.
fn tail_to_merge(extents: &[Extent], most: u64) -> Option<u64> {
    let runs = extents.iter().rev().scan((0, 0), |(total, longest), extent| {
        (*total, *longest) = (*total + extent.text_len, extent.text_len.max(*longest));
        (*total <= most).then_some((*total, *longest))
    });
    runs.filter(|&(total, longest)| total >= longest * if total < TINY_MERGE_BYTES { TINY_GROWTH } else { GROWTH })
        .last()
        .map(|(total, _)| total)
}
