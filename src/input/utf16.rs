//! Reads UTF-16 with a byte-order mark as UTF-8 without one.

use std::io::{self, Read};

use encoding_rs::{Decoder, UTF_16LE};

use super::peek::Peekable;

const CHUNK_BYTES: usize = 64 << 10;

/// A unit that is no character, or half of one at the end, becomes U+FFFD.
pub(super) struct Utf16<'a> {
    source: Peekable<'a>,
    /// `None` after the last byte.
    decoder: Option<Decoder>,
    text: Vec<u8>,
    taken: usize,
}

impl<'a> Utf16<'a> {
    pub(super) fn new(source: Peekable<'a>) -> Self {
        // This kind of decoder follows the mark, whichever order it was made for.
        Self { source, decoder: Some(UTF_16LE.new_decoder()), text: Vec::new(), taken: 0 }
    }
}

impl Read for Utf16<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.text.len() {
            let Some(decoder) = &mut self.decoder else { return Ok(0) };
            let last = self.source.peek(1).is_empty();
            if last {
                self.source.check()?;
            }
            let units = self.source.buffered();
            self.text.resize(CHUNK_BYTES.min(units.len() * 2 + 16), 0);
            let (_, read, written, _) = decoder.decode_to_utf8(units, &mut self.text, last);
            self.source.consume(read);
            self.text.truncate(written);
            self.taken = 0;
            if last {
                self.decoder = None;
            }
        }
        let len = (&self.text[self.taken..]).read(out)?;
        self.taken += len;
        Ok(len)
    }
}
