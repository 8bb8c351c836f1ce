//! A writer that takes only so much, since a few codewords can describe gigabytes.

use std::io::{self, Write};

use crate::Error;

pub(crate) struct Capped<W> {
    out: W,
    room: usize,
}

impl<W> Capped<W> {
    pub(crate) fn new(out: W, room: usize) -> Self {
        Self { out, room }
    }
}

impl<W: Write> Write for Capped<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.room == 0 && !bytes.is_empty() {
            return Err(Error::damaged("the codewords hold more text than recorded").into());
        }
        let written = self.out.write(&bytes[..bytes.len().min(self.room)])?;
        self.room -= written;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
