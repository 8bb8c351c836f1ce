//! Rebuilds the dictionary of a flexible parse, whose entries show only in the decoded text.
//!
//! One entry is always under way: its text has started, and it ends with the first byte that
//! leads out of the trie. A codeword may name it.

use std::io::Write;

use super::codewords::CodeReader;
use super::trie::Node;
use super::{Full, Lzw, Parse, Phrases, Trie};
use crate::codec::epoch::unknown_entry;
use crate::dictionary::{BYTE_ENTRIES, Code};
use crate::{Error, Result};

pub(super) struct Replay<C> {
    lzw: Lzw,
    trie: Trie,
    pub phrases: Phrases,
    pub pairs: Vec<[C; 2]>,
    pub codes: Vec<C>,
    /// The text so far of the entry under way.
    open: Option<Node>,
    /// The text of the latest codeword.
    phrase: Vec<u8>,
}

impl<C: Code> Replay<C> {
    pub(super) fn new(lzw: Lzw) -> Self {
        let (trie, phrases) = (Trie::new(BYTE_ENTRIES), Phrases::new());
        Self { lzw, trie, phrases, pairs: Vec::new(), codes: Vec::new(), open: None, phrase: Vec::new() }
    }

    /// Decodes a new epoch until its dictionary freezes or resets, and says whether it got that far.
    pub(super) fn grow(&mut self, reader: &mut CodeReader, out: &mut dyn Write) -> Result<bool> {
        self.trie.clear();
        self.phrases.clear();
        self.pairs.clear();
        self.codes.clear();
        self.open = None;
        let capacity = self.lzw.growth().capacity;
        while self.trie.len() < capacity {
            let choices = self.trie.len() + usize::from(self.open.is_some());
            let Some(entry) = reader.next(choices) else { return Ok(false) };
            if entry as usize >= choices {
                return Err(unknown_entry());
            }
            self.spell(entry);
            self.read_phrase(entry)?;
            out.write_all(&self.phrase)?;
            self.codes.push(C::from_index(entry as usize));
            if self.lzw.full == Full::Reset && choices == capacity {
                return Ok(true);
            }
        }
        // A phrase can complete two entries, and so fill the dictionary before its last codeword.
        if self.lzw.full == Full::Reset {
            let Some(entry) = reader.next(capacity) else { return Ok(false) };
            self.phrases.write_all(&[entry], out)?;
            self.codes.push(C::from_index(entry as usize));
        }
        Ok(true)
    }

    /// Puts the text of `entry` in `self.phrase`.
    fn spell(&mut self, entry: u32) {
        let open = self.open.filter(|_| entry as usize == self.trie.len());
        self.phrases.expand(&[open.map_or(entry, |node| node.entry)]);
        self.phrase.clear();
        self.phrase.extend_from_slice(self.phrases.text());
        // The entry under way continues with its own start, so it repeats until it leaves the trie.
        let (mut node, mut at) = (open, 0);
        while let Some(parent) = node {
            let byte = self.phrase[at];
            self.phrase.push(byte);
            (node, at) = (self.trie.child(parent, byte), at + 1);
        }
    }

    /// Makes the entries that the encoder made while it passed `self.phrase`.
    fn read_phrase(&mut self, entry: u32) -> Result<()> {
        let is_fpa = self.lzw.parse == Parse::Fpa;
        for &byte in &self.phrase {
            if let Some(parent) = self.open {
                self.open = self.trie.child(parent, byte);
                if self.open.is_some() {
                    continue;
                }
                if self.trie.len() < self.lzw.growth().capacity {
                    self.trie.add(parent, byte);
                    self.phrases.add(parent.entry, byte);
                    self.pairs.push([parent.entry as usize, byte.into()].map(C::from_index));
                }
            }
            if is_fpa {
                self.open = Some(self.trie.node(entry));
                return Ok(());
            }
            self.open = Some(Node::of_byte(byte));
        }
        if is_fpa { Err(Error::damaged("a phrase ends before the entry that it must complete")) } else { Ok(()) }
    }
}
