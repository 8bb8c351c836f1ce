//! Reads a run of compressed streams as one text.
//!
//! The crates' own readers each have their own idea of what may follow a stream, and drop the text
//! that they decoded in the call that meets damage. So one loop here drives their slice-to-slice
//! decoders, and the rules are the same for every format: streams and zero padding may follow a
//! stream, anything else is damage, and every intact byte comes before the error.

mod crates;
mod engine;
mod lz4;

use std::io::{self, Read};

use self::engine::{Advance, Inflater};
use super::format::{Compression, Format, by_magic};
use super::peek::Peekable;
use crate::{Error, Result};

/// The file name and the time that a gzip file which starts with `head` has stored, as far as it has them.
pub fn original_name_and_time(head: &[u8]) -> (Option<Vec<u8>>, Option<std::time::SystemTime>) {
    let decoder = flate2::bufread::GzDecoder::new(head);
    decoder.header().map_or((None, None), |header| (header.filename().map(Vec::from), header.mtime_as_datetime()))
}

/// One compressed stream, which takes from its source no byte past its own end.
pub(super) struct Stream {
    engine: Box<dyn Inflater>,
    name: &'static str,
    ended: Result<bool>,
}

impl Stream {
    /// The bare deflate data of a zip member.
    pub(super) fn deflate() -> Self {
        Self { engine: Box::new(flate2::Decompress::new(false)), name: "deflate", ended: Ok(false) }
    }

    pub(super) fn deflate64() -> Self {
        Self { engine: Box::new(Box::new(deflate64::InflaterManaged::new())), name: "Deflate64", ended: Ok(false) }
    }

    /// The LZMA data of a zip member, which has a header of its own. It ends with a mark unless it has a `len`.
    pub(super) fn zipped_lzma(len: Option<u64>) -> Result<Self> {
        Ok(Self {
            engine: Box::new(crates::ZippedLzma { stream: crates::lzma_alone()?, len: Some(len) }),
            name: "lzma",
            ended: Ok(false),
        })
    }

    pub(super) fn new(compression: Compression) -> Result<Self> {
        let engine: Box<dyn Inflater> = match compression {
            Compression::Gzip => Box::new(flate2::Decompress::new_gzip(15)),
            Compression::Zstd | Compression::Skippable => Box::new(crates::Zstd::new()?),
            Compression::Xz => Box::new(crates::xz()?),
            Compression::Lzip => Box::new(crates::lzip()?),
            Compression::Lzma => Box::new(crates::lzma_alone()?),
            Compression::Brotli => Box::new(crates::brotli()),
            Compression::Zlib => Box::new(flate2::Decompress::new(true)),
            Compression::Bzip2 => Box::new(bzip2::Decompress::new(false)),
            Compression::Lz4 | Compression::Lz4Legacy => Box::new(lz4::Frame::default()),
        };
        Ok(Self { engine, name: compression.name(), ended: Ok(false) })
    }

    /// Like `Read::read`. It waits for input only when it has no text to give.
    pub(super) fn read(&mut self, source: &mut Peekable<'_>, out: &mut [u8]) -> Result<usize> {
        let mut last = false;
        while !out.is_empty() && !self.ended.clone()? {
            let Advance { read, written, ended } = self.engine.step(source.buffered(), last, out);
            source.consume(read);
            self.ended = ended;
            if written > 0 {
                return Ok(written);
            }
            if read == 0 && matches!(self.ended, Ok(false)) {
                if last {
                    self.ended = Err(source.cut(&format!("{} data", self.name)));
                }
                last = !source.fill();
            }
        }
        Ok(0)
    }
}

pub(super) struct Decompressor<'a> {
    source: Peekable<'a>,
    first: Compression,
    stream: Option<(Compression, Stream)>,
}

impl<'a> Decompressor<'a> {
    pub(super) fn new(source: Peekable<'a>, first: Compression) -> Self {
        Self { source, first, stream: None }
    }

    /// Starts on the next stream. False at the end of the input.
    fn next_stream(&mut self) -> Result<bool> {
        if self.stream.is_none() {
            self.stream = Some((self.first, Stream::new(self.first)?));
            return Ok(true);
        } else if !self.source.skip_zeros() {
            return self.source.check().map(|()| false);
        }
        // Text cannot stand here, so four bytes of a magic number are enough.
        let len = if self.source.peek(4) == b"LZIP" { 5 } else { 4 };
        let again =
            matches!(self.first, Compression::Zlib | Compression::Lzma).then_some(Format::Compressed(self.first));
        let Some(Format::Compressed(compression)) = by_magic(self.source.peek(len)).or(again) else {
            self.source.check()?;
            let name = self.stream.as_ref().map_or("compressed", |(_, stream)| stream.name);
            return Err(Error::damaged(format_args!("trailing garbage after the {name} data")));
        };
        match &mut self.stream {
            // A zstd decoder goes on to the next frame by itself, and so keeps its window.
            Some((Compression::Zstd | Compression::Skippable, stream))
                if matches!(compression, Compression::Zstd | Compression::Skippable) =>
            {
                stream.ended = Ok(false);
            }
            _ => self.stream = Some((compression, Stream::new(compression)?)),
        }
        Ok(true)
    }
}

impl Read for Decompressor<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.stream.as_mut().map_or(Ok(0), |(_, stream)| stream.read(&mut self.source, out))?;
            if len > 0 || out.is_empty() || !self.next_stream()? {
                return Ok(len);
            }
        }
    }
}
