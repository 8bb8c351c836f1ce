//! Builds, combines and minimises line automata.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::pattern::fuzzy::Steps;
use crate::pattern::look::Neighbour;
use crate::pattern::machine::{Dfa, Goal, HIT, LINE_END, Nfa, Reading};
use crate::pattern::tree::Node;

/// No larger tree is tried: it is most unlikely to fit a byte's worth of states.
const LARGEST_TREE: usize = 3000;
/// Roughly the cycles that one attempt may take.
const MOST_EFFORT: usize = 4_000_000;

/// How an automaton's verdicts relate to the pattern's. It never misses a selected line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precision {
    Exact,
    /// It may select too many of the lines that are not ASCII.
    ExactOnAscii,
    /// It may select too many of any lines.
    Superset,
}

/// A minimal DFA over one line's bytes, without the terminator. State 0 starts each line.
#[derive(Clone, Debug)]
pub(crate) struct LineAutomaton {
    /// The column of each byte.
    pub(super) columns: [u8; 256],
    pub(super) width: usize,
    pub(super) next: Vec<u8>,
    pub(super) selects: Vec<bool>,
    pub(super) precision: Precision,
}

impl LineAutomaton {
    pub fn states(&self) -> usize {
        self.selects.len()
    }

    #[inline]
    pub fn next(&self, state: u8, byte: u8) -> u8 {
        self.next[usize::from(state) * self.width + usize::from(self.columns[usize::from(byte)])]
    }

    /// Whether a line that ends in `state` is selected.
    #[inline]
    pub fn selects(&self, state: u8) -> bool {
        self.selects[usize::from(state)]
    }

    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// Selects the lines that `tree`, a tree over bytes, matches; or the others, unless `wanted`.
    pub(super) fn from_tree(
        tree: &Node,
        reading: Reading,
        wanted: bool,
        precision: Precision,
        max_states: usize,
    ) -> Option<Self> {
        // An automaton that only counts has a function for each pair of counts, so half is too many.
        if tree.size() > LARGEST_TREE || tree.shortest() > max_states / 2 {
            return None;
        }
        let nfa = Nfa::new(tree, reading.in_bytes(), false);
        let mut dfa = Dfa::new(&nfa, Goal::AnyMatch, MOST_EFFORT);
        let start = dfa.start(Neighbour::Edge);
        let table = RawAutomaton::explore(start, nfa.alphabet.len(), max_states, |state, row| {
            let matches = dfa.next(state, LINE_END) == HIT;
            row.push(start);
            row.extend((LINE_END + 1..nfa.alphabet.len()).map(|symbol| dfa.next(state, symbol)));
            (dfa.effort <= dfa.patience).then_some(matches == wanted)
        });
        table?.minimised(nfa.alphabet.of_byte, precision, max_states)
    }

    /// As [`Self::from_tree`], for a fuzzy search.
    pub(super) fn from_steps(steps: &Steps, wanted: bool, precision: Precision, max_states: usize) -> Option<Self> {
        let (columns, examples) = classes(|byte| steps.class_of(byte));
        let table = RawAutomaton::explore(steps.start(), examples.len(), max_states, |state, row| {
            row.extend(examples.iter().map(|&byte| steps.next(state, byte)));
            Some(state.is_none() == wanted)
        });
        table?.minimised(columns, precision, max_states)
    }

    /// Selects the lines that both select.
    pub(super) fn intersection(&self, other: &Self, max_states: usize) -> Option<Self> {
        let (columns, examples) = classes(|byte| [self, other].map(|it| it.columns[usize::from(byte)]));
        let table = RawAutomaton::explore((0, 0), examples.len(), max_states, |(one, two), row| {
            row.extend(examples.iter().map(|&byte| (self.next(one, byte), other.next(two, byte))));
            Some(self.selects(one) && other.selects(two))
        });
        table?.minimised(columns, self.precision.max(other.precision), max_states)
    }
}

/// Groups the bytes by a key: the column of each byte, and a byte of each column.
fn classes<K: PartialEq>(key: impl Fn(u8) -> K) -> ([u8; 256], Vec<u8>) {
    let mut examples: Vec<u8> = Vec::new();
    let columns = std::array::from_fn(|byte| {
        examples.iter().position(|&seen| key(seen) == key(byte as u8)).unwrap_or_else(|| {
            examples.push(byte as u8);
            examples.len() - 1
        }) as u8
    });
    (columns, examples)
}

/// An automaton before minimisation.
struct RawAutomaton {
    width: usize,
    next: Vec<u16>,
    selects: Vec<bool>,
}

impl RawAutomaton {
    /// Visits the states reachable from `start`. `expand` lists a state's successors and gives its verdict.
    fn explore<S: Copy + Eq + Hash>(
        start: S,
        width: usize,
        max_states: usize,
        mut expand: impl FnMut(S, &mut Vec<S>) -> Option<bool>,
    ) -> Option<Self> {
        let mut table = Self { width, next: Vec::new(), selects: Vec::new() };
        let (mut states, mut numbers) = (vec![start], FxHashMap::from_iter([(start, 0)]));
        let mut row = Vec::with_capacity(width);
        while let Some(&state) = states.get(table.selects.len()) {
            table.selects.push(expand(state, &mut row)?);
            table.next.extend(row.drain(..).map(|next| {
                *numbers.entry(next).or_insert_with(|| {
                    states.push(next);
                    states.len() as u16 - 1
                })
            }));
            // Minimising rarely saves more than half.
            if states.len() > 2 * max_states + 16 {
                return None;
            }
        }
        Some(table)
    }

    /// Moore's algorithm: splits groups of states until the members of each behave alike.
    fn minimised(&self, columns: [u8; 256], precision: Precision, max_states: usize) -> Option<LineAutomaton> {
        let mut group_of: Vec<u16> = self.selects.iter().map(|&selects| u16::from(selects)).collect();
        let (mut signatures, mut leaders) = (Vec::new(), Vec::new());
        loop {
            signatures.clear();
            for (row, &group) in self.next.chunks(self.width).zip(&group_of) {
                signatures.push(group);
                signatures.extend(row.iter().map(|&next| group_of[usize::from(next)]));
            }
            let before = leaders.len();
            leaders.clear();
            let mut groups = FxHashMap::with_capacity_and_hasher(group_of.len(), Default::default());
            for (state, signature) in signatures.chunks(self.width + 1).enumerate() {
                group_of[state] = *groups.entry(signature).or_insert_with(|| {
                    leaders.push(state);
                    leaders.len() as u16 - 1
                });
            }
            if leaders.len() > max_states {
                return None;
            } else if leaders.len() == before || leaders.len() == group_of.len() {
                break;
            }
        }
        let rows = leaders.iter().flat_map(|&state| &self.next[state * self.width..][..self.width]);
        let next = rows.map(|&next| group_of[usize::from(next)] as u8).collect();
        let selects = leaders.iter().map(|&state| self.selects[state]).collect();
        Some(LineAutomaton { columns, width: self.width, next, selects, precision })
    }
}
