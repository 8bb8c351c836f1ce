//! The quick match of LZRW1, as Klein and Shapira use it: the last codeword that started with the
//! same two bytes, extended as far as it goes.

use super::matches::{Match, Reach, common_len};

pub(super) struct PairHash<'a> {
    text: &'a [u8],
    reach: Reach,
    /// A position plus one for each pair of bytes, so that 0 is none.
    latest: Vec<u32>,
}

impl<'a> PairHash<'a> {
    pub(super) fn new(text: &'a [u8], reach: Reach) -> Self {
        Self { text, reach, latest: vec![0; 1 << 16] }
    }

    #[inline]
    pub(super) fn find(&mut self, at: usize) -> Match {
        let ahead = self.reach.ahead(self.text, at);
        let Some(&pair) = ahead.first_chunk() else { return Match::default() };
        let mark = std::mem::replace(&mut self.latest[usize::from(u16::from_le_bytes(pair))], at as u32 + 1) as usize;
        if mark <= at.saturating_sub(self.reach.window) {
            return Match::default();
        }
        Match { distance: at + 1 - mark, len: common_len(&self.text[mark - 1..], ahead) }
    }
}
