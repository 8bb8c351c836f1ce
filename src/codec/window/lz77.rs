//! LZ77 as Djokić and Vidojković teach it: a header byte, then triples of offset, length and the
//! next byte. The look-ahead buffer holds the match and that byte.

use std::io::Write;

use super::finder::Finder;
use super::history::History;
use super::matches::{Match, Reach, Token};
use crate::codec::bits::{self, BitWriter, Order};
use crate::codec::encoded::Stream;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Lz77 {
    pub window_bits: u32,
    pub length_bits: u32,
}

impl Lz77 {
    pub(crate) fn reach(self) -> Reach {
        Reach { symbol_bytes: 1, window: 1 << self.window_bits, min_len: 1, max_len: (1 << self.length_bits) - 1 }
    }

    pub(crate) fn tokens(self, text: &[u8]) -> impl Iterator<Item = Token<'_>> {
        // No match takes the last byte, which the last triple needs.
        let matchable = &text[..text.len().saturating_sub(1)];
        let (mut finder, mut at) = (Finder::longest(matchable, self.reach()), 0);
        std::iter::from_fn(move || {
            let found = (at < matchable.len()).then(|| finder.find(at));
            let copy = found.filter(|copy| copy.len > 0).unwrap_or_default();
            let literal = text.get(at + copy.len..=at + copy.len)?;
            at += copy.len + 1;
            Some(Token { copy, literal })
        })
    }

    /// A triple's three fields and their widths.
    pub(crate) fn fields(self, Token { copy: Match { distance, len }, literal }: Token) -> [(u32, u32); 3] {
        [(distance.saturating_sub(1) as u32, self.window_bits), (len as u32, self.length_bits), (literal[0].into(), 8)]
    }

    pub(crate) fn encode(self, text: &[u8]) -> Stream {
        let (mut writer, mut codewords) = (BitWriter::default(), 0);
        writer.push(self.window_bits << 3 | self.length_bits, 8);
        for token in self.tokens(text) {
            self.fields(token).into_iter().for_each(|(value, width)| writer.push(value, width));
            codewords += 1;
        }
        Stream { bytes: writer.finish(), codewords }
    }

    /// Decodes with the sizes in the stream's header.
    pub(crate) fn decode(stream: &[u8], out: &mut dyn Write) -> Result<()> {
        let (&header, triples) = stream.split_first().ok_or_else(|| Error::damaged("the LZ77 header is missing"))?;
        let (window_bits, length_bits) = (u32::from(header >> 3), u32::from(header & 7));
        if !matches!((window_bits, length_bits), (8..=16 | 20 | 24 | 28, 1..)) {
            return Err(Error::damaged(format_args!(
                "no LZ77 stream has window-bits={window_bits},length-bits={length_bits}"
            )));
        }
        let width = (window_bits + length_bits + 8) as usize;
        let count = triples.len() * 8 / width;
        History::run(1 << window_bits, out, |history| {
            for index in 0..count {
                history.make_room()?;
                let triple = bits::peek(triples, index * width, Order::LowFirst);
                let (offset, len) =
                    (triple & ((1 << window_bits) - 1), triple >> window_bits & ((1 << length_bits) - 1));
                if len > 0 {
                    history.copy(offset as usize + 1, len as usize)?;
                }
                history.literal(&[(triple >> (window_bits + length_bits)) as u8]);
            }
            bits::check_end(triples, count * width, Order::LowFirst)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_example_follows_its_method() {
        let lz77 = Lz77 { window_bits: 10, length_bits: 5 };
        let triples: Vec<_> =
            lz77.tokens(b"ANANASSAA").map(|token| (token.copy.distance, token.copy.len, token.literal[0])).collect();
        assert_eq!(triples, [(0, 0, b'A'), (0, 0, b'N'), (2, 3, b'S'), (1, 1, b'A'), (0, 0, b'A')]);
        let stream = lz77.encode(b"ANANASSAA").bytes;
        assert_eq!((stream[0], stream.len()), (10 << 3 | 5, 1 + (5 * 23usize).div_ceil(8)));
    }
}
