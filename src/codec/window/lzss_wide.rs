//! Klein and Shapira's fixed-length LZSS for large alphabets.
//!
//! Every codeword is the fewest whole bytes that hold a symbol. The bits that a literal has to
//! spare carry flags for later items, and a whole codeword of flags comes only when those run out.
//!
//! A text is read as little-endian words of a codeword's size if each of them is a symbol.
//! Any other text is cut into symbols bit by bit.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::{self, Write};

use super::finder::Finder;
use super::history::History;
use super::matches::Reach;
use crate::codec::bits::{self, BitWriter, Order, cut_short};
use crate::codec::encoded::Stream;
use crate::{Error, Result};

/// In the header: the text was cut bit by bit. The rest counts the bits after its last whole symbol.
const BIT_BY_BIT: u8 = 0x80;

const MIN_LEN: usize = 2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct LzssWide {
    pub symbol_bits: u32,
}

impl LzssWide {
    fn word_bytes(self) -> usize {
        self.symbol_bits.div_ceil(8) as usize
    }

    fn word_bits(self) -> u32 {
        self.symbol_bits.next_multiple_of(8)
    }

    /// The other quarter of a copy's bits are its length.
    fn offset_bits(self) -> u32 {
        self.word_bits() / 4 * 3
    }

    fn reach(self) -> Reach {
        let max_len = MIN_LEN + (1 << (self.word_bits() - self.offset_bits())) - 1;
        Reach { symbol_bytes: self.word_bytes(), window: 1 << self.offset_bits(), min_len: MIN_LEN, max_len }
    }

    /// The `width`-bit fields of `bytes`, as many as are whole.
    fn fields(bytes: &[u8], width: u32) -> impl ExactSizeIterator<Item = u32> {
        (0..bytes.len() * 8 / width as usize)
            .map(move |index| bits::field(bytes, index * width as usize, width, Order::LowFirst))
    }

    pub(crate) fn encode(self, text: &[u8]) -> Stream {
        let is_words = Self::fields(text, self.word_bits()).all(|word| u64::from(word) >> self.symbol_bits == 0);
        let (words, stride) = if is_words {
            (Cow::Borrowed(&text[..text.len() - text.len() % self.word_bytes()]), self.word_bits())
        } else {
            let mut words = BitWriter::default();
            Self::fields(text, self.symbol_bits).for_each(|symbol| words.push(symbol, self.word_bits()));
            (Cow::Owned(words.finish()), self.symbol_bits)
        };
        let tail_bits = (text.len() * 8 % stride as usize) as u32;
        let mut writer = BitWriter::default();
        writer.push(u32::from(if is_words { 0 } else { BIT_BY_BIT }) | tail_bits, 8);
        writer.push(
            bits::field(text, text.len() * 8 - tail_bits as usize, tail_bits, Order::LowFirst),
            tail_bits.next_multiple_of(8),
        );

        let items = self.parse(&words);
        let flags = |first: usize, count: u32| {
            items
                .iter()
                .skip(first)
                .take(count as usize)
                .rfold(0, |flags, &(is_copy, _)| flags << 1 | u32::from(is_copy))
        };
        let (spare_bits, mut unflagged) = (self.word_bits() - self.symbol_bits, 1);
        for (index, &(is_copy, mut word)) in items.iter().enumerate() {
            if index == unflagged {
                writer.push(flags(unflagged, self.word_bits()), self.word_bits());
                unflagged += self.word_bits() as usize;
            }
            if !is_copy && spare_bits > 0 {
                word |= flags(unflagged, spare_bits) << self.symbol_bits;
                unflagged += spare_bits as usize;
            }
            writer.push(word, self.word_bits());
        }
        Stream { bytes: writer.finish(), codewords: items.len() }
    }

    /// Whether each item is a copy, and its codeword without flags.
    fn parse(self, words: &[u8]) -> Vec<(bool, u32)> {
        let (mut finder, mut items, mut at) = (Finder::longest(words, self.reach()), Vec::new(), 0);
        while at * self.word_bytes() < words.len() {
            let copy = finder.find(at);
            if copy.len >= MIN_LEN {
                items.push((true, ((copy.len - MIN_LEN) << self.offset_bits() | (copy.distance - 1)) as u32));
                at += copy.len;
            } else {
                items.push((
                    false,
                    bits::field(words, at * self.word_bits() as usize, self.word_bits(), Order::LowFirst),
                ));
                at += 1;
            }
        }
        items
    }

