//! The decoders of other crates, each as an [`Inflater`].

use brotli_decompressor::{BrotliDecompressStream, BrotliResult, BrotliState, StandardAlloc};
use liblzma::stream as lzma;
use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode;
use zstd::zstd_safe::{self, DCtx, DParameter, InBuffer, OutBuffer};

use super::engine::{Advance, Inflater, corrupt};
use crate::limits::DECODER_WINDOW_LOG;
use crate::{Error, Result};

/// liblzma's limit counts its own state as well as the window.
const LZMA_MEMORY: u64 = (1 << DECODER_WINDOW_LOG) + (1 << 20);

fn window_too_large(name: &str) -> Error {
    Error::limit(format_args!("the {name} data needs a window of more than {} GiB", 1 << (DECODER_WINDOW_LOG - 30)))
}

fn no_memory(name: &str) -> Error {
    Error::limit(format_args!("not enough memory for the {name} decoder's window"))
}

impl Inflater for flate2::Decompress {
    fn step(&mut self, input: &[u8], _: bool, out: &mut [u8]) -> Advance {
        let before = (self.total_in(), self.total_out());
        let ended = match self.decompress(input, out, flate2::FlushDecompress::None) {
            Ok(status) => Ok(status == flate2::Status::StreamEnd),
            Err(error) => Err(corrupt("gzip or deflate", error.message().unwrap_or("bad code"))),
        };
        Advance::between(before, (self.total_in(), self.total_out()), ended)
    }
}

impl Inflater for bzip2::Decompress {
    fn step(&mut self, input: &[u8], _: bool, out: &mut [u8]) -> Advance {
        let before = (self.total_in(), self.total_out());
        let ended = match self.decompress(input, out) {
            Ok(bzip2::Status::MemNeeded) => Err(no_memory("bzip2")),
            Ok(status) => Ok(status == bzip2::Status::StreamEnd),
            Err(_) => Err(corrupt("bzip2", "bad block or checksum")),
        };
        Advance::between(before, (self.total_in(), self.total_out()), ended)
    }
}

pub(super) fn xz() -> Result<lzma::Stream> {
    lzma::Stream::new_stream_decoder(LZMA_MEMORY, lzma::TELL_UNSUPPORTED_CHECK).map_err(|_| no_memory("xz"))
}

pub(super) fn lzip() -> Result<lzma::Stream> {
    lzma::Stream::new_lzip_decoder(LZMA_MEMORY, 0).map_err(|_| no_memory("lzip"))
}

pub(super) fn lzma_alone() -> Result<lzma::Stream> {
    lzma::Stream::new_lzma_decoder(LZMA_MEMORY).map_err(|_| no_memory("lzma"))
}

pub(super) struct ZippedLzma {
    pub stream: lzma::Stream,
    /// `None` once the header is read.
    pub len: Option<Option<u64>>,
}

impl Inflater for ZippedLzma {
    fn step(&mut self, input: &[u8], last: bool, out: &mut [u8]) -> Advance {
        let Some(len) = self.len else { return self.stream.step(input, last, out) };
        let Some(properties) = input.get(4..9) else { return Advance { read: 0, written: 0, ended: Ok(false) } };
        self.len = None;
        Advance {
            read: 9,
            ..self.stream.step(&[properties, &len.unwrap_or(u64::MAX).to_le_bytes()].concat(), false, out)
        }
    }
}

impl Inflater for Box<deflate64::InflaterManaged> {
    fn step(&mut self, input: &[u8], _: bool, out: &mut [u8]) -> Advance {
        let done = self.inflate(input, out);
        let ended = if done.data_error { Err(corrupt("Deflate64", "bad code")) } else { Ok(self.finished()) };
        Advance { read: done.bytes_consumed, written: done.bytes_written, ended }
    }
}

type Brotli = BrotliState<StandardAlloc, StandardAlloc, StandardAlloc>;

pub(super) fn brotli() -> Brotli {
    Brotli::new(Default::default(), Default::default(), Default::default())
}

