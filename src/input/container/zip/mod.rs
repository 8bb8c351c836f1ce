//! Reads a zip by its directory, or by its members' own headers if the directory is lost.

mod content;
mod header;
mod listing;

use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;

use self::content::ZipContent;
use self::header::LocalHeader;
use self::listing::{Listing, Role, ZipEntry};
use super::{Enclosed, Kind, Members};
use crate::limits::NAME_BYTES;
use crate::{Error, Result};

pub(in crate::input) fn read(file: &File, members: &mut dyn Members) -> ControlFlow<()> {
    let Listing { entries, fault, omitted } = Listing::of(file);
    members.count_files(&mut || entries.iter().filter(|entry| entry.role == Role::File).nth(1).is_some());
    for entry in entries {
        if members.wants(&entry.member.name) {
            pass_on(file, &entry, members).unwrap_or_else(|error| members.fail_member(&entry.member, error))?;
        }
    }
    omitted.map_or(ControlFlow::Continue(()), |what| members.omit(what))?;
    fault.map_or(ControlFlow::Continue(()), |fault| members.fail(fault))
}

fn pass_on(file: &File, entry: &ZipEntry, members: &mut dyn Members) -> Result<ControlFlow<()>> {
    let header = LocalHeader::read(file, entry.start)?;
    let member = Enclosed { modified: header.modified().or(entry.member.modified), ..entry.member.clone() };
    Ok(match entry.role {
        Role::File => members.member(member, Kind::File(&mut ZipContent::open(file, entry, &header)?)),
        Role::Folder => members.member(member, Kind::Folder),
        Role::Link => members.member(member, Kind::Link(&target(ZipContent::open(file, entry, &header)?)?)),
    })
}

fn target(link: ZipContent<'_>) -> Result<Vec<u8>> {
    let mut target = Vec::new();
    link.take(NAME_BYTES as u64 + 1).read_to_end(&mut target)?;
    if target.len() > NAME_BYTES {
        return Err(Error::limit(format_args!("the link's target is longer than {NAME_BYTES} bytes")));
    }
    Ok(target)
}
