//! Makes new archives, and holds the options of all writing.

mod commit;
mod encode;
mod log;
mod new_file;
mod rewrite;
mod tidy;
mod transaction;
mod writer;

use std::io::Write;
use std::path::Path;

pub(super) use log::{DiskWriter, Log};
pub(crate) use new_file::NewFile;
#[cfg(test)]
pub(super) use transaction::Draft;
#[cfg(any(test, feature = "cli"))]
pub(crate) use transaction::Start;
pub use transaction::Transaction;
pub use writer::Writer;

use super::catalog::{Catalog, Packing};
use super::disk::Disk;
use super::format::header::Commit;
use crate::codec::Codec;
use crate::error::InFile;
use crate::{Error, Result};

/// How text is packed. What is left unset follows the archive, or for a new one the defaults.
#[derive(Clone, Debug)]
pub struct PackOptions {
    codec: Option<Codec>,
    level: Option<u8>,
    threads: usize,
    overwrite: bool,
    /// The permissions of a new archive, before the umask.
    pub(crate) mode: u32,
}

impl Default for PackOptions {
    fn default() -> Self {
        Self { codec: None, level: None, threads: 0, overwrite: false, mode: 0o666 }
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

    /// Lets [`create`] and [`Archive::repair`](super::Archive::repair) replace an existing file.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    fn packing(&self, unset: Packing) -> Result<Packing> {
        let packing = Packing { codec: self.codec.unwrap_or(unset.codec), level: self.level.unwrap_or(unset.level) };
        if Packing::LEVELS.contains(&packing.level) {
            Ok(packing)
        } else {
            Err(Error::invalid("levels run from 1 to 9"))
        }
    }
}

/// Writes a new archive with the members that `fill` adds. If that fails, no file is left.
pub fn create(
    path: impl AsRef<Path>,
    options: &PackOptions,
    fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
) -> Result<()> {
    let (path, packing) = (path.as_ref(), options.packing(Packing::default())?);
    let new = NewFile::create(path, options.overwrite, options.mode)?;
    write_new(&new.file, path, Catalog::new(packing, vec![]), |log| log.pack(packing, options.threads, fill))?;
    new.publish()
}

/// Writes a new archive to something that cannot seek, such as a pipe.
///
/// ```
/// use flz::archive::{self, PackOptions};
///
/// let text = "to and fro\n".repeat(1000);
/// let mut bytes = Vec::new();
/// archive::create_stream(&mut bytes, &PackOptions::new().level(9), |new| new.add("swing", text.as_bytes()))?;
/// assert!(bytes.len() < text.len() / 4);
/// # Ok::<(), flz::Error>(())
/// ```
pub fn create_stream(
    mut out: impl Write,
    options: &PackOptions,
    fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
) -> Result<()> {
    stream(&mut out, None, options, fill)
}

/// [`create_stream`], with a name for the errors of `out`.
pub(crate) fn stream(
    out: &mut dyn Write,
    name: Option<&Path>,
    options: &PackOptions,
    fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
) -> Result<()> {
    let packing = options.packing(Packing::default())?;
    write_stream(out, name, Catalog::new(packing, vec![]), |log| log.pack(packing, options.threads, fill)).map(drop)
}

/// Writes a header that commits nothing yet, the segments of `fill`, and the index.
fn write_stream(
    out: &mut dyn Write,
    name: Option<&Path>,
    mut catalog: Catalog,
    fill: impl FnOnce(&mut Log<'_>) -> Result<()>,
) -> Result<Commit> {
    let mut log = Log::new(out, name, &mut catalog, 0);
    log.write(&Commit::STREAMED.to_header())?;
    fill(&mut log)?;
    let index = log.write_index()?;
    log.flush()?;
    Ok(Commit { end: log.offset, index })
}

/// Writes a whole archive to an empty file that nobody reads yet.
pub(super) fn write_new(
    disk: &dyn Disk,
    name: &Path,
    catalog: Catalog,
    fill: impl FnOnce(&mut Log<'_>) -> Result<()>,
) -> Result<()> {
    let commit = write_stream(&mut DiskWriter::new(disk, 0), Some(name), catalog, fill)?;
    disk.store(0, &commit.to_header()).in_file(name)
}
