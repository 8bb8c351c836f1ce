//! Finds many strings by hashing a key at each place where one may start. Small filters that stay in
//! the cache turn nearly all places away before the table itself is read.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::lines;
use crate::pattern::look::Neighbour;
use crate::pattern::machine::Reading;
use crate::pattern::scan::probes::{self, CHUNK, Probe};
use crate::pattern::set::{ByteSet, Character, set_bits};

/// 2^64 over the golden ratio, which spreads keys evenly over the top bits of a product.
const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
/// The first filter has a byte for each value of this many bits.
const GRAM_BITS: u32 = 15;
/// A shorter gram lets too much of a natural text through.
const SHORTEST_GRAM: usize = 5;
/// How many places pass through one filter before the next, which keeps branches out of both.
const BATCH: usize = 512;

/// Split so that the nibble tables of a probe hold them exactly.
const WORD_BYTES: [&str; 4] = ["0123456789", "_", "ABCDEFGHIJKLMNOabcdefghijklmno", "PQRSTUVWXYZpqrstuvwxyz"];

pub(super) const PASSAGE_KEY: usize = 16;

/// What part of a string is hashed.
#[derive(Clone, Copy)]
pub(super) enum Keying {
    /// Up to eight bytes at an offset that every string reaches.
    Window,
    /// The ASCII word that it starts with, which under `-w` is a whole word of the text.
    Word,
    /// The sixteen bytes of a long string that the fewest others have too.
    Passage,
    /// All of it, which under `-x` is a whole line.
    Line(Reading),
}

struct TableString {
    hash: u64,
    /// The string's place in `Table::bytes`.
    bytes: Range<u32>,
    /// Where in the string its key starts, and its place in the list.
    offset: u32,
    number: u32,
}

pub(super) struct LiteralTable {
    keying: Keying,
    /// The fewest bytes that any string's key is made from.
    shortest: usize,
    /// With `Keying::Window` only every `stride`th place is tested, for a gram of a key.
    stride: usize,
    grams: Vec<u8>,
    word_bytes: Probe,
    /// A bit for each value of the top bits of a hash. Each word has a bucket of entries.
    filter: Vec<u64>,
    filter_shift: u32,
    bucket_starts: Vec<u32>,
    entries: Vec<TableString>,
    bytes: Vec<u8>,
}

/// The eight bytes from `at`, with zeros past the end.
#[inline]
fn load(text: &[u8], at: usize) -> u64 {
    #[cold]
    fn padded(tail: &[u8]) -> u64 {
        tail.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
    }
    text[at..].first_chunk().map_or_else(|| padded(&text[at..]), |bytes| u64::from_le_bytes(*bytes))
}

/// The multiplier that hashes the first `len` bytes of a word, the rest being shifted out.
#[inline]
fn multiplier(len: usize) -> u64 {
    SPREAD << (64 - 8 * len.clamp(1, 8))
}

#[inline]
fn gram_slot(word: u64, multiplier: u64) -> usize {
    (word.wrapping_mul(multiplier) >> (64 - GRAM_BITS)) as usize
}

/// Hashes the length and both ends of the `len` bytes from `at`.
#[inline]
fn word_hash(text: &[u8], at: usize, len: usize) -> u64 {
    let ends = load(text, at).wrapping_add(load(text, at + len.saturating_sub(8)).wrapping_mul(0xFF51_AFD7));
    ends.wrapping_mul(multiplier(len)).wrapping_add((len as u64).wrapping_mul(SPREAD))
}

#[inline]
fn passage_hash(key: &[u8; PASSAGE_KEY]) -> u64 {
    let key = u128::from_le_bytes(*key);
    ((key as u64).wrapping_mul(SPREAD).rotate_left(32) ^ (key >> 64) as u64).wrapping_mul(SPREAD)
}

