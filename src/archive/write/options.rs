//! The options of all writing.

use std::path::Path;
use std::time::Duration;

use crate::archive::state::catalog::Packing;
use crate::codec::Codec;
use crate::storage::{Access, NewFile, Readers};
use crate::{Error, InFile, Result};

/// How text is packed. What is left unset follows the archive, or for a new one the defaults.
#[derive(Clone, Debug)]
pub struct PackOptions {
    codec: Option<Codec>,
    level: Option<u8>,
    index: Option<bool>,
    pub(super) threads: usize,
    pub(super) overwrite: bool,
    pub(super) mode: u32,
    pub(super) access: Option<Access>,
    pub(super) readers: Vec<Readers>,
    pub(super) patience: Option<Duration>,
    pub(super) purges: bool,
}

impl Default for PackOptions {
    fn default() -> Self {
        Self {
            codec: None,
            level: None,
            index: None,
            threads: 0,
            overwrite: false,
            mode: 0o666,
            access: None,
            readers: Vec::new(),
            patience: None,
            purges: true,
        }
    }
}

impl PackOptions {
    /// The default codec at level 6, on all cores, overwriting nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the codec.
    #[must_use]
    pub fn codec(self, codec: Codec) -> Self {
        Self { codec: Some(codec), ..self }
    }

    /// Trades time for size, from 1 (quickest) to 9 (smallest). Writing fails with any other.
    #[must_use]
    pub fn level(self, level: u8) -> Self {
        Self { level: Some(level), ..self }
    }

    /// Sets the number of threads, where 0 means all cores. It does not change the bytes written.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Lets [`create`](crate::archive::create) and [`Archive::repair`](crate::archive::Archive::repair) replace an existing file.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Sets the permissions of a new archive, before the umask. The default is `0o666`.
    #[must_use]
    pub fn mode(self, mode: u32) -> Self {
        Self { mode, ..self }
    }

    /// Gives a new archive this owner and these permissions, as far as it may, whatever the umask.
    #[must_use]
    pub fn access(self, access: Access) -> Self {
        Self { access: Some(access), mode: 0o600, ..self }
    }

    /// Closes the archive to all users but these, such as the readers of an input. Each call narrows it further. A
    /// [`Writer`](super::Writer) changes the permissions of an archive that is open to more, or fails.
    #[must_use]
    pub fn readable_only_by(mut self, readers: Readers) -> Self {
        self.readers.extend((!readers.are_everyone() && !self.readers.contains(&readers)).then_some(readers));
        self
    }

    /// Whether a commit that removes members also takes their text out of the file, as by default. That copies the
    /// file. Otherwise the text stays until a compaction.
    #[must_use]
    pub fn purge(self, purges: bool) -> Self {
        Self { purges, ..self }
    }

    /// Makes a [`Writer`](super::Writer) wait no longer than this for its turn, and then fail with
    /// [`WouldBlock`](std::io::ErrorKind::WouldBlock).
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience: Some(patience), ..self }
    }

    /// Whether text gets the filter for rare terms where that pays. The default is the archive's own, or yes.
    #[must_use]
    pub fn index(self, index: bool) -> Self {
        Self { index: Some(index), ..self }
    }

    /// Makes a file with the permissions that these options ask for, which `fill` writes.
    pub fn write_file(&self, path: &Path, fill: impl FnOnce(&std::fs::File) -> Result<()>) -> Result<()> {
        let new = NewFile::create(path, self.overwrite, self.mode)?.readable_only_by(self.readers.clone());
        fill(new.file())?;
        if let Some(access) = &self.access {
            access.give_to(new.file()).in_file(path)?;
        }
        new.publish()
    }

    pub(super) fn packing(&self, unset: Packing) -> Result<Packing> {
        let packing = Packing {
            codec: self.codec.unwrap_or(unset.codec),
            level: self.level.unwrap_or(unset.level),
            has_filters: self.index.unwrap_or(unset.has_filters),
        };
        if Packing::LEVELS.contains(&packing.level) {
            Ok(packing)
        } else {
            Err(Error::invalid("levels run from 1 to 9"))
        }
    }
}
