//! The index: a snapshot of the catalog, which spares a reader the directories before it.

use std::sync::Arc;

use super::directory::parse_codec;
use super::label;
use super::version::Version;
use crate::archive::attributes::Kind;
use crate::archive::catalog::{Catalog, Focus, Ledger, Packing};
use crate::archive::entry::{Entry, Extent, Name, SegmentId};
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
    let Ledger { version, digest, parity_bytes, protected, ref summaries } = catalog.ledger;
    if version == Version::Two {
        out.extend(digest.to_le_bytes());
        out.push(catalog.packing.has_filters.into());
        [parity_bytes, protected, summaries.len() as u64].into_iter().for_each(|field| put_varint(&mut out, field));
        summaries
            .iter()
            .flat_map(|summary| [summary.start, summary.end - summary.start])
            .for_each(|field| put_varint(&mut out, field));
    }
    out
}

pub(in crate::archive) fn parse(bytes: &[u8], version: Version, focus: Option<Focus>) -> Result<Catalog> {
    let mut fields = Fields(bytes);
    let packing = Packing { codec: parse_codec(fields.string()?)?, level: fields.byte()?, has_filters: true };
    require(Packing::LEVELS.contains(&packing.level))?;
    let count = fields.count()?;
    let mut catalog = Catalog::new(packing, read_entries(&mut fields, count, focus.as_ref())?);
    (catalog.left_out, catalog.focus) = (count - catalog.entries().len(), focus);
    require(are_apart(catalog.entries()))?;
    catalog.ledger.version = version;
    if version == Version::Two {
        let ledger = &mut catalog.ledger;
        (ledger.digest, catalog.packing.has_filters) = (fields.u64()?, fields.byte()? & 1 != 0);
        (ledger.parity_bytes, ledger.protected) = (fields.varint()?, fields.varint()?);
        require((ledger.parity_bytes | ledger.protected) < limits::OFFSET)?;
        for _ in 0..fields.count()? {
            let (start, len) = (fields.varint()?, fields.varint()?);
            require(
                (start | len) < limits::OFFSET
                    && ledger.summaries.last().is_none_or(|last| last.end <= start && last.start < start),
            )?;
            ledger.summaries.push(start..start + len);
        }
    }
    Ok(catalog)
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
