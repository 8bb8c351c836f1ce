//! The trie is path-compressed and laid out as a double array. A walk looks only at the bytes where
//! the trie branches, then compares the text with the phrase that it reached. One walk would wait
//! for the cache and mispredict its end, so a batch of them advances in turn, without branches.

use std::hint::select_unpredictable;

use crate::simd::{self, prefetch, with_wide_vectors};

/// The most walks in one batch.
pub(in crate::codec::learned) const BATCH: usize = 256;

/// How many bytes are compared at once.
pub(super) const WINDOW: usize = 32;

/// From the low bits up: the byte that leads here (16 bits), the depth in bytes (8), the deepest
/// entry on the way here (16), and the base to which a byte is added to find a child.
#[derive(Clone, Copy)]
pub(super) struct Node(u64);

impl Node {
    /// The label of a slot that no step may enter.
    pub(super) const NO_LABEL: usize = 256;
    pub(super) const VACANT: Self = Self::new(0, 0, Self::NO_LABEL, 0);

    pub(super) const fn new(entry: u16, depth: usize, label: usize, base: usize) -> Self {
        Self(label as u64 | (depth as u64) << 16 | (entry as u64) << 24 | (base as u64) << 40)
    }

    fn entry(self) -> u16 {
        (self.0 >> 24) as u16
    }

    fn depth(self) -> usize {
        (self.0 >> 16 & 0xff) as usize
    }

    fn label(self) -> usize {
        usize::from(self.0 as u16)
    }

    /// Zero for a leaf.
    fn base(self) -> usize {
        (self.0 >> 40) as usize
    }
}

/// An entry and the length of its text. Length 0 stands for no entry.
#[derive(Clone, Copy, Default)]
pub(in crate::codec::learned) struct Match {
    pub entry: u16,
    pub len: u8,
    /// Higher for an entry with fewer uses.
    pub rarity: u8,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Phrase {
    /// The offset of its text, above the length in the low byte.
    pub(super) span: u32,
    /// The longest entry that is a proper prefix of it.
    pub(super) shorter: Match,
}

pub(in crate::codec::learned) struct Trie {
    pub(super) nodes: Vec<Node>,
    pub(super) entries: Vec<Phrase>,
    /// The entries' texts, followed by one window of padding.
    pub(super) bytes: Vec<u8>,
    pub(super) rarities: Vec<u8>,
}

/// One search for the longest phrase that `start..end` begins with.
#[derive(Clone, Copy)]
pub(in crate::codec::learned) struct Descent {
    pub start: u32,
    pub end: u32,
    node: Node,
}

impl Descent {
    pub(in crate::codec::learned) fn new(start: u32, end: u32) -> Self {
        Self { start, end, node: Node::VACANT }
    }
}

/// The walks of a batch, what they found, and their working space.
pub(in crate::codec::learned) struct Walks {
    pub walks: [Descent; BATCH],
    pub longest: [Match; BATCH],
    /// Where the text of each walk's phrase starts.
    texts: [u32; BATCH],
    matched_bytes: [u32; BATCH],
}

impl Walks {
    pub(in crate::codec::learned) fn new() -> Self {
        Self {
            walks: [Descent::new(0, 0); BATCH],
            longest: [Match::default(); BATCH],
            texts: [0; BATCH],
            matched_bytes: [0; BATCH],
        }
    }
}

/// Calls `step` on each walk of the set, in rounds, until it has returned false for all.
///
/// The set is a bit mask. A list would be written at addresses that depend on the steps' loads, and
/// later loads would wait for those addresses.
#[inline(always)]
fn step_until_done(mut unfinished: [u64; BATCH / 64], mut step: impl FnMut(usize) -> bool) {
    while unfinished != [0; BATCH / 64] {
        for (word_index, word) in unfinished.iter_mut().enumerate() {
            let mut waiting = std::mem::take(word);
            while waiting != 0 {
                let bit = waiting.trailing_zeros() as usize;
                waiting &= waiting - 1;
                *word |= u64::from(step(word_index * 64 + bit)) << bit;
            }
        }
    }
}

/// The set of the walks below `count` that pass `test`.
#[inline(always)]
fn walks_where(count: usize, mut test: impl FnMut(usize) -> bool) -> [u64; BATCH / 64] {
    let mut set = [0; BATCH / 64];
    for (word, first) in set.iter_mut().zip((0..count).step_by(64)) {
        *word = (0..64.min(count - first)).fold(0, |word, bit| word | u64::from(test((first + bit) % BATCH)) << bit);
    }
    set
}

impl Trie {
    pub(super) fn matched(&self, entry: u16, len: u8) -> Match {
        Match { entry, len, rarity: self.rarities[usize::from(entry)] }
    }

