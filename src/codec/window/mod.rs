//! The codecs that copy from a sliding window of earlier text, and the parts that they share.

mod chains;
mod history;
mod lz77;
mod lzss;
mod lzss_wide;
mod pair_hash;
mod rank_set;
mod sorted;

pub(super) use lz77::Lz77;
pub(super) use lzss::Lzss;
pub(super) use lzss_wide::LzssWide;

use chains::Chains;
use pair_hash::PairHash;
use sorted::Sorted;

/// A hash chain can be as long as the window, so larger windows are sorted instead.
const LARGEST_CHAINED_WINDOW: usize = 1 << 14;

/// An earlier occurrence of the text at some position. It may run on past that position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Match {
    pub distance: usize,
    pub len: usize,
}

/// One codeword: a copy, literal bytes, or for LZ77 one and then the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Token<'a> {
    pub copy: Match,
    pub literal: &'a [u8],
}

/// What a codeword can copy. Positions, distances and lengths count symbols.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    pub symbol_bytes: usize,
    pub window: usize,
    pub min_len: usize,
    pub max_len: usize,
}

enum Finder<'a> {
    Chains(Chains<'a>),
    Sorted(Sorted<'a>),
    PairHash(PairHash<'a>),
}

impl<'a> Finder<'a> {
    /// A finder that always gives the longest match in the window.
    fn longest(text: &'a [u8], reach: Reach) -> Self {
        if reach.window.min(text.len() / reach.symbol_bytes) <= LARGEST_CHAINED_WINDOW {
            Self::Chains(Chains::new(text, reach))
        } else {
            Self::Sorted(Sorted::new(text, reach))
        }
    }

    /// A match for position `at`, which grows from call to call. It may be shorter than `min_len`.
    #[inline]
    fn find(&mut self, at: usize) -> Match {
        match self {
            Self::Chains(chains) => chains.find(at),
            Self::Sorted(sorted) => sorted.find(at),
            Self::PairHash(pairs) => pairs.find(at),
        }
    }
}

impl Reach {
    /// The bytes from position `at` that one copy could cover.
    #[inline]
    fn ahead(self, text: &[u8], at: usize) -> &[u8] {
        let rest = &text[at * self.symbol_bytes..];
        &rest[..rest.len().min(self.max_len * self.symbol_bytes)]
    }
}

/// How many bytes of `ahead` also start `earlier`, which is at least as long.
#[inline]
fn common_len(earlier: &[u8], ahead: &[u8]) -> usize {
    let (words, tail) = ahead.as_chunks::<8>();
    for (index, (&word, &other)) in words.iter().zip(earlier.as_chunks::<8>().0).enumerate() {
        let difference = u64::from_le_bytes(word) ^ u64::from_le_bytes(other);
        if difference != 0 {
            return 8 * index + difference.trailing_zeros() as usize / 8;
        }
    }
    let done = 8 * words.len();
    done + tail.iter().zip(&earlier[done..]).take_while(|(a, b)| a == b).count()
}

/// The four bytes from `offset`, the first one lowest, with zeros past the text's end.
#[inline]
fn four_bytes(text: &[u8], offset: usize) -> u32 {
    let rest = &text[offset..];
    let padded = || std::array::from_fn(|index| *rest.get(index).unwrap_or(&0));
    u32::from_le_bytes(rest.first_chunk().copied().unwrap_or_else(padded))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn len_at(text: &[u8], reach: Reach, at: usize, distance: usize) -> usize {
        let earlier = &text[(at - distance) * reach.symbol_bytes..];
        reach.ahead(text, at).iter().zip(earlier).take_while(|(a, b)| a == b).count() / reach.symbol_bytes
    }

    #[test]
    fn both_exact_finders_agree_with_trying_every_distance() {
        let mut random = fastrand::Rng::with_seed(2);
        for case in 0..300 {
            let symbol_bytes = [1, 1, 2, 3, 4][case % 5];
            let min_len = random.usize(if symbol_bytes == 1 { 1..=3 } else { 2..=2 });
            let reach = Reach { symbol_bytes, window: random.usize(1..300), min_len, max_len: random.usize(3..70) };
            let (symbols, rarity) = (random.usize(..900), random.u8(2..30));
            let text: Vec<u8> =
                (0..symbols * symbol_bytes).map(|_| random.u8(..3) * u8::from(random.u8(..rarity) == 0)).collect();
            let mut finders = [Finder::Chains(Chains::new(&text, reach)), Finder::Sorted(Sorted::new(&text, reach))];
            let mut at = 0;
            while at < symbols {
                let longest =
                    (1..=at.min(reach.window)).map(|distance| len_at(&text, reach, at, distance)).max().unwrap_or(0);
                for found in finders.iter_mut().map(|finder| finder.find(at)) {
                    if longest.max(found.len) >= min_len {
                        assert!((1..=reach.window).contains(&found.distance), "case {case} at {at}");
                        assert_eq!(
                            [found.len, len_at(&text, reach, at, found.distance)],
                            [longest; 2],
                            "case {case} at {at}"
                        );
                    }
                }
                at += random.usize(1..=reach.max_len.min(9));
            }
        }
    }
}
