//! Opens an origin, and finds out whether it is a file that can be read again.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::fd::AsFd;
use std::time::SystemTime;

use super::found::Origin;
use super::peek::Peekable;
use super::spool::FileAt;
use crate::Result;
use crate::storage::Meter;

pub(super) enum Opened<'a> {
    Stored(Stored),
    Stream { source: Peekable<'a>, live: bool },
}

/// A regular file, to be read from its start.
pub(super) struct Stored {
    pub file: File,
    pub len: u64,
    pub modified: Option<SystemTime>,
    meter: Meter,
}

pub(super) fn open<'a, 'o: 'a>(origin: Origin<'o>, is_reader_live: bool, meter: &'a Meter) -> Result<Opened<'a>> {
    let (mut file, is_stdin) = match origin {
        Origin::Path(path) => (File::open(path)?, false),
        Origin::File(file) => (file, false),
        Origin::Url(_) => return Err(crate::Error::unsupported("reading a URL needs flz's `remote` feature")),
        Origin::Member(member) => return Ok(Opened::Stream { source: Peekable::new(member.reader()), live: false }),
        Origin::Stdin => (standard_input()?, true),
        Origin::Reader(reader) if !is_reader_live => {
            return Ok(Opened::Stream { source: Peekable::new(reader), live: false });
        }
        Origin::Reader(reader) => {
            return Ok(Opened::Stream { source: Peekable::new(meter.counting(reader)), live: true });
        }
    };
    let metadata = file.metadata()?;
    // Files in /proc say that they are empty, and some cannot be read at a position.
    if !metadata.is_file() || metadata.len() == 0 || is_stdin && file.stream_position()? > 0 {
        return Ok(Opened::Stream { source: Peekable::new(meter.counting(file)), live: !metadata.is_file() });
    }
    if is_stdin {
        // Whoever reads standard input next finds it used up, as after a pipe.
        file.seek(io::SeekFrom::End(0))?;
    }
    Ok(Opened::Stored(Stored { file, len: metadata.len(), modified: metadata.modified().ok(), meter: meter.clone() }))
}

/// Standard input without the library's lock and buffer.
fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

impl Stored {
    pub(super) fn source(&self) -> Peekable<'_> {
        Peekable::of_file(self.meter.counting(FileAt { file: &self.file, position: 0 }), self.len)
    }

    /// The bytes from `position` to the length that it had when it was opened.
    pub(super) fn read_from(&self, position: u64) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        FileAt { file: &self.file, position }.take(self.len - position).read_to_end(&mut bytes).ok().map(|_| bytes)
    }

    pub(super) fn reopen(&self) -> Result<File> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(file)
    }
}
