//! The file layer: what an archive asks of its storage, and its bytes by map or by read.

use std::fs::File;
use std::io;
use std::ops::Deref;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use memmap2::{Mmap, MmapOptions};

use crate::{Error, Result};

/// A file. The durability tests put one in its place that fails and forgets.
pub(super) trait Disk: Send + Sync {
    fn size(&self) -> io::Result<u64>;
    fn load(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()>;
    fn store(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;
    fn truncate(&self, size: u64) -> io::Result<()>;
    /// Gives a write that another process has under way the time to finish.
    fn wait_for_writer(&self) {}
    /// Maps the first `size` bytes, if this kind of storage can.
    fn map(&self, _size: u64) -> Option<Mmap> {
        None
    }
}

impl Disk for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn load(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.read_exact_at(bytes, offset)
    }

    fn store(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.set_len(size)
    }

    fn wait_for_writer(&self) {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }

    fn map(&self, size: u64) -> Option<Mmap> {
        // SAFETY: only committed bytes are mapped. No writer cuts those off or changes them, apart
        // from the header, which is never read through the map.
        unsafe { MmapOptions::new().len(size.try_into().ok()?).map(self) }.ok()
    }
}

/// The first `end` bytes of a file.
pub(super) struct Source {
    pub disk: Arc<dyn Disk>,
    pub end: u64,
    map: Option<Mmap>,
}

impl Source {
    pub fn new(disk: Arc<dyn Disk>, end: u64, mmap: bool) -> Self {
        Self { map: mmap.then(|| disk.map(end)).flatten(), disk, end }
    }

    pub fn expect_scan(&self) {
        #[cfg(target_os = "linux")]
        if let Some(map) = &self.map {
            // Only advice, which a kernel without huge pages refuses.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
    }

    /// The bytes at `offset`, aligned for `u16` if `offset` is even.
    pub fn read(&self, offset: u64, len: usize) -> Result<Bytes<'_>> {
        if offset.saturating_add(len as u64) > self.end {
            return Err(cut_short());
        }
        if let Some(map) = &self.map {
            return Ok(Bytes::Mapped(&map[offset as usize..][..len]));
        }
        let mut words = vec![0; len.div_ceil(2)];
        match self.disk.load(offset, &mut bytemuck::cast_slice_mut(&mut words)[..len]) {
            Ok(()) => Ok(Bytes::Read { words, len }),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(cut_short()),
            Err(error) => Err(error.into()),
        }
    }
}

pub(super) fn cut_short() -> Error {
    Error::damaged("the archive is cut short")
}

pub(super) enum Bytes<'a> {
    Mapped(&'a [u8]),
    Read { words: Vec<u16>, len: usize },
}

impl Deref for Bytes<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(bytes) => bytes,
            Self::Read { words, len } => &bytemuck::cast_slice(words)[..*len],
        }
    }
}
