//! The files that arguments name, where `-` is a standard stream.

use std::borrow::Cow;
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::messages::write_error;
use flz::InFile;
use flz::input::Origin;
use flz::search::STDIN_NAME;
use flz::{Error, Result};

pub(super) fn is_stdio(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(super) fn path_of(bytes: &[u8]) -> &Path {
    Path::new(std::ffi::OsStr::from_bytes(bytes))
}

/// An input as messages name it.
pub(super) fn shown(path: &Path) -> &Path {
    match url(path).map(flz::remote::shown) {
        Some(Cow::Borrowed(url)) => Path::new(url),
        Some(Cow::Owned(url)) => Path::new(url.leak()),
        None if is_stdio(path) => Path::new(STDIN_NAME),
        None => path,
    }
}

/// The URL that an operand is, if any.
pub(super) fn url(path: &Path) -> Option<&str> {
    flz::remote::as_url(path)
}

pub(super) fn origin(path: &Path) -> Origin<'_> {
    url(path).map_or(if is_stdio(path) { Origin::Stdin } else { Origin::Path(path) }, Origin::Url)
}

fn refuse_url(path: &Path) -> Result<()> {
    url(path).map_or(Ok(()), |_| Err(Error::invalid("this must be a file, not a URL").in_file(shown(path))))
}

pub(super) fn open(path: &Path) -> Result<File> {
    refuse_url(path)?;
    let opened =
        if is_stdio(path) { io::stdin().as_fd().try_clone_to_owned().map(File::from) } else { File::open(path) };
    opened.in_file(shown(path))
}

/// Describes an input without opening it, which on a FIFO would wait for a writer.
pub(super) fn metadata(path: &Path) -> Result<Metadata> {
    refuse_url(path)?;
    if is_stdio(path) { open(path)?.metadata() } else { fs::metadata(path) }.in_file(shown(path))
}

/// The regular files below a folder, in sorted order.
pub(super) fn walk(folder: &Path) -> Vec<Result<PathBuf>> {
    let files = flz::walk::entries(folder).filter(|entry| entry.as_ref().map_or(true, |entry| entry.kind.is_file()));
    files.map(|entry| entry.map(|entry| entry.path)).collect()
}

/// The folder that a file is in.
pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// What tells one file from another, whatever the path.
pub(super) fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

/// Up to `most` bytes of an input, and whether there are more.
pub(super) fn read_start(path: &Path, most: usize) -> Result<(Vec<u8>, bool)> {
    let mut text = Vec::new();
    open(path)?.take((most as u64).saturating_add(1)).read_to_end(&mut text).in_file(shown(path))?;
    let has_more = text.len() > most;
    text.truncate(most);
    Ok((text, has_more))
}

/// Standard output without the standard library's line buffer, which would copy and scan the text.
pub(super) fn stdout() -> Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from).map_err(write_error)
}

pub(super) fn print(text: impl AsRef<[u8]>) -> Result<()> {
    stdout()?.write_all(text.as_ref()).map_err(write_error)
}

/// Refuses to print a file into itself, which would never end.
pub(super) fn refuse_output(input: &Path, output: &Metadata) -> Result<()> {
    if output.is_file() && metadata(input).is_ok_and(|input| identity(&input) == identity(output)) {
        return Err(Error::invalid("input file is also the output").in_file(shown(input)));
    }
    Ok(())
}
