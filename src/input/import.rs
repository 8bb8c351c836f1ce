//! Unwraps a file for storing: the names, modes and times of what it holds, with the bytes untouched.

use std::ops::ControlFlow;

use super::found::{ImportedContent, Origin, Unwrap};
use super::peel::{Item, Peeler, Visitor};
use crate::{Error, Result};

/// One unwrapped file, folder or link.
#[non_exhaustive]
pub struct Imported<'a> {
    /// `app.log` for `app.log.gz`. For a member of a tar or zip, its path there, made relative; it
    /// may hold `..`, and may come twice.
    pub name: &'a [u8],
    /// For a member, the name of the outermost tar or zip without its suffixes: `logs/may` for
    /// `logs/may.tar.gz`. As a prefix, it keeps the members of several archives apart.
    pub container: Option<&'a [u8]>,
    /// A member's permission bits.
    pub mode: Option<u32>,
    /// A member's time of change, in seconds from 1970.
    pub modified: Option<i64>,
    /// What it is.
    pub content: ImportedContent<'a>,
}

/// Calls `each` for all that `origin` holds, and ends at the first failure. A `.flz` is not unwrapped.
pub fn import(origin: Origin, name: &[u8], each: &mut dyn FnMut(Imported<'_>) -> Result<()>) -> Result<()> {
    import_past_damage(origin, name, each, &mut Err)
}

/// As [`import`], but damage between the members of a tar or zip goes to `on_damage`, which may let it go on.
pub fn import_past_damage(
    origin: Origin,
    name: &[u8],
    each: &mut dyn FnMut(Imported<'_>) -> Result<()>,
    on_damage: &mut dyn FnMut(Error) -> Result<()>,
) -> Result<()> {
    let mut outcome = Ok(());
    let mut store = |item: Result<Item<'_>>| {
        outcome = item.map_or_else(&mut *on_damage, |item| store_item(name, item, each));
        if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let _ = Peeler::new(Unwrap { name, ..Unwrap::new() }, Visitor::Files(&mut store)).origin(origin);
    outcome
}

fn store_item(origin_name: &[u8], item: Item<'_>, each: &mut dyn FnMut(Imported<'_>) -> Result<()>) -> Result<()> {
    let own_name = |name| if item.decompressed { without_suffixes(name, COMPRESSED_SUFFIXES) } else { name };
    // The match lets the reader's lifetime shrink to that of the new name.
    let content = match item.content {
        ImportedContent::File(text) => ImportedContent::File(text),
        ImportedContent::Folder => ImportedContent::Folder,
        ImportedContent::Link(target) => ImportedContent::Link(target),
        ImportedContent::Omitted(what) => {
            let (name, container) = (origin_name, Some(bare_name(origin_name)));
            return each(Imported {
                name,
                container,
                mode: None,
                modified: None,
                content: ImportedContent::Omitted(what),
            });
        }
    };
    let Some((member, enclosing)) = item.trail.split_last() else {
        let name = own_name(origin_name);
        return each(Imported { name, container: None, mode: None, modified: None, content });
    };
    let paths = enclosing.iter().map(|outer| bare_name(&outer.name)).chain([own_name(&member.name)]);
    let parts = paths.flat_map(|path| path.split(|&byte| byte == b'/')).filter(|part| !matches!(*part, b"" | b"."));
    let name = parts.collect::<Vec<_>>().join(&b'/');
    if name.is_empty() && matches!(content, ImportedContent::Folder) {
        return Ok(());
    }
    let container = Some(bare_name(origin_name));
    each(Imported { name: &name, container, mode: member.mode, modified: member.modified, content })
}

/// A name without the suffixes of compressed files, tars and zips.
pub fn bare_name(name: &[u8]) -> &[u8] {
    without_suffixes(without_suffixes(name, COMPRESSED_SUFFIXES), CONTAINER_SUFFIXES)
}

const COMPRESSED_SUFFIXES: &[&str] = &[
    ".gz", ".gzip", ".z", ".zst", ".zstd", ".xz", ".bz2", ".lz4", ".lz", ".lzma", ".br", ".brotli", ".zz", ".zlib",
    ".deflate",
];
const CONTAINER_SUFFIXES: &[&str] =
    &[".tar", ".zip", ".tgz", ".taz", ".tzst", ".txz", ".tbz", ".tbz2", ".tlz", ".tbr", ".7z"];

/// Drops suffixes of either case, but never the whole of the last part of the path.
fn without_suffixes<'a>(mut name: &'a [u8], suffixes: &[&str]) -> &'a [u8] {
    while let Some(dot) = memchr::memrchr(b'.', name)
        && !matches!(name[..dot].last(), None | Some(b'/' | b'.'))
        && suffixes.iter().any(|suffix| name[dot..].eq_ignore_ascii_case(suffix.as_bytes()))
    {
        name = &name[..dot];
    }
    name
}
