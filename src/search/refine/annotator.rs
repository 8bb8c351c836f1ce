//! Works out what is reported with a line: where it matches, and which patterns do.

use std::ops::Range;

use super::field::Value;
use crate::pattern::{Matcher, WhichMatcher};
use crate::search::question::Question;
use crate::search::work::batch::{Notes, shift};
use crate::{Result, lines};

pub(in crate::search) struct Annotator<'a> {
    question: &'a Question<'a>,
    pub matcher: Matcher<'a>,
    which: Option<WhichMatcher<'a>>,
    spans: Vec<Range<usize>>,
    patterns: Vec<usize>,
    pattern_ends: Vec<usize>,
    has_escapes: bool,
}

impl<'a> Annotator<'a> {
    pub fn new(question: &'a Question<'a>) -> Self {
        let (matcher, which) = (question.matching.matcher(), question.which.map(|which| which.matcher()));
        let (spans, patterns, pattern_ends, has_escapes) = Default::default();
        Self { question, matcher, which, spans, patterns, pattern_ends, has_escapes }
    }

    /// Whether the question wants any notes.
    pub fn is_needed(question: &Question) -> bool {
        question.options.spans || question.which.is_some()
    }

    /// The notes on the lines that it saw last.
    pub fn notes(&self) -> Notes<'_> {
        let Self { spans, patterns, pattern_ends, has_escapes, .. } = self;
        Notes { spans, patterns, pattern_ends, has_escapes: *has_escapes, ..Notes::default() }
    }

    /// Looks at whole lines.
    pub fn annotate(&mut self, text: &[u8]) -> Result<()> {
        self.clear();
        if !Self::is_needed(self.question) {
            return Ok(());
        }
        for line in lines::each(self.question.terminator, text) {
            let (first, bare) = (self.spans.len(), &text[line.clone()]);
            match &self.question.options.field {
                Some(path) => {
                    let value = Value::at(bare, path).ok().flatten();
                    let decoded = value.as_ref().map(Value::decoded);
                    self.add_value(bare, value.as_ref().zip(decoded.as_deref()))?
                }
                None => self.add(bare)?,
            }
            self.spans[first..].iter_mut().for_each(|span| shift(span, line.start));
        }
        Ok(())
    }

    /// Looks at one line whose field is found and decoded already, if it has it.
    pub fn annotate_value(&mut self, line: &[u8], value: Option<(&Value<'_>, &[u8])>) -> Result<()> {
        self.clear();
        self.add_value(line, value)
    }

    fn clear(&mut self) {
        self.spans.clear();
        self.patterns.clear();
        self.pattern_ends.clear();
        self.has_escapes = false;
    }

    fn add_value(&mut self, line: &[u8], value: Option<(&Value<'_>, &[u8])>) -> Result<()> {
        let Some((value, decoded)) = value else {
            self.pattern_ends.extend(self.which.is_some().then_some(self.patterns.len()));
            return Ok(());
        };
        let first = self.spans.len();
        self.add(decoded)?;
        let mut own = self.spans.split_off(first);
        value.place_spans(line, &mut own);
        self.spans.append(&mut own);
        self.has_escapes |= value.has_escapes;
        Ok(())
    }

    fn add(&mut self, matched: &[u8]) -> Result<()> {
        if self.question.options.spans {
            self.matcher.spans(matched, &mut self.spans)?;
        }
        if let Some(which) = &mut self.which {
            match self.question.options.counts_matches {
                true => which.find_each_match(matched, &mut self.patterns)?,
                false => which.find(matched, &mut self.patterns)?,
            }
            self.pattern_ends.push(self.patterns.len());
        }
        Ok(())
    }
}
