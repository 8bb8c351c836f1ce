//! Tells which of many patterns a line may match, by a string that each match of a pattern holds.

use std::collections::BTreeMap;
use std::ops::Range;

use super::literals::{LiteralMatcher, Literals};
use super::machine::Reading;
use super::options::PatternOptions;
use crate::Result;

/// A shorter string is in too many lines to tell anything.
const SHORTEST_CLUE: usize = 3;

pub(super) struct Clues {
    literals: Literals,
    /// For each string, the patterns that it is a clue to.
    owners: Vec<Vec<usize>>,
    /// The patterns that have no clue.
    pub clueless: Vec<usize>,
}

impl Clues {
    /// Whether a clue may hold this character.
    pub fn suits(character: char) -> bool {
        character == ' ' || character.is_ascii_graphic()
    }

    /// Takes for each pattern some strings, of which every match holds one if case is ignored.
    pub fn new(telling_strings: impl Iterator<Item = Option<Vec<String>>>, reading: Reading) -> Self {
        let (mut owners, mut clueless) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for (pattern, strings) in telling_strings.enumerate() {
            match strings.filter(|strings| strings.iter().all(|string| string.len() >= SHORTEST_CLUE)) {
                Some(strings) => strings.into_iter().for_each(|string| {
                    owners.entry(string.to_ascii_lowercase().into_bytes()).or_default().push(pattern)
                }),
                None => clueless.push(pattern),
            }
        }
        let (strings, owners) = owners.into_iter().unzip();
        let any_case = PatternOptions { ignore_case: true, ..PatternOptions::default() };
        Self { literals: Literals::new(strings, &any_case, reading), owners, clueless }
    }

    pub fn finder(&self) -> ClueFinder<'_> {
        let is_found = vec![false; self.owners.len()];
        ClueFinder { owners: &self.owners, literals: LiteralMatcher::new(&self.literals), is_found, found: Vec::new() }
    }
}

pub(super) struct ClueFinder<'a> {
    owners: &'a [Vec<usize>],
    literals: LiteralMatcher<'a>,
    /// The strings that are in the current line, as marks and as a list.
    is_found: Vec<bool>,
    found: Vec<usize>,
}

impl ClueFinder<'_> {
    /// Fills the empty `runs` with the lines that hold a clue.
    pub fn find_lines(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) -> Result<()> {
        self.literals.find_lines(text, runs)
    }

    /// Replaces `suspects` with the patterns to which a line holds a clue, in order.
    pub fn suspects(&mut self, line: &[u8], suspects: &mut Vec<usize>) -> Result<()> {
        let Self { owners, literals, is_found, found } = self;
        literals.each_string(line, |number, _| {
            found.extend((!std::mem::replace(&mut is_found[number], true)).then_some(number))
        })?;
        suspects.clear();
        for number in found.drain(..) {
            is_found[number] = false;
            suspects.extend(&owners[number]);
        }
        suspects.sort_unstable();
        suspects.dedup();
        Ok(())
    }
}
