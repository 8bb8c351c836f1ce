//! Opens an origin, and finds out whether it is a file that can be mapped or read again.

use std::fs::File;
use std::io::{self, Seek};
use std::os::fd::AsFd;

use memmap2::Mmap;

use super::Origin;
use super::source::Source;
use super::spool::FileAt;
use crate::Result;

/// Below this size, reading is quicker than setting up a map and taking its page faults.
const MAP_FROM_BYTES: u64 = 1 << 20;

pub(super) enum Opened<'a> {
    Stored(Stored),
    Stream { source: Source<'a>, live: bool },
}

/// A regular file, to be read from its start.
pub(super) struct Stored {
    file: File,
    len: u64,
}

pub(super) fn open(origin: Origin<'_>) -> Result<Opened<'_>> {
    let (mut file, is_stdin) = match origin {
        Origin::File(file) => (file, false),
        Origin::Stdin => (standard_input()?, true),
        Origin::Reader(reader) => return Ok(Opened::Stream { source: Source::new(reader), live: false }),
    };
    let metadata = file.metadata()?;
    // Files in /proc say that they are empty, and some cannot be read at a position.
    if !metadata.is_file() || metadata.len() == 0 || is_stdin && file.stream_position()? > 0 {
        return Ok(Opened::Stream { source: Source::new(file), live: !metadata.is_file() });
    }
    if is_stdin {
        // Whoever reads standard input next finds it used up, as after a pipe.
        file.seek(io::SeekFrom::End(0))?;
    }
    Ok(Opened::Stored(Stored { file, len: metadata.len() }))
}

/// Standard input without the library's lock and buffer.
fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

impl Stored {
    pub(super) fn source(&self) -> Source<'_> {
        Source::of_file(FileAt { file: &self.file, position: 0 }, self.len)
    }

    pub(super) fn reopen(&self) -> Result<File> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(file)
    }

    /// `None` if the file is small, or its file system has no maps.
    pub(super) fn map(&self) -> Option<Mmap> {
        // SAFETY: the map is only read, as bytes, of which every value is valid. If another process
        // shrinks the file meanwhile, the read raises SIGBUS; the manual says so, and has `--no-mmap`.
        (self.len >= MAP_FROM_BYTES).then(|| unsafe { Mmap::map(&self.file) }.ok())?
    }
}
