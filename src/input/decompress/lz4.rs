//! One lz4 frame, modern or legacy, with its blocks decoded by `lz4_flex`.
//!
//! That crate's frame reader takes a cut between blocks or an empty block for the end, cannot
//! follow a legacy frame with another, and drops all of a cut block, which may be 4 MiB of text.

use std::hash::Hasher;
use std::io::Read;

use twox_hash::XxHash32;

use super::engine::{Advance, Inflater, corrupt};
use crate::{Error, Result};

const LEGACY_MAGIC: [u8; 4] = [0x02, 0x21, 0x4c, 0x18];
const LEGACY_BLOCK_BYTES: usize = 8 << 20;
/// The most that a legacy block can take up. A larger size is the magic number of the next frame.
const LEGACY_STORED_BYTES: usize = LEGACY_BLOCK_BYTES + LEGACY_BLOCK_BYTES / 255 + 16;
const WINDOW_BYTES: usize = 64 << 10;

// The flags of a frame's descriptor.
const INDEPENDENT_BLOCKS: u8 = 0x20;
const BLOCK_CHECKSUMS: u8 = 0x10;
const CONTENT_SIZE: u8 = 0x08;
const CONTENT_CHECKSUM: u8 = 0x04;
const DICTIONARY: u8 = 0x01;

/// Set in a block's size if the block is not compressed.
const VERBATIM: u32 = 1 << 31;

#[derive(Default)]
pub(super) struct Frame {
    /// The most text in a block. Zero until the header is read.
    block_bytes: usize,
    text: Vec<u8>,
    pending: std::ops::Range<usize>,
    /// The end of the text before, if blocks refer to it.
    window: Vec<u8>,
    legacy: bool,
    flags: u8,
    stated_len: Option<u64>,
    len: u64,
    checksum: XxHash32,
}

/// How much input a part of the frame took, and whether the frame ends there.
type Taken = Result<(usize, bool)>;

const NEED_MORE: Taken = Ok((0, false));

impl Inflater for Frame {
    fn step(&mut self, input: &[u8], last: bool, out: &mut [u8]) -> Advance {
        let part = match (self.block_bytes == 0, self.pending.is_empty()) {
            (true, _) => self.header(input),
            (false, true) => self.block(input, last),
            (false, false) => Ok((0, false)),
        };
        let written = (&self.text[self.pending.clone()]).read(out).unwrap_or(0);
        self.pending.start += written;
        Advance { read: part.as_ref().map_or(0, |part| part.0), written, ended: part.map(|part| part.1) }
    }
}

impl Frame {
    fn header(&mut self, input: &[u8]) -> Taken {
        if input.starts_with(&LEGACY_MAGIC) {
            (self.legacy, self.flags, self.block_bytes) = (true, INDEPENDENT_BLOCKS, LEGACY_BLOCK_BYTES);
            return Ok((LEGACY_MAGIC.len(), false));
        }
        let Some(&[flags, sizes]) = input.get(4..6) else { return NEED_MORE };
        self.flags = flags;
        let end = 6 + 8 * usize::from(self.has(CONTENT_SIZE)) + 4 * usize::from(self.has(DICTIONARY));
        let Some(&check) = input.get(end) else { return NEED_MORE };
        if check != (XxHash32::oneshot(0, &input[4..end]) >> 8) as u8 || flags & 0xc2 != 0x40 || sizes & 0xcf != 0x40 {
            return Err(corrupt("lz4", "bad frame header"));
        }
        if self.has(DICTIONARY) {
            return Err(Error::unsupported("the lz4 data needs a dictionary"));
        }
        self.stated_len = input[6..end].first_chunk().copied().map(u64::from_le_bytes);
        self.block_bytes = 1 << (8 + 2 * (sizes >> 4));
        Ok((end + 1, false))
    }

    fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    fn block(&mut self, input: &[u8], last: bool) -> Taken {
        let Some(word) = le_u32(input) else {
            // A legacy frame has no end mark, so the end of the input is one, unless a block was cut.
            return Ok((0, self.legacy && last && input.iter().all(|&byte| byte == 0)));
        };
        if self.legacy && (word == 0 || word as usize > LEGACY_STORED_BYTES) {
            return Ok((0, true));
        }
        if word == 0 {
            return self.end(&input[4..]);
        }
        let (size, verbatim) = ((word & !VERBATIM) as usize, word & VERBATIM != 0);
        if !self.legacy && size > self.block_bytes {
            return Err(corrupt("lz4", "block too large"));
        }
        let end = 4 + size + 4 * usize::from(self.has(BLOCK_CHECKSUMS));
        let stored = &input[4..input.len().min(4 + size)];
        if input.len() >= end {
            if le_u32(&input[4 + size..end]).is_some_and(|sum| sum != XxHash32::oneshot(0, stored)) {
                return Err(corrupt("lz4", "wrong block checksum"));
            }
            self.expand(stored, verbatim)?;
            return Ok((end, false));
        }
        if !last {
            return NEED_MORE;
        }
        self.legacy = false;
        match verbatim {
            true => self.expand(stored, true)?,
            false => self.expand(&close_cut_block(stored), false)?,
        }
        Ok((input.len(), false))
    }

    fn expand(&mut self, stored: &[u8], verbatim: bool) -> Result<()> {
        // A byte stands for 255 at most, so a log of many short frames does not clear megabytes for each.
        self.text.resize(self.text.len().max(self.block_bytes.min(255 * stored.len())), 0);
        let len = if verbatim {
            self.text[..stored.len()].copy_from_slice(stored);
            Ok(stored.len())
        } else if self.window.is_empty() {
            lz4_flex::block::decompress_into(stored, &mut self.text)
        } else {
            lz4_flex::block::decompress_into_with_dict(stored, &mut self.text, &self.window)
        };
        self.pending = 0..len.map_err(|error| corrupt("lz4", error))?;
        let text = &self.text[self.pending.clone()];
        self.len += text.len() as u64;
        if self.has(CONTENT_CHECKSUM) {
            self.checksum.write(text);
        }
        if !self.has(INDEPENDENT_BLOCKS) {
            self.window.drain(..self.window.len().saturating_sub(WINDOW_BYTES.saturating_sub(text.len())));
            self.window.extend_from_slice(&text[text.len().saturating_sub(WINDOW_BYTES)..]);
        }
        Ok(())
    }

    /// Checks what follows the end mark.
    fn end(&self, rest: &[u8]) -> Taken {
        if self.stated_len.is_some_and(|len| len != self.len) {
            return Err(corrupt("lz4", "wrong length"));
        }
        match le_u32(rest) {
            _ if !self.has(CONTENT_CHECKSUM) => Ok((4, true)),
            Some(sum) if sum == self.checksum.finish_32() => Ok((8, true)),
            Some(_) => Err(corrupt("lz4", "wrong checksum")),
            None => NEED_MORE,
        }
    }
}

fn le_u32(bytes: &[u8]) -> Option<u32> {
    bytes.first_chunk().copied().map(u32::from_le_bytes)
}

/// Makes a sound block of the start of one: its whole sequences, then the literals that are left.
fn close_cut_block(cut: &[u8]) -> Vec<u8> {
    // A length of 15 goes on in the bytes after it, up to one that is not 255.
    let length = |nibble: u8, at: usize| match nibble {
        15 => {
            let full = cut.get(at..)?.iter().position(|&byte| byte != 255)?;
            Some((15 + 255 * full + usize::from(cut[at + full]), at + full + 1))
        }
        _ => Some((usize::from(nibble), at)),
    };
    let mut whole = 0;
    let literals = loop {
        let Some((len, start)) = cut.get(whole).and_then(|token| length(token >> 4, whole + 1)) else { break &[][..] };
        match length(cut[whole] & 15, start + len + 2) {
            Some((_, next)) if next <= cut.len() => whole = next,
            _ => break &cut[start..cut.len().min(start + len)],
        }
    };
    let mut block = cut[..whole].to_vec();
    block.push((literals.len().min(15) as u8) << 4);
    if let Some(more) = literals.len().checked_sub(15) {
        block.extend(std::iter::repeat_n(255, more / 255).chain([(more % 255) as u8]));
    }
    block.extend_from_slice(literals);
    block
}
