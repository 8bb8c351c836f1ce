//! A decoder's window: it holds the recent text for copies, and passes the rest to a writer.

use std::io::Write;

use crate::{Error, Result};

/// What one [`History::make_room`] provides: the longest copy or group of codewords, and the
/// bytes that a copy may overrun.
const ROOM: usize = 2048;

/// How much new text gathers between writes.
const CHUNK_BYTES: usize = 128 << 10;

pub(super) struct History<'a> {
    buffer: Vec<u8>,
    len: usize,
    written: usize,
    window_bytes: usize,
    /// Whether a copy from before the start gives zeros.
    pub goes_on: bool,
    out: &'a mut dyn Write,
}

impl<'a> History<'a> {
    /// Runs `decode`, and writes all the text that it makes even if it then fails.
    pub(super) fn run(
        window_bytes: usize,
        out: &'a mut dyn Write,
        decode: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut history = Self { buffer: Vec::new(), len: 0, written: 0, window_bytes, goes_on: false, out };
        let outcome = decode(&mut history);
        history.write()?;
        outcome
    }

    fn write(&mut self) -> Result<()> {
        let start = std::mem::replace(&mut self.written, self.len);
        Ok(self.out.write_all(&self.buffer[start..self.len])?)
    }

    #[inline]
    pub(super) fn make_room(&mut self) -> Result<()> {
        if self.buffer.len() - self.len < ROOM { self.grow_or_slide() } else { Ok(()) }
    }

    #[cold]
    fn grow_or_slide(&mut self) -> Result<()> {
        self.write()?;
        if self.len >= 2 * self.window_bytes + CHUNK_BYTES {
            self.buffer.copy_within(self.len - self.window_bytes..self.len, 0);
            (self.len, self.written) = (self.window_bytes, self.window_bytes);
        } else {
            self.buffer.resize(self.len + self.len.clamp(2 * ROOM, CHUNK_BYTES), 0);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn literal(&mut self, bytes: &[u8]) {
        self.buffer[self.len..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    #[inline]
    pub(super) fn copy(&mut self, distance: usize, len: usize) -> Result<()> {
        let Some(start) = self.len.checked_sub(distance) else {
            if self.goes_on {
                self.buffer[self.len..][..len].fill(0);
                self.len += len;
                return Ok(());
            }
            return Err(Error::damaged("a codeword copies from before the start of the text"));
        };
        let both = &mut self.buffer[start..];
        if distance >= 16 {
            let mut done = 0;
            loop {
                both.copy_within(done..done + 16, distance + done);
                done += 16;
                if done >= len {
                    break;
                }
            }
        } else {
            (0..len).for_each(|index| both[distance + index] = both[index]);
        }
        self.len += len;
        Ok(())
    }
}
