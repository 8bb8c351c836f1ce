//! Gathers output into large writes. The first failure is kept, and nothing is written after it.

use std::io::{self, Write};

/// What a pipe holds, so that one write fills it.
const CAPACITY: usize = 64 << 10;

/// The digits of `u64::MAX`.
const MAX_DIGITS: usize = 20;

pub(crate) struct Buffer {
    bytes: Vec<u8>,
    sink: Box<dyn Write + Send>,
    written: u64,
    failure: Option<io::Error>,
}

impl Buffer {
    /// `sink` should have no buffer of its own.
    pub(crate) fn new(sink: impl Write + Send + 'static) -> Self {
        Self { bytes: Vec::with_capacity(CAPACITY), sink: Box::new(sink), written: 0, failure: None }
    }

    #[inline]
    pub(in crate::commands::grep::print) fn put(&mut self, bytes: &[u8]) {
        if bytes.len() <= self.bytes.capacity() - self.bytes.len() {
            self.bytes.extend_from_slice(bytes);
        } else {
            self.put_past_end(bytes);
        }
    }

    #[cold]
    fn put_past_end(&mut self, bytes: &[u8]) {
        self.flush();
        if bytes.len() < CAPACITY / 2 {
            self.bytes.extend_from_slice(bytes);
        } else {
            self.write(bytes);
        }
    }

    /// Puts `number` in decimal, after enough spaces to fill `width`.
    #[inline]
    pub(in crate::commands::grep::print) fn put_number(&mut self, mut number: u64, width: usize) {
        let mut field = [b' '; MAX_DIGITS];
        let mut start = MAX_DIGITS;
        for digit in field.iter_mut().rev() {
            *digit = b'0' + (number % 10) as u8;
            number /= 10;
            start -= 1;
            if number == 0 {
                break;
            }
        }
        self.put(&field[start.min(MAX_DIGITS.saturating_sub(width))..]);
    }

    /// How many bytes have been put so far.
    pub(in crate::commands::grep::print) fn position(&self) -> u64 {
        self.written + self.bytes.len() as u64
    }

    pub(crate) fn flush(&mut self) {
        let mut bytes = std::mem::take(&mut self.bytes);
        self.write(&bytes);
        bytes.clear();
        self.bytes = bytes;
    }

    fn write(&mut self, bytes: &[u8]) {
        self.written += bytes.len() as u64;
        if self.failure.is_none() {
            self.failure = self.sink.write_all(bytes).err();
        }
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Writes what is left, and tells whether all the output arrived.
    pub(crate) fn close(mut self) -> io::Result<()> {
        self.flush();
        self.failure.map_or(Ok(()), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_match_the_standard_formatter() {
        let powers = (0..20).map(|power| 10u64.pow(power));
        for number in powers.flat_map(|power| [power - 1, power, power + 1]).chain([u64::MAX]) {
            for width in [0, 1, 2, 7, 19, 20] {
                let mut buffer = Buffer::new(io::sink());
                buffer.put_number(number, width);
                assert_eq!(buffer.bytes, format!("{number:width$}").as_bytes());
            }
        }
    }
}
