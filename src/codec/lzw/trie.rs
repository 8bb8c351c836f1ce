//! The LZW trie as an encoder needs it: from a phrase and a byte to the longer phrase.

use crate::dictionary::BYTE_ENTRIES;

/// A phrase of the trie.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub entry: u32,
    /// Of the phrase's bytes, not its entry, so that a walk knows each slot it will probe before
    /// the earlier probes return from memory.
    hash: u32,
}

impl Node {
    pub(crate) fn of_byte(byte: u8) -> Self {
        Self { entry: byte.into(), hash: extend_hash(1 << 16, byte) }
    }

    fn edge(self, byte: u8) -> u32 {
        self.entry << 8 | u32::from(byte)
    }
}

fn extend_hash(hash: u32, byte: u8) -> u32 {
    (hash.rotate_left(13) ^ u32::from(byte)).wrapping_mul(0x9e37_79b1)
}

/// Empty when `entry` is 0, which no edge leads to.
#[derive(Clone, Copy, Default)]
struct Edge {
    edge: u32,
    entry: u32,
}

/// An open-addressed table of edges, at most half full.
pub(crate) struct Trie {
    slots: Vec<Edge>,
    /// Each entry's hash.
    hashes: Vec<u32>,
    first_entry: usize,
}

impl Trie {
    /// Entries from 256 up to `first_entry` are reserved.
    pub(crate) fn new(first_entry: usize) -> Self {
        let mut hashes: Vec<u32> = (0..=u8::MAX).map(|byte| Node::of_byte(byte).hash).collect();
        hashes.resize(first_entry, 0);
        Self { slots: vec![Edge::default(); 8 * BYTE_ENTRIES], hashes, first_entry }
    }

    pub(crate) fn clear(&mut self) {
        self.slots.fill(Edge::default());
        self.hashes.truncate(self.first_entry);
    }

    /// The number of entries, bytes included.
    pub(crate) fn len(&self) -> usize {
        self.hashes.len()
    }

    pub(crate) fn node(&self, entry: u32) -> Node {
        Node { entry, hash: self.hashes[entry as usize] }
    }

    /// The slot that holds `edge`, or else the empty one where it belongs.
    #[inline]
    fn probe(&self, hash: u32, edge: u32) -> usize {
        let mut at = ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize;
        while self.slots[at].edge != edge && self.slots[at].entry != 0 {
            at = (at + 1) & (self.slots.len() - 1);
        }
        at
    }

    #[inline]
    pub(crate) fn child(&self, parent: Node, byte: u8) -> Option<Node> {
        let hash = extend_hash(parent.hash, byte);
        let entry = self.slots[self.probe(hash, parent.edge(byte))].entry;
        (entry != 0).then_some(Node { entry, hash })
    }

    /// The longest phrase among the first `entries` that starts `text`, and its length.
    #[inline]
    pub(crate) fn longest(&self, text: &[u8], entries: usize) -> (Node, usize) {
        let mut node = Node::of_byte(text[0]);
        for (len, &byte) in text.iter().enumerate().skip(1) {
            match self.child(node, byte) {
                Some(child) if (child.entry as usize) < entries => node = child,
                _ => return (node, len),
            }
        }
        (node, text.len())
    }

    /// Gives the next entry to `parent` and `byte`. A phrase that has an entry keeps the old one.
    #[inline]
    pub(crate) fn add(&mut self, parent: Node, byte: u8) {
        let slot = Edge { edge: parent.edge(byte), entry: self.len() as u32 };
        self.hashes.push(extend_hash(parent.hash, byte));
        self.place(slot);
        if 2 * self.len() > self.slots.len() {
            self.grow();
        }
    }

    fn place(&mut self, slot: Edge) {
        let at = self.probe(self.hashes[slot.entry as usize], slot.edge);
        if self.slots[at].entry == 0 {
            self.slots[at] = slot;
        }
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![Edge::default(); 2 * self.slots.len()];
        for slot in std::mem::replace(&mut self.slots, larger).into_iter().filter(|slot| slot.entry != 0) {
            self.place(slot);
        }
    }
}
