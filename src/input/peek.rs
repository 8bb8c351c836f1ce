//! A reader that can be looked into before it is consumed, and that keeps a failure until all the
//! bytes before it have been taken.

use std::io::{self, Read};

use crate::{Error, Result};

/// Enough to tell the format and hold a small file whole.
const FIRST_BUFFER_BYTES: usize = 4 << 10;

/// The buffer grows to this size while reads keep filling it. It fits the L2 cache beside the text.
const BUFFER_BYTES: usize = 128 << 10;

pub(super) struct Peekable<'a> {
    reader: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// How the reader ended, once it has.
    ending: Option<Result<()>>,
}

impl<'a> Peekable<'a> {
    pub(super) fn new(reader: impl Read + 'a) -> Self {
        Self { reader: Box::new(reader), buffer: Vec::new(), start: 0, end: 0, ending: None }
    }

    /// Reads the start of a file whose metadata gives it `len` bytes. A small file takes one
    /// system call: a short read that agrees with `len` is its end. Files in `/proc` and `/sys`
    /// disagree, and are read on.
    pub(super) fn of_file(reader: impl Read + 'a, len: u64) -> Self {
        let mut source = Self::new(reader);
        if len > 0 {
            let small = len < BUFFER_BYTES as u64;
            source.buffer = vec![0; if small { len as usize + 1 } else { FIRST_BUFFER_BYTES }];
            if source.fill() && small && source.end as u64 == len {
                source.ending = Some(Ok(()));
            }
        }
        source
    }

    /// The bytes that have arrived and are not yet consumed.
    pub(super) fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    pub(super) fn consume(&mut self, len: usize) {
        self.start += len;
        debug_assert!(self.start <= self.end);
    }

    /// Adds one read's worth to the buffered bytes. False if there are no more, for whatever reason.
    pub(super) fn fill(&mut self) -> bool {
        if self.ending.is_some() {
            return false;
        }
        let was_full = self.end == self.buffer.len();
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if was_full && (self.end == self.buffer.len() || self.buffer.len() < BUFFER_BYTES) {
            self.buffer.resize((self.buffer.len() * 2).max(FIRST_BUFFER_BYTES), 0);
        }
        let len = read_once(&mut self.reader, &mut self.buffer[self.end..], &mut self.ending);
        self.end += len;
        len > 0
    }

    /// The next `len` bytes, or all that are left.
    pub(super) fn peek(&mut self, len: usize) -> &[u8] {
        while self.buffered().len() < len && self.fill() {}
        &self.buffered()[..len.min(self.end - self.start)]
    }

    /// The failure that ended the reader, if one has.
    pub(super) fn check(&self) -> Result<()> {
        self.ending.clone().unwrap_or(Ok(()))
    }

    /// The error for running out of bytes inside `what`: the reader's own failure, or else a cut.
    #[cfg(feature = "formats")]
    pub(super) fn cut(&self, what: &str) -> Error {
        self.check().err().unwrap_or_else(|| Error::damaged(format_args!("unexpected end of {what}")))
    }

    /// Passes over padding. False if nothing follows it.
    #[cfg(feature = "formats")]
    pub(super) fn skip_zeros(&mut self) -> bool {
        while self.peek(1) == [0] {
            self.consume(self.buffered().iter().take_while(|&&byte| byte == 0).count());
        }
        !self.buffered().is_empty()
    }

    /// Passes over `len` bytes. False if there are fewer.
    #[cfg(feature = "formats")]
    pub(super) fn skip(&mut self, mut len: u64) -> bool {
        loop {
            let here = len.min(self.buffered().len() as u64);
            self.consume(here as usize);
            len -= here;
            if len == 0 || !self.fill() {
                return len == 0;
            }
        }
    }
}

impl Read for Peekable<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return Ok(0);
        }
        let len = if self.start == self.end && self.ending.is_none() && out.len() >= FIRST_BUFFER_BYTES {
            read_once(&mut self.reader, out, &mut self.ending)
        } else {
            self.peek(1);
            let len = self.buffered().read(out)?;
            self.consume(len);
            len
        };
        if len == 0 {
            self.check()?;
        }
        Ok(len)
    }
}

fn read_once(reader: &mut dyn Read, out: &mut [u8], ending: &mut Option<Result<()>>) -> usize {
    loop {
        match reader.read(out) {
            Ok(0) => *ending = Some(Ok(())),
            Ok(len) => return len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => *ending = Some(Err(Error::from(error))),
        }
        return 0;
    }
}
