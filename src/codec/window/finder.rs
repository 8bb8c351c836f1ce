//! Finds the longest match by whichever method suits the window.

use super::chains::Chains;
use super::matches::{Match, Reach};
use super::pair_hash::PairHash;
use super::sorted::Sorted;

/// A hash chain can be as long as the window, so larger windows are sorted instead.
const LARGEST_CHAINED_WINDOW: usize = 1 << 14;

pub(super) enum Finder<'a> {
    Chains(Chains<'a>),
    Sorted(Sorted<'a>),
    PairHash(PairHash<'a>),
}

impl<'a> Finder<'a> {
    /// A finder that always gives the longest match in the window.
    pub(super) fn longest(text: &'a [u8], reach: Reach) -> Self {
        if reach.window.min(text.len() / reach.symbol_bytes) <= LARGEST_CHAINED_WINDOW {
            Self::Chains(Chains::new(text, reach))
        } else {
            Self::Sorted(Sorted::new(text, reach))
        }
    }

    /// A match for position `at`, which grows from call to call. It may be shorter than `min_len`.
    #[inline]
    pub(super) fn find(&mut self, at: usize) -> Match {
        match self {
            Self::Chains(chains) => chains.find(at),
            Self::Sorted(sorted) => sorted.find(at),
            Self::PairHash(pairs) => pairs.find(at),
        }
    }
}
