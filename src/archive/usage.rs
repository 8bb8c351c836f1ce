//! Adds up how an archive's space is used, from its directories.

use super::format::index;
use super::state::entry::Extent;
use super::state::snapshot::Snapshot;
use crate::codec::Codec;
use crate::templates::TemplateSizes;
use crate::{Error, Result};

/// What an archive's bytes hold.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Usage {
    /// The segments that hold live text.
    pub segments: usize,
    /// The codewords of the live text. Among templates, each line has one.
    pub codewords: u64,
    /// The codec of all the coded segments, if they agree.
    pub only_codec: Option<Codec>,
    /// The committed length of the file.
    pub stored_bytes: u64,
    /// What replaced and removed text and old indexes take up.
    pub dead_bytes: u64,
    /// What the filters for rare terms take up.
    pub index_bytes: u64,
    /// What the parity takes up.
    pub parity_bytes: u64,
    /// What the dictionaries and the blocks take up, in the live segments that are not of templates.
    pub dictionary_bytes: u64,
    /// See [`Self::dictionary_bytes`].
    pub block_bytes: u64,
    /// What the live segments of templates hold.
    pub templates: TemplateSizes,
    /// The directories that could not be read, and so are not counted.
    pub failures: Vec<Error>,
}

pub(super) fn measure(snapshot: &Snapshot) -> Usage {
    let mut usage = Usage::default();
    for (_, Snapshot { storage, catalog, .. }) in snapshot.archives() {
        usage.stored_bytes += storage.end;
        usage.parity_bytes += catalog.ledger.parity_bytes;
        usage.index_bytes += catalog.ledger.summaries.iter().map(|summary| summary.end - summary.start).sum::<u64>();
    }
    let mut codecs = Vec::new();
    let mut live = snapshot.first_record() + usage.parity_bytes + usage.index_bytes;
    for extents in snapshot.extents_in_file_order().chunk_by(|a, b| a.0.segment == b.0.segment) {
        let extents: Vec<_> = extents.iter().map(|(extent, _)| *extent).collect();
        match live_share(snapshot, &extents, &mut usage) {
            Ok((bytes, codec)) => {
                live += bytes;
                codecs.extend(codec);
            }
            Err(error) => usage.failures.push(error),
        }
        usage.segments += 1;
    }
    codecs.dedup();
    usage.only_codec = codecs.pop().filter(|_| codecs.is_empty());
    // A file that was written in one go has nothing dead, whatever the sum leaves out.
    if snapshot.slots[0] != snapshot.slots[1] {
        usage.dead_bytes = usage.stored_bytes.saturating_sub(live + index::to_bytes(&snapshot.catalog).len() as u64);
    }
    usage.failures.extend(snapshot.later_mends(&mut 0));
    usage
}

/// The share of a segment's bytes that these extents of it keep alive, and its codec.
fn live_share(snapshot: &Snapshot, extents: &[&Extent], usage: &mut Usage) -> Result<(u64, Option<Codec>)> {
    let segment = snapshot.segment(extents[0].segment)?;
    let templates = segment.templates().transpose()?;
    match templates {
        Some(templates) => usage.templates.add(templates)?,
        None => {
            usage.dictionary_bytes += segment.directory.table_len as u64;
            usage.block_bytes += u64::from(segment.record.body_len) - segment.directory.table_len as u64;
        }
    }
    let (mut live, all) = (0, segment.pieces().iter().map(|piece| piece.stored_len() as u128).sum::<u128>());
    for extent in extents {
        for piece in segment.pieces_of(extent)? {
            usage.codewords += if templates.is_some() { piece.rows().len() as u64 } else { piece.codewords.into() };
            live += piece.stored_len() as u128;
        }
    }
    let record_bytes = u128::from(segment.record.end() - segment.record.offset);
    Ok(((record_bytes * live.min(all) / all) as u64, segment.directory.codec))
}
