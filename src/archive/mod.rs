//! Archives: named texts that can be added to, read from any line, and recovered after damage.
//!
//! [`create`] writes a new archive, a [`Writer`] changes one, and an [`Archive`] reads one. Each
//! change is atomic and durable. Readers take no lock and see the state that they opened.
//!
//! ```
//! use std::io::BufRead;
//! use flz::archive::{self, Archive, PackOptions, Writer};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("logs.flz");
//! archive::create(&path, &PackOptions::new(), |new| {
//!     new.add("app.log", &b"started\n"[..])?;
//!     new.add("old.log", &b"stopped\n"[..])
//! })?;
//!
//! let mut writer = Writer::open(&path, &PackOptions::new())?;
//! writer.commit(|change| {
//!     change.append("app.log", &b"listening\n"[..])?;
//!     change.remove("old.log")
//! })?;
//! writer.compact()?;
//!
//! let archive = Archive::open(&path)?;
//! assert!(archive.verify().is_empty());
//! assert_eq!(archive.members().len(), 1);
//! let lines = archive.member("app.log").unwrap().reader().lines();
//! assert_eq!(lines.collect::<Result<Vec<_>, _>>()?, ["started", "listening"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod catalog;
mod decoder;
mod disk;
mod entry;
mod format;
mod member;
mod mend;
mod open;
mod segment;
#[cfg(test)]
mod tests;
mod text;
#[cfg(feature = "cli")]
mod usage;
mod verify;
mod write;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

#[cfg(feature = "cli")]
pub(crate) use entry::{Attributes, Kind};
pub(crate) use entry::{Entry, Extent, SegmentId};
pub(crate) use format::directory::Piece;
pub use format::header::FORMAT_VERSION;
pub(crate) use format::header::is_archive;
pub use member::{Member, MemberReader};
pub(crate) use segment::{Coded, Segment};
pub(crate) use text::Decoded;
#[cfg(feature = "cli")]
pub(crate) use write::{NewFile, Start, stream};
pub use write::{PackOptions, Transaction, Writer, create, create_stream};

use crate::codec::Codec;
use crate::error::InFile;
use crate::{Error, Result};

/// One committed state of an archive, open for reading.
pub struct Archive {
    source: disk::Source,
    catalog: catalog::Catalog,
    commit: format::header::Commit,
    slots: open::Slots,
    faults: open::Faults,
    path: Option<PathBuf>,
    /// The entries' indexes, in the order of their names.
    by_name: OnceLock<Vec<usize>>,
}

impl Archive {
    /// Opens an archive. Fails if it finds damage that may hide members or their latest text.
    ///
    /// The file is mapped into memory. Writers of this crate never disturb a map, but cutting the
    /// file short by other means while it is open ends the process with `SIGBUS`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let archive = Self::salvage(path)?;
        match archive.faults().first() {
            Some(fault) if archive.faults.lose_data => Err(fault.clone()),
            _ => Ok(archive),
        }
    }

    /// Opens whatever is left of an archive. [`Self::verify`] tells what is wrong with it.
    pub fn salvage(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let archive = Self::from_file(File::open(path).in_file(path)?, true).in_file(path)?;
        Ok(archive.with_path(path))
    }

    /// The name still tells an archive whose whole header is gone, or that is cut to nothing. Gives
    /// `None` for a file that is to be judged by its content.
    pub(crate) fn by_its_name(path: &Path, mmap: bool) -> Option<Result<Self>> {
        path.extension().filter(|&suffix| suffix == "flz")?;
        let len = path.metadata().ok().filter(|file| file.is_file())?.len();
        Some(Self::from_file(File::open(path).ok()?, mmap)).filter(|opened| opened.is_ok() || len == 0)
    }

    /// Without `mmap`, each block is read when it is first needed.
    pub(crate) fn from_file(file: File, mmap: bool) -> Result<Self> {
        Self::load(Arc::new(file), mmap)
    }

    /// Makes errors name the file.
    pub(crate) fn with_path(mut self, path: &Path) -> Self {
        self.faults.errors = self.faults.errors.into_iter().map(|fault| fault.in_file(path)).collect();
        Self { path: Some(path.into()), ..self }
    }

    pub(crate) fn named(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        }
    }

    /// The members, in the order in which they were first added.
    pub fn members(&self) -> impl ExactSizeIterator<Item = Member<'_>> {
        (0..self.entries().len()).map(|index| Member { archive: self, index })
    }

    /// The member with exactly this name.
    pub fn member(&self, name: impl AsRef<[u8]>) -> Option<Member<'_>> {
        let name_of = |&index: &usize| self.entries()[index].name();
        let by_name = self.by_name.get_or_init(|| {
            let mut indexes: Vec<_> = (0..self.entries().len()).collect();
            // A stable sort is quick on packed folders, which are nearly in order.
            indexes.sort_by_key(name_of);
            indexes
        });
        let found = by_name.binary_search_by_key(&name.as_ref(), name_of).ok()?;
        Some(Member { archive: self, index: by_name[found] })
    }

    /// The codec that the archive was made with, and that new text gets by default.
    pub fn codec(&self) -> Codec {
        self.catalog.packing.codec
    }

    /// Says that most of the file is about to be read. What is not cached then comes in 2 MiB
    /// folios, which later runs map about twenty times as quickly. It would slow a look-up.
    pub(crate) fn expect_scan(&self) {
        self.source.expect_scan();
    }

    /// The damage that was worked around while opening.
    pub(crate) fn faults(&self) -> &[Error] {
        &self.faults.errors
    }

    /// The faults, if they cost nothing.
    #[cfg(feature = "cli")]
    pub(crate) fn harmless_faults(&self) -> &[Error] {
        if self.faults.lose_data { &[] } else { self.faults() }
    }

    /// Whether nothing has been committed to this file since it was opened.
    pub(crate) fn is_current(&self) -> bool {
        open::read_header(&*self.source.disk).is_ok_and(|(slots, _)| slots == self.slots)
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        self.catalog.entries()
    }

    /// Checks and parses a segment's directory, and nothing more.
    pub(crate) fn segment(&self, id: SegmentId) -> Result<Segment<'_>> {
        Segment::open(&self.source, id)
    }

    pub(crate) fn entry_reader(&self, index: usize) -> MemberReader<'_> {
        MemberReader::new(self, index)
    }

    /// Each extent with its entry, in the order of the file.
    pub(crate) fn extents_in_file_order(&self) -> Vec<(&Extent, &Entry)> {
        let mut extents: Vec<_> =
            self.entries().iter().flat_map(|entry| entry.extents().iter().map(move |extent| (extent, entry))).collect();
        extents.sort_by_key(|(extent, _)| (extent.segment, extent.pieces.start));
        extents
    }
}

impl std::fmt::Debug for Archive {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Archive").field("path", &self.path).field("members", &self.entries().len()).finish()
    }
}