    pub(crate) fn decode(self, stream: &[u8], out: &mut dyn Write) -> Result<()> {
        let (&header, rest) = stream.split_first().ok_or_else(|| Error::damaged("the header is missing"))?;
        let stride = if header & BIT_BY_BIT == 0 { self.word_bits() } else { self.symbol_bits };
        let tail_bits = u32::from(header & !BIT_BY_BIT);
        if tail_bits >= stride {
            return Err(Error::damaged("the header does not fit this symbol size"));
        }
        let (tail, codewords) = rest.split_at_checked(tail_bits.div_ceil(8) as usize).ok_or_else(cut_short)?;
        let mut text = SymbolWriter { word_bits: self.word_bits(), stride, bits: BitWriter::default(), out };
        History::run(self.reach().window * self.word_bytes(), &mut text, |history| {
            self.decode_items(codewords, history)
        })?;
        text.bits.push(bits::field(tail, 0, tail_bits, Order::LowFirst), tail_bits);
        if !text.bits.drain(text.out)? {
            return Err(cut_short());
        }
        Ok(())
    }

    fn decode_items(self, codewords: &[u8], history: &mut History) -> Result<()> {
        let (unit, mut words) = (self.word_bytes(), Self::fields(codewords, self.word_bits()));
        let mut are_copies = VecDeque::from([false]);
        while let Some(word) = words.next() {
            history.make_room()?;
            let first_flag = match are_copies.pop_front() {
                None if words.len() == 0 => return Err(cut_short()),
                None => 0,
                Some(false) => {
                    history.literal(&(word & u32::MAX >> (32 - self.symbol_bits)).to_le_bytes()[..unit]);
                    self.symbol_bits
                }
                Some(true) => {
                    let (offset, extra_len) = (word & ((1 << self.offset_bits()) - 1), word >> self.offset_bits());
                    history.copy((offset as usize + 1) * unit, (extra_len as usize + MIN_LEN) * unit)?;
                    continue;
                }
            };
            are_copies.extend((first_flag..self.word_bits()).map(|bit| word >> bit & 1 == 1));
        }
        if are_copies.contains(&true) || !codewords.len().is_multiple_of(unit) { Err(cut_short()) } else { Ok(()) }
    }
}

/// Takes whole words, and writes the low `stride` bits of each.
struct SymbolWriter<'a> {
    word_bits: u32,
    stride: u32,
    bits: BitWriter,
    out: &'a mut dyn Write,
}

impl Write for SymbolWriter<'_> {
    fn write(&mut self, words: &[u8]) -> io::Result<usize> {
        if self.stride == self.word_bits {
            return self.out.write(words);
        }
        LzssWide::fields(words, self.word_bits).for_each(|symbol| self.bits.push(symbol, self.stride));
        self.bits.drain(self.out)?;
        Ok(words.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn codewords(symbol_bits: u32, symbols: &[u16]) -> Vec<u16> {
        let text: Vec<u8> = symbols.iter().flat_map(|symbol| symbol.to_le_bytes()).collect();
        let (stream, mut decoded) = (LzssWide { symbol_bits }.encode(&text).bytes, Vec::new());
        LzssWide { symbol_bits }.decode(&stream, &mut decoded).unwrap();
        assert_eq!((decoded, stream[0]), (text, 0));
        stream[1..].as_chunks().0.iter().map(|&word| u16::from_le_bytes(word)).collect()
    }

    #[test]
    fn spare_bits_carry_the_flags_of_later_items() {
        assert_eq!(codewords(12, &[0xabc, 0xdef, 0xabc, 0xdef, 0xabc]), [0x2abc, 0x0def, 0x1001]);
    }

    #[test]
    fn a_word_of_flags_comes_when_they_run_out() {
        assert_eq!(codewords(16, &[0xabc, 0xdef, 0xabc, 0xdef, 0xabc]), [0x0abc, 0b10, 0x0def, 0x1001]);
        assert_eq!(codewords(15, &[7; 20]), [0x8007, 0xf000, 0b1, 0x0000]);
    }
}
