//! Ignores case for a list of strings by rewriting them, and each text, in one case.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::pattern::set::{CharSet, Character};

pub(super) struct Folder {
    /// The chosen case of each wide character that is a case of some character of the strings.
    wide: FxHashMap<char, char>,
}

#[derive(Default)]
pub(super) struct Folded {
    text: Vec<u8>,
    /// The end of each character whose length changed: in `text`, and in the original.
    shifts: Vec<(usize, usize)>,
}

impl Folder {
    /// Also folds `strings`.
    pub fn new(strings: &mut [Vec<u8>], unicode: bool) -> Self {
        let mut wide = FxHashMap::default();
        if unicode {
            let units =
                strings.iter().filter(|string| !string.is_ascii()).flat_map(|string| Character::all(string, true));
            for unit in [Character::Byte(b'k'), Character::Byte(b's')].into_iter().chain(units) {
                if matches!(unit, Character::Wide(known) if wide.contains_key(&known)) {
                    continue;
                }
                let cases = CharSet::of(unit, true, true);
                let others = cases.wide.iter().flat_map(|&(first, last)| first..=last);
                let chosen = cases.bytes.iter().last().map(char::from).or(others.clone().next());
                wide.extend(others.filter_map(|other| Some((other, chosen?))));
            }
        }
        let (folder, mut folded) = (Self { wide }, Folded::default());
        for string in strings {
            folder.fold(string, &mut folded);
            string.clone_from(&folded.text);
        }
        folder
    }

    pub fn fold<'a>(&self, text: &[u8], folded: &'a mut Folded) -> &'a [u8] {
        const STRETCH: usize = 64;
        let Folded { text: out, shifts } = folded;
        out.clear();
        shifts.clear();
        let mut at = 0;
        while at < text.len() {
            let end = text.len().min(at + STRETCH);
            if self.wide.is_empty() || text[at..end].is_ascii() {
                out.extend(text[at..end].iter().map(u8::to_ascii_lowercase));
                at = end;
            }
            while at < end {
                let (unit, len) = Character::first(&text[at..], true);
                at += len;
                match unit {
                    Character::Byte(byte) => out.push(byte.to_ascii_lowercase()),
                    Character::Wide(wide) => {
                        let chosen = self.wide.get(&wide).unwrap_or(&wide);
                        out.extend_from_slice(chosen.encode_utf8(&mut [0; 4]).as_bytes());
                        if chosen.len_utf8() != len {
                            shifts.push((out.len(), at));
                        }
                    }
                }
            }
        }
        out
    }
}

impl Folded {
    /// Turns ranges of the folded text into ranges of the original.
    pub fn restore(&self, ranges: &mut [Range<usize>]) {
        let original = |at: usize| match self.shifts[..self.shifts.partition_point(|shift| shift.0 <= at)].last() {
            Some((folded, original)) => original + (at - folded),
            None => at,
        };
        if !self.shifts.is_empty() {
            ranges.iter_mut().for_each(|range| *range = original(range.start)..original(range.end));
        }
    }
}
