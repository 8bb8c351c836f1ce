//! The longest match in a small window, by walking the positions that start with the same bytes.
//! Among equals it gives the nearest.

use super::matches::{Match, Reach, common_len, four_bytes};

/// Tables hold a position plus one, so that 0 is none.
pub(super) struct Chains<'a> {
    text: &'a [u8],
    reach: Reach,
    /// How many bytes are hashed: three, or four when the shortest match has as many.
    key_bytes: usize,
    /// The latest position for each hash.
    heads: Vec<u32>,
    /// For each position of the window, the one before it with the same hash.
    links: Vec<u32>,
    /// The latest position of each pair of bytes, then of each byte, where such short matches count.
    short: Vec<u32>,
    inserted: usize,
}

const PAIRS: usize = 1 << 16;

impl<'a> Chains<'a> {
    pub(super) fn new(text: &'a [u8], reach: Reach) -> Self {
        let min_bytes = reach.min_len * reach.symbol_bytes;
        let positions = reach.window.min(text.len()).next_power_of_two();
        Self {
            text,
            reach,
            key_bytes: min_bytes.clamp(3, 4),
            heads: vec![0; 4 * positions],
            links: vec![0; positions],
            short: vec![0; if min_bytes < 3 { PAIRS + 256 } else { 0 }],
            inserted: 0,
        }
    }

    #[inline]
    fn head(&self, bytes: u32) -> usize {
        ((u64::from((bytes & u32::MAX >> (32 - 8 * self.key_bytes)).wrapping_mul(0x9e37_79b1))
            * self.heads.len() as u64)
            >> 32) as usize
    }

    #[inline]
    pub(super) fn find(&mut self, at: usize) -> Match {
        let (text, unit, link_mask) = (self.text, self.reach.symbol_bytes, self.links.len() - 1);
        for position in self.inserted..at {
            let bytes = four_bytes(text, position * unit);
            let (head, mark) = (self.head(bytes), position as u32 + 1);
            self.links[position & link_mask] = std::mem::replace(&mut self.heads[head], mark);
            if !self.short.is_empty() {
                self.short[bytes as usize % PAIRS] = mark;
                self.short[PAIRS + bytes as usize % 256] = mark;
            }
        }
        self.inserted = at;

        let (ahead, bytes) = (self.reach.ahead(text, at), four_bytes(text, at * unit));
        let oldest = at.saturating_sub(self.reach.window);
        let mut best = Match::default();
        let consider = |position: usize, best: &mut Match| {
            let earlier = &text[position * unit..];
            // A longer match agrees on the byte that ended the best one.
            if earlier[best.len] == ahead[best.len] {
                let len = common_len(earlier, ahead);
                if len > best.len {
                    *best = Match { distance: at - position, len };
                }
            }
        };
        // The chain in use is for the bytes `skip` symbols on, and `tried` is the last position tried.
        let (mut mark, mut skip, mut tried) = (self.heads[self.head(bytes)] as usize, 0, at);
        while mark > oldest + skip {
            let (position, best_before) = (mark - 1 - skip, best.len);
            mark = self.links[(mark - 1) & link_mask] as usize;
            if position >= tried {
                continue;
            }
            tried = position;
            consider(position, &mut best);
            if best.len == ahead.len() {
                break;
            }
            if best.len > best_before && best.len >= self.key_bytes && mark > oldest + skip {
                // A longer match also shares the key that ends with the byte just missed, which
                // tends to be rarer. Its chain holds all that are left, unless they overlap `at`.
                let further = (best.len + 1 - self.key_bytes) / unit;
                if position + further <= at {
                    (mark, skip) = (self.heads[self.head(four_bytes(text, (at + further) * unit))] as usize, further);
                }
            }
        }
        if best.len < 3 && !self.short.is_empty() {
            best = Match::default();
            for mark in [self.short[PAIRS + bytes as usize % 256], self.short[bytes as usize % PAIRS]] {
                if mark as usize > oldest && best.len < ahead.len() {
                    consider(mark as usize - 1, &mut best);
                }
            }
        }
        if unit > 1 {
            best.len /= unit;
        }
        best
    }
}
