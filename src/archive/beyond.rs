//! What may follow an archive's committed end: a write that is under way or was cut off, commits that the header
//! does not know of, another archive, or bytes from elsewhere.

use super::format::header::{self, Commit};
use super::format::record::{self, HEAD_BYTES, Record};
use super::format::version::Version;
use super::open::{Opened, TAIL_BYTES, last_commit, read_header};
use super::realign::realigned;
use super::segment::check_record;
use crate::Error;
use crate::storage::{Aligned, Storage};

pub(super) enum Beyond {
    Nothing,
    /// So many sound commits, up to this one. A crash can leave one, and `rsync --append` any number.
    Strays(usize, Commit),
    /// It starts here: at the end, unless other bytes lie between or this one was cut short.
    Archive(u64),
    /// Bytes that no writer has left.
    Foreign,
}

pub(super) fn look(opened: &Opened) -> Beyond {
    let Ok(whole) = opened.storage.size().map(|size| opened.storage.up_to(size)) else { return Beyond::Nothing };
    let found = if whole.end > opened.commit.end { look_at_end(&whole, opened) } else { Beyond::Nothing };
    let is_explained = match found {
        Beyond::Archive(_) | Beyond::Strays(..) => true,
        Beyond::Foreign => false,
        Beyond::Nothing => {
            let is_unfinished = |head: Aligned| Record::parse(&head, opened.commit.end).is_some();
            whole.end <= opened.commit.end && opened.faults.errors.is_empty()
                || whole.read(opened.commit.end, HEAD_BYTES).is_ok_and(is_unfinished)
        }
    };
    if is_explained { found } else { misplaced_archive(&whole, opened).map_or(found, Beyond::Archive) }
}

/// Where an archive starts past the last sound record of this one. Any before that is a member's text.
fn misplaced_archive(whole: &Storage, Opened { storage, commit, catalog, .. }: &Opened) -> Option<u64> {
    let first = catalog.ledger.version.first_record();
    let start = Record::read(storage, commit.index).map_or(first, |index| index.offset);
    let last = record::walk(storage, start).flatten().last();
    let is_sound = |last: &Record| last.end() <= whole.end && check_record(whole, last).is_empty();
    let from = last.map_or(first, |last| if is_sound(&last) { last.end() } else { last.offset });
    let is_header = |&start: &u64| {
        let slots = read_header(&whole.rest(start)).map(|header| header.slots);
        slots.is_ok_and(|slots| slots[0].is_some())
    };
    let found = record::windows(whole, from).find_map(|(start, window)| {
        memchr::memmem::find_iter(&window, &header::MAGIC[0]).map(|at| start + at as u64).find(is_header)
    })?;
    // Within this archive's extent, it may also be a member of the record that was cut, or of one that has moved.
    let tail = whole.end.saturating_sub(TAIL_BYTES);
    let ends_file = || whole.read(tail, (whole.end - tail) as usize).is_ok_and(|tail| record::ends_archive(&tail));
    (found >= commit.end || ends_file() && realigned(whole).is_none()).then_some(found)
}

fn look_at_end(whole: &Storage, Opened { storage, commit, slots, .. }: &Opened) -> Beyond {
    let Ok(head) = whole.read(commit.end, (whole.end - commit.end).min(1024) as usize) else { return Beyond::Nothing };
    if Record::parse(&head, commit.end).is_none() {
        let rest = storage.rest(commit.end).up_to(whole.end - commit.end);
        // A record that was cut after one byte starts as an archive does.
        let is_archive = head.len() > 1 && header::is_archive(&head)
            || record::find_next(&rest, Version::Two.first_record()) < rest.end;
        return match head[0] {
            _ if is_archive => Beyond::Archive(commit.end),
            first if first == 0 || first == record::MAGIC[0] => Beyond::Nothing,
            _ => Beyond::Foreign,
        };
    }
    let is_current = || !storage.is_locked() && read_header(storage).is_ok_and(|header| header.slots == *slots);
    let records: Vec<_> =
        record::walk(whole, commit.end).map_while(Result::ok).filter(|record| record.end() <= whole.end).collect();
    if !records.iter().any(|record| record.ends_commit) || !is_current() {
        return Beyond::Nothing;
    }
    let sound = &records[..records.iter().take_while(|record| check_record(whole, record).is_empty()).count()];
    match (sound.iter().filter(|record| record.kind == record::SEGMENT && record.ends_commit).count(), sound.last()) {
        (count @ 1.., Some(last)) if is_current() => {
            Beyond::Strays(count, last_commit(&storage.up_to(last.end()), 0, Some(*commit)))
        }
        _ => Beyond::Nothing,
    }
}

/// What is wrong if the archive that ends at `end` is followed by one at `next`.
pub(super) fn bad_join(end: u64, next: u64) -> Option<Error> {
    let cause = match next.checked_sub(end) {
        Some(0) => return None,
        Some(gap) => format!("{gap} other bytes come before the archive at byte {next}"),
        None => format!("an archive is cut short by the one at byte {next}"),
    };
    Some(Error::damaged(cause).at(end.min(next)..next))
}

pub(super) fn foreign_bytes(end: u64) -> Error {
    Error::damaged(format_args!("the bytes from {end} on are no part of the archive, and are not read"))
        .at(end..u64::MAX)
}

pub(super) fn stray_commits(storage: &Storage, last: Commit) -> Error {
    let cause = "the file holds changes that its header does not know of, as after a crash or `rsync --append`; `flz repair` saves them";
    Error::damaged(cause).at(storage.end..last.end)
}
