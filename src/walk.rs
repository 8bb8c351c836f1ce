//! Finds the files that an operand stands for: itself, those in a folder, or the objects below a prefix in S3.
//!
//! Each folder's entries are visited sorted by name, so an answer does not depend on the file system.
//!
//! ```
//! use flz::glob::Globs;
//! use flz::walk::{Found, Walk};
//!
//! let mut globs = Globs::default();
//! globs.include(b"*.csv");
//! let found = Walk::new(&globs).files("samples/shop".as_ref()).collect::<Result<Vec<_>, _>>()?;
//! assert!(matches!(&found[..], [Found::File(only)] if only.path.ends_with("shop/orders.csv")));
//! # Ok::<(), flz::Error>(())
//! ```

use std::fs::{self, FileType};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, DirEntryExt, WalkDir};

use crate::glob::{Globs, Verdict};
use crate::input::Origin;
use crate::{Error, ErrorKind, InFile, Result, remote};

/// A file, folder, link or device.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Its path, which starts with the operand.
    pub path: PathBuf,
    /// What it is, or what it leads to if it is a link that was followed.
    pub kind: FileType,
    /// The number of its inode, which a folder tells without another system call.
    pub inode: u64,
}

impl From<DirEntry> for Entry {
    fn from(entry: DirEntry) -> Self {
        Self { kind: entry.file_type(), inode: entry.ino(), path: entry.into_path() }
    }
}

/// What a walk has come to.
#[derive(Clone, Debug)]
pub enum Found {
    /// A file or a device to read.
    File(Entry),
    /// The URL of an object to read.
    Object(String),
    /// A link to a folder above itself, which is not followed.
    Loop(PathBuf),
}

/// Everything below a folder, each folder before its entries. No link inside it is followed.
pub fn entries(folder: &Path) -> impl Iterator<Item = Result<Entry>> + use<> {
    let folder = folder.to_owned();
    sorted(&folder, false).map(move |entry| entry.map(Entry::from).map_err(|error| failure(error, &folder)))
}

fn sorted(folder: &Path, follows_links: bool) -> walkdir::IntoIter {
    let walk = WalkDir::new(folder).min_depth(1).follow_links(follows_links);
    // Siblings differ only in their last part, and whole paths compare without being parsed.
    walk.sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str())).into_iter()
}

fn failure(error: walkdir::Error, folder: &Path) -> Error {
    let path = error.path().unwrap_or(folder).to_owned();
    error.into_io_error().map_or_else(|| Error::invalid("a folder contains itself"), Error::from).in_file(path)
}

/// How operands are turned into files.
#[derive(Clone, Copy)]
#[must_use]
pub struct Walk<'a> {
    globs: &'a Globs,
    recurses: bool,
    insists_on_listing: bool,
    follows_links: bool,
    reads_devices: Option<bool>,
    hides: fn(&[u8]) -> bool,
}

impl<'a> Walk<'a> {
    /// Finds the regular files, at any depth, that the globs admit or that may hold a member which they admit.
    pub fn new(globs: &'a Globs) -> Self {
        Self {
            globs,
            recurses: true,
            insists_on_listing: true,
            follows_links: false,
            reads_devices: None,
            hides: |_| false,
        }
    }

    /// Whether to look below an operand, as by default (`-r`). If not, each is found as itself, a folder too.
    pub fn recurse(self, yes: bool) -> Self {
        Self { recurses: yes, ..self }
    }

    /// Whether a refusal to list below a URL is an error, as by default. If not, that URL is taken for one object.
    pub fn insist_on_listing(self, yes: bool) -> Self {
        Self { insists_on_listing: yes, ..self }
    }

    /// Follows the links inside folders (`-R`). An operand that is a link is always followed.
    pub fn follow_links(self, yes: bool) -> Self {
        Self { follows_links: yes, ..self }
    }

    /// Whether devices, FIFOs and sockets are found (`-D`). With `None`, as by default, only operands are.
    pub fn read_devices(self, choice: Option<bool>) -> Self {
        Self { reads_devices: choice, ..self }
    }

