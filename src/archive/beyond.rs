//! What may follow an archive's committed end: a write that is under way or was cut off, commits that the header
//! does not know of, or another archive.

use super::format::header::{self, Commit};
use super::format::record::{self, Record};
use super::format::version::Version;
use super::open::{Opened, last_commit, read_header};
use super::segment::check_record;
use crate::Error;
use crate::storage::Storage;

pub(super) enum Beyond {
    Nothing,
    /// So many sound commits, up to this one. A crash can leave one, and `rsync --append` any number.
    Strays(usize, Commit),
    Archive,
}

pub(super) fn look(Opened { storage, commit, slots, .. }: &Opened) -> Beyond {
    let Some(whole) = storage.size().ok().filter(|&size| size > commit.end).map(|size| storage.up_to(size)) else {
        return Beyond::Nothing;
    };
    let Ok(head) = whole.read(commit.end, (whole.end - commit.end).min(1024) as usize) else { return Beyond::Nothing };
    if Record::parse(&head, commit.end).is_none() {
        let rest = storage.rest(commit.end).up_to(whole.end - commit.end);
        // A record that was cut after one byte starts as an archive does.
        let is_archive = head.len() > 1 && header::is_archive(&head)
            || record::find_next(&rest, Version::Two.first_record()) < rest.end;
        return if is_archive { Beyond::Archive } else { Beyond::Nothing };
    }
    let is_current = || !storage.is_locked() && read_header(storage).is_ok_and(|header| header.slots == *slots);
    let records: Vec<_> =
        record::walk(&whole, commit.end).map_while(Result::ok).filter(|record| record.end() <= whole.end).collect();
    if !records.iter().any(|record| record.ends_commit) || !is_current() {
        return Beyond::Nothing;
    }
    let sound = &records[..records.iter().take_while(|record| check_record(&whole, record).is_empty()).count()];
    match (sound.iter().filter(|record| record.kind == record::SEGMENT && record.ends_commit).count(), sound.last()) {
        (count @ 1.., Some(last)) if is_current() => {
            Beyond::Strays(count, last_commit(&storage.up_to(last.end()), 0, Some(*commit)))
        }
        _ => Beyond::Nothing,
    }
}

pub(super) fn stray_commits(storage: &Storage, last: Commit) -> Error {
    let cause = "the file holds changes that its header does not know of, as after a crash or `rsync --append`; `flz repair` saves them";
    Error::damaged(cause).at(storage.end..last.end)
}
