//! The longest match in a large window, in `O(n log n)` time whatever the text.
//!
//! With the positions sorted by the text that follows them, a position's longest match is its
//! nearest neighbour, on one side or the other, among those in the window. The text is sorted a
//! span at a time: a window of history and a window of new positions. That takes 12 bytes a position.

use std::ops::Range;

use super::matches::{Match, Reach, common_len, four_bytes};
use super::rank_set::RankSet;

pub(super) struct Sorted<'a> {
    text: &'a [u8],
    reach: Reach,
    /// The positions that the sort serves. The tables count from its start.
    span: Range<usize>,
    /// Positions in sorted order, each in the low half under its latest sort key.
    order: Vec<u64>,
    ranks: Vec<u32>,
    /// The positions whose ranks are in `in_window`.
    window: Range<usize>,
    in_window: RankSet,
}

impl<'a> Sorted<'a> {
    pub(super) fn new(text: &'a [u8], reach: Reach) -> Self {
        Self {
            text,
            reach,
            span: 0..0,
            order: Vec::new(),
            ranks: Vec::new(),
            window: 0..0,
            in_window: RankSet::default(),
        }
    }

    pub(super) fn find(&mut self, at: usize) -> Match {
        let oldest = at.saturating_sub(self.reach.window);
        if at >= self.span.end {
            self.sort(oldest..at + self.reach.window);
        }
        let (base, unit) = (self.span.start, self.reach.symbol_bytes);
        for position in self.window.end..at {
            self.in_window.insert(self.ranks[position - base] as usize);
        }
        for position in self.window.start..oldest {
            self.in_window.remove(self.ranks[position - base] as usize);
        }
        self.window = oldest..at;

        let ahead = self.reach.ahead(self.text, at);
        let matches = self.in_window.neighbours(self.ranks[at - base] as usize).into_iter().flatten().map(|rank| {
            let position = base + position_of(self.order[rank]);
            Match { distance: at - position, len: common_len(&self.text[position * unit..], ahead) / unit }
        });
        matches.max_by_key(|found| found.len).unwrap_or_default()
    }

    /// Sorts by prefix doubling, after Larsson and Sadakane: positions that tie on `depth` symbols
    /// are ordered by the ranks `depth` further on.
    fn sort(&mut self, span: Range<usize>) {
        let (text, unit) = (self.text, self.reach.symbol_bytes);
        let count = (span.end + self.reach.max_len).min(text.len() / unit) - span.start;
        let keyed = |key: u32, position: usize| u64::from(key) << 32 | position as u64;
        let first_key = |position: usize| four_bytes(text, (span.start + position) * unit).swap_bytes();
        let (order, ranks) = (&mut self.order, &mut self.ranks);
        order.clear();
        order.extend((0..count).map(|position| keyed(first_key(position), position)));
        ranks.resize(count, 0);
        let mut ties = Vec::new();
        rank_group(order, 0, ranks, &mut ties);

        let mut depth = 4 / unit;
        while depth < self.reach.max_len {
            for tie in std::mem::take(&mut ties) {
                let group = &mut order[tie.start as usize..tie.end as usize];
                for item in group.iter_mut() {
                    let position = position_of(*item);
                    *item = keyed(ranks.get(position + depth).map_or(0, |rank| rank + 1), position);
                }
                rank_group(group, tie.start, ranks, &mut ties);
            }
            depth *= 2;
        }
        for rank in ties.into_iter().flatten() {
            ranks[position_of(order[rank as usize])] = rank;
        }
        (self.window, self.in_window) = (span.start..span.start, RankSet::new(count));
        self.span = span;
    }
}

fn position_of(item: u64) -> usize {
    item as u32 as usize
}

/// Sorts a group that starts at `rank` by its keys. Positions that still tie share their first rank.
fn rank_group(group: &mut [u64], mut rank: u32, ranks: &mut [u32], ties: &mut Vec<Range<u32>>) {
    group.sort_unstable_by_key(|item| item >> 32);
    for tie in group.chunk_by(|a, b| a >> 32 == b >> 32) {
        tie.iter().for_each(|&item| ranks[position_of(item)] = rank);
        let end = rank + tie.len() as u32;
        if tie.len() > 1 {
            ties.push(rank..end);
        }
        rank = end;
    }
}
