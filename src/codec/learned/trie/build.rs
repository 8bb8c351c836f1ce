//! Lays a dictionary out as a path-compressed trie in a double array.

use std::ops::Range;

use super::super::phrases::Phrases;
use super::walk::{Match, Node, Phrase, Trie, WINDOW, agreeing_bytes};
use crate::dictionary::BYTE_ENTRIES;

impl Trie {
    /// `uses` tells how common each entry was in the last parse.
    pub(crate) fn new(phrases: &Phrases, uses: &[u32]) -> Self {
        let mut keyed: Vec<_> = phrases.entries().map(|entry| (phrases.sort_key(entry), entry)).collect();
        keyed.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| phrases.text(a.1).cmp(phrases.text(b.1))));
        let mut entries = vec![Phrase::default(); phrases.len()];
        let mut bytes = Vec::new();
        let mut sorted = Vec::with_capacity(phrases.len());
        for (_, entry) in keyed {
            let text = phrases.text(entry);
            entries[usize::from(entry)].span = (bytes.len() << 8 | text.len()) as u32;
            sorted.push(Sorted { entry, start: bytes.len() as u32, len: text.len() as u8 });
            bytes.extend_from_slice(text);
        }
        bytes.extend([0; WINDOW]);
        let rarities = uses.iter().map(|uses| (2 * u32::from(u8::MAX) / (uses + 2)) as u8).collect();
        let mut builder = TrieBuilder {
            trie: Self { nodes: vec![Node::VACANT; BYTE_ENTRIES], entries, bytes, rarities },
            used_slots: Bits(vec![u64::MAX; BYTE_ENTRIES / 64]),
            used_bases: Bits(vec![1]),
            children: Vec::new(),
        };
        builder.list_children(&sorted, 0);
        for (byte, range) in std::mem::take(&mut builder.children) {
            builder.trie.nodes[byte] = builder.add(&sorted[range], Node::NO_LABEL, Match::default());
        }
        builder.trie
    }
}

/// An entry in the order of the texts.
#[derive(Clone, Copy)]
struct Sorted {
    start: u32,
    entry: u16,
    len: u8,
}

/// A set of numbers.
struct Bits(Vec<u64>);

impl Bits {
    fn insert(&mut self, number: usize) {
        if self.0.len() <= number / 64 {
            self.0.resize(number / 64 + 1, 0);
        }
        self.0[number / 64] |= 1 << (number % 64);
    }

    /// The 64 bits from `first` on.
    fn starting_at(&self, first: usize) -> u64 {
        let word = |index: usize| u128::from(self.0.get(index).copied().unwrap_or(0));
        ((word(first / 64 + 1) << 64 | word(first / 64)) >> (first % 64)) as u64
    }
}

struct TrieBuilder {
    trie: Trie,
    used_slots: Bits,
    /// No two nodes share a base, so a slot's label proves whose child it is.
    used_bases: Bits,
    /// A stack of the children of the nodes being added: a byte, and a range of the node's entries.
    children: Vec<(usize, Range<usize>)>,
}

impl TrieBuilder {
    /// Adds the subtree of `sorted`, and returns its top node. It recurses once a byte at most.
    fn add(&mut self, mut sorted: &[Sorted], label: usize, mut above: Match) -> Node {
        let (first, last, bytes) = (sorted[0], sorted[sorted.len() - 1], &self.trie.bytes);
        let limit = usize::from(first.len.min(last.len));
        let agreed = |at: usize| at + agreeing_bytes(bytes, first.start as usize + at, bytes, last.start as usize + at);
        let depth = (0..limit).step_by(WINDOW).find(|&at| agreed(at) < at + WINDOW).map_or(limit, agreed).min(limit);
        if usize::from(first.len) == depth {
            self.trie.entries[usize::from(first.entry)].shorter = above;
            above = self.trie.matched(first.entry, first.len);
            sorted = &sorted[1..];
        }
        if sorted.is_empty() {
            return Node::new(above.entry, depth, label, 0);
        }
        let first_child = self.children.len();
        self.list_children(sorted, depth);
        let base = self.claim_base(first_child);
        for child in first_child..self.children.len() {
            let (byte, range) = self.children[child].clone();
            self.trie.nodes[base + byte] = self.add(&sorted[range], byte, above);
        }
        self.children.truncate(first_child);
        Node::new(above.entry, depth, label, base)
    }

    fn list_children(&mut self, sorted: &[Sorted], depth: usize) {
        let byte = |entry: &Sorted| self.trie.bytes[entry.start as usize + depth];
        let mut start = 0;
        for group in sorted.chunk_by(|a, b| byte(a) == byte(b)) {
            self.children.push((byte(&group[0]).into(), start..start + group.len()));
            start += group.len();
        }
    }

    /// Takes the first base near the array's end at which all the children's slots are free.
    fn claim_base(&mut self, first_child: usize) -> usize {
        let children = &self.children[first_child..];
        let mut first = self.trie.nodes.len().saturating_sub(2 * BYTE_ENTRIES);
        let base = loop {
            let used = |used, (byte, _): &(usize, _)| used | self.used_slots.starting_at(first + byte);
            match children.iter().fold(self.used_bases.starting_at(first), used) {
                u64::MAX => first += 64,
                used => break first + used.trailing_ones() as usize,
            }
        };
        self.used_bases.insert(base);
        children.iter().for_each(|(byte, _)| self.used_slots.insert(base + byte));
        self.trie.nodes.resize(self.trie.nodes.len().max(base + BYTE_ENTRIES), Node::VACANT);
        base
    }
}