    /// Leaves out the files and folders below an operand whose own name `is_hidden`.
    pub fn hide(self, is_hidden: fn(&[u8]) -> bool) -> Self {
        Self { hides: is_hidden, ..self }
    }

    /// What a path or a URL stands for. The walk goes on after an error.
    pub fn files(self, operand: &Path) -> Box<dyn Iterator<Item = Result<Found>> + Send + 'a> {
        if let Some(url) = remote::as_url(operand) {
            return Box::new(self.objects(url));
        }
        match fs::metadata(operand).in_file(operand) {
            Ok(metadata) if metadata.is_dir() && self.recurses => Box::new(self.below(operand.to_owned())),
            Ok(metadata) => {
                let entry = Entry { path: operand.to_owned(), kind: metadata.file_type(), inode: metadata.ino() };
                let found = match metadata.is_dir() {
                    true => Some(Ok(Found::File(entry))),
                    false => self.admit(entry, self.globs.judge_name(operand.as_os_str().as_bytes()), true),
                };
                Box::new(found.into_iter())
            }
            Err(error) => Box::new([Err(error)].into_iter()),
        }
    }

    fn below(self, folder: PathBuf) -> impl Iterator<Item = Result<Found>> + use<'a> {
        let is_reached = move |entry: &DirEntry| {
            !(self.hides)(entry.file_name().as_bytes())
                && (!entry.file_type().is_dir() || self.globs.admits_walked_folder(entry.path()))
        };
        sorted(&folder, self.follows_links).filter_entry(is_reached).filter_map(move |entry| match entry {
            Ok(entry) if entry.file_type().is_dir() || entry.file_type().is_symlink() => None,
            Ok(entry) => {
                let verdict = self.globs.judge_walked(entry.path());
                self.admit(entry.into(), verdict, false)
            }
            Err(error) if error.loop_ancestor().is_some() => Some(Ok(Found::Loop(error.path()?.to_owned()))),
            Err(error) => Some(Err(failure(error, &folder))),
        })
    }

    fn admit(self, entry: Entry, verdict: Verdict, is_operand: bool) -> Option<Result<Found>> {
        let is_wanted = match entry.kind.is_file() {
            true => self.globs.admits_file(verdict, Origin::Path(&entry.path)),
            // To look for members in a pipe would use up its text.
            false => Ok(self.reads_devices.unwrap_or(is_operand) && verdict == Verdict::Included),
        };
        is_wanted.map(|is_wanted| is_wanted.then_some(Found::File(entry))).transpose()
    }

    fn objects(self, url: &str) -> impl Iterator<Item = Result<Found>> + use<'a> {
        let (objects, failure) = if self.recurses { expand(url) } else { (vec![url.to_owned()], None) };
        let is_excused = |failure: &Error| {
            let is_refusal = failure.kind() == ErrorKind::Io(io::ErrorKind::PermissionDenied);
            !self.insists_on_listing && objects == [url] && is_refusal
        };
        let (failure, prefix) = (failure.filter(|failure| !is_excused(failure)), url.to_owned());
        let admitted = objects.into_iter().filter_map(move |url| {
            let verdict = match url.get(prefix.len()..).unwrap_or_default() {
                _ if url == prefix => self.globs.judge_name(remote::shown(&url).as_bytes()),
                key if key.split('/').any(|part| (self.hides)(part.as_bytes())) => Verdict::Excluded,
                _ => self.globs.judge_listed(&url, &prefix),
            };
            let is_wanted = self.globs.admits_file(verdict, Origin::Url(&url));
            is_wanted.map(|is_wanted| is_wanted.then_some(Found::Object(url))).transpose()
        });
        failure.map(Err).into_iter().chain(admitted)
    }
}

#[cfg(feature = "remote")]
use remote::expand;

/// Without the `remote` feature, it is the reading of the URL that fails.
#[cfg(not(feature = "remote"))]
fn expand(url: &str) -> (Vec<String>, Option<Error>) {
    (vec![url.to_owned()], None)
}
