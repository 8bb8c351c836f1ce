//! A segment's worth of a large file, which the thread that packs it also reads.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use rustix::buffer::spare_capacity;

use crate::{Error, ErrorKind, Result};

/// The last line end is looked for in so much at a time.
const WINDOW_BYTES: u64 = 16 << 10;

pub(in crate::archive) struct FilePart {
    pub file: Arc<File>,
    pub bytes: Range<u64>,
}

impl FilePart {
    /// Ends it after its last newline, if that is within `reach` of its end.
    pub fn end_at_line(&mut self, reach: usize) -> Result<()> {
        let (floor, mut end) = (self.bytes.end - reach as u64, self.bytes.end);
        while end > floor {
            let (start, mut window) = (floor.max(end.saturating_sub(WINDOW_BYTES)), Vec::new());
            Self { file: Arc::clone(&self.file), bytes: start..end }.read_into(&mut window)?;
            if let Some(newline) = memchr::memrchr(b'\n', &window) {
                self.bytes.end = start + newline as u64 + 1;
                break;
            }
            end = start;
        }
        Ok(())
    }

    /// Fills an empty `text`. Later parts may have been read already, so a file that has shrunk would leave a gap.
    pub fn read_into(&self, text: &mut Vec<u8>) -> Result<()> {
        let len = (self.bytes.end - self.bytes.start) as usize;
        text.reserve_exact(len);
        while text.len() < len {
            let offset = self.bytes.start + text.len() as u64;
            let read = rustix::io::retry_on_intr(|| rustix::io::pread(&self.file, spare_capacity(text), offset));
            if read.map_err(io::Error::from)? == 0 {
                return Err(Error::new(ErrorKind::Changed, "the file shrank while it was read"));
            }
        }
        text.truncate(len);
        Ok(())
    }
}

/// Reads a file on from an offset, whatever the file's own position.
pub(super) struct ReadAt<'a>(pub &'a File, pub &'a mut u64);

impl Read for ReadAt<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read_at(out, *self.1).inspect(|&len| *self.1 += len as u64)
    }
}
