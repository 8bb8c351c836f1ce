//! Patterns in, line selection out. Knows nothing of compression.

mod options;

use std::ops::Range;

use regex_automata::meta::Regex;

use crate::{Error, Result};
pub(crate) use options::{PatternOptions, Syntax};

pub(crate) struct Pattern {
    regex: Regex,
    options: PatternOptions,
}

impl Pattern {
    pub fn new(patterns: &[Vec<u8>], options: &PatternOptions) -> Result<Self> {
        let translate = |pattern: &Vec<u8>| {
            let text = String::from_utf8_lossy(pattern);
            let text = if options.syntax == Syntax::Fixed { regex_syntax::escape(&text) } else { text.into() };
            if options.ignore_case { format!("(?i){text}") } else { text }
        };
        let regex = Regex::new_many(&patterns.iter().map(translate).collect::<Vec<_>>()).map_err(Error::invalid)?;
        Ok(Self { regex, options: options.clone() })
    }

    pub fn warnings(&self) -> &[String] {
        &[]
    }

    pub fn terminator(&self) -> u8 {
        self.options.terminator()
    }

    pub fn matcher(&self) -> Matcher<'_> {
        Matcher(self)
    }

    pub fn automata(&self, _max_states: usize) -> impl Iterator<Item = LineAutomaton> + Send + '_ {
        std::iter::empty()
    }
}

pub(crate) struct Matcher<'a>(&'a Pattern);

impl Matcher<'_> {
    pub fn select(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) -> Result<()> {
        let (mut start, first) = (0, runs.len());
        for end in memchr::memchr_iter(self.0.terminator(), text) {
            if self.is_selected(&text[start..end])? {
                match runs[first..].last_mut() {
                    Some(last) if last.end == start => last.end = end + 1,
                    _ => runs.push(start..end + 1),
                }
            }
            start = end + 1;
        }
        Ok(())
    }

    pub fn is_selected(&mut self, line: &[u8]) -> Result<bool> {
        Ok(self.0.regex.is_match(line) != self.0.options.invert)
    }

    pub fn spans(&mut self, line: &[u8], spans: &mut Vec<Range<usize>>) -> Result<()> {
        spans.extend(self.0.regex.find_iter(line).map(|found| found.range()).filter(|span| !span.is_empty()));
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precision {
    Exact,
    ExactOnAscii,
    Superset,
}

#[derive(Clone, Debug)]
pub(crate) struct LineAutomaton {
    next: Vec<[u8; 256]>,
    selects: Vec<bool>,
    precision: Precision,
}

impl LineAutomaton {
    pub fn states(&self) -> usize {
        self.selects.len()
    }

    pub fn next(&self, state: u8, byte: u8) -> u8 {
        self.next[usize::from(state)][usize::from(byte)]
    }

    pub fn selects(&self, state: u8) -> bool {
        self.selects[usize::from(state)]
    }

    pub fn precision(&self) -> Precision {
        self.precision
    }
}
