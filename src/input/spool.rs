//! Copies to a temporary file what cannot be read in one pass. The file has no name, so nothing is
//! left behind.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::unix::fs::FileExt;

use super::peek::Peekable;
use crate::limits::SPOOL_BYTES;
use crate::{Error, Result};

pub(super) fn temporary_file() -> Result<File> {
    tempfile::tempfile().map_err(temporary_error)
}

pub(super) fn temporary_error(error: io::Error) -> Error {
    Error::from(error).context(format_args!("temporary file in {}", std::env::temp_dir().display()))
}

/// All of `source` up to its end or its failure, which the caller checks.
pub(super) fn spool(source: &mut Peekable<'_>, limit: u64) -> Result<File> {
    let mut file = temporary_file()?;
    append(source, &mut file, limit)?;
    file.rewind().map_err(temporary_error)?;
    Ok(file)
}

/// Writes the rest of `source` to `file`, and returns its length.
pub(super) fn append(source: &mut Peekable<'_>, file: &mut File, limit: u64) -> Result<u64> {
    let mut total = 0;
    while !source.peek(1).is_empty() {
        let len = source.buffered().len();
        total += len as u64;
        if total > limit {
            let gib = SPOOL_BYTES >> 30;
            return Err(Error::limit(format_args!("needs a temporary file of more than {gib} GiB; unpack it first")));
        }
        file.write_all(source.buffered()).map_err(temporary_error)?;
        source.consume(len);
    }
    Ok(total)
}

/// Reads a file from a position of its own, so that several readers can share the file.
pub(crate) struct FileAt<'a> {
    pub file: &'a File,
    pub position: u64,
}

impl Read for FileAt<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read_at(out, self.position)?;
        self.position += len as u64;
        Ok(len)
    }
}
