//! The LZW trie as a decoder needs it: from an entry to its bytes, eight at a step.
//!
//! It can grow between codewords, and its size does not depend on how long the phrases are.

use std::io::Write;

use crate::Result;
use crate::dictionary::{BYTE_ENTRIES, Code, Dictionary};

/// The text that one call expands, give or take a phrase. It stays in the second-level cache.
const CHUNK_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
struct Phrase {
    /// The last one to eight bytes.
    tail: u64,
    /// The entry for the bytes before those, whose number is a multiple of eight.
    head: u32,
    len: u32,
}

pub(crate) struct Phrases {
    table: Vec<Phrase>,
    text: Vec<u8>,
    text_len: usize,
}

impl Phrases {
    pub(crate) fn new() -> Self {
        let table = (0..BYTE_ENTRIES as u64).map(|tail| Phrase { tail, head: 0, len: 1 }).collect();
        Self { table, text: Vec::new(), text_len: 0 }
    }

    pub(crate) fn clear(&mut self) {
        self.table.truncate(BYTE_ENTRIES);
    }

    /// Replaces the entries with those of an LZW trie.
    pub(crate) fn load<C: Code>(&mut self, trie: &Dictionary<C>) {
        self.clear();
        self.table.reserve(trie.pairs().len());
        for [parent, byte] in trie.pairs() {
            self.add(parent.index() as u32, byte.index() as u8);
        }
    }

    #[inline]
    pub(crate) fn add(&mut self, parent: u32, byte: u8) {
        let Phrase { tail, head, len } = self.table[parent as usize];
        let (tail, head) = std::hint::select_unpredictable(len % 8 == 0, (0, parent), (tail, head));
        self.table.push(Phrase { tail: tail | u64::from(byte) << (len % 8 * 8), head, len: len + 1 });
    }

    /// Expands the first of `codes` into [`Self::text`], and says how many: at least one, if any.
    pub(crate) fn expand<C: Code>(&mut self, codes: &[C]) -> usize {
        let (mut end, mut expanded) = (0, 0);
        while expanded < codes.len() && end < CHUNK_BYTES {
            let mut phrase = self.table[codes[expanded].index()];
            let len = phrase.len as usize;
            if self.text.len() < end + len + 8 {
                self.text.resize((end + len + 8).next_power_of_two(), 0);
            }
            let mut at = end + (len - 1) / 8 * 8;
            loop {
                self.text[at..at + 8].copy_from_slice(&phrase.tail.to_le_bytes());
                if at == end {
                    break;
                }
                phrase = self.table[phrase.head as usize];
                at -= 8;
            }
            end += len;
            expanded += 1;
        }
        self.text_len = end;
        expanded
    }

    /// What the last [`Self::expand`] made.
    pub(crate) fn text(&self) -> &[u8] {
        &self.text[..self.text_len]
    }

    pub(crate) fn write_all<C: Code>(&mut self, mut codes: &[C], out: &mut dyn Write) -> Result<()> {
        while !codes.is_empty() {
            codes = &codes[self.expand(codes)..];
            out.write_all(self.text())?;
        }
        Ok(())
    }
}
