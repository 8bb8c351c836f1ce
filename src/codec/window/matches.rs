//! Matches with earlier text, and how far they may reach.

/// An earlier occurrence of the text at some position. It may run on past that position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::codec) struct Match {
    pub distance: usize,
    pub len: usize,
}

/// One codeword: a copy, literal bytes, or for LZ77 one and then the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::codec) struct Token<'a> {
    pub copy: Match,
    pub literal: &'a [u8],
}

/// What a codeword can copy. Positions, distances and lengths count symbols.
#[derive(Clone, Copy, Debug)]
pub(in crate::codec) struct Reach {
    pub symbol_bytes: usize,
    pub window: usize,
    pub min_len: usize,
    pub max_len: usize,
}

impl Reach {
    /// The bytes from position `at` that one copy could cover.
    #[inline]
    pub(super) fn ahead(self, text: &[u8], at: usize) -> &[u8] {
        let rest = &text[at * self.symbol_bytes..];
        &rest[..rest.len().min(self.max_len * self.symbol_bytes)]
    }
}

/// How many bytes of `ahead` also start `earlier`, which is at least as long.
#[inline]
pub(super) fn common_len(earlier: &[u8], ahead: &[u8]) -> usize {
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
pub(super) fn four_bytes(text: &[u8], offset: usize) -> u32 {
    let rest = &text[offset..];
    let padded = || std::array::from_fn(|index| *rest.get(index).unwrap_or(&0));
    u32::from_le_bytes(rest.first_chunk().copied().unwrap_or_else(padded))
}
