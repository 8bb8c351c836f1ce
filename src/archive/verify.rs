//! Checks every committed byte: the members' text first, and then all that is stored, live or not.

use std::collections::HashSet;
use std::convert::Infallible;

use super::decoder::Decoder;
use super::entry::SegmentId;
use super::format::header::HEADER_BYTES;
use super::format::record::{self, Record};
use super::snapshot::Snapshot;
use super::text::{self, Yield};
use crate::{Error, Result};

pub(super) fn verify(snapshot: &Snapshot, threads: usize, progress: &dyn Fn(u64)) -> Vec<Error> {
    let mut damage = snapshot.faults().to_vec();
    let Ok(()) = text::decode(snapshot, Decoder::thorough, &text::whole_spans(snapshot), threads, |step| {
        match step {
            Yield::Text(text) => progress(text.len() as u64),
            Yield::Damage(error) => damage.push(error),
            Yield::Begin(_) | Yield::End => {}
        }
        Ok::<_, Infallible>(())
    });
    let mut known: HashSet<_> = damage.iter().filter_map(Error::stored_bytes).collect();
    let stored = record::walk(&snapshot.storage, HEADER_BYTES as u64).flat_map(|record| {
        record.and_then(|record| check_record(snapshot, &record)).unwrap_or_else(|error| vec![error])
    });
    let is_new = |error: &Error| error.stored_bytes().is_none_or(|bytes| known.insert(bytes));
    damage.extend(stored.filter(is_new).map(|error| snapshot.name_in(error)));
    damage
}

fn check_record(snapshot: &Snapshot, record: &Record) -> Result<Vec<Error>> {
    if record.kind != record::SEGMENT {
        return record.metadata(&snapshot.storage).map(|_| Vec::new());
    }
    let segment = snapshot.segment(SegmentId(record.offset))?;
    let mut damage: Vec<_> =
        segment.directory.blocks.iter().filter_map(|block| segment.read_block(block).err()).collect();
    // An implied dictionary is made of blocks, which have just been checked.
    if segment.directory.table_len > 0 && !segment.dictionary_bytes()?.1 {
        damage.push(segment.bad_dictionary());
    }
    Ok(damage)
}
