//! The ways to write an entry's number as bits: fixed, variable, aligned and phase-in.
//!
//! Each codeword is written knowing `choices`, the number of entries that it could name.

use std::borrow::Cow;

use super::super::bits::{self, BitWriter, Order};
use super::super::unpack::unpack;
use super::{CodeForm, Lzw, phase_in};
use crate::Result;
use crate::dictionary::{BYTE_ENTRIES, Code};

impl Lzw {
    /// The codeword for `entry`, and its width.
    #[inline]
    pub(crate) fn codeword(self, entry: u32, choices: usize) -> (u32, u32) {
        match self.codes {
            CodeForm::PhaseIn => phase_in::encode(entry, choices as u32 - 1),
            CodeForm::Fixed | CodeForm::Variable | CodeForm::Aligned => (entry, self.plain_width(choices)),
        }
    }

    fn plain_width(self, choices: usize) -> u32 {
        if self.codes == CodeForm::Fixed { self.bits } else { ((choices - 1).ilog2() + 1).max(9) }
    }

    fn pads_between(self, last_width: u32, width: u32) -> bool {
        self.codes == CodeForm::Aligned && last_width < width && width == self.bits
    }

    fn order(self) -> Order {
        if self.codes == CodeForm::PhaseIn { Order::HighFirst } else { Order::LowFirst }
    }
}

pub(super) struct CodeWriter {
    lzw: Lzw,
    bits: BitWriter,
    last_width: u32,
}

impl CodeWriter {
    pub(super) fn new(lzw: Lzw) -> Self {
        Self { lzw, bits: BitWriter::default(), last_width: lzw.bits }
    }

    #[inline]
    pub(super) fn push(&mut self, entry: u32, choices: usize) {
        let (codeword, width) = self.lzw.codeword(entry, choices);
        if self.lzw.pads_between(std::mem::replace(&mut self.last_width, width), width) {
            self.bits.align();
        }
        // High bit first is the mirror image of low bit first: `finish` turns the bytes back.
        let mirrored = self.lzw.order() == Order::HighFirst;
        self.bits.push(if mirrored { codeword.reverse_bits() >> (32 - width) } else { codeword }, width);
    }

    pub(super) fn finish(self) -> Vec<u8> {
        let mut bytes = self.bits.finish();
        if self.lzw.order() == Order::HighFirst {
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        bytes
    }
}

pub(super) struct CodeReader<'a> {
    lzw: Lzw,
    stream: &'a [u8],
    /// The next bit.
    at: usize,
    last_width: u32,
}

impl<'a> CodeReader<'a> {
    pub(super) fn new(lzw: Lzw, stream: &'a [u8]) -> Self {
        Self { lzw, stream, at: 0, last_width: lzw.bits }
    }

    fn bits_left(&self) -> usize {
        self.stream.len() * 8 - self.at
    }

    /// Passes any padding before a codeword of this width. Returns false if no codeword follows that.
    fn align(&mut self, width: u32) -> bool {
        if self.lzw.pads_between(std::mem::replace(&mut self.last_width, width), width) {
            if self.at.next_multiple_of(16) + width as usize > self.stream.len() * 8 {
                return false;
            }
            self.at = self.at.next_multiple_of(16);
        }
        true
    }

    /// The next codeword, if all of it is there. Padding is never one: zeros spell entry 0, which
    /// takes eight bits or more.
    pub(super) fn next(&mut self, choices: usize) -> Option<u32> {
        let (entry, width) = if self.lzw.codes == CodeForm::PhaseIn {
            phase_in::decode(bits::peek(self.stream, self.at, Order::HighFirst), choices as u32 - 1)
        } else {
            let width = self.lzw.plain_width(choices);
            self.align(width).then_some(())?;
            (bits::field(self.stream, self.at, width, Order::LowFirst), width)
        };
        (width as usize <= self.bits_left()).then(|| {
            self.at += width as usize;
            entry
        })
    }

    /// Up to `most` codewords from the start of an epoch in which each adds an entry.
    pub(super) fn greedy_epoch<C: Code>(&mut self, most: usize) -> Cow<'a, [C]> {
        if let Some(codes) = (self.lzw.codes == CodeForm::Fixed).then(|| self.borrow(most)).flatten() {
            return Cow::Borrowed(codes);
        }
        let growing = self.lzw.growth().codewords();
        // The narrow codewords at the start make room for fewer than an eighth more.
        let expected = self.bits_left() / self.lzw.bits as usize + growing / 8;
        let mut codes = Vec::with_capacity(expected.min(most).min(self.bits_left() / 8));
        match self.lzw.codes {
            CodeForm::Fixed => {}
            CodeForm::Variable | CodeForm::Aligned => {
                for width in 9..self.lzw.bits {
                    let until = (1 << width) - BYTE_ENTRIES + 1;
                    self.read_until(until, width, &mut codes);
                    if codes.len() < until {
                        return codes.into();
                    }
                }
            }
            CodeForm::PhaseIn => {
                // Few codewords are under a byte. Single reads take whatever this leaves.
                codes.resize(growing.min(self.bits_left() / 8), C::zeroed());
                let (count, at) = phase_in::decode_many(self.stream, self.at, BYTE_ENTRIES as u32 - 1, &mut codes);
                codes.truncate(count);
                self.at = at;
                while codes.len() < growing {
                    let Some(entry) = self.next(BYTE_ENTRIES + codes.len()) else { return codes.into() };
                    codes.push(C::from_index(entry as usize));
                }
            }
        }
        self.read_until(most, self.lzw.bits, &mut codes);
        codes.into()
    }

    /// Aligned 16-bit codewords need no reading: the bytes are the array.
    pub(super) fn borrow<C: Code>(&mut self, most: usize) -> Option<&'a [C]> {
        if self.lzw.bits != 16 {
            return None;
        }
        let count = most.min(self.bits_left() / 16);
        let codes = bytemuck::try_cast_slice(&self.stream[self.at / 8..][..2 * count]).ok()?;
        self.at += 16 * count;
        Some(codes)
    }

    /// Appends all the codewords left, for a dictionary that is full.
    pub(super) fn read_frozen<C: Code>(&mut self, codes: &mut Vec<C>) {
        self.read_until(usize::MAX, self.lzw.bits, codes);
    }

    fn read_until<C: Code>(&mut self, len: usize, width: u32, codes: &mut Vec<C>) {
        let count = if self.align(width) { (len - codes.len()).min(self.bits_left() / width as usize) } else { 0 };
        unpack(self.stream, self.at, width, self.lzw.order(), count, codes);
        self.at += count * width as usize;
    }

    /// Checks that only padding is left.
    pub(super) fn check_end(&self) -> Result<()> {
        bits::check_end(self.stream, self.at, self.lzw.order())
    }
}
