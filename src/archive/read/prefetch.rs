//! Tells distant storage what is about to be read, so that it takes few requests.

use std::collections::HashMap;
use std::ops::Range;

use crate::archive::state::entry::{Entry, Extent, SegmentId};
use crate::archive::state::snapshot::Snapshot;

/// Most directories are shorter than this.
const DIRECTORY_BYTES: u64 = 16 << 10;

pub(crate) fn prefetch_directories(snapshot: &Snapshot, segments: impl IntoIterator<Item = SegmentId>) {
    snapshot.storage.prefetch(&Vec::from_iter(segments.into_iter().map(|id| id.0..id.0 + DIRECTORY_BYTES)));
}

/// Announces some pieces of some extents, each counted from its extent's first, in the order of their use.
pub(crate) fn prefetch_pieces<'e>(snapshot: &Snapshot, wanted: impl Iterator<Item = (&'e Extent, Range<usize>)>) {
    if !snapshot.storage.is_distant() {
        return;
    }
    let (mut order, mut pieces) = (Vec::new(), HashMap::<_, Vec<_>>::new());
    for (extent, own) in wanted.filter(|(extent, own)| !own.is_empty() && !extent.segment.is_lost()) {
        let all = pieces.entry(extent.segment).or_default();
        order.extend(all.is_empty().then_some(extent.segment));
        all.push(extent.pieces.start + own.start..extent.pieces.start + own.end);
    }
    // The pieces up to the last that is live, and their text.
    let mut sizes = HashMap::<_, (usize, u64)>::new();
    for extent in snapshot.entries().iter().flat_map(Entry::extents) {
        let (count, text) = sizes.entry(extent.segment).or_default();
        (*count, *text) = (extent.pieces.end.max(*count), extent.text_len.saturating_add(*text));
    }
    let is_mostly_wanted = |id: &SegmentId| 2 * pieces[id].iter().map(Range::len).sum::<usize>() > sizes[id].0;
    prefetch_directories(snapshot, order.iter().copied().filter(|id| !is_mostly_wanted(id)));

    let mut starts: Vec<_> =
        sizes.keys().map(|id| id.0).chain(snapshot.catalog.ledger.summaries.iter().map(|it| it.start)).collect();
    starts.sort_unstable();
    let mut ranges = Vec::new();
    for id in order {
        if is_mostly_wanted(&id) {
            let next = starts.get(starts.partition_point(|&start| start <= id.0)).map_or(u64::MAX, |&next| next);
            ranges.push(id.0..next.min(sizes[&id].1.saturating_add(id.0 + DIRECTORY_BYTES)));
        } else if let Ok(segment) = snapshot.segment(id) {
            ranges.extend(segment.places_of(pieces[&id].iter().cloned().flatten()));
        }
    }
    snapshot.storage.prefetch(&ranges);
}
