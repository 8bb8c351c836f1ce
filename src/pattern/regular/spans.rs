//! Finds the matches in a line, by running a DFA from each place where one may start.
//!
//! Runs overlap, which alone would take quadratic time. But a run that reaches a place in the same
//! state as an earlier one has no match ahead of it, as in Reps's linear-time tokeniser, so the
//! states seen at regular checkpoints are remembered.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::Regular;
use crate::pattern::look::Neighbour;
use crate::pattern::machine::{DEAD, Dfa, Goal, HIT, LINE_END};
use crate::pattern::scan::{Factor, FactorScan, Frequencies};
use crate::pattern::set::Character;

const CHECKPOINT_BYTES: usize = 64;
/// Checkpoints that every later run starts beyond are dropped when there are this many.
const LEAST_SWEPT: usize = 1024;

pub(in crate::pattern) struct Spanner<'a> {
    regular: &'a Regular,
    /// Finds the factor that every match starts with.
    starts: Option<FactorScan>,
    runner: Runner<'a>,
}

impl<'a> Spanner<'a> {
    pub fn new(regular: &'a Regular, first_line: &[u8]) -> Self {
        let goal = if regular.ordered { Goal::PreferredEnd } else { Goal::LongestEnd };
        let dfa = Dfa::new(regular.span_nfa(), goal, usize::MAX);
        let starts = Factor::leading(&regular.tree)
            .map(|(factor, _)| FactorScan::new(&factor, &Frequencies::sampled(first_line)));
        Self { regular, starts, runner: Runner { dfa, passed: FxHashSet::default(), sweep_at: LEAST_SWEPT } }
    }

    /// The non-empty matches from `from` on in `content`, a line without its line end.
    pub fn spans<'s>(&'s mut self, content: &'s [u8], mut from: usize) -> impl Iterator<Item = Range<usize>> {
        let (unicode, runner) = (self.regular.reading.unicode, &mut self.runner);
        let mut starts = self.starts.as_ref().map(|sieve| sieve.search(content));
        runner.forget();
        std::iter::from_fn(move || {
            while from < content.len() {
                let start = starts.as_mut().map_or(Some(from), |starts| starts.next_from(from))?;
                from = runner.match_end(content, start, Neighbour::ending(&content[..start], unicode));
                if from > start {
                    return Some(start..from);
                }
                from += Character::first(&content[start..], unicode).1;
            }
            None
        })
    }
}

struct Runner<'a> {
    dfa: Dfa<'a>,
    /// The checkpoints of this line that runs have passed: place, generation of the DFA and state.
    passed: FxHashSet<(usize, usize, u32)>,
    sweep_at: usize,
}

impl Runner<'_> {
    fn forget(&mut self) {
        if self.passed.capacity() > LEAST_SWEPT {
            (self.passed, self.sweep_at) = (FxHashSet::default(), LEAST_SWEPT);
        } else if !self.passed.is_empty() {
            self.passed.clear();
        }
    }

    /// Where the match from `start` ends; `start` itself if there is none.
    fn match_end(&mut self, content: &[u8], start: usize, before: Neighbour) -> usize {
        let (mut state, mut at, mut end) = (self.dfa.start(before), start, start);
        let mut checkpoint = (start + CHECKPOINT_BYTES / 2).next_multiple_of(CHECKPOINT_BYTES);
        while at < content.len() {
            if at >= checkpoint {
                if !self.passed.insert((at, self.dfa.generation, state)) {
                    return end;
                }
                if self.passed.len() >= self.sweep_at {
                    self.passed.retain(|&(place, ..)| place > end);
                    self.sweep_at = LEAST_SWEPT.max(2 * self.passed.len());
                }
                checkpoint += CHECKPOINT_BYTES;
            }
            let len;
            (state, len) = self.dfa.read(state, &content[at..]);
            if state == DEAD {
                return end;
            }
            if self.dfa.accepts(state) {
                end = at;
            }
            at += len;
        }
        if self.dfa.next(state, LINE_END) == HIT { at } else { end }
    }
}
