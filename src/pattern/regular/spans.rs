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
use crate::pattern::set::{self, ByteSet, Character};

const CHECKPOINT_BYTES: usize = 64;
/// Checkpoints that every later run starts beyond are dropped when there are this many.
const LEAST_SWEPT: usize = 1024;

pub(in crate::pattern) struct Spanner<'a> {
    regular: &'a Regular,
    /// What finds a factor that every match holds, and that factor.
    factor: Option<(FactorScan, Factor)>,
    runner: Runner<'a>,
}

impl<'a> Spanner<'a> {
    pub fn new(regular: &'a Regular, first_line: &[u8]) -> Self {
        let goal = if regular.ordered { Goal::PreferredEnd } else { Goal::LongestEnd };
        let dfa = Dfa::new(regular.span_nfa(), goal, usize::MAX);
        let frequencies = Frequencies::sampled(first_line);
        let factor =
            Factor::near_starts(&regular.tree, &frequencies).map(|it| (FactorScan::new(&it, &frequencies), it));
        Self { regular, factor, runner: Runner { dfa, passed: FxHashSet::default(), sweep_at: LEAST_SWEPT } }
    }

    /// The non-empty matches from `from` on in `content`, a line without its line end.
    pub fn spans<'s>(&'s mut self, content: &'s [u8], mut from: usize) -> impl Iterator<Item = Range<usize>> {
        let (unicode, runner) = (self.regular.reading.unicode, &mut self.runner);
        let mut occurrences = self.factor.as_ref().map(|(scan, factor)| (scan.search(content), factor));
        let mut latest = None;
        runner.forget();
        std::iter::from_fn(move || {
            while from < content.len() {
                let mut start = from;
                if let Some((occurrences, factor)) = occurrences.as_mut().filter(|_| latest < Some(from)) {
                    start = earliest_start(factor, content, from..*latest.insert(occurrences.next_from(from)?));
                }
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

/// Where in a `gap` a match may start, if that ends at the next occurrence of its factor.
fn earliest_start(factor: &Factor, content: &[u8], gap: Range<usize>) -> usize {
    if factor.lead == Some(0) {
        return gap.end;
    }
    let floor = gap.start + factor.lead.map_or(0, |lead| set::back_up(&content[gap.clone()], lead));
    let lead = content[floor..gap.end].iter().rev().take_while(|&&byte| factor.lead_bytes.contains(byte)).count();
    // A factor of invalid bytes may be found inside a character, which must be read from its start.
    (gap.start..=gap.end - lead).rfind(|&at| !ByteSet::CONTINUATION.contains(content[at])).unwrap_or(gap.start)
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
