//! Finds the small appends that a damaged extent was merged from. They stay in the file until its space is reclaimed.

use std::collections::BTreeMap;

use crate::archive::format::record;
use crate::archive::read::piece_reader::PieceReader;
use crate::archive::state::catalog::Catalog;
use crate::archive::state::entry::{Entry, Extent};
use crate::archive::state::open::replay;
use crate::archive::state::snapshot::Snapshot;
use crate::archive::write::tidy::GROWTH;

/// Puts originals in the place of merged extents wherever more of their text can be read. Returns whether it did.
pub(in crate::archive) fn restore(snapshot: &mut Snapshot) -> bool {
    // By the segment of each damaged extent: its entry, its offset there, and how much of it can be read.
    let mut damaged = BTreeMap::<u64, Vec<_>>::new();
    for (index, entry) in snapshot.entries().iter().enumerate().filter(|(_, entry)| entry.len() >= GROWTH) {
        for (offset, extent) in placed(entry).filter(|(_, extent)| extent.pieces.start == 0) {
            let readable = readable_bytes(snapshot, extent);
            if readable < extent.text_len {
                damaged.entry(extent.segment.offset()).or_default().push((index, offset, extent.clone(), readable));
            }
        }
    }
    let (mut earlier, mut found) = (Catalog::default(), BTreeMap::new());
    let mut records = record::walk(&snapshot.storage, snapshot.first_record()).flatten().peekable();
    for (segment, extents) in damaged {
        while let Some(record) = records.next_if(|record| record.offset < segment) {
            // Damage is reported when the text is read.
            let _ = replay(&snapshot.storage, &record, &mut earlier);
        }
        for (index, offset, merged, readable) in extents {
            let Some(entry) = earlier.find(snapshot.entries()[index].name()) else { continue };
            let tail: Vec<_> =
                placed(entry).filter(|&(start, _)| start >= offset).map(|(_, extent)| extent.clone()).collect();
            let sum = |of: &dyn Fn(&Extent) -> u64| tail.iter().map(of).sum::<u64>();
            let is_same_text = tail.len() as u64 >= GROWTH
                && entry.len() == offset + merged.text_len
                && (sum(&|it| it.text_len), sum(&|it| it.newlines)) == (merged.text_len, merged.newlines);
            if is_same_text && sum(&|it| readable_bytes(snapshot, it)) > readable {
                found.insert((index, offset), tail);
            }
        }
    }
    drop(records);
    for (&(index, offset), originals) in &found {
        let entry = snapshot.catalog.entry_mut(index);
        let later: Vec<_> =
            placed(entry).filter(|&(start, _)| start > offset).map(|(_, extent)| extent.clone()).collect();
        entry.truncate(offset);
        originals.iter().cloned().chain(later).for_each(|extent| entry.push(extent));
    }
    !found.is_empty()
}

/// Each extent with its offset in the member.
fn placed(entry: &Entry) -> impl Iterator<Item = (u64, &Extent)> {
    entry
        .extents()
        .iter()
        .scan(0, |offset, extent| Some((std::mem::replace(offset, *offset + extent.text_len), extent)))
}

fn readable_bytes(snapshot: &Snapshot, extent: &Extent) -> u64 {
    let Ok(segment) = snapshot.segment(extent.segment) else { return 0 };
    let (pieces, mut reader) = (segment.pieces_of(extent).unwrap_or_default(), PieceReader::default());
    pieces.iter().filter(|piece| reader.text(&segment, piece).is_ok()).map(|piece| u64::from(piece.text_len)).sum()
}
