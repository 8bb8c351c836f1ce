//! Members' names: how a path becomes one, and which members an operand means.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use flz::archive::{Archive, Member};
use flz::{Error, Result};

/// A path as a member's name: relative, with no `.`, and without all up to its last `..`.
pub(super) fn member_name(path: &[u8]) -> Vec<u8> {
    let parts: Vec<_> = path.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b".")).collect();
    parts.rsplit(|part| *part == b"..").next().unwrap_or_default().join(&b'/')
}

pub(super) fn no_such_member(name: &OsStr) -> Error {
    Error::invalid(format_args!("{}: no such member", name.display()))
}

/// The members that `operands` name, with all that is in those that are folders.
pub(super) fn select<'a>(archive: &'a Archive, operands: &[OsString]) -> Result<Vec<Member<'a>>> {
    let forms = |operand: &OsString| [operand.as_bytes().to_vec(), member_name(operand.as_bytes())];
    let mut was_found: HashMap<_, _> = operands.iter().flat_map(forms).map(|name| (name, false)).collect();
    was_found.remove(&b""[..]);
    let mut is_selected = |name: &[u8]| {
        let folders_and_name = memchr::memchr_iter(b'/', name).chain([name.len()]);
        folders_and_name.filter_map(|end| was_found.get_mut(&name[..end]).map(|found| *found = true)).count() > 0
    };
    let selected = archive.members().filter(|member| is_selected(member.name())).collect();
    match operands.iter().find(|operand| !forms(operand).iter().any(|name| was_found.get(name) == Some(&true))) {
        Some(missing) => Err(archive.name().into_iter().fold(no_such_member(missing), Error::in_file)),
        None => Ok(selected),
    }
}

/// The file that `operand` names, or without one of the only file.
pub(super) fn one_file<'a>(archive: &'a Archive, operand: Option<&OsStr>) -> Result<Member<'a>> {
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
    let not_a_file = || Error::invalid(format_args!("{}: the member is not a file", operand.display()));
    member.is_file().then_some(member).ok_or_else(not_a_file)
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