impl Inflater for Brotli {
    fn step(&mut self, input: &[u8], _: bool, out: &mut [u8]) -> Advance {
        let (mut read, mut written) = (0, 0);
        let ended = match BrotliDecompressStream(
            &mut input.len(),
            &mut read,
            input,
            &mut out.len(),
            &mut written,
            out,
            &mut 0,
            self,
        ) {
            BrotliResult::ResultFailure => Err(corrupt("brotli", "bad code")),
            outcome => Ok(matches!(outcome, BrotliResult::ResultSuccess)),
        };
        Advance { read, written, ended }
    }
}

impl Inflater for lzma::Stream {
    fn step(&mut self, input: &[u8], _: bool, out: &mut [u8]) -> Advance {
        let before = (self.total_in(), self.total_out());
        let ended = match self.process(input, out, lzma::Action::Run) {
            // `MemNeeded` is this crate's name for "no progress without more input".
            Ok(status) => Ok(status == lzma::Status::StreamEnd),
            Err(lzma::Error::MemLimit) => Err(window_too_large("xz")),
            Err(lzma::Error::Mem) => Err(no_memory("xz")),
            Err(lzma::Error::Options | lzma::Error::UnsupportedCheck) => {
                Err(Error::unsupported("the xz data uses an unknown filter or check"))
            }
            Err(_) => Err(corrupt("xz or LZMA", "bad block or checksum")),
        };
        Advance::between(before, (self.total_in(), self.total_out()), ended)
    }
}

impl Advance {
    /// From a decoder's totals of bytes read and written.
    fn between(before: (u64, u64), after: (u64, u64), ended: Result<bool>) -> Self {
        Self { read: (after.0 - before.0) as usize, written: (after.1 - before.1) as usize, ended }
    }
}

/// libzstd does not say how much it wrote in a call that fails. So a call gets one block or one
/// header at most, and none until the text of the last block is out.
pub(super) struct Zstd {
    context: DCtx<'static>,
    /// How much input the decoder last asked for: the rest of a block, and the next block's header.
    wanted: usize,
    flushing: bool,
}

impl Zstd {
    const BLOCK_HEADER_BYTES: usize = 3;

    pub(super) fn new() -> Result<Self> {
        let mut context = DCtx::try_create().ok_or_else(|| no_memory("zstd"))?;
        // Only a 32-bit build refuses, and then its default limit stands.
        let _ = context.set_parameter(DParameter::WindowLogMax(DECODER_WINDOW_LOG));
        Ok(Self { context, wanted: 0, flushing: false })
    }

    fn error(code: zstd_safe::ErrorCode) -> Error {
        let is = |error: ZSTD_ErrorCode| code.wrapping_neg() == error as usize;
        if is(ZSTD_ErrorCode::ZSTD_error_frameParameter_windowTooLarge) {
            window_too_large("zstd")
        } else if is(ZSTD_ErrorCode::ZSTD_error_memory_allocation) {
            no_memory("zstd")
        } else if is(ZSTD_ErrorCode::ZSTD_error_dictionary_wrong) {
            Error::unsupported("the zstd data needs a dictionary")
        } else {
            corrupt("zstd", zstd_safe::get_error_name(code).to_lowercase())
        }
    }
}

impl Inflater for Zstd {
    fn step(&mut self, input: &[u8], _: bool, out: &mut [u8]) -> Advance {
        let mut step = Advance { read: 0, written: 0, ended: Ok(false) };
        while step.written < out.len() && matches!(step.ended, Ok(false)) && (self.flushing || step.read < input.len())
        {
            let share = if self.flushing { 0 } else { self.wanted.saturating_sub(Self::BLOCK_HEADER_BYTES).max(1) };
            let mut from = InBuffer::around(&input[step.read..input.len().min(step.read.saturating_add(share))]);
            let mut to = OutBuffer::around(&mut out[step.written..]);
            match self.context.decompress_stream(&mut to, &mut from) {
                Ok(wanted) => {
                    (self.wanted, self.flushing) = (wanted, wanted > 0 && to.pos() == to.capacity());
                    step = Advance {
                        read: step.read + from.pos,
                        written: step.written + to.pos(),
                        ended: Ok(wanted == 0),
                    };
                }
                Err(code) => step.ended = Err(Self::error(code)),
            }
        }
        step
    }
}
