//! Groups the characters that a pattern cannot tell apart into symbols, the columns of its tables.

use super::reading::Reading;
use crate::pattern::look::{Look, Neighbour};
use crate::pattern::set::{ByteSet, CharSet, Character};
use crate::pattern::syntax;

/// The symbol of the line terminator.
pub(in crate::pattern) const LINE_END: usize = 0;

/// Characters below this are looked up in a table, and the rest by bisection.
const TABLED: usize = 0x1_0000;

pub(in crate::pattern) struct Alphabet {
    /// For each symbol, one of its characters and their kind.
    pub(super) examples: Vec<(Character, Neighbour)>,
    pub of_byte: [u8; 256],
    /// The first character of each stretch of wide characters that share a symbol, and that symbol.
    stretches: Vec<(u32, u32)>,
    of_tabled: Vec<u32>,
    /// For each kind, the first one that no assertion tells from it.
    merged_kinds: [Neighbour; Neighbour::ALL.len()],
}

impl Alphabet {
    pub(super) fn new(sets: &[CharSet], looks: &[Look], reading: Reading) -> Self {
        let alike = |one, other| !looks.iter().any(|look| look.tells_apart(one, other));
        let merged_kinds =
            Neighbour::ALL.map(|kind| Neighbour::ALL.into_iter().find(|&first| alike(first, kind)).unwrap_or(kind));
        let mut alphabet = Self {
            examples: Vec::new(),
            of_byte: [0; 256],
            stretches: Vec::new(),
            of_tabled: Vec::new(),
            merged_kinds,
        };
        alphabet.add_bytes(sets, reading);
        if reading.unicode {
            let words = (!alike(Neighbour::WideWord, Neighbour::High)).then(syntax::word_characters);
            alphabet.add_wide(sets.iter().chain(&words).filter(|set| !set.wide.is_empty()));
        }
        alphabet.examples[LINE_END].1 = alphabet.merged(Neighbour::Edge);
        alphabet
    }

    fn add_example(&mut self, unit: Character) -> usize {
        self.examples.push((unit, self.merged(Neighbour::of(unit))));
        self.examples.len() - 1
    }

    fn add_bytes(&mut self, sets: &[CharSet], reading: Reading) {
        let mut by_kind = [ByteSet::default(); Neighbour::ALL.len()];
        for byte in 0..=u8::MAX {
            by_kind[self.merged(Neighbour::of(Character::Byte(byte))) as usize].insert(byte);
        }
        let end = ByteSet::of(reading.terminator);
        let mut classes = vec![end, ByteSet::ALL.without(end)];
        let cr = reading.strips_cr.then(|| ByteSet::of(b'\r'));
        for set in sets.iter().map(|set| set.bytes).chain(by_kind).chain(cr) {
            for index in 0..classes.len() {
                let inside = classes[index].and(set);
                if !inside.is_empty() && inside != classes[index] {
                    classes[index] = classes[index].without(set);
                    classes.push(inside);
                }
            }
        }
        for class in classes {
            let symbol = self.add_example(Character::Byte(class.iter().next().expect("no class is empty")));
            class.iter().for_each(|byte| self.of_byte[usize::from(byte)] = symbol as u8);
        }
    }

    fn add_wide<'a>(&mut self, sets: impl Iterator<Item = &'a CharSet> + Clone) {
        let ranges = sets.clone().flat_map(|set| set.wide.iter());
        let edges = ranges.flat_map(|&(first, last)| [Some(first), (last..=char::MAX).nth(1)]).flatten();
        let mut starts: Vec<char> = edges.chain(['\u{80}']).collect();
        starts.sort();
        starts.dedup();

        // Each set moves the stretches that it covers out of their class into a new one.
        let mut classes = vec![0; starts.len()];
        let mut moved_to = vec![0];
        for set in sets {
            let first_new = moved_to.len();
            for &(first, last) in set.wide.iter() {
                let covered = starts.partition_point(|&c| c < first)..starts.partition_point(|&c| c <= last);
                for class in &mut classes[covered] {
                    if moved_to[*class] < first_new {
                        moved_to[*class] = moved_to.len();
                        moved_to.push(0);
                    }
                    *class = moved_to[*class];
                }
            }
        }

        let mut symbols = vec![None; moved_to.len()];
        for (&start, &class) in starts.iter().zip(&classes) {
            let symbol = *symbols[class].get_or_insert_with(|| self.add_example(Character::Wide(start)) as u32);
            self.stretches.push((u32::from(start), symbol));
        }
        for pair in self.stretches.windows(2) {
            self.of_tabled.resize((pair[1].0 as usize).min(TABLED), pair[0].1);
        }
    }

    pub fn len(&self) -> usize {
        self.examples.len()
    }

    pub(super) fn merged(&self, kind: Neighbour) -> Neighbour {
        self.merged_kinds[kind as usize]
    }

    #[inline]
    pub(super) fn symbol(&self, unit: Character) -> usize {
        match unit {
            Character::Byte(byte) => usize::from(self.of_byte[usize::from(byte)]),
            Character::Wide(wide) => match self.of_tabled.get(wide as usize) {
                Some(&symbol) => symbol as usize,
                None => self.stretches[self.stretches.partition_point(|s| s.0 <= u32::from(wide)) - 1].1 as usize,
            },
        }
    }
}
