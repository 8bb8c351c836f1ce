//! Makes new archives.

use std::io::Write;
use std::path::Path;

use super::log::Log;
use super::options::PackOptions;
use super::transaction::Transaction;
use crate::Result;
use crate::archive::format::header::Commit;
use crate::archive::state::catalog::{Catalog, Packing};
use crate::error::InFile;
use crate::storage::{Disk, DiskWriter};

/// Writes a new archive with the members that `fill` adds. If that fails, no file is left.
pub fn create(
    path: impl AsRef<Path>,
    options: &PackOptions,
    fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
) -> Result<()> {
    let (path, packing) = (path.as_ref(), options.packing(Packing::default())?);
    options.write_file(path, |file| {
        write_new(file, path, Catalog::new(packing, vec![]), |log| log.pack(packing, options.threads, fill))
    })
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
    let packing = options.packing(Packing::default())?;
    write_stream(&mut out, None, Catalog::new(packing, vec![]), |log| log.pack(packing, options.threads, fill))
        .map(drop)
}

/// Writes a new archive to an empty upload, which the caller then publishes.
#[cfg(feature = "remote")]
pub fn create_upload(
    upload: &mut crate::remote::Upload,
    options: &PackOptions,
    fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
) -> Result<()> {
    let packing = options.packing(Packing::default())?;
    let catalog = Catalog::new(packing, vec![]);
    let commit = write_stream(upload, None, catalog, |log| log.pack(packing, options.threads, fill))?;
    upload.rewrite_start(&commit.to_header());
    Ok(())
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
pub(in crate::archive) fn write_new(
    disk: &dyn Disk,
    name: &Path,
    catalog: Catalog,
    fill: impl FnOnce(&mut Log<'_>) -> Result<()>,
) -> Result<()> {
    let commit = write_stream(&mut DiskWriter::new(disk, 0), Some(name), catalog, fill)?;
    disk.store(0, &commit.to_header()).in_file(name)
}
