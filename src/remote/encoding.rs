//! Undoes `Content-Encoding`. flz asks for none, but S3 and some servers send what was stored.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use crate::{Error, Result};

/// Those after `identity` are no codings, but uploaders leave them in this header.
const NO_CODINGS: [&str; 9] = ["", "identity", "aws-chunked", "none", "binary", "7bit", "8bit", "utf-8", "utf8"];
/// Each takes a window of memory.
const MOST_CODINGS: usize = 4;
const BUFFER_BYTES: usize = 64 << 10;

pub(super) type Bytes = Box<dyn Read + Send + Sync>;

/// In the order in which they are undone.
fn codings(encoding: &str) -> impl Iterator<Item = &str> {
    encoding.rsplit(',').map(str::trim).filter(|coding| !NO_CODINGS.contains(coding))
}

pub(super) fn is_identity(encoding: &str) -> bool {
    codings(encoding).next().is_none()
}

pub(super) fn decoded(encoding: &str, stored: Bytes) -> Result<Bytes> {
    if codings(encoding).count() > MOST_CODINGS {
        return Err(Error::limit(format_args!("the server has encoded it more than {MOST_CODINGS} times")));
    }
    codings(encoding).try_fold(stored, decoder)
}

fn decoder(mut encoded: Bytes, coding: &str) -> Result<Bytes> {
    let mut start = Vec::new();
    (&mut encoded).take(2).read_to_end(&mut start)?;
    // Some servers send `deflate` without the zlib wrapper that it should have.
    let is_zlib =
        matches!(start[..], [first, second] if first & 15 == 8 && u16::from_be_bytes([first, second]) % 31 == 0);
    let is_empty = start.is_empty();
    let encoded = BufReader::with_capacity(BUFFER_BYTES, Box::new(io::Cursor::new(start).chain(encoded)) as Bytes);
    Ok(match coding {
        _ if is_empty => Box::new(io::empty()),
        "gzip" | "x-gzip" => Decoder::boxed(MultiGzDecoder::new(encoded), MultiGzDecoder::get_mut),
        "deflate" if is_zlib => Decoder::boxed(ZlibDecoder::new(encoded), ZlibDecoder::get_mut),
        "deflate" => Decoder::boxed(DeflateDecoder::new(encoded), DeflateDecoder::get_mut),
        "zstd" => Decoder::boxed(zstd::Decoder::with_buffer(encoded)?, zstd::Decoder::get_mut),
        "br" => {
            use brotli_decompressor::Decompressor;
            Decoder::boxed(Decompressor::new(encoded, BUFFER_BYTES), Decompressor::get_mut)
        }
        // Its magic number tells it, as in a file.
        "compress" | "x-compress" | "bzip2" | "xz" | "lz4" => Box::new(encoded),
        _ => {
            return Err(Error::unsupported(format_args!("the server sends it in the unknown encoding '{coding:.40}'")));
        }
    })
}

/// Calls a decoder's failure damage, and sees that it has used all its input.
struct Decoder<D> {
    inner: D,
    input_of: fn(&mut D) -> &mut BufReader<Bytes>,
}

impl<D: Read + Send + Sync + 'static> Decoder<D> {
    fn boxed(inner: D, input_of: fn(&mut D) -> &mut BufReader<Bytes>) -> Bytes {
        Box::new(Self { inner, input_of })
    }
}

impl<D: Read> Read for Decoder<D> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let damage = |cause: &dyn std::fmt::Display| Error::damaged(cause).context("the server's Content-Encoding");
        let len = self.inner.read(out).map_err(|error| error.downcast().unwrap_or_else(|error| damage(&error)))?;
        if len == 0 && !out.is_empty() {
            // brotli's decoder tells of bytes that it has taken in past its end only when it is asked again.
            let has_more = !matches!(self.inner.read(out), Ok(0));
            if !(self.input_of)(&mut self.inner).fill_buf()?.is_empty() || has_more {
                return Err(damage(&"bytes follow its end").into());
            }
        }
        Ok(len)
    }
}
