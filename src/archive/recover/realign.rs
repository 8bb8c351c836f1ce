//! Puts records back where they were written, after a copy has dropped or added bytes, as `dd conv=noerror` does.
//!
//! A head's checksum tells the offset that it was written for. That checks nothing, so what follows must agree.

use std::ops::Range;

use crate::archive::format::parity::{self, TRAILER_BYTES};
use crate::archive::format::record::{self, HEAD_BYTES, Record};
use crate::storage::{Shift, Storage};
use crate::{Error, Result};

/// Each costs a look at its stripe.
const MOST_SHIFTS: usize = 32;

/// What is missing is searched like the rest, so it may be only so many times as long, and so much more.
const MOST_MISSING_TIMES: u64 = 16;
const MOST_MISSING_BYTES: u64 = 1 << 20;

/// Consecutive records that have all moved by the same distance.
struct Stretch {
    /// From where they were written to where they are.
    distance: i64,
    /// Where the first and the last were written.
    starts: Range<u64>,
}

/// The file with its records back in place, and the damage that this works around. `None` if none has moved.
pub(in crate::archive) fn realigned(storage: &Storage) -> Option<Result<(Storage, Error)>> {
    let whole = storage.up_to(storage.size().ok()?);
    let stretches = stretches(&whole);
    let moved = stretches.iter().position(|stretch| stretch.distance != 0)?;
    let most_missing = MOST_MISSING_TIMES.saturating_mul(whole.end).saturating_add(MOST_MISSING_BYTES);
    if stretches.iter().any(|stretch| stretch.distance < 0 && stretch.distance.unsigned_abs() > most_missing) {
        return Some(Err(Error::damaged("it is a small part of an archive, whose rest is missing")));
    }
    let mut shifts: Vec<_> =
        stretches.iter().map(|it| Shift { from: it.starts.start, distance: it.distance }).collect();
    shifts[0].from = 0;
    // The break lies somewhere in the last record before each shift, and the shards' checksums tell where.
    for (next, before) in (1..).zip(&stretches[..stretches.len() - 1]) {
        let unsure = before.starts.end + HEAD_BYTES as u64..shifts[next].from;
        shifts[next].from =
            parity::first_bad_shard(&whole.shifted(shifts.clone()), unsure.clone()).unwrap_or(unsure.end);
    }
    let Shift { from, distance } = shifts[moved];
    let what = if distance < 0 { "are missing" } else { "were added" };
    let cause = format!("{} bytes {what} near byte {from}; `flz repair` makes a sound copy", distance.unsigned_abs());
    Some(Ok((whole.shifted(shifts), Error::damaged(cause))))
}

fn stretches(whole: &Storage) -> Vec<Stretch> {
    let (mut stretches, mut last) = (Vec::<Stretch>::new(), None::<(Record, i64)>);
    for _ in 0..MOST_SHIFTS {
        let from =
            last.map_or(0, |(record, distance)| record.offset.saturating_add_signed(distance) + HEAD_BYTES as u64);
        let Some((first, distance)) = find_confirmed(whole, from, last.is_none()) else { break };
        // That is another archive, inside this one or after it.
        if last.is_some_and(|(last, _)| first.offset < last.end()) {
            break;
        }
        let following = std::iter::successors(Some(first), |record| read_moved(whole, record.end(), distance));
        let end = following.last().unwrap_or(first);
        // So is all that lies between two records that have not moved apart, or before one that is in place.
        let earlier = (distance == 0).then_some(0).or(stretches.iter().position(|it| it.distance == distance));
        let start = earlier.and_then(|at| stretches.drain(at..).next()).map_or(first.offset, |it| it.starts.start);
        stretches.push(Stretch { distance, starts: start..end.offset });
        last = Some((end, distance));
        if end.end().saturating_add_signed(distance) == whole.end {
            break;
        }
    }
    stretches
}

/// The first record from `from` on that can be trusted, and how far it has moved.
fn find_confirmed(whole: &Storage, from: u64, is_first: bool) -> Option<(Record, i64)> {
    record::windows(whole, from).find_map(|(start, window)| {
        record::anywhere(&window, start).find(|&(record, distance)| {
            let end = record.end().saturating_add_signed(distance);
            let has_trailer = || {
                let trailer = whole.read(end.checked_sub(TRAILER_BYTES as u64)?, TRAILER_BYTES).ok()?;
                Some(parity::has_trailer(&trailer, record.end().checked_sub(TRAILER_BYTES as u64)?))
            };
            distance == 0
                || read_moved(whole, record.end(), distance).is_some()
                || has_trailer() == Some(true)
                || is_first && record.ends_commit && end == whole.end
        })
    })
}

fn read_moved(whole: &Storage, offset: u64, distance: i64) -> Option<Record> {
    Record::parse(&whole.read(offset.checked_add_signed(distance)?, HEAD_BYTES).ok()?, offset)
}
