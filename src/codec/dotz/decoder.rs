//! The text of a `.Z` stream, in bounded memory.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use super::Portions;
use crate::codec::lzw::Phrases;

/// Yields all the intact text before an error.
pub struct Decoder<R> {
    portions: Portions<R>,
    phrases: Phrases,
    codes: Cow<'static, [u16]>,
    codes_done: usize,
    text_done: usize,
}

impl<R: Read> Decoder<R> {
    /// Reads a `.Z` file, header included, from `reader`.
    pub fn new(reader: R) -> Self {
        Self {
            portions: Portions::new(reader),
            phrases: Phrases::new(),
            codes: Cow::default(),
            codes_done: 0,
            text_done: 0,
        }
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.text_done == self.phrases.text().len() {
            if self.codes_done == self.codes.len() {
                let Some(portion) = self.portions.next() else { return Ok(&[]) };
                let epoch = portion?.into_epoch();
                self.phrases.load(&epoch.dictionary);
                (self.codes, self.codes_done) = (epoch.codes, 0);
            }
            self.codes_done += self.phrases.expand(&self.codes[self.codes_done..]);
            self.text_done = 0;
        }
        Ok(&self.phrases.text()[self.text_done..])
    }

    fn consume(&mut self, count: usize) {
        self.text_done += count;
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
