//! Bit fields in a byte stream. Unless a name says otherwise, the low bit comes first.

use std::io::{self, Write};

use crate::{Error, Result};

/// Packs fields into bytes.
#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    /// Appends `value`, which fits in `width` bits, at most 32.
    #[inline]
    pub(super) fn push(&mut self, value: u32, width: u32) {
        self.pending |= u64::from(value) << self.pending_bits;
        self.pending_bits += width;
        if self.pending_bits >= 32 {
            self.bytes.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_bits -= 32;
        }
    }

    /// Adds zeros up to a multiple of 16 bits.
    pub(super) fn align(&mut self) {
        self.push(0, self.pending_bits.wrapping_neg() % 16);
    }

    /// Moves the whole bytes so far to `out`, and says whether that was every bit.
    pub(super) fn drain(&mut self, out: &mut dyn Write) -> io::Result<bool> {
        let whole_bytes = self.pending_bits / 8;
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..whole_bytes as usize]);
        self.pending >>= 8 * whole_bytes;
        self.pending_bits %= 8;
        out.write_all(&self.bytes)?;
        self.bytes.clear();
        Ok(self.pending_bits == 0)
    }

    /// Fills the last byte with zeros.
    pub(super) fn finish(mut self) -> Vec<u8> {
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8) as usize]);
        self.bytes
    }
}

/// Which end of a byte, and of a field, comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    LowFirst,
    HighFirst,
}

/// At least 57 bits of the stream from bit `at` on, starting at the end of the word that `order`
/// names. Bits past the stream's end are zero.
#[inline]
pub(super) fn peek(bytes: &[u8], at: usize, order: Order) -> u64 {
    let rest = &bytes[at / 8..];
    let word = rest.first_chunk().copied().unwrap_or_else(|| std::array::from_fn(|i| *rest.get(i).unwrap_or(&0)));
    match order {
        Order::LowFirst => u64::from_le_bytes(word) >> (at % 8),
        Order::HighFirst => u64::from_be_bytes(word) << (at % 8),
    }
}

/// The field of 1 to 32 bits at bit `at`.
#[inline]
pub(super) fn field(bytes: &[u8], at: usize, width: u32, order: Order) -> u32 {
    let word = peek(bytes, at, order);
    match order {
        Order::LowFirst => (word & ((1 << width) - 1)) as u32,
        Order::HighFirst => (word >> (64 - width)) as u32,
    }
}

/// Checks that nothing but the last byte's padding follows bit `at`.
pub(super) fn check_end(bytes: &[u8], at: usize, order: Order) -> Result<()> {
    if bytes.len() * 8 - at < 8 && peek(bytes, at, order) == 0 { Ok(()) } else { Err(cut_short()) }
}

pub(super) fn cut_short() -> Error {
    Error::damaged("the stream ends inside a codeword")
}
