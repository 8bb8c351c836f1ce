//! Matias, Rajpoot and Sahinalp's parse: cut each phrase where the next one reaches furthest.
//!
//! `parse=flexible` keeps the dictionary that a greedy parse would build; `parse=fpa` enters the
//! longest match at each of its own phrases. In both, a phrase may use just the entries whose text
//! starts before it does, which is what a decoder can know.
//!
//! The time is linear: a window slides over the text, each end moving only forward, and its
//! Karp-Rabin fingerprint says whether it is an entry. Fingerprints only pick the cut. The codeword
//! comes from the trie, so a collision could cost a few bits but never the text.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::trie::Node;
use super::{Full, Lzw, Parse, ParseEvent, Trie};
use crate::dictionary::BYTE_ENTRIES;

/// A Mersenne prime. Modulo a power of two, Thue-Morse strings would collide.
const MODULUS: u64 = (1 << 61) - 1;
const BASE: u64 = 0x0ab5_4a98_ceb1_f0ad;

fn multiply_add(a: u64, b: u64, c: u64) -> u64 {
    let wide = u128::from(a) * u128::from(b) + u128::from(c);
    let folded = (wide as u64 & MODULUS) + (wide >> 61) as u64;
    if folded >= MODULUS { folded - MODULUS } else { folded }
}

fn extend(fingerprint: u64, byte: u8) -> u64 {
    multiply_add(fingerprint, BASE, u64::from(byte) + 1)
}

fn fingerprint(bytes: &[u8]) -> u64 {
    bytes.iter().copied().fold(0, extend)
}

struct FlexibleParser<'a, Emit> {
    lzw: Lzw,
    text: &'a [u8],
    emit: Emit,
    trie: Trie,
    /// Of the entries longer than a byte.
    fingerprints: FxHashSet<u64>,
    /// `-BASE^i`, for dropping a window's first byte.
    negated_powers: Vec<u64>,
    /// The entries that have started, counting a last one that the text's end leaves unfinished.
    choices: usize,
    /// Where the greedy parse starts its next phrase.
    greedy_start: usize,
}

pub(super) fn parse(lzw: Lzw, text: &[u8], emit: impl FnMut(ParseEvent)) {
    let mut parser = FlexibleParser {
        lzw,
        text,
        emit,
        trie: Trie::new(BYTE_ENTRIES),
        fingerprints: FxHashSet::default(),
        negated_powers: vec![MODULUS - 1],
        choices: BYTE_ENTRIES,
        greedy_start: 0,
    };
    let mut at = 0;
    while at < text.len() {
        if at > 0 {
            parser.reset(at);
        }
        at = parser.epoch(at);
    }
}

impl<Emit: FnMut(ParseEvent)> FlexibleParser<'_, Emit> {
    fn reset(&mut self, at: usize) {
        (self.emit)(ParseEvent::Reset);
        self.trie.clear();
        self.fingerprints.clear();
        (self.choices, self.greedy_start) = (BYTE_ENTRIES, at);
    }

    /// Parses from `start` to the next reset or the text's end, and returns that position.
    fn epoch(&mut self, mut start: usize) -> usize {
        let (text, capacity) = (self.text, self.lzw.growth().capacity);
        let (mut choices, mut first_cut) = (self.choices, start + 1);
        let (mut node, mut len) = self.trie.longest(&text[start..], choices);
        loop {
            let reach = start + len;
            if reach == text.len() || (self.lzw.full == Full::Reset && choices == capacity) {
                (self.emit)(ParseEvent::Phrase { entry: node.entry, choices, len });
                return reach;
            }
            if self.lzw.parse == Parse::Fpa {
                self.start_entry(node, start..reach);
            }
            let (mut cut, mut next_choices) = self.best_cut(first_cut, reach);
            let mut next = self.trie.longest(&text[cut..], next_choices);
            if cut + next.1 <= reach {
                // Two fingerprints collided.
                (cut, next_choices) = (reach, self.choices);
                next = self.trie.longest(&text[cut..], next_choices);
            }
            if cut < reach {
                node = self.trie.longest(&text[start..cut], choices).0;
            }
            (self.emit)(ParseEvent::Phrase { entry: node.entry, choices, len: cut - start });
            // Cuts up to `reach` have had their turn.
            (start, first_cut, choices, (node, len)) = (cut, reach + 1, next_choices, next);
        }
    }

    /// The cut in `first..=last` whose phrase reaches furthest, and the choices there. The latest
    /// wins a tie, which is what gives the paper's sizes for FPA.
    fn best_cut(&mut self, first: usize, last: usize) -> (usize, usize) {
        let text = self.text;
        let mut best = None;
        // The window `cut..=end` matches the best reach so far, and always passes `last`.
        let (mut end, mut window) = (last, fingerprint(&text[first..=last]));
        for cut in first..=last {
            self.start_greedy_entries(cut);
            if cut == end || self.fingerprints.contains(&window) {
                best = Some((cut, self.choices));
                while let Some(longer) = text.get(end + 1).map(|&byte| extend(window, byte))
                    && self.fingerprints.contains(&longer)
                {
                    (end, window) = (end + 1, longer);
                }
            }
            window = multiply_add(self.negated_power(end - cut), u64::from(text[cut]) + 1, window);
        }
        best.unwrap_or((last, self.choices))
    }

    fn negated_power(&mut self, exponent: usize) -> u64 {
        while self.negated_powers.len() <= exponent {
            self.negated_powers.push(multiply_add(self.negated_powers[self.negated_powers.len() - 1], BASE, 0));
        }
        self.negated_powers[exponent]
    }

    /// Runs the greedy parse over the phrases that start before `position`.
    #[inline]
    fn start_greedy_entries(&mut self, position: usize) {
        while self.lzw.parse == Parse::Flexible && self.greedy_start < position && !self.is_full() {
            let start = self.greedy_start;
            let (node, len) = self.trie.longest(&self.text[start..], usize::MAX);
            self.start_entry(node, start..start + len);
            self.greedy_start += len;
        }
    }

    fn is_full(&self) -> bool {
        self.choices == self.lzw.growth().capacity
    }

    /// Enters `phrase`, whose node is `node`, with the byte after it.
    fn start_entry(&mut self, node: Node, phrase: Range<usize>) {
        if self.is_full() {
            return;
        }
        self.choices += 1;
        if let Some(&byte) = self.text.get(phrase.end) {
            let text = phrase.start..phrase.end + 1;
            self.fingerprints.insert(fingerprint(&self.text[text.clone()]));
            (self.emit)(ParseEvent::Added { entry: self.trie.len() as u32, text });
            self.trie.add(node, byte);
        }
    }
}
