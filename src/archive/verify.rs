//! Checks every committed byte: the members' text first, and then all that is stored, live or not.

use std::collections::HashSet;
use std::convert::Infallible;

use super::decoder::Decoder;
use super::entry::SegmentId;
use super::format::parity;
use super::format::record::{self, Record};
use super::format::summary::Summary;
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
    let stored = record::walk(&snapshot.storage, snapshot.catalog.ledger.version.first_record()).flat_map(|record| {
        record.and_then(|record| check_record(snapshot, &record)).unwrap_or_else(|error| vec![error])
    });
    let is_new = |error: &Error| error.stored_bytes().is_none_or(|bytes| known.insert(bytes));
    damage.extend(stored.filter(is_new).map(|error| snapshot.name_in(error)));
    damage.extend(
        snapshot
            .later_mends(&mut 0)
            .into_iter()
            .filter(|mend| mend.stored_bytes().is_some_and(|bytes| known.insert(bytes))),
    );
    damage
}

fn check_record(snapshot: &Snapshot, record: &Record) -> Result<Vec<Error>> {
    if record.kind == record::PARITY {
        let body = snapshot.storage.read(record.body_offset(), record.body_len as usize);
        let is_sound = body.is_ok_and(|body| parity::is_sound(&body, record.body_offset()));
        let damage = || Error::damaged(format_args!("{record} is damaged")).at(record.offset..record.end()).mended();
        return Ok(Vec::from_iter((!is_sound).then(damage)));
    } else if record.kind == record::SUMMARY {
        let damage = Summary::open(&snapshot.storage, *record).map_or_else(Some, |mut summary| summary.check());
        return Ok(Vec::from_iter(damage.map(Error::mended)));
    } else if record.kind != record::SEGMENT {
        return record.metadata(&snapshot.storage).map(|_| Vec::new());
    }
    let segment = snapshot.segment(SegmentId(record.offset))?;
    Ok(segment.check_body())
}
