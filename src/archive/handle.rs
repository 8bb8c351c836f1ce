//! The public handle on a snapshot.

use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::member::Member;
use super::read::decoder::Decoder;
use super::read::text::{self, Yield};
use super::recover::verify::verify;
use super::state::snapshot::{Snapshot, SnapshotId};
use super::usage::{self, Usage};
use super::write::{PackOptions, repair};
use crate::codec::Codec;
use crate::error::InFile;
use crate::storage::{ReadRanges, Storage};
use crate::{Error, Result};

/// One committed state of an archive, open for reading. Clones are cheap, and share it.
#[derive(Clone)]
pub struct Archive(pub(crate) Arc<Snapshot>);

/// What [`Archive::decode`] yields, in order.
#[derive(Debug)]
#[non_exhaustive]
pub enum Decoded<'a> {
    /// The next span starts, in this member.
    Begin(Member<'a>),
    /// Some of its text.
    Text(&'a [u8]),
    /// Damage. [`Error::lost`] tells what text it cost, if any.
    Damage(Error),
    /// The span ends.
    End,
}

impl Archive {
    /// Opens an archive. Fails if it finds damage that may hide members or their latest text.
    ///
    /// A large file is mapped into memory only after [`allow_maps`](crate::storage::allow_maps).
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::salvage(path)?.whole()
    }

    /// As [`Self::open`], for an archive in memory.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::in_storage(&Storage::of_bytes(bytes))?.whole()
    }

    /// As [`Self::open`], for an archive anywhere. Only the ranges that are needed are read.
    pub fn from_ranges(ranges: impl ReadRanges + 'static) -> Result<Self> {
        Self::salvage_ranges(ranges)?.whole()
    }

    /// Opens whatever is left of an archive. [`Self::verify`] tells what is wrong with it.
    pub fn salvage(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self::salvage_file(File::open(path).in_file(path)?).in_file(path)?.named(path))
    }

    /// Whether a file that starts with `head` is an archive. A kilobyte is enough to tell.
    pub fn is_start(head: &[u8]) -> bool {
        super::format::header::is_archive(head)
    }

    /// As [`Self::salvage`], for an archive anywhere.
    pub fn salvage_ranges(ranges: impl ReadRanges + 'static) -> Result<Self> {
        Self::in_storage(&Storage::new(Arc::new(ranges)))
    }

    /// As [`Self::salvage`], for an archive in S3 or on a web server. If that has no ranges, it is copied to a temporary file.
    #[cfg(feature = "remote")]
    pub fn salvage_url(url: &str) -> Result<Self> {
        let open = || {
            let begun = crate::remote::open(url)?;
            match begun.ranged() {
                Some(object) => {
                    super::state::url::open_object(url, object, &Default::default()).map(|it| Self(Arc::new(it)))
                }
                None => {
                    let mut file = tempfile::tempfile()?;
                    std::io::copy(&mut begun.into_download(), &mut file)?;
                    Self::salvage_file(file)
                }
            }
        };
        let name = &*crate::remote::shown(url);
        open().map(|archive| archive.named(name)).in_file(name)
    }

    /// As [`Self::salvage`], for a regular file that is open already.
    pub fn salvage_file(file: File) -> Result<Self> {
        Self::in_storage(&Storage::of_file(file, true))
    }

    pub(crate) fn in_storage(storage: &Storage) -> Result<Self> {
        Snapshot::latest(storage).map(|snapshot| Self(Arc::new(snapshot)))
    }

    fn whole(self) -> Result<Self> {
        self.0.require_whole().map(|()| self)
    }

    /// Makes errors and search results call it `name`.
    #[must_use]
    pub fn named(self, name: impl AsRef<Path>) -> Self {
        Self(Arc::new(Arc::unwrap_or_clone(self.0).named(name.as_ref())))
    }

    /// What errors call it.
    pub fn name(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The identity of this state.
    pub fn id(&self) -> SnapshotId {
        self.0.id()
    }

    /// The state of the same file that had this identity, however much has been committed since.
    ///
    /// # Errors
    /// [`Changed`](crate::ErrorKind::Changed) if the file does not hold that state, as after a compaction.
    pub fn at(&self, id: SnapshotId) -> Result<Self> {
        if self.id() == id { Ok(self.clone()) } else { self.0.at(id).map(|snapshot| Self(Arc::new(snapshot))) }
    }

    /// Whether nothing has been committed to this file since it was opened.
    pub fn is_current(&self) -> bool {
        self.0.is_current()
    }

    /// The damage that opening met. What [`Error::is_mended`] cost nothing.
    pub fn faults(&self) -> &[Error] {
        self.0.faults()
    }

    /// The members in which [`Self::repair`] keeps the bytes of the file that belong to no archive.
    pub fn unread_names(&self) -> impl Iterator<Item = String> {
        self.0.unread.iter().map(|(bytes, _)| self.0.name_of_unread(bytes))
    }

    /// The damage that reading has met since, and has mended. A search and [`Self::decode`] report it too.
    pub fn mends(&self) -> Vec<Error> {
        self.0.later_mends(&mut 0)
    }

    /// The version of its format. It is [`FORMAT_VERSION`](super::FORMAT_VERSION) after any change.
    pub fn format_version(&self) -> u32 {
        self.0.version
    }

    /// How many more archives follow the first in its file, as `flz -c more >> all.flz` puts them.
    pub fn joined_count(&self) -> usize {
        self.0.archives().count() - 1
    }

    /// The members, in the order in which they were first added.
    pub fn members(&self) -> impl ExactSizeIterator<Item = Member<'_>> {
        (0..self.0.entries().len()).map(|index| Member::new(&self.0, index))
    }

    /// The member with exactly this name.
    pub fn member(&self, name: impl AsRef<[u8]>) -> Option<Member<'_>> {
        self.0.find(name.as_ref()).map(|index| Member::new(&self.0, index))
    }

    /// The codec that the archive was made with, and that new text gets by default.
    pub fn codec(&self) -> Codec {
        self.0.catalog.packing.codec
    }

    /// How the file's space is used. This reads every segment's directory.
    pub fn usage(&self) -> Usage {
        usage::measure(&self.0)
    }

    /// Decodes a range of bytes of each member in turn, until `each` fails. It goes on past damage.
    /// A range may reach past the member's end, and 0 `threads` means all cores.
    pub fn decode<'a, E: From<Error>>(
        &'a self,
        spans: impl IntoIterator<Item = (Member<'a>, Range<u64>)>,
        threads: usize,
        mut each: impl FnMut(Decoded<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let foreign = || Error::invalid("the member belongs to another archive");
        let spans = spans.into_iter().map(|(member, bytes)| Ok((member.index_in(&self.0).ok_or_else(foreign)?, bytes)));
        let spans = spans.collect::<Result<Vec<_>>>()?;
        text::decode(&self.0, Decoder::default, &spans, threads, |step| {
            each(match step {
                Yield::Begin(index) => Decoded::Begin(Member::new(&self.0, index)),
                Yield::Text(text) => Decoded::Text(text),
                Yield::Damage(error) => Decoded::Damage(error),
                Yield::End => Decoded::End,
            })
        })
    }

    /// Checks every byte. Returns one error for each piece of damage, which names the member and
    /// the lines that it touches, and none for a sound archive.
    #[must_use]
    pub fn verify(&self) -> Vec<Error> {
        self.verify_with(0, |_| ())
    }

    /// As [`Self::verify`], on so many `threads`. `progress` hears the length of each text that is done.
    #[must_use]
    pub fn verify_with(&self, threads: usize, progress: impl Fn(u64)) -> Vec<Error> {
        verify(&self.0, threads, &progress)
    }

    /// Saves all the intact text as a new archive. Returns what is lost, or may be.
    ///
    /// ```
    /// use flz::archive::{self, Archive, PackOptions};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (path, saved) = (folder.path().join("a.flz"), folder.path().join("b.flz"));
    /// archive::create(&path, &PackOptions::new(), |new| new.add("note", &b"keep me\n"[..]))?;
    /// let bytes = std::fs::read(&path)?;
    /// std::fs::write(&path, &bytes[..bytes.len() - 10])?;
    /// assert!(Archive::open(&path).is_err());
    ///
    /// for loss in Archive::salvage(&path)?.repair(&saved, &PackOptions::new())? {
    ///     eprintln!("{loss}");
    /// }
    /// assert_eq!(Archive::open(&saved)?.member("note").unwrap().size(), 8);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn repair(&self, path: impl AsRef<Path>, options: &PackOptions) -> Result<Vec<Error>> {
        self.repair_with(path, options, |_| ())
    }

    /// As [`Self::repair`]. `progress` hears the length of each text that is done.
    pub fn repair_with(
        &self,
        path: impl AsRef<Path>,
        options: &PackOptions,
        progress: impl Fn(u64),
    ) -> Result<Vec<Error>> {
        repair(&self.0, path.as_ref(), options, &progress)
    }
}

impl std::fmt::Debug for Archive {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Archive").field("path", &self.0.path).field("members", &self.0.entries().len()).finish()
    }
}
