//! Reads a tar: the old, ustar, GNU and pax forms, and several joined end to end.

mod entries;
mod extensions;
mod links;
mod lookahead;

use std::ops::ControlFlow;

use self::entries::{Entries, EntryKind};
use self::links::Links;
use super::{Kind, Members, Replay};
use crate::input::peek::Peekable;

/// If a compressor's checksum says that it `is_checked`, a tar needs no end mark.
pub(in crate::input) fn read(
    mut source: Peekable<'_>,
    replay: Option<Replay<'_>>,
    is_checked: bool,
    members: &mut dyn Members,
) -> ControlFlow<()> {
    let mut tape = lookahead::Tape::default();
    members.count_files(&mut || tape.has_several_files(&mut source, replay));
    let mut entries = match tape.rewind(source) {
        Ok(source) => Entries::new(source).needing_end_mark(!is_checked),
        Err(error) => return members.fail(error),
    };
    let mut links = Links::new(replay);
    while let Some(entry) = entries.next() {
        let entry = match entry {
            Ok(entry) => entry,
            Err(error) => {
                members.fail(error)?;
                continue;
            }
        };
        let held = links.hold(&entry, &mut entries);
        if !members.wants(&entry.member.name) {
            continue;
        }
        match &entry.kind {
            EntryKind::File => {
                members.member(entry.member, Kind::File(&mut std::io::Read::chain(&held[..], &mut entries)))?;
            }
            EntryKind::Folder => members.member(entry.member, Kind::Folder)?,
            EntryKind::Symlink(target) => members.member(entry.member, Kind::Link(target))?,
            EntryKind::HardLink(target) => links.follow(target, entry.number, entry.member, members)?,
        }
    }
    entries.omitted.map_or(ControlFlow::Continue(()), |what| members.omit(what))
}
