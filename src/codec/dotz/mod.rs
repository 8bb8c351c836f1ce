//! The `.Z` files of `compress`: greedy LZW with variable codewords, a header and a CLEAR code.
//!
//! Codewords come in groups of eight, which fill as many bytes as a codeword has bits. After a
//! CLEAR, and when the width grows, the rest of the group is padding.

mod decoder;
mod portions;
#[cfg(test)]
mod tests;
mod writer;

pub use decoder::Decoder;
pub(crate) use portions::{Portion, Portions};
pub(super) use writer::encode;

const MAGIC: [u8; 2] = [0x1f, 0x9d];

/// In the header's third byte: entry 256 is CLEAR.
const BLOCK_MODE: u8 = 0x80;

/// In the header's third byte: the widest codeword.
const WIDTH_MASK: u8 = 0x1f;

const CLEAR: u16 = 256;
const FIRST_WIDTH: u32 = 9;
const GROUP_CODES: usize = 8;
