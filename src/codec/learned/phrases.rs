//! The dictionary in training: each entry's pair and text, and a way to find an entry by its text.

use rustc_hash::FxHashMap;

use crate::dictionary::BYTE_ENTRIES;
use crate::limits::PHRASE_BYTES;

/// As many entries as a codeword can name.
pub(super) const MAX_ENTRIES: usize = 1 << 16;

/// The powers of the polynomial hash's base. The hashes of two texts give that of their join.
const POWERS: [u64; PHRASE_BYTES + 1] = {
    let mut powers = [1u64; PHRASE_BYTES + 1];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1].wrapping_mul(0x9e37_79b9_7f4a_7c15);
        exponent += 1;
    }
    powers
};

/// Entries with distinct texts, each pair after its halves.
pub(super) struct Phrases {
    pairs: Vec<[u16; 2]>,
    /// Where each entry's text starts in `bytes`, and then where the last one ends.
    starts: Vec<u32>,
    bytes: Vec<u8>,
    hashes: Vec<u64>,
    /// The entries that are pairs.
    by_hash: FxHashMap<u64, u16>,
}

impl Phrases {
    /// The bytes alone, with room for `pairs` more entries.
    pub(super) fn with_capacity(pairs: usize) -> Self {
        Self {
            pairs: Vec::with_capacity(pairs),
            starts: (0..=BYTE_ENTRIES as u32).collect(),
            bytes: (0..=u8::MAX).collect(),
            hashes: (0..=u8::MAX).map(hash_byte).collect(),
            by_hash: FxHashMap::with_capacity_and_hasher(pairs, Default::default()),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.hashes.len()
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = u16> + use<> {
        0..=(self.len() - 1) as u16
    }

    pub(super) fn pairs(&self) -> &[[u16; 2]] {
        &self.pairs
    }

    pub(super) fn text(&self, entry: u16) -> &[u8] {
        let entry = usize::from(entry);
        &self.bytes[self.starts[entry] as usize..self.starts[entry + 1] as usize]
    }

    /// A number that is in the order of the entries' texts, as far as their first bytes tell.
    pub(super) fn sort_key(&self, entry: u16) -> u128 {
        let (start, len) = (self.starts[usize::from(entry)] as usize, self.text(entry).len());
        match self.bytes[start..].first_chunk() {
            Some(head) => u128::from_be_bytes(*head) & !u128::MAX.unbounded_shr(8 * len as u32),
            None => self.text(entry).iter().rev().fold(0, |key, &byte| key >> 8 | u128::from(byte) << 120),
        }
    }

    /// The entry that spells `pair`, which is added if there is none. Gives `None` if it cannot be.
    pub(super) fn join(&mut self, pair: [u16; 2]) -> Option<u16> {
        let [left, right] = pair.map(|half| self.text(half));
        if left.len() + right.len() > PHRASE_BYTES {
            return None;
        }
        let [left_hash, right_hash] = pair.map(|half| self.hashes[usize::from(half)]);
        let hash = left_hash.wrapping_mul(POWERS[right.len()]).wrapping_add(right_hash);
        match self.by_hash.get(&hash) {
            Some(&entry) => (self.text(entry).strip_prefix(left) == Some(right)).then_some(entry),
            None if self.len() == MAX_ENTRIES => None,
            None => {
                let entry = self.len() as u16;
                for half in pair.map(usize::from) {
                    self.bytes.extend_from_within(self.starts[half] as usize..self.starts[half + 1] as usize);
                }
                self.starts.push(self.bytes.len() as u32);
                self.pairs.push(pair);
                self.hashes.push(hash);
                self.by_hash.insert(hash, entry);
                Some(entry)
            }
        }
    }

    /// Every pair of entries that spells `entry`.
    pub(super) fn splits(&self, entry: u16) -> impl Iterator<Item = [u16; 2]> {
        let (text, hash) = (self.text(entry), self.hashes[usize::from(entry)]);
        let mut left_hash = 0u64;
        (1..text.len()).filter_map(move |middle| {
            let (left, right) = text.split_at(middle);
            left_hash = left_hash.wrapping_mul(POWERS[1]).wrapping_add(hash_byte(left[middle - 1]));
            let right_hash = hash.wrapping_sub(left_hash.wrapping_mul(POWERS[right.len()]));
            let pair = [self.with_hash(left, left_hash)?, self.with_hash(right, right_hash)?];
            (self.text(pair[0]) == left && self.text(pair[1]) == right).then_some(pair)
        })
    }

    /// The only entry that might spell `text`.
    fn with_hash(&self, text: &[u8], hash: u64) -> Option<u16> {
        match text {
            &[byte] => Some(byte.into()),
            _ => self.by_hash.get(&hash).copied(),
        }
    }
}

/// Never zero, so that leading NULs count.
fn hash_byte(byte: u8) -> u64 {
    u64::from(byte) + 1
}
