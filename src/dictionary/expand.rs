//! Turns codewords back into text.
//!
//! A few codewords are expanded by walking their pairs. Once a dictionary has been asked for enough
//! text, its phrases are written out flat, and each codeword becomes one fixed-size copy.

use super::{BYTE_ENTRIES, Code, Dictionary};
use flat::FlatPhrases;

mod flat;

/// What a codeword is assumed to hold before it has been expanded.
const EXPECTED_PHRASE_BYTES: usize = 4;

/// Walking costs 6 to 20 ns a byte, and flattening 4 to 8 ns an entry.
const ENTRIES_PER_WALKED_BYTE: usize = 2;

/// Expands the codewords of one dictionary at a time, and keeps its buffers for the next.
#[derive(Default)]
pub(crate) struct Expander {
    flat: FlatPhrases,
    /// How much text walking has produced since the last reset.
    walked_bytes: usize,
    /// Right halves that wait for their left halves.
    pending: Vec<u32>,
}

impl Expander {
    /// Forgets the current dictionary. Call it before passing a different one.
    pub(crate) fn reset(&mut self) {
        self.flat.clear();
        self.walked_bytes = 0;
    }

    /// Appends the text of `codes`, each of which names an entry of `dictionary`.
    pub(crate) fn expand<C: Code>(&mut self, dictionary: &Dictionary<C>, mut codes: &[C], text: &mut Vec<u8>) {
        let pairs = dictionary.pairs();
        while self.flat.is_empty() {
            let Some((code, rest)) = codes.split_first() else { return };
            if self.walked_bytes + codes.len() * EXPECTED_PHRASE_BYTES >= dictionary.len() / ENTRIES_PER_WALKED_BYTE {
                self.flat.build(pairs);
            } else {
                let start = text.len();
                self.walk(pairs, code.index(), text);
                self.walked_bytes += text.len() - start;
                codes = rest;
            }
        }
        while let Some((code, rest)) = codes[self.flat.append(codes, text)..].split_first() {
            self.walk_to_flat(pairs, code.index(), text);
            codes = rest;
        }
    }

    fn walk<C: Code>(&mut self, pairs: &[[C; 2]], mut entry: usize, text: &mut Vec<u8>) {
        loop {
            while let Some(pair) = entry.checked_sub(BYTE_ENTRIES) {
                let [left, right] = pairs[pair];
                self.pending.push(right.index() as u32);
                entry = left.index();
            }
            text.push(entry as u8);
            let Some(right) = self.pending.pop() else { return };
            entry = right as usize;
        }
    }

    /// Expands an entry that was too long or came too late to be flattened. It goes from right to
    /// left, so that the long spine of an LZW phrase needs no stack.
    fn walk_to_flat<C: Code>(&mut self, pairs: &[[C; 2]], mut entry: usize, text: &mut Vec<u8>) {
        let start = text.len();
        loop {
            if let Some(phrase) = self.flat.phrase(entry) {
                text.extend(phrase.iter().rev());
                let Some(left) = self.pending.pop() else { break };
                entry = left as usize;
                continue;
            }
            let [left, right] = pairs[entry - BYTE_ENTRIES].map(C::index);
            if let Ok(byte) = u8::try_from(right) {
                text.push(byte);
                entry = left;
            } else {
                self.pending.push(left as u32);
                entry = right;
            }
        }
        text[start..].reverse();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A dictionary and, as the oracle, each of its phrases spelled out.
    fn generate<C: Code>(
        entries: usize,
        mut halves: impl FnMut(&[Vec<u8>]) -> [usize; 2],
    ) -> (Dictionary<'static, C>, Vec<Vec<u8>>) {
        let mut phrases: Vec<_> = (0..=u8::MAX).map(|byte| vec![byte]).collect();
        let mut pairs = Vec::new();
        while phrases.len() < entries {
            let pair = halves(&phrases);
            phrases.push([&phrases[pair[0]][..], &phrases[pair[1]]].concat());
            pairs.push(pair.map(C::from_index));
        }
        (Dictionary::built(pairs), phrases)
    }

    /// Asks for more and more, so that the expander passes from walking to copying.
    fn check<C: Code>(expander: &mut Expander, (dictionary, phrases): (Dictionary<C>, Vec<Vec<u8>>)) {
        let mut random = fastrand::Rng::with_seed(1);
        expander.reset();
        let (mut text, mut expected) = (b"kept".to_vec(), b"kept".to_vec());
        for count in [0, 1, 2, 9, 100, 3000, 0, 1, 700] {
            let codes: Vec<_> = (0..count).map(|_| C::from_index(random.usize(..phrases.len()))).collect();
            codes.iter().for_each(|code| expected.extend(&phrases[code.index()]));
            expander.expand(&dictionary, &codes, &mut text);
            assert!(text == expected, "{count} codewords of {} entries", phrases.len());
            text.shrink_to_fit();
        }
        assert!(!expander.flat.is_empty());
    }

    #[test]
    fn one_expander_serves_pair_tables_of_every_size() {
        let (mut random, mut expander) = (fastrand::Rng::with_seed(2), Expander::default());
        for entries in [65_536, 256, 257, 5000] {
            let halves = |phrases: &[Vec<u8>]| [(); 2].map(|()| random.usize(..phrases.len()));
            check(&mut expander, generate::<u16>(entries, halves));
        }
    }

    #[test]
    fn an_exact_reservation_is_not_outgrown() {
        let (dictionary, phrases) = generate::<u16>(400, |phrases| [phrases.len() - 1, 7]);
        let (codes, expected): (Vec<u16>, _) = ((0..400).collect(), phrases.concat());
        let mut text = Vec::with_capacity(expected.len());
        let capacity = text.capacity();
        Expander::default().expand(&dictionary, &codes, &mut text);
        assert!(text == expected && text.capacity() == capacity);
    }

    #[test]
    fn lzw_phrases_may_be_thousands_of_bytes_deep() {
        let spine = |phrases: &[Vec<u8>]| [phrases.len() - 1, phrases.len() % 251];
        check(&mut Expander::default(), generate::<u16>(4000, spine));
    }

    #[test]
    fn both_halves_may_be_too_long_to_flatten() {
        let doubling = |phrases: &[Vec<u8>]| [phrases.len() - 1, phrases.len() - 2];
        check(&mut Expander::default(), generate::<u16>(276, doubling));
    }

    #[test]
    fn a_wide_dictionary_may_outgrow_the_flat_table() {
        let mut random = fastrand::Rng::with_seed(3);
        let bushy = |phrases: &[Vec<u8>]| match phrases.len() {
            count @ ..500 => [count - 1, count % 256],
            count => [random.usize(490..count), random.usize(..256)],
        };
        let mut expander = Expander::default();
        check(&mut expander, generate::<u32>(150_000, bushy));
        assert!((149_000..150_000).all(|entry| expander.flat.phrase(entry).is_none()));
    }
}
