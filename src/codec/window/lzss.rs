//! Klein and Shapira's LZSS: a 16-bit word of flags, then the items that it describes.
//!
//! Flag 0 is a literal. Any other picks a 4,096-byte slice of the window for a copy, whose word has
//! 12 bits of offset under 4 of length. With fixed codewords a literal is two bytes, like a copy.

use std::io::Write;

use super::finder::Finder;
use super::history::History;
use super::matches::{Match, Reach, Token};
use super::pair_hash::PairHash;
use crate::Result;
use crate::codec::bits::cut_short;
use crate::codec::encoded::Stream;

const SLICE_BYTES: usize = 1 << 12;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Lzss {
    /// 1 for the 16-bit form, 2 for the 18-bit one.
    pub flag_bits: usize,
    pub is_fixed: bool,
    pub is_hashed: bool,
    /// The length of the shortest copy.
    pub shortest: usize,
}

impl Lzss {
    fn literal_bytes(self) -> usize {
        if self.is_fixed { 2 } else { 1 }
    }

    pub(crate) fn reach(self) -> Reach {
        let window = ((1 << self.flag_bits) - 1) * SLICE_BYTES;
        Reach { symbol_bytes: 1, window, min_len: self.shortest, max_len: self.shortest + 15 }
    }

    pub(crate) fn tokens(self, text: &[u8]) -> impl Iterator<Item = Token<'_>> {
        let reach = self.reach();
        let mut finder =
            if self.is_hashed { Finder::PairHash(PairHash::new(text, reach)) } else { Finder::longest(text, reach) };
        let mut at = 0;
        std::iter::from_fn(move || {
            let token = match (at < text.len()).then(|| finder.find(at))? {
                copy if copy.len >= self.shortest => Token { copy, literal: &[] },
                _ => Token { copy: Match::default(), literal: &text[at..text.len().min(at + self.literal_bytes())] },
            };
            at += token.copy.len + token.literal.len();
            Some(token)
        })
    }

    /// A copy's flag and word.
    pub(crate) fn copy_fields(self, copy: Match) -> (u16, u16) {
        let (offset, extra_len) = (copy.distance - 1, copy.len - self.shortest);
        ((1 + offset / SLICE_BYTES) as u16, (extra_len * SLICE_BYTES + offset % SLICE_BYTES) as u16)
    }

    pub(crate) fn encode(self, text: &[u8]) -> Stream {
        let (mut bytes, mut codewords, mut flags_at) = (Vec::new(), 0, 0);
        for token in self.tokens(text) {
            let shift = codewords * self.flag_bits % 16;
            if shift == 0 {
                flags_at = bytes.len();
                bytes.extend_from_slice(&[0, 0]);
            }
            if token.literal.is_empty() {
                let (flag, word) = self.copy_fields(token.copy);
                bytes[flags_at + shift / 8] |= (flag << (shift % 8)) as u8;
                bytes.extend_from_slice(&word.to_le_bytes());
            } else {
                token.literal.iter().for_each(|&byte| bytes.push(byte));
            }
            codewords += 1;
        }
        Stream { bytes, codewords }
    }

    pub(crate) fn decode(self, stream: &[u8], goes_on: bool, out: &mut dyn Write) -> Result<()> {
        History::run(self.reach().window, out, |history| {
            history.goes_on = goes_on;
            if self.is_fixed {
                self.decode_groups::<2>(stream, history)
            } else {
                self.decode_groups::<1>(stream, history)
            }
        })
    }

    fn decode_groups<const LITERAL_BYTES: usize>(self, mut stream: &[u8], history: &mut History) -> Result<()> {
        let (group_items, flag_mask) = (16 / self.flag_bits, (1 << self.flag_bits) - 1);
        while !stream.is_empty() {
            history.make_room()?;
            let (&flags, items) =
                stream.split_first_chunk().filter(|(_, items)| !items.is_empty()).ok_or_else(cut_short)?;
            let mut flags = usize::from(u16::from_le_bytes(flags));
            stream = items;
            for _ in 0..group_items {
                let flag = flags & flag_mask;
                if flag == 0 {
                    let Some((literal, rest)) = stream.split_first_chunk::<LITERAL_BYTES>() else {
                        // The stream ends here, perhaps with a text's odd last byte.
                        history.literal(stream);
                        return if flags == 0 { Ok(()) } else { Err(cut_short()) };
                    };
                    history.literal(literal);
                    stream = rest;
                } else {
                    let (&word, rest) = stream.split_first_chunk().ok_or_else(cut_short)?;
                    let word = usize::from(u16::from_le_bytes(word));
                    history
                        .copy((flag - 1) * SLICE_BYTES + word % SLICE_BYTES + 1, word / SLICE_BYTES + self.shortest)?;
                    stream = rest;
                }
                flags >>= self.flag_bits;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::codec::tests::codec;

    #[test]
    fn figure_3_takes_14_bytes_fixed_and_15_variable() {
        let text = b"bcdefbbcdabbcdefbb";
        assert_eq!(codec("lzss").encode(text).unwrap(), b"\x28\x00bcdefb\x05\x00ab\x0a\x40");
        assert_eq!(codec("lzss,codes=variable").encode(text).unwrap().len(), 15);
    }

    #[test]
    fn figure_4s_flags_pick_the_slice_of_the_window() {
        let lzss = super::Lzss { flag_bits: 2, is_fixed: true, is_hashed: false, shortest: 3 };
        assert_eq!(lzss.copy_fields(super::Match { distance: 8206, len: 3 }), (0b11, 13));
        assert_eq!(lzss.copy_fields(super::Match { distance: 6, len: 3 }), (0b01, 5));
    }
}
