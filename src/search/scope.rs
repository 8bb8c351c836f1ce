//! `--scope file`: what a whole text must hold and must not, and how far its lines have settled that.
//!
//! The engines look for all the patterns at once. In a text that passes, no line has an unwanted one, so the lines that
//! they find are the answer. The workers tell which conditions those lines meet, and the sequencer holds the lines back
//! until the verdict.

use super::work::batch::{Batch, Item};
use crate::Result;
use crate::pattern::{Matcher, Pattern, PatternOptions};

/// What `and` and `and_not` are judged on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scope {
    /// Each line, or each record.
    #[default]
    Line,
    /// Each file or member as a whole. Of those that pass, the lines that have any wanted pattern are selected.
    File,
}

/// They are numbered in this order.
pub(super) struct Conditions {
    /// The main patterns together, then each of `--and`.
    pub wanted: Vec<Pattern>,
    /// All of `--not` together.
    unwanted: Option<Pattern>,
}

impl Conditions {
    /// `reading` applies to all the patterns alike.
    pub fn new(main: &[Vec<u8>], and: &[Vec<u8>], not: &[Vec<u8>], reading: &PatternOptions) -> Result<Self> {
        let wanted = [main].into_iter().chain(and.chunks(1)).map(|patterns| Pattern::new(patterns, reading));
        let unwanted = (!not.is_empty()).then(|| Pattern::new(not, reading));
        Ok(Self { wanted: wanted.collect::<Result<_>>()?, unwanted: unwanted.transpose()? })
    }
}

/// The conditions that some lines of one text have met.
pub(super) struct Evidence {
    is_missing: Vec<bool>,
    may_be_refuted: bool,
    is_refuted: bool,
}

impl Evidence {
    pub fn new(conditions: &Conditions) -> Self {
        let is_missing = vec![true; conditions.wanted.len()];
        Self { is_missing, may_be_refuted: conditions.unwanted.is_some(), is_refuted: false }
    }

    pub fn note(&mut self, condition: usize) {
        match self.is_missing.get_mut(condition) {
            Some(is_missing) => *is_missing = false,
            None => self.is_refuted = true,
        }
    }

    /// Notes all that these `items` of a batch tell.
    pub fn note_all(&mut self, items: &[Item]) {
        for item in items {
            if let Item::Met(condition) = item {
                self.note(*condition);
            }
        }
    }

    /// Whether the text passes if it ends here.
    pub fn passes(&self) -> bool {
        !self.is_refuted && !self.is_missing.contains(&true)
    }

    /// Whether the text passes, once no later line can change that.
    pub fn verdict(&self) -> Option<bool> {
        (self.is_refuted || self.passes() && !self.may_be_refuted).then(|| self.passes())
    }
}

/// One thread's means to tell which conditions a chunk's selected lines meet.
#[derive(Default)]
pub(super) struct ConditionMatcher<'a> {
    /// Each with whether the chunk has met it.
    matchers: Vec<(Matcher<'a>, bool)>,
}

impl<'a> ConditionMatcher<'a> {
    pub fn new(conditions: &'a Conditions) -> Self {
        Self {
            matchers: conditions.wanted.iter().chain(&conditions.unwanted).map(|it| (it.matcher(), false)).collect(),
        }
    }

    pub fn start_chunk(&mut self) {
        self.matchers.iter_mut().for_each(|(_, is_met)| *is_met = false);
    }

    /// Adds to `out` each condition that `selects` a line or record, and that the chunk had not met.
    #[inline]
    pub fn judge(&mut self, out: &mut Batch, mut selects: impl FnMut(&mut Matcher<'a>) -> Result<bool>) -> Result<()> {
        for (condition, (matcher, is_met)) in self.matchers.iter_mut().enumerate().filter(|(_, (_, is_met))| !is_met) {
            *is_met = selects(matcher)?;
            out.items.extend(is_met.then_some(Item::Met(condition)));
        }
        Ok(())
    }
}

/// Whether a line with its terminator is selected: as a whole, or if the search `minds_nul`, between its NULs.
pub(super) fn selects_line(matcher: &mut Matcher<'_>, line: &[u8], minds_nul: bool) -> Result<bool> {
    let mut rest = &line[..line.len() - 1];
    while let Some(nul) = minds_nul.then(|| memchr::memchr(0, rest)).flatten() {
        if matcher.is_selected(&rest[..nul])? {
            return Ok(true);
        }
        rest = &rest[nul + 1..];
    }
    matcher.is_selected(rest)
}
