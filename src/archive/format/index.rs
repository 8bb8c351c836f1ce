//! The index: a snapshot of the catalog, which spares a reader the directories before it.

use std::ops::Range;
use std::sync::Arc;

use super::directory::parse_codec;
use super::label;
use super::version::Layout;
use crate::archive::attributes::Kind;
use crate::archive::state::catalog::{Catalog, Focus, Ledger, Packing};
use crate::archive::state::entry::{Entry, Extent, Name, SegmentId};
use crate::wire::{Fields, Parsed, put_signed, put_size, put_string, put_varint, require};
use crate::{Result, limits};

/// The member is one piece, the one after the previous extent: the usual small file.
const IS_NEXT_PIECE: u8 = 1 << 5;

/// The segment and the piece at which the previous extent ended.
type LastEnd = (u64, usize);

pub(in crate::archive) fn to_bytes(catalog: &Catalog) -> Vec<u8> {
    let mut out = Vec::new();
    put_string(&mut out, catalog.packing.codec.to_string().as_bytes());
    out.push(catalog.packing.level);
    put_ledger(&mut out, catalog);
    put_size(&mut out, catalog.entries().len());
    let mut name = &[][..];
    for entry in catalog.entries() {
        label::put_name(&mut out, std::mem::replace(&mut name, entry.name()), entry.name());
    }
    let (mut attributes, mut cursor): (_, LastEnd) = (label::BASE, (0, 0));
    for entry in catalog.entries() {
        let is_next =
            matches!(entry.extents(), [only] if only.segment.0 == cursor.0 && only.pieces == (cursor.1..cursor.1 + 1));
        label::put_attributes(&mut out, &mut attributes, entry.attributes, if is_next { IS_NEXT_PIECE } else { 0 });
        if !is_next {
            put_size(&mut out, entry.extents().len());
        }
        for extent in entry.extents() {
            if !is_next {
                put_signed(&mut out, extent.segment.0.wrapping_sub(cursor.0) as i64);
                put_size(&mut out, extent.pieces.start);
                put_size(&mut out, extent.pieces.len());
            }
            put_varint(&mut out, extent.text_len);
            put_varint(&mut out, extent.newlines << 1 | u64::from(extent.ends_line));
            cursor = (extent.segment.0, extent.pieces.end);
        }
    }
    out
}

fn put_ledger(out: &mut Vec<u8>, catalog: &Catalog) {
    let Ledger { digest, parity_bytes, protected, ref summaries, .. } = catalog.ledger;
    out.extend(digest.to_le_bytes());
    out.push(catalog.packing.has_filters.into());
    let places = summaries.iter().flat_map(|summary| [summary.start, summary.end - summary.start]);
    [parity_bytes, protected, summaries.len() as u64]
        .into_iter()
        .chain(places)
        .for_each(|field| put_varint(out, field));
}

pub(in crate::archive) fn parse(bytes: &[u8], layout: Layout, focus: Option<Focus>) -> Result<Catalog> {
    let mut fields = Fields(bytes);
    let mut packing = Packing { codec: parse_codec(fields.string()?)?, level: fields.byte()?, has_filters: true };
    require(Packing::LEVELS.contains(&packing.level))?;
    let ledger = match layout {
        Layout::First => Ledger { lacks_history: true, ..Ledger::default() },
        _ => read_ledger(&mut fields, &mut packing)?,
    };
    let count = fields.count()?;
    let entries = match &focus {
        Some(focus) if !names_any(Fields(fields.0), count, focus)? => Vec::new(),
        _ => read_entries(&mut fields, count, focus.as_ref())?,
    };
    require(are_apart(&entries))?;
    let mut catalog = Catalog::new(packing, entries);
    (catalog.ledger, catalog.left_out, catalog.focus) = (ledger, count - catalog.entries().len(), focus);
    Ok(catalog)
}