    /// What [`Self::find_longest`] found, with its rarity.
    pub(in crate::codec::learned) fn rated(&self, found: Match) -> Match {
        self.matched(found.entry, found.len)
    }

    /// The next shorter match at a place where `entry` matches.
    pub(in crate::codec::learned) fn shorter(&self, entry: u16) -> Match {
        self.entries[usize::from(entry)].shorter
    }

    /// Fills in `batch.longest` for the first `count` walks, none of which is empty.
    pub(in crate::codec::learned) fn find_longest(&self, text: &[u8], batch: &mut Walks, count: usize) {
        with_wide_vectors(
            #[inline(always)]
            || self.descend_and_compare(text, batch, count),
        );
    }

    #[inline(always)]
    fn descend_and_compare(&self, text: &[u8], batch: &mut Walks, count: usize) {
        let Walks { walks, longest, matched_bytes, texts } = batch;
        let (nodes, entries, bytes) = (&self.nodes[..], &self.entries[..], &self.bytes[..]);
        // A step that finds no child stays where it is, so a few are taken between looks at whether it did.
        let step = |start: u32, node: Node| {
            let Some(&byte) = text.get(start as usize + node.depth()) else { return (node, false) };
            let child = nodes[node.base() + usize::from(byte)];
            let is_child = child.label() == usize::from(byte);
            (Node(select_unpredictable(is_child, child.0, node.0)), is_child)
        };
        let descend = |walk: &mut Descent| {
            let (node, is_child) = step(walk.start, step(walk.start, walk.node).0);
            walk.node = node;
            is_child & (node.base() != 0)
        };
        for walk in &mut walks[..count] {
            prefetch(text.as_ptr().wrapping_add(walk.start as usize + 128));
            walk.node = step(walk.start, step(walk.start, nodes[usize::from(text[walk.start as usize])]).0).0;
        }
        let descending = walks_where(count, |index| descend(&mut walks[index]));
        step_until_done(descending, |index| descend(&mut walks[index]));

        // The skipped bytes may differ, but whatever matches is a prefix of the phrase reached.
        for ((walk, longest), start) in walks[..count].iter().zip(&mut *longest).zip(&mut *texts) {
            let span = entries[usize::from(walk.node.entry())].span;
            (*longest, *start) = (Match { entry: walk.node.entry(), len: span as u8, rarity: 0 }, span >> 8);
            prefetch(bytes.as_ptr().wrapping_add(*start as usize));
        }
        let still_agreeing = walks_where(count, |index| {
            let agreed = agreeing_bytes(text, walks[index].start as usize, bytes, texts[index] as usize);
            matched_bytes[index] = agreed as u32;
            (agreed == WINDOW) & (usize::from(longest[index].len) > WINDOW)
        });
        step_until_done(still_agreeing, |index| {
            let matched = matched_bytes[index] as usize;
            let agreed =
                agreeing_bytes(text, walks[index].start as usize + matched, bytes, texts[index] as usize + matched);
            matched_bytes[index] += agreed as u32;
            (agreed == WINDOW) & (usize::from(longest[index].len) > matched + WINDOW)
        });
        let too_long = walks_where(count, |index| {
            matched_bytes[index] = matched_bytes[index].min(walks[index].end - walks[index].start);
            u32::from(longest[index].len) > matched_bytes[index]
        });
        step_until_done(too_long, |index| {
            longest[index] = self.shorter(longest[index].entry);
            u32::from(longest[index].len) > matched_bytes[index]
        });
    }
}

/// The bytes from `start` on, with zeros for those past the end.
#[inline(always)]
pub(super) fn window(bytes: &[u8], start: usize) -> [u8; WINDOW] {
    #[cold]
    #[inline(never)]
    fn padded(bytes: &[u8], start: usize) -> [u8; WINDOW] {
        std::array::from_fn(|at| bytes.get(start + at).copied().unwrap_or(0))
    }
    match bytes.get(start..start + WINDOW).and_then(<[u8]>::first_chunk) {
        Some(window) => *window,
        None => padded(bytes, start),
    }
}

/// How many bytes of two windows agree before the first that differs.
#[inline(always)]
pub(super) fn agreeing_bytes(a: &[u8], a_start: usize, b: &[u8], b_start: usize) -> usize {
    simd::agreeing_bytes(&window(a, a_start), &window(b, b_start))
}
