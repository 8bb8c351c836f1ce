//! Storage that can be written.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use super::ranges::ReadRanges;

/// Writes of this size and alignment land in large folios of the page cache, which map quickly.
const WRITE_BYTES: u64 = 4 << 20;

/// A file. The durability tests put one in its place that fails and forgets.
pub(crate) trait Disk: ReadRanges {
    fn store(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;
    fn truncate(&self, size: u64) -> io::Result<()>;
}

impl Disk for File {
    fn store(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data().or_else(|error| sync_plainly(self, error))
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.set_len(size)
    }
}

/// The standard library asks macOS for a full sync, which its network volumes refuse.
pub(super) fn sync_plainly(file: &File, refusal: io::Error) -> io::Result<()> {
    use rustix::io::Errno;
    match Errno::from_io_error(&refusal) {
        Some(Errno::NOTSUP | Errno::NOTTY | Errno::INVAL) => Ok(rustix::fs::fsync(file)?),
        _ => Err(refusal),
    }
}

/// Writes a file from an offset on, in large aligned pieces.
pub(crate) struct DiskWriter<'a> {
    disk: &'a dyn Disk,
    offset: u64,
    pending: Vec<u8>,
}

impl<'a> DiskWriter<'a> {
    pub(crate) fn new(disk: &'a dyn Disk, offset: u64) -> Self {
        Self { disk, offset, pending: Vec::new() }
    }
}

impl Write for DiskWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = (WRITE_BYTES - self.offset % WRITE_BYTES) as usize - self.pending.len();
        let count = room.min(bytes.len());
        self.pending.extend_from_slice(&bytes[..count]);
        if count == room {
            self.flush()?;
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.disk.store(self.offset, &self.pending)?;
        self.offset += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }
}
