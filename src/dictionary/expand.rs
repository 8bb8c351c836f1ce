//! Turns codewords back into text.
//!
//! A few codewords are expanded by walking their pairs. Once a dictionary has been asked for enough
//! text, its phrases are written out flat, and each codeword becomes one fixed-size copy.

use super::flat::FlatPhrases;
use super::pairs::{BYTE_ENTRIES, Code, Dictionary, assert_spans_codes, total};

/// Walking a byte takes about 7 ns, as does flattening an entry or touching this much new memory.
/// The phrases of a log come to megabytes.
const FRESH_BYTES_PER_WALKED_BYTE: usize = 10;

/// Bounds the walk's memory, whatever the dictionary's size.
const MOST_WALKED_BYTES: usize = 1 << 20;

/// A caller that asks for this many codewords at once will be back for more.
const BULK_CODES: usize = 2000;

/// So many codewords are walked together: enough to overlap their cache misses.
const WALKED_TOGETHER: usize = 64;

/// Expands the codewords of one dictionary at a time, and keeps its buffers for the next.
#[derive(Default)]
pub(crate) struct Expander {
    flat: FlatPhrases,
    /// The length of all this dictionary's phrases, once that has mattered.
    flat_bytes: Option<usize>,
    /// How much text has been asked of this dictionary, and was asked of the last.
    asked_bytes: usize,
    asked_of_last: usize,
    /// The pairs that are being split and those that are next, each with its place in the text.
    levels: [Vec<[u32; 2]>; 2],
    /// Left halves that wait for their right halves.
    pending: Vec<u32>,
}

impl Expander {
    /// Forgets the current dictionary. Call it before passing a different one.
    pub(crate) fn reset(&mut self) {
        self.flat.clear();
        self.flat_bytes = None;
        self.asked_of_last = std::mem::take(&mut self.asked_bytes);
    }

    /// Appends the text of `codes`, each of which names an entry of `dictionary`.
    pub(crate) fn expand<C: Code>(&mut self, dictionary: &Dictionary<C>, mut codes: &[C], text: &mut Vec<u8>) {
        if self.flat.is_empty() {
            // What the last dictionary needed, this one probably will.
            let asked = || (self.asked_bytes + total(dictionary.lengths(), codes)).max(self.asked_of_last / 2);
            if codes.len() < BULK_CODES && self.is_worth_walking(dictionary, asked()) {
                return codes.chunks(WALKED_TOGETHER).for_each(|codes| self.walk(dictionary, codes, text));
            }
            self.flat.build(dictionary);
        }
        let start = text.len();
        while let Some((code, rest)) = codes[self.flat.append(codes, text)..].split_first() {
            self.walk_to_flat(dictionary.pairs(), code.index(), text);
            codes = rest;
        }
        self.asked_bytes += text.len() - start;
    }

    pub(super) fn is_flat(&self) -> bool {
        !self.flat.is_empty()
    }

    pub(super) fn flat<C: Code>(&mut self, dictionary: &Dictionary<C>) -> &mut FlatPhrases {
        if self.flat.is_empty() {
            self.flat.build(dictionary);
        }
        self.asked_bytes = self.asked_bytes.max(2 * MOST_WALKED_BYTES);
        &mut self.flat
    }

    fn is_worth_walking<C: Code>(&mut self, dictionary: &Dictionary<C>, bytes: usize) -> bool {
        let for_entries = dictionary.len();
        let mut for_memory = || {
            let sum = || dictionary.lengths().iter().map(|length| length.index()).sum();
            self.flat_bytes.get_or_insert_with(sum).saturating_sub(self.flat.room()) / FRESH_BYTES_PER_WALKED_BYTE
        };
        bytes <= MOST_WALKED_BYTES && (bytes <= for_entries || bytes <= for_entries + for_memory())
    }

    /// Splits pairs breadth first. The lengths say where each half goes, so the steps need neither
    /// each other's results nor a branch: a pair's number is written too, and then overwritten.
    fn walk<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C], text: &mut Vec<u8>) {
        let (pairs, lengths, start) = (dictionary.pairs(), dictionary.lengths(), text.len());
        assert_spans_codes::<C, _>(lengths);
        let len = total(lengths, codes);
        self.asked_bytes += len;
        text.resize(start + len, 0);
        let [mut level, mut next_level] = self.levels.each_mut().map(|level| {
            level.resize(level.len().max(len), [0; 2]);
            &mut level[..]
        });
        let text = &mut text[start..];
        let mut place = |level: &mut [[u32; 2]], queued: usize, entry: usize, at: usize| {
            text[at] = entry as u8;
            level[queued] = [entry as u32, at as u32];
            queued + usize::from(entry >= BYTE_ENTRIES)
        };
        let (mut queued, mut at) = (0, 0);
        for code in codes {
            queued = place(level, queued, code.index(), at);
            at += lengths[code.index()].index();
        }
        while queued > 0 {
            for &[entry, at] in &level[..std::mem::take(&mut queued)] {
                let [left, right] = pairs[entry as usize - BYTE_ENTRIES].map(C::index);
                queued = place(next_level, queued, left, at as usize);
                queued = place(next_level, queued, right, at as usize + lengths[left].index());
            }
            std::mem::swap(&mut level, &mut next_level);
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
    ) -> (Dictionary<C>, Vec<Vec<u8>>) {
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
        for count in [0, 1, 2, 9, 100, 200, 3000, 0, 1, 700] {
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
