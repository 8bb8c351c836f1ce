//! What may follow an archive's committed end: a write that is under way or was cut off, commits that the header
//! does not know of, another archive, or bytes from elsewhere.

use super::open::{Opened, TAIL_BYTES, last_commit, read_header};
use crate::Error;
use crate::archive::format::header::{self, Commit};
use crate::archive::format::record::{self, HEAD_BYTES, Record};
use crate::archive::format::version::{FIRST_RECORD, Geometry};
use crate::archive::read::segment::check_record;
use crate::archive::recover::realign::realigned;
use crate::storage::{Aligned, Storage};

/// After a power cut, what was not written yet reads as zeros up to a multiple of this.
const SECTOR_BYTES: u64 = 512;

pub(in crate::archive) enum Trailing {
    /// Nothing that holds text: no bytes, zeros, or a write that was never acknowledged.
    Nothing,
    /// Sound commits, up to this one. A crash can leave one, and `rsync --append` any number.
    Commits(Commit),
    /// It starts here: at the end, unless other bytes lie between or this one was cut short.
    Archive(u64),
    /// Bytes that no writer has left.
    Foreign,
    /// Zeros that start inside the last record, and so may have been another archive.
    Wiped,
}

pub(in crate::archive) fn classify(opened: &Opened) -> Trailing {
    let Ok(whole) = opened.storage.size().map(|size| opened.storage.up_to(size)) else { return Trailing::Nothing };
    let found = if whole.end > opened.commit.end { classify_end(&whole, opened) } else { Trailing::Nothing };
    let is_explained = match found {
        Trailing::Archive(_) | Trailing::Commits(_) => true,
        Trailing::Foreign | Trailing::Wiped => false,
        Trailing::Nothing => {
            let is_unfinished = |head: Aligned| Record::parse(&head, opened.commit.end).is_some();
            whole.end <= opened.commit.end && opened.faults.errors.is_empty()
                || whole.read(opened.commit.end, HEAD_BYTES).is_ok_and(is_unfinished)
        }
    };
    if is_explained { found } else { misplaced_archive(&whole, opened).map_or(found, Trailing::Archive) }
}

/// Where an archive starts past the last sound record of this one. Any before that is a member's text.
fn misplaced_archive(whole: &Storage, Opened { storage, commit, version, .. }: &Opened) -> Option<u64> {
    let first = Geometry::of_version(*version).first_record();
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

fn classify_end(whole: &Storage, opened: &Opened) -> Trailing {
    let Opened { storage, commit, slots, .. } = opened;
    let read_head = |offset: u64| Record::parse(&whole.read(offset, HEAD_BYTES).ok()?, offset);
    let records = Vec::from_iter(std::iter::successors(read_head(commit.end), |record| read_head(record.end())));
    let Some(last) = records.last() else {
        return if starts_archive(&whole.rest(commit.end).up_to(whole.end - commit.end)) {
            Trailing::Archive(commit.end)
        } else if !is_torn_write(whole, commit.end, false) {
            Trailing::Foreign
        } else if ends_in_damage(opened) {
            Trailing::Wiped
        } else {
            Trailing::Nothing
        };
    };
    // A writer syncs each commit before it starts the next, so only the last can be under way or torn.
    let commits = records.iter().filter(|record| record.kind == record::SEGMENT && record.ends_commit).count();
    let is_writing = || storage.is_locked() || !read_header(storage).is_ok_and(|header| header.slots == *slots);
    if commits <= 1 && is_writing() {
        return Trailing::Nothing;
    }
    let is_sound = |record: &&Record| record.end() <= whole.end && check_record(whole, record).is_empty();
    match records.iter().take_while(is_sound).filter(|record| record.ends_commit).last() {
        Some(last) => Trailing::Commits(last_commit(&storage.up_to(last.end()), 0, Some(*commit))),
        None if commits <= 1 && is_torn_write(whole, last.end(), true) => Trailing::Nothing,
        None => Trailing::Foreign,
    }
}

fn starts_archive(rest: &Storage) -> bool {
    // A record that was cut after one byte starts as an archive does.
    rest.read(0, rest.end.min(1024) as usize).is_ok_and(|head| head.len() > 1 && header::is_archive(&head))
        || record::find_next(rest, FIRST_RECORD) < rest.end
}

/// Whether the bytes from `offset` on, where no sound head stands, are zeros or what a crash leaves of a write.
fn is_torn_write(whole: &Storage, offset: u64, follows_record: bool) -> bool {
    let Ok(head) = whole.read(offset, whole.end.saturating_sub(offset).min(HEAD_BYTES as u64) as usize) else {
        // The write has ended inside a record, or has just been taken back.
        return true;
    };
    let has_head = head.iter().zip(record::MAGIC).all(|(&byte, magic)| byte == magic || byte == 0);
    let after_head = offset + if head.first() == Some(&0) { 0 } else { HEAD_BYTES as u64 - 1 };
    let next_data = record::windows(whole, after_head)
        .find_map(|(start, window)| Some(start + window.iter().position(|&byte| byte != 0)? as u64));
    has_head
        && next_data.is_none_or(|data| {
            let has_lost_sector = data >= (offset + 1).next_multiple_of(SECTOR_BYTES);
            let starts_sector = data % SECTOR_BYTES < HEAD_BYTES as u64;
            has_lost_sector && (follows_record || starts_sector || record::find_next(whole, data) < whole.end)
        })
}

fn ends_in_damage(Opened { storage, commit, faults, .. }: &Opened) -> bool {
    let last = record::walk(storage, commit.index).last();
    !faults.errors.is_empty() && last.as_ref().is_none_or(Result::is_err)
        || last.is_some_and(|last| last.is_ok_and(|last| !check_record(storage, &last).is_empty()))
}

/// What is wrong if the archive that ends at `end` is followed by one at `next`.
pub(in crate::archive) fn bad_join(end: u64, next: u64) -> Option<Error> {
    let cause = match next.checked_sub(end) {
        Some(0) => return None,
        Some(gap) => format!("{gap} other bytes come before the archive at byte {next}"),
        None => format!("an archive is cut short by the one at byte {next}"),
    };
    Some(Error::damaged(cause).at(end.min(next)..next))
}

pub(in crate::archive) fn foreign_bytes(end: u64) -> Error {
    let cause = "are no part of the archive, and are not read; `flz repair` makes them a member";
    Error::damaged(format_args!("the bytes from {end} on {cause}")).at(end..u64::MAX)
}

pub(in crate::archive) fn wiped_end(end: u64) -> Error {
    let cause = "the archive's end is overwritten with zeros, and so is whatever followed it";
    Error::damaged(format_args!("{cause} at byte {end}")).at(end..u64::MAX)
}
