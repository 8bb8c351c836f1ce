//! What goes into unwrapping, and what comes out.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::SystemTime;

use crate::Error;
use crate::archive::{Archive, Member};
use crate::storage::Meter;

type NameFilter<'a> = &'a (dyn Fn(&[u8]) -> bool + Sync);

/// Where the bytes come from.
#[non_exhaustive]
pub enum Origin<'a> {
    /// A file, FIFO or device. A name that ends in `.flz` finds an archive even if its header is lost.
    Path(&'a Path),
    /// A newly opened file, FIFO or device.
    File(File),
    /// An object in S3 or on a web server: see [`crate::remote`].
    Url(&'a str),
    /// Standard input.
    Stdin,
    /// Bytes that can be read only once.
    Reader(&'a mut dyn Read),
    /// A member of an archive, which may itself be compressed.
    Member(Member<'a>),
}

/// How [`visit`](super::visit) unwraps.
#[derive(Clone, Copy)]
#[must_use]
pub struct Unwrap<'a> {
    pub(crate) mmap: bool,
    pub(crate) utf16: bool,
    pub(crate) streams: bool,
    pub(crate) opaque_bytes: bool,
    /// What an origin other than a path or a URL is called, for the formats that only a suffix tells.
    pub(crate) name: &'a [u8],
    #[cfg_attr(not(feature = "formats"), allow(dead_code, reason = "only a tar, zip or 7z asks it"))]
    pub(crate) filter: Option<NameFilter<'a>>,
    /// The layers already entered.
    pub(crate) depth: usize,
    pub(crate) most_layers: usize,
    /// Whether a `.Z` file of plain text is left as it is, for its trie to be searched.
    pub(crate) leaves_dotz: bool,
    /// Whether an [`Origin::Reader`] may wait for its input, as a pipe does.
    pub(crate) is_reader_live: bool,
    /// Whether an archive at a path may be closed while others are open, and opened again.
    pub(crate) may_reopen: bool,
    pub(crate) meter: Option<&'a Meter>,
}

impl Default for Unwrap<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Unwrap<'a> {
    /// Finds every text, and changes none of its bytes.
    pub fn new() -> Self {
        Self {
            mmap: true,
            utf16: false,
            streams: false,
            opaque_bytes: false,
            name: &[],
            filter: None,
            depth: 0,
            most_layers: usize::MAX,
            leaves_dotz: false,
            is_reader_live: false,
            may_reopen: false,
            meter: None,
        }
    }

    /// Whether a large `.flz` may be mapped into memory, as by default. Nothing else ever is.
    pub fn mmap(self, mmap: bool) -> Self {
        Self { mmap, ..self }
    }

    /// Transcodes UTF-16 that starts with a byte-order mark to UTF-8.
    pub fn utf16(self, utf16: bool) -> Self {
        Self { utf16, ..self }
    }

    /// Leaves a `.flz` on a pipe [arriving](Content::Arriving) where it can, and does not copy it to a temporary file.
    pub fn streams(self, streams: bool) -> Self {
        Self { streams, ..self }
    }

    /// Takes what is inside so many layers for text, whatever it holds. With 1, a `.tar.gz` gives the tar.
    pub fn layers(self, most_layers: usize) -> Self {
        Self { most_layers, ..self }
    }

    /// Passes over the members of tars and zips whose names are not `wanted`.
    pub fn members(self, wanted: &'a (dyn Fn(&[u8]) -> bool + Sync)) -> Self {
        Self { filter: Some(wanted), ..self }
    }

    /// Goes on inside a member of the `.flz` that was found at this [`Found::depth`], under the same limit on nesting.
    pub fn at_depth(self, depth: usize) -> Self {
        Self { depth, ..self }
    }
}

/// The members that lead to a text, outermost first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trail {
    names: Vec<Vec<u8>>,
    telling: Vec<Vec<u8>>,
}

impl Trail {
    /// Its name in each enclosing archive.
    pub fn names(&self) -> &[Vec<u8>] {
        &self.names
    }

    /// Its name in each enclosing archive that has several files. An archive of one file stands for that file.
    pub fn telling(&self) -> &[Vec<u8>] {
        &self.telling
    }

    pub(crate) fn push(&mut self, name: &[u8], has_siblings: bool) {
        self.names.push(name.to_vec());
        self.telling.extend(has_siblings.then(|| name.to_vec()));
    }

    #[cfg(feature = "formats")]
    pub(super) fn pop(&mut self, has_siblings: bool) {
        self.names.pop();
        self.telling.pop_if(|_| has_siblings);
    }

    pub(crate) fn join(&self, inner: &Self) -> Self {
        Self { names: [&self.names[..], &inner.names].concat(), telling: [&self.telling[..], &inner.telling].concat() }
    }

    pub(crate) fn name_in(&self, error: Error) -> Error {
        self.telling.iter().rev().fold(error, |error, name| error.in_member(name))
    }
}

/// One text, or one `.flz`, and where it was.
#[non_exhaustive]
pub struct Found<'a> {
    /// The members of tars and zips that lead to it.
    pub trail: &'a Trail,
    /// The layers entered, counting a `.flz` that `content` itself is.
    pub depth: usize,
    /// Whether any of those layers is compressed.
    pub is_compressed: bool,
    /// Whether reads may wait on a pipe or a terminal.
    pub is_live: bool,
    /// Its time of last change, if it is a file or a member that tells.
    pub modified: Option<SystemTime>,
    /// The text or the archive.
    pub content: Content<'a>,
    pub(crate) form: Form<'a>,
}

impl<'a> Found<'a> {
    /// The file that the text is, and its length, if no layer lies between them. It can be read at any place.
    pub fn file(&self) -> Option<(&'a File, u64)> {
        if let Form::File(file, len) = self.form { Some((file, len)) } else { None }
    }
}

/// What was found.
#[non_exhaustive]
pub enum Content<'a> {
    /// Yields all intact bytes before an error.
    Text(&'a mut dyn Read),
    /// The caller walks its members. It may have [`Archive::faults`].
    Archive(Archive),
    /// The bytes of an archive, for [`read_stream`](crate::archive::read_stream).
    Arriving(&'a mut dyn Read),
}

/// What a search can do with a text, besides reading it through.
#[derive(Clone, Copy)]
pub(crate) enum Form<'a> {
    Stream,
    /// It is this file of this size, which can be read at any place.
    File(&'a File, u64),
    /// The reader yields a `.Z` file, header included.
    DotZ,
}

/// What an imported member is.
#[cfg(feature = "formats")]
#[non_exhaustive]
pub enum ImportedContent<'a> {
    /// A file, with its bytes.
    File(&'a mut dyn Read),
    /// A folder.
    Folder,
    /// A symbolic link, with its target. A hard link comes as a file.
    Link(&'a [u8]),
    /// A part of a tar or zip that no member can hold, described in words.
    Omitted(&'static str),
}