/// Gives each string's rarest key. What is common in the list, such as indentation, is so in the text too.
fn rarest_keys<'a>(strings: impl Iterator<Item = &'a [u8]> + Clone) -> impl Fn(&[u8]) -> usize {
    const MOST_KEYS: usize = 96;
    let bits = (strings.clone().count() * MOST_KEYS).next_power_of_two().ilog2().clamp(12, 20);
    let slots = move |string: &'_ [u8]| -> [u32; MOST_KEYS] {
        let mut slots = [0; MOST_KEYS];
        slots
            .iter_mut()
            .zip(string.array_windows())
            .for_each(|(slot, key)| *slot = (passage_hash(key) >> (64 - bits)) as u32);
        slots
    };
    let count = |string: &[u8]| MOST_KEYS.min(string.len() + 1 - PASSAGE_KEY);
    let mut seen = vec![0u8; 1 << bits];
    for string in strings {
        slots(string)[..count(string)]
            .iter()
            .for_each(|&slot| seen[slot as usize] = seen[slot as usize].saturating_add(1));
    }
    move |string| {
        let ranks = slots(string)
            .into_iter()
            .take(count(string))
            .zip(0..)
            .map(|(slot, offset)| u32::from(seen[slot as usize]) << 8 | offset);
        (ranks.min().unwrap_or(0) & 0xff) as usize
    }
}

/// Lists of addresses or identifiers begin alike, so their first bytes make poor keys.
fn most_varied_offset<'a>(strings: impl Iterator<Item = &'a [u8]> + Clone, shortest: usize) -> usize {
    let last = shortest.saturating_sub(8);
    let variety =
        |&offset: &usize| strings.clone().take(256).map(|string| load(string, offset)).collect::<FxHashSet<_>>().len();
    if last == 0 { 0 } else { [last, last / 2, 0].into_iter().max_by_key(variety).unwrap_or(0) }
}

impl LiteralTable {
    /// Each string comes with its place in the list. Of equal ones, the first stands for all.
    pub fn new<'a>(numbered: impl Iterator<Item = (usize, &'a [u8])> + Clone, keying: Keying) -> Self {
        let strings = numbered.clone().map(|(_, string)| string);
        let keyed_len = |string: &[u8]| match keying {
            Keying::Word => string
                .iter()
                .take(CHUNK)
                .take_while(|&&byte| Neighbour::of(Character::Byte(byte)) == Neighbour::AsciiWord)
                .count(),
            _ => string.len(),
        };
        let shortest = strings.clone().map(keyed_len).min().unwrap_or(1);
        let offset = if let Keying::Window = keying { most_varied_offset(strings.clone(), shortest) } else { 0 };
        let shortest = shortest - offset;
        let rarest = matches!(keying, Keying::Passage).then(|| rarest_keys(strings.clone()));
        let hash = |string: &[u8], offset: usize| match keying {
            Keying::Passage => string[offset..].first_chunk().map_or(0, passage_hash),
            Keying::Window => load(string, offset).wrapping_mul(multiplier(shortest)),
            Keying::Word => word_hash(string, 0, keyed_len(string)),
            Keying::Line(_) => FxBuildHasher.hash_one(string).wrapping_mul(SPREAD),
        };
        let keyed =
            numbered.map(|(number, string)| (rarest.as_ref().map_or(offset, |rarest| rarest(string)), string, number));
        let mut hashed: Vec<_> =
            keyed.map(|(offset, string, number)| (hash(string, offset), string, number, offset)).collect();
        hashed.sort_unstable();
        hashed.dedup_by_key(|&mut (hash, string, ..)| (hash, string));
        let words = hashed.len().next_power_of_two().max(1024);
        let suits =
            |stride: &usize| shortest + 1 >= SHORTEST_GRAM + stride && hashed.len() * stride <= 1 << (GRAM_BITS - 3);
        let mut table = Self {
            keying,
            shortest,
            stride: [4, 2].into_iter().find(suits).unwrap_or(1),
            grams: vec![0; if let Keying::Window = keying { 1 << GRAM_BITS } else { 0 }],
            word_bytes: Probe::new(0, &WORD_BYTES.map(|bytes| ByteSet::from_iter(bytes.bytes()))),
            filter: vec![0; words],
            filter_shift: 64 - 6 - words.ilog2(),
            bucket_starts: Vec::with_capacity(words + 1),
            entries: Vec::with_capacity(hashed.len()),
            bytes: Vec::new(),
        };
        hashed.into_iter().for_each(|(hash, string, number, offset)| table.append(hash, string, number, offset));
        table.bucket_starts.resize(words + 1, table.entries.len() as u32);
        table
    }

    /// Strings must come in the order of their hashes.
    fn append(&mut self, hash: u64, string: &[u8], number: usize, offset: usize) {
        let slot = (hash >> self.filter_shift) as usize;
        self.filter[slot / 64] |= 1 << (slot % 64);
        self.bucket_starts.resize(slot / 64 + 1, self.entries.len() as u32);
        let start = self.bytes.len() as u32;
        self.bytes.extend_from_slice(string);
        self.entries.push(TableString {
            hash,
            bytes: start..self.bytes.len() as u32,
            offset: offset as u32,
            number: number as u32,
        });
        if let Keying::Window = self.keying {
            for offset in offset..offset + self.stride {
                let slot = gram_slot(load(string, offset), self.gram_multiplier());
                self.grams[slot] = 1;
            }
        }
    }

    fn gram_multiplier(&self) -> u64 {
        multiplier(self.shortest + 1 - self.stride)
    }

    #[inline]
    fn may_hold(&self, hash: u64) -> bool {
        let slot = (hash >> self.filter_shift) as usize;
        self.filter[slot / 64] >> (slot % 64) & 1 != 0
    }

    /// Passes each occurrence and its string's number to `found`, which returns the first place that is still of interest.
    /// Returns `None` if `comparisons` run out.
    pub fn search(
        &self,
        text: &[u8],
        comparisons: &mut usize,
        found: &mut impl FnMut(Range<usize>, usize) -> usize,
    ) -> Option<()> {
        let mut search = Search { table: self, text, comparisons, found, resume: 0 };
        match (self.keying, self.stride) {
            (Keying::Word, _) => search.words(),
            (Keying::Passage, _) => search.passages(),
            (Keying::Line(reading), _) => search.lines(reading),
            (Keying::Window, 4) => search.windows::<4>(),
            (Keying::Window, 2) => search.windows::<2>(),
            (Keying::Window, _) => search.windows::<1>(),
        }
    }
}

