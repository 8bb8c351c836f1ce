//! Patterns in, line selection out. Knows nothing of compression.
//!
//! `syntax` reads patterns into a `tree`, and `term` picks their engine: `regular`, `literals`, `fuzzy` or
//! `backtrack`. `machine` has the automata that those run and `scan` the searches that spare them most
//! of the text. `automaton` makes the small minimal automata that label a dictionary.

mod automaton;
mod backtrack;
mod clues;
mod fuzzy;
mod groups;
mod literals;
mod look;
mod machine;
mod options;
#[cfg_attr(not(feature = "pcre"), path = "without_pcre.rs")]
mod pcre;
mod regular;
mod required;
mod rewrite;
mod runs;
mod scan;
mod set;
mod syntax;
mod term;
#[cfg(test)]
mod tests;
mod tree;
mod which;

use std::ops::Range;

pub(crate) use automaton::{LineAutomaton, Precision};
pub(crate) use groups::{GroupFinder, Groups};
pub(crate) use options::PatternOptions;
pub use options::Syntax;
pub(crate) use which::{Which, WhichMatcher};

use self::term::{Condition, Term, TermMatcher};
use crate::filter::Formula;
use crate::{Error, Result, limits};

/// Selects lines as a pipeline of greps would: by the main patterns, then by each filter.
pub(crate) struct Pattern {
    /// The main patterns come first.
    conditions: Vec<Condition>,
    warnings: Vec<String>,
    terminator: u8,
}

impl Pattern {
    /// Parses and checks the patterns; engines are built when first used. A newline separates
    /// patterns. With none, no line matches.
    pub fn new(patterns: &[Vec<u8>], options: &PatternOptions) -> Result<Self> {
        if patterns.iter().chain(&options.and).chain(&options.not).map(Vec::len).sum::<usize>() > limits::PATTERN_BYTES
        {
            return Err(Error::limit(format_args!("the patterns exceed {} MiB", limits::PATTERN_BYTES >> 20)));
        }
        let mut warnings = Vec::new();
        let mut conditions =
            vec![Condition { term: Term::new(patterns, options, &mut warnings)?, wanted: !options.invert }];
        let for_filters = PatternOptions { whole_line: false, ..options.clone() };
        let ands = options.and.chunks(1).map(|and| (and, true));
        for (filter, wanted) in ands.chain((!options.not.is_empty()).then_some((&options.not[..], false))) {
            conditions.push(Condition { term: Term::new(filter, &for_filters, &mut warnings)?, wanted });
        }
        let mut all = patterns.iter().chain(&options.and).chain(&options.not);
        if let Some(construct) = all.find_map(|pattern| options.syntax.perl_only_construct(pattern)) {
            warnings.push(format!("{construct} has its meaning only in Perl's dialect, which -P selects"));
        }
        Ok(Self { conditions, warnings, terminator: options.terminator() })
    }

    /// Selects only the lines that `other` selects too.
    pub fn and(mut self, other: Self) -> Self {
        self.conditions.extend(other.conditions);
        self
    }

    /// What GNU grep would say after `warning: `.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub fn terminator(&self) -> u8 {
        self.terminator
    }

    /// Whether a CR before the terminator is no part of the line, to the main patterns.
    pub fn strips_cr(&self) -> bool {
        self.conditions[0].term.strips_cr()
    }

    /// What a text must hold for any of its lines to be selected.
    pub fn required(&self) -> Formula {
        Formula::all(
            self.conditions.iter().filter(|condition| condition.wanted).map(|condition| condition.term.required()),
        )
    }

    /// Some strings of characters that `suit`, of which every selected line holds one if case is ignored.
    pub fn telling_strings(&self, suits: fn(char) -> bool) -> Option<Vec<String>> {
        let choices = self
            .conditions
            .iter()
            .filter(|condition| condition.wanted)
            .filter_map(|condition| condition.term.telling_strings(suits));
        choices.max_by_key(|strings| strings.iter().map(String::len).min().unwrap_or(usize::MAX))
    }

    /// Tells apart the `patterns` that this was made from.
    pub fn which(&self, patterns: &[Vec<u8>], options: &PatternOptions) -> Result<Which> {
        Which::new(patterns, &PatternOptions { keep_cr: !self.strips_cr(), ..options.clone() })
    }

    /// The state that one thread needs to match. Cheap to make, but it gets quicker with use.
    pub fn matcher(&self) -> Matcher<'_> {
        let terms = self.conditions.iter().map(|condition| (condition.term.matcher(), condition.wanted));
        Matcher { terms: terms.collect(), matched: Vec::new() }
    }

    /// Automata of at most `max_states` states, made on demand: the best first, then ever smaller
    /// and looser ones. There may be none.
    pub fn automata(&self, max_states: usize) -> impl Iterator<Item = LineAutomaton> + Send + '_ {
        automaton::automata(&self.conditions, max_states)
    }
}

/// A line's one trailing CR is not part of it, unless the options or the pattern ask for it.
pub(crate) struct Matcher<'a> {
    terms: Vec<(TermMatcher<'a>, bool)>,
    matched: Vec<Range<usize>>,
}

impl Matcher<'_> {
    pub fn selects_what_nothing_matches(&self) -> bool {
        self.terms.iter().all(|(_, wanted)| !wanted)
    }

    /// Whether whole lines are selected as one: each pattern counts as matching if it matches any of them.
    pub fn selects_record(&mut self, record: &[u8]) -> Result<bool> {
        for (term, wanted) in &mut self.terms {
            term.find_lines(record, &mut self.matched)?;
            if self.matched.is_empty() == *wanted {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Appends the selected lines of `text`, which is whole terminated lines. A run of adjacent
    /// lines is one range, terminators included.
    pub fn select(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) -> Result<()> {
        let mut candidates = Vec::from_iter((!text.is_empty()).then_some(0..text.len()));
        let first = runs.len();
        for (index, (term, wanted)) in self.terms.iter_mut().enumerate() {
            if index > 0 {
                candidates = runs.split_off(first);
            }
            for candidate in &candidates {
                term.find_lines(&text[candidate.clone()], &mut self.matched)?;
                let placed = |run: Range<usize>| candidate.start + run.start..candidate.start + run.end;
                if *wanted {
                    runs.extend(self.matched.drain(..).map(placed));
                } else {
                    runs.extend(runs::gaps(&self.matched, candidate.len()).map(placed));
                }
            }
        }
        Ok(())
    }

    /// Whether `line`, which has no terminator, is selected.
    pub fn is_selected(&mut self, line: &[u8]) -> Result<bool> {
        for (term, wanted) in &mut self.terms {
            if term.matches(line)? != *wanted {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Appends the non-empty matches of the main patterns in `line`, as `grep -o` prints them.
    pub fn spans(&mut self, line: &[u8], spans: &mut Vec<Range<usize>>) -> Result<()> {
        self.terms[0].0.spans(line, spans)
    }
}
