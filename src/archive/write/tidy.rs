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
use super::encode::{encode, segment_bytes};
use super::log::Described;
use super::options::PackOptions;
use super::transaction::{Change, Draft, Start};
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

/// A merge makes an extent at least this many times as long as each that it replaces. So a byte is
/// packed three or four times on its way from one line to a full segment.
pub(in crate::archive) const GROWTH: u64 = 32;
/// Dead space is left alone until it exceeds the live data by this much.
const SPARE_BYTES: u64 = 256 << 10;
/// A segment with less text than this compresses badly, and one with less than that is worth packing with more.
const LOOSE_BYTES: u64 = 64 << 10;
const GATHERED_BYTES: u64 = 8 << 20;
/// How many members without text share a directory.
const TEXTLESS_A_SEGMENT: usize = 4096;

/// Merges the latest extents of these members where that is due. Returns whether any was.
pub(in crate::archive) fn merge_tails(editor: &mut Editor, names: &[Vec<u8>], options: &PackOptions) -> Result<bool> {
    let packing = options.packing(editor.snapshot.catalog.packing)?;
    let most = segment_bytes(packing) as u64 - 1;
    let mut merged = false;
    for name in names {
        let Some(index) = Arc::make_mut(&mut editor.snapshot).catalog.position(name) else { continue };
        let entry = &editor.snapshot.entries()[index];
        let (attributes, len) = (entry.attributes, entry.len());
        if let Some(text) = read_tail(&editor.snapshot, index, most) {
            editor.commit(options, |change| {
                change.begin(name, attributes, Start::At(len - text.len() as u64))?;
                change.write(&mut &text[..])
            })?;
            merged = true;
        }
    }
    Ok(merged)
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
    Ok(segments.len() as u64 >= GROWTH && snapshot.commit.end > firm + firm / 2 + LOOSE_BYTES)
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
    Ok(snapshot.commit.end > SPARE_BYTES && snapshot.commit.end > 2 * live_bytes(snapshot)? + SPARE_BYTES)
}

/// The size of the segments that hold any live text, and of an index.
fn live_bytes(snapshot: &Snapshot) -> Result<u64> {
    let mut live = index::to_bytes(&snapshot.catalog).len() as u64;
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
    runs.filter(|(total, longest)| *total >= GROWTH * longest).last().map(|(total, _)| total)
}
