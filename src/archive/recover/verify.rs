//! Checks every committed byte: the members' text first, and then all that is stored, live or not.

use std::collections::HashSet;
use std::convert::Infallible;

use crate::Error;
use crate::archive::format::record;
use crate::archive::read::decoder::Decoder;
use crate::archive::read::segment::check_record;
use crate::archive::read::text::{self, Yield};
use crate::archive::read::verdicts::summaries;
use crate::archive::state::snapshot::Snapshot;

pub(in crate::archive) fn verify(snapshot: &Snapshot, threads: usize, progress: &dyn Fn(u64)) -> Vec<Error> {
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
    let stored = snapshot.archives().flat_map(|(_, archive @ Snapshot { storage, .. })| {
        let records = record::walk(storage, archive.first_record());
        let all = records.flat_map(|it| it.map_or_else(|error| vec![error], |record| check_record(storage, &record)));
        // The index may name a summary where there is none.
        all.chain(summaries(archive).filter_map(Result::err).map(Error::mended))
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