fn read_ledger(fields: &mut Fields<'_>, packing: &mut Packing) -> Parsed<Ledger> {
    let digest = fields.u64()?;
    packing.has_filters = fields.byte()? & 1 != 0;
    let (parity_bytes, protected, mut summaries) = (fields.varint()?, fields.varint()?, Vec::<Range<u64>>::new());
    require((parity_bytes | protected) < limits::OFFSET)?;
    for _ in 0..fields.count()? {
        let (start, len) = (fields.varint()?, fields.varint()?);
        let is_next = summaries.last().is_none_or(|last| last.end <= start && last.start < start);
        require((start | len) < limits::OFFSET && is_next)?;
        summaries.push(start..start + len);
    }
    Ok(Ledger { lacks_history: false, digest, parity_bytes, protected, summaries })
}

/// Whether any of the next `count` names is in `focus`. A new member's is not, and then nothing more need be read.
fn names_any(mut fields: Fields<'_>, count: usize, focus: &Focus) -> Parsed<bool> {
    let (mut name, only) = (Vec::new(), focus.iter().next().filter(|_| focus.len() == 1));
    for _ in 0..count {
        label::change_name(&mut fields, &mut name)?;
        if only.map_or_else(|| focus.contains(&name), |only| *only == name) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether no two extents share a piece, by which a small file could ask for any amount of work.
fn are_apart(entries: &[Entry]) -> bool {
    let edges = || {
        entries.iter().flat_map(Entry::extents).map(|it| ((it.segment, it.pieces.start), (it.segment, it.pieces.end)))
    };
    edges().is_sorted_by(|a, b| a.1 <= b.0) || {
        let mut edges: Vec<_> = edges().collect();
        edges.sort();
        edges.is_sorted_by(|a, b| a.1 <= b.0)
    }
}

fn read_entries(fields: &mut Fields<'_>, count: usize, focus: Option<&Focus>) -> Parsed<Vec<Entry>> {
    let (mut names, mut ends, mut previous) = (Vec::new(), Vec::new(), 0);
    for _ in 0..count {
        let start = names.len();
        label::read_name(fields, &mut names, std::mem::replace(&mut previous, start))?;
        require(names.len() <= u32::MAX as usize)?;
        ends.push(names.len() as u32);
    }
    let (names, mut start) = (Arc::new(names), 0);
    let mut entries = Vec::with_capacity(focus.map_or(count, |focus| focus.len()));
    let (mut attributes, mut cursor) = (label::BASE, (0, 0));
    for end in ends {
        let is_next = label::read_attributes(fields, &mut attributes)? & IS_NEXT_PIECE != 0;
        require(matches!(attributes.kind, Kind::File | Kind::Folder | Kind::Link))?;
        let name = std::mem::replace(&mut start, end)..end;
        let is_wanted = focus.is_none_or(|focus| focus.contains(&names[name.start as usize..end as usize]));
        if is_wanted {
            entries.push(Entry::new(Name::within(&names, name), attributes));
        }
        for _ in 0..if is_next { 1 } else { fields.count()? } {
            let extent = read_extent(fields, is_next, &mut cursor)?;
            if let Some(entry) = entries.last_mut().filter(|_| is_wanted) {
                entry.push(extent);
            }
        }
    }
    Ok(entries)
}

#[inline]
fn read_extent(fields: &mut Fields<'_>, is_next: bool, cursor: &mut LastEnd) -> Parsed<Extent> {
    const MOST: usize = limits::SEGMENT_TEXT_BYTES;
    let (segment, first, count) = match is_next {
        true => (cursor.0, cursor.1, 1),
        false => (cursor.0.wrapping_add_signed(fields.signed()?), fields.size(MOST)?, fields.size(MOST)?),
    };
    let text_len = fields.size(MOST)?;
    let lines = fields.size(text_len << 1 | 1)? as u64;
    require((1..=text_len).contains(&count) && segment < limits::OFFSET)?;
    *cursor = (segment, first + count);
    let (text_len, newlines, ends_line) = (text_len as u64, lines >> 1, lines & 1 != 0);
    Ok(Extent { segment: SegmentId(segment), pieces: first..first + count, text_len, newlines, ends_line })
}