struct Search<'a, F> {
    table: &'a LiteralTable,
    text: &'a [u8],
    comparisons: &'a mut usize,
    found: &'a mut F,
    resume: usize,
}

impl<F: FnMut(Range<usize>, usize) -> usize> Search<'_, F> {
    /// Tries the strings whose key has the `hash` found at `key_at`.
    #[inline(never)]
    fn compare(&mut self, key_at: usize, hash: u64) -> Option<()> {
        let table = self.table;
        let bucket = (hash >> table.filter_shift) as usize / 64;
        for entry in &table.entries[table.bucket_starts[bucket] as usize..table.bucket_starts[bucket + 1] as usize] {
            if key_at < self.resume {
                break;
            }
            *self.comparisons = self.comparisons.checked_sub(1)?;
            if let Some(at) =
                key_at.checked_sub(entry.offset as usize).filter(|&at| entry.hash == hash && at >= self.resume)
            {
                let string = &table.bytes[entry.bytes.start as usize..entry.bytes.end as usize];
                *self.comparisons = self.comparisons.checked_sub(string.len() / 64)?;
                if self.text[at..].starts_with(string) {
                    self.resume = (self.found)(at..at + string.len(), entry.number as usize);
                }
            }
        }
        Some(())
    }

    #[inline(never)]
    fn passages(&mut self) -> Option<()> {
        let (mut base, mut likely) = (0usize, [0u16; BATCH]);
        let (filter, shift) = (&self.table.filter[..], self.table.filter_shift);
        while let Some(window @ [_, ..]) =
            self.text.get(base..self.text.len().min(base.saturating_add(BATCH + PASSAGE_KEY - 1)))
        {
            let mut count = 0;
            for (at, key) in window.array_windows().enumerate() {
                let slot = (passage_hash(key) >> shift) as usize;
                likely[count % BATCH] = at as u16;
                count += (filter[(slot / 64) & (filter.len() - 1)] >> (slot % 64) & 1) as usize;
            }
            for at in likely[..count].iter().map(|&at| usize::from(at)) {
                self.compare(base + at, window[at..].first_chunk().map_or(0, passage_hash))?;
            }
            base = self.resume.max(base + BATCH);
        }
        Some(())
    }

    fn lines(&mut self, reading: Reading) -> Option<()> {
        let mut start = 0;
        // A text with no terminator is one bare line.
        while start < self.text.len() || start == 0 {
            let end = lines::end_of(reading.terminator, self.text, start);
            let line = &self.text[start..end];
            let content = reading.content(line.strip_suffix(&[reading.terminator]).unwrap_or(line));
            let hash = FxBuildHasher.hash_one(content).wrapping_mul(SPREAD);
            if self.table.may_hold(hash) {
                self.compare(start, hash)?;
            }
            start = end.max(1);
        }
        Some(())
    }

    #[inline(never)]
    fn words(&mut self) -> Option<()> {
        let (table, text) = (self.table, self.text);
        let mut words = Vec::new();
        probes::mark(&[table.word_bytes], text, &mut words);
        words.push(0);
        // Three doublings find the places where a run of up to eight word bytes starts.
        let shortest = table.shortest.min(8);
        let doublings = [1, 2, 4].map(|reached: usize| shortest.saturating_sub(reached).min(reached));
        let (mut carry, mut likely) = (0, [(0, 0); CHUNK / 2]);
        for (chunk, pair) in words.windows(2).enumerate() {
            let both = u128::from(pair[1]) << CHUNK | u128::from(pair[0]);
            let long_enough = doublings.iter().fold(both, |runs, &shift| runs & runs >> (shift % 8)) as u64;
            let mut count = 0;
            for place in set_bits(long_enough & !(pair[0] << 1 | carry)) {
                let at = chunk * CHUNK + place;
                let hash = word_hash(text, at, ((both >> (place % CHUNK)) as u64).trailing_ones() as usize);
                likely[count % likely.len()] = (at, hash);
                count += usize::from(table.may_hold(hash));
            }
            for &(at, hash) in &likely[..count] {
                self.compare(at, hash)?;
            }
            carry = pair[0] >> (CHUNK - 1);
        }
        Some(())
    }

    #[inline(never)]
    fn windows<const STRIDE: usize>(&mut self) -> Option<()> {
        let (table, text) = (self.table, self.text);
        let grams: &[u8; 1 << GRAM_BITS] = table.grams.first_chunk().expect("window tables have grams");
        let (gram_multiplier, key_multiplier) = (table.gram_multiplier(), multiplier(table.shortest));
        let hash_at = |at: usize| load(text, at).wrapping_mul(key_multiplier);
        let (mut passed, mut likely) = ([0u16; BATCH], [0u16; BATCH]);
        let mut base = 0;
        while let Some(window) = text.get(base..).and_then(|rest| rest.first_chunk::<{ BATCH + 16 }>()) {
            let word = |at: usize| u64::from_le_bytes(*window[at..].first_chunk().expect("the window has slack"));
            let mut count = 0;
            for at in (0..BATCH / STRIDE).map(|step| step * STRIDE) {
                passed[count % BATCH] = at as u16;
                count += usize::from(grams[gram_slot(word(at + STRIDE - 1), gram_multiplier)]);
            }
            let mut likely_count = 0;
            for &first in &passed[..count] {
                for at in (0..STRIDE).map(|offset| usize::from(first) % BATCH + offset) {
                    likely[likely_count % BATCH] = at as u16;
                    likely_count += usize::from(table.may_hold(word(at).wrapping_mul(key_multiplier)));
                }
            }
            for at in likely[..likely_count].iter().map(|&at| base + usize::from(at)) {
                self.compare(at, hash_at(at))?;
            }
            base = self.resume.max(base + BATCH);
        }
        for at in base..(text.len() + 1).saturating_sub(table.shortest) {
            if table.may_hold(hash_at(at)) {
                self.compare(at, hash_at(at))?;
            }
        }
        Some(())
    }
}
