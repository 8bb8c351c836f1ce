//! Tells which patterns of a list match a line.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::clues::{ClueFinder, Clues};
use super::literals::{LiteralMatcher, Literals};
use super::machine::Reading;
use super::options::PatternOptions;
use super::syntax;
use super::term::{Term, TermMatcher, alternatives};
use crate::Result;

pub(crate) struct Which {
    /// The plain strings, which are looked for together.
    literals: Literals,
    /// For each of those, its pattern, and the next string that is equal to it.
    owners: Vec<(usize, Option<usize>)>,
    /// The other patterns. Each is tried unless a line lacks its clue.
    terms: Vec<(usize, Term)>,
    clues: Clues,
}

impl Which {
    pub(super) fn new(patterns: &[Vec<u8>], options: &PatternOptions) -> Result<Self> {
        let (mut strings, mut owners, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        let suits = |string: &Vec<u8>| {
            options.edits == 0
                && !string.is_empty()
                && !string.contains(&options.terminator())
                && str::from_utf8(string).is_ok()
        };
        for (index, pattern) in patterns.iter().enumerate() {
            let parts = alternatives(pattern, options.syntax)
                .map(|part| syntax::as_literal(part, options.syntax).filter(suits));
            match parts.collect::<Option<Vec<_>>>() {
                Some(parts) => strings.extend(parts.into_iter().inspect(|_| owners.push((index, None)))),
                None => terms.push((index, Term::new(std::slice::from_ref(pattern), options, &mut Vec::new())?)),
            }
        }
        let reading =
            Reading { terminator: options.terminator(), strips_cr: !options.keep_cr, unicode: !options.no_unicode };
        let (literals, mut later) = (Literals::new(strings, options, reading), FxHashMap::default());
        for (number, string) in literals.strings().iter().enumerate().rev() {
            owners[number].1 = later.insert(string, number);
        }
        drop(later);
        let clues = Clues::new(terms.iter().map(|(_, term)| term.telling_strings(Clues::suits)), reading);
        Ok(Self { literals, owners, terms, clues })
    }

    pub fn matcher(&self) -> WhichMatcher<'_> {
        let terms = self.terms.iter().map(|(index, term)| (*index, term.matcher())).collect();
        WhichMatcher {
            owners: &self.owners,
            literals: LiteralMatcher::new(&self.literals),
            terms,
            clues: (self.clues.finder(), &self.clues.clueless),
            suspects: Vec::new(),
            is_found: vec![false; self.owners.len()],
            numbers: Vec::new(),
        }
    }
}

pub(crate) struct WhichMatcher<'a> {
    owners: &'a [(usize, Option<usize>)],
    literals: LiteralMatcher<'a>,
    terms: Vec<(usize, TermMatcher<'a>)>,
    /// With the terms that have none.
    clues: (ClueFinder<'a>, &'a [usize]),
    suspects: Vec<usize>,
    /// The strings that are in the current line, as marks and as a list.
    is_found: Vec<bool>,
    numbers: Vec<usize>,
}

impl WhichMatcher<'_> {
    /// Lists the terms that may match a line.
    fn find_suspects(&mut self, line: &[u8]) -> Result<()> {
        let (finder, clueless) = &mut self.clues;
        self.suspects.clear();
        if clueless.len() < self.terms.len() {
            finder.suspects(line, &mut self.suspects)?;
        }
        self.suspects.extend(*clueless);
        Ok(())
    }

    /// Appends the places in the list of the patterns that match `line`, in order.
    pub fn find(&mut self, line: &[u8], found: &mut Vec<usize>) -> Result<()> {
        self.find_suspects(line)?;
        let Self { owners, literals, terms, suspects, is_found, numbers, .. } = self;
        literals.each_string(line, |number, _| {
            numbers.extend((!std::mem::replace(&mut is_found[number], true)).then_some(number))
        })?;
        let mut own = Vec::new();
        for number in numbers.drain(..) {
            is_found[number] = false;
            own.extend(std::iter::successors(Some(number), |&number| owners[number].1).map(|number| owners[number].0));
        }
        for &suspect in &*suspects {
            let (index, term) = &mut terms[suspect];
            own.extend(term.matches(line)?.then_some(*index));
        }
        own.sort_unstable();
        own.dedup();
        found.extend(own);
        Ok(())
    }

    /// As [`Self::find`], but a pattern comes once for each match that `grep -o` would print of it alone.
    pub fn find_each_match(&mut self, line: &[u8], found: &mut Vec<usize>) -> Result<()> {
        self.find_suspects(line)?;
        let (Self { owners, literals, terms, suspects, .. }, mut all) = (self, Vec::new());
        literals.each_string(line, |number, span| {
            let equals = std::iter::successors(Some(number), |&number| owners[number].1);
            all.extend(equals.map(|number| (owners[number].0, span.clone())));
        })?;
        for &suspect in &*suspects {
            let ((index, term), mut spans) = (&mut terms[suspect], Vec::new());
            term.spans(line, &mut spans)?;
            all.extend(spans.into_iter().map(|span| (*index, span)));
        }
        all.sort_unstable_by_key(|(index, span)| (*index, span.start, Reverse(span.end)));
        all.dedup_by(|later, kept| later.0 == kept.0 && later.1.start < kept.1.end);
        found.extend(all.into_iter().map(|(index, _)| index));
        Ok(())
    }
}
