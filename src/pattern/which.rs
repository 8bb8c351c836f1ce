//! Tells which patterns of a list match a line.

use std::sync::OnceLock;

use aho_corasick::AhoCorasick;
use rustc_hash::FxHashMap;

use super::options::PatternOptions;
use super::syntax;
use super::term::{Term, TermMatcher, alternatives};
use crate::{Error, Result};

/// A literal is looked for by this much of its start, which keeps the automaton of a long list small.
const KEY_BYTES: usize = 12;

pub(crate) struct Which {
    patterns: Vec<Vec<u8>>,
    options: PatternOptions,
    /// Each pattern on its own, once a line may match it.
    terms: Vec<OnceLock<Result<Box<Term>>>>,
    keys: Option<AhoCorasick>,
    /// For each key, its pattern and its whole literal.
    keyed: Vec<(usize, Vec<u8>)>,
    /// The patterns that have to be tried on every line.
    unkeyed: Vec<usize>,
}

impl Which {
    pub(super) fn new(patterns: &[Vec<u8>], options: PatternOptions) -> Self {
        let (mut keyed, mut unkeyed) = (Vec::new(), Vec::new());
        for (index, pattern) in patterns.iter().enumerate() {
            let literal = |part| syntax::as_literal(part, options.syntax).map(|literal| literal.to_vec());
            let is_key = |literal: &Vec<u8>| !literal.is_empty() && (!options.ignore_case || literal.is_ascii());
            let literals = alternatives(pattern, options.syntax).map(|part| literal(part).filter(is_key));
            match literals.collect::<Option<Vec<_>>>() {
                Some(literals) => keyed.extend(literals.into_iter().map(|literal| (index, literal))),
                None => unkeyed.push(index),
            }
        }
        let keys = keyed.iter().map(|(_, literal)| &literal[..literal.len().min(KEY_BYTES)]);
        let keys = AhoCorasick::builder().ascii_case_insensitive(options.ignore_case).build(keys).ok();
        let terms = patterns.iter().map(|_| OnceLock::new()).collect();
        Self { patterns: patterns.to_vec(), options, terms, keys, keyed, unkeyed }
    }

    pub fn matcher(&self) -> WhichMatcher<'_> {
        WhichMatcher { which: self, matchers: FxHashMap::default(), candidates: Vec::new() }
    }

    /// Whether a line that holds the literal is sure to match it.
    fn is_proved_by(&self, literal: &[u8]) -> bool {
        !self.options.word && !self.options.whole_line && str::from_utf8(literal).is_ok()
    }
}

pub(crate) struct WhichMatcher<'a> {
    which: &'a Which,
    matchers: FxHashMap<usize, TermMatcher<'a>>,
    /// Each pattern that may match, and whether that is still in doubt.
    candidates: Vec<(usize, bool)>,
}

impl WhichMatcher<'_> {
    /// Appends the places in the list of the patterns that match `line`, in order.
    pub fn find(&mut self, line: &[u8], found: &mut Vec<usize>) -> Result<()> {
        self.gather_candidates(line);
        let Which { patterns, options, terms, .. } = self.which;
        for &(index, is_in_doubt) in &self.candidates {
            if is_in_doubt {
                let compile = || Term::new(&patterns[index..=index], options, &mut Vec::new()).map(Box::new);
                let term = terms[index].get_or_init(compile).as_ref().map_err(Error::clone)?;
                if !self.matchers.entry(index).or_insert_with(|| term.matcher()).matches(line)? {
                    continue;
                }
            }
            found.push(index);
        }
        Ok(())
    }

    fn gather_candidates(&mut self, line: &[u8]) {
        let Which { patterns, options, keys, keyed, unkeyed, .. } = self.which;
        self.candidates.clear();
        // The long s and the Kelvin sign are cases of ASCII letters.
        let hides_keys = options.ignore_case
            && ["\u{17f}", "\u{212a}"].iter().any(|letter| memchr::memmem::find(line, letter.as_bytes()).is_some());
        let Some(keys) = keys.as_ref().filter(|_| !hides_keys) else {
            return self.candidates.extend((0..patterns.len()).map(|index| (index, true)));
        };
        self.candidates.extend(unkeyed.iter().map(|&index| (index, true)));
        for key in keys.find_overlapping_iter(line) {
            let (index, literal) = &keyed[key.pattern().as_usize()];
            let is_same = |text: &[u8]| text == literal || options.ignore_case && text.eq_ignore_ascii_case(literal);
            if line[key.start()..].get(..literal.len()).is_some_and(is_same) {
                self.candidates.push((*index, !self.which.is_proved_by(literal)));
            }
        }
        self.candidates.sort_unstable();
        self.candidates.dedup_by_key(|(index, _)| *index);
    }
}
