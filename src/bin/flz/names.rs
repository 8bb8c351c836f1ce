//! Members' names: how a path becomes one, and which members an operand means.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::time::SystemTime;

use flz::archive::{Archive, Member};
use flz::time::Zone;
use flz::{Error, Result};

/// A path as a member's name: relative, with no `.`, and without all up to its last `..`.
pub(crate) fn member_name(path: &[u8]) -> Vec<u8> {
    let parts: Vec<_> = path.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b".")).collect();
    parts.rsplit(|part| *part == b"..").next().unwrap_or_default().join(&b'/')
}

pub(crate) fn no_such_member(name: &OsStr) -> Error {
    Error::invalid(format_args!("{}: no such member", name.display()))
}

/// Tells the members that operands name, with all that is in those that are folders. No operands name all.
pub(crate) struct NameSelector<'a> {
    operands: &'a [OsString],
    was_found: HashMap<Vec<u8>, bool>,
}

fn forms(operand: &OsString) -> [Vec<u8>; 2] {
    [operand.as_bytes().to_vec(), member_name(operand.as_bytes())]
}

impl<'a> NameSelector<'a> {
    pub fn new(operands: &'a [OsString]) -> Self {
        Self {
            operands,
            was_found: operands
                .iter()
                .flat_map(forms)
                .filter(|name| !name.is_empty())
                .map(|name| (name, false))
                .collect(),
        }
    }

    pub fn selects(&mut self, name: &[u8]) -> bool {
        let folders_and_name = memchr::memchr_iter(b'/', name).chain([name.len()]);
        self.operands.is_empty()
            || folders_and_name
                .filter_map(|end| self.was_found.get_mut(&name[..end]).map(|found| *found = true))
                .count()
                > 0
    }

    /// Fails if an operand has named nothing.
    pub fn finish(self) -> Result<()> {
        let is_missing =
            |operand: &&OsString| !forms(operand).iter().any(|name| self.was_found.get(name) == Some(&true));
        self.operands.iter().find(is_missing).map_or(Ok(()), |missing| Err(no_such_member(missing)))
    }
}

pub(crate) fn select<'a>(archive: &'a Archive, operands: &[OsString]) -> Result<Vec<Member<'a>>> {
    let mut selector = NameSelector::new(operands);
    let selected = archive.members().filter(|member| selector.selects(member.name())).collect();
    selector.finish().map(|()| selected).map_err(|error| archive.name().into_iter().fold(error, Error::in_file))
}

/// The `items` that each operand names, itself or as a folder, operand by operand. No operands name all.
pub(crate) fn in_order<T: Copy>(operands: &[OsString], items: &[T], name_of: impl Fn(&T) -> &[u8]) -> Vec<T> {
    let mut named: HashMap<_, Vec<T>> = operands.iter().flat_map(forms).map(|name| (name, Vec::new())).collect();
    for item in items {
        let name = name_of(item);
        for end in memchr::memchr_iter(b'/', name).chain([name.len()]) {
            if let Some(found) = named.get_mut(&name[..end]) {
                found.push(*item);
            }
        }
    }
    let of_operand = |operand| forms(operand).iter().map(|name| &named[name]).find(|found| !found.is_empty());
    if operands.is_empty() { items.into() } else { operands.iter().filter_map(of_operand).flatten().copied().collect() }
}

/// The files that the operands name, in their order.
pub(crate) fn files_in_order<'a>(archive: &'a Archive, operands: &[OsString]) -> Result<Vec<Member<'a>>> {
    let mut members = in_order(operands, &select(archive, operands)?, |member| member.name());
    let is_named = |link: &&Member| operands.iter().flat_map(forms).any(|name| name == link.name());
    if let Some(link) = members.iter().filter(|member| member.attributes().is_link()).find(is_named) {
        return Err(not_a_file(OsStr::from_bytes(link.name())));
    }
    members.retain(Member::is_file);
    Ok(members)
}

fn not_a_file(name: &OsStr) -> Error {
    Error::invalid(format_args!("{}: the member is not a file", name.display()))
}

/// The name under which an earlier text of a member is kept: its own, `~`, and its local time of last change.
pub(crate) fn version_name(name: &[u8], modified: SystemTime) -> Vec<u8> {
    // A local zone that cannot be told must not keep the text from being stored.
    let in_zone = |name| Zone::named(name)?.format("%Y%m%dT%H%M%S", modified);
    let time = in_zone("local").or_else(|_| in_zone("UTC")).unwrap_or_default();
    [name, b"~", time.as_bytes()].concat()
}

/// The member of which this is the name of an earlier text.
pub(crate) fn version_of(name: &[u8]) -> Option<&[u8]> {
    let is_time = |rest: &[u8]| {
        rest.get(..15)
            .is_some_and(|time| (0..15).all(|at| if at == 8 { time[at] == b'T' } else { time[at].is_ascii_digit() }))
    };
    memchr::memrchr_iter(b'~', name).find(|&at| is_time(&name[at + 1..])).map(|at| &name[..at])
}

/// The file that `operand` names, or without one of the only file.
pub(crate) fn one_file<'a>(archive: &'a Archive, operand: Option<&OsStr>) -> Result<Member<'a>> {
    let Some(operand) = operand else {
        let mut files = archive.members().filter(|member| member.is_file());
        return match (files.next(), files.next()) {
            (Some(only), None) => Ok(only),
            (Some(_), Some(_)) => {
                Err(Error::invalid("the archive has several members, so name one (`flz list` shows them)"))
            }
            (None, _) => Err(Error::invalid("the archive holds no file")),
        };
    };
    let find = |name: &[u8]| archive.members().find(|member| member.name() == name);
    let member = find(operand.as_bytes()).or_else(|| find(&member_name(operand.as_bytes())));
    let member = member.ok_or_else(|| no_such_member(operand))?;
    member.is_file().then_some(member).ok_or_else(|| not_a_file(operand))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_becomes_a_name_that_stays_inside_a_folder() {
        let cases =
            [("/var/log/a", "var/log/a"), ("./a//b/", "a/b"), ("../../a", "a"), ("a/../b", "b"), ("..a", "..a")];
        for (path, name) in cases.into_iter().chain([(".", ""), ("a/..", "")]) {
            assert_eq!(member_name(path.as_bytes()), name.as_bytes());
        }
    }
}
