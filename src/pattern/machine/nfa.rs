//! Thompson's construction, with whole sets of characters on the edges.

use rustc_hash::FxHashMap;

use super::alphabet::Alphabet;
use super::reading::Reading;
use crate::pattern::look::{Look, Neighbour};
use crate::pattern::set::CharSet;
use crate::pattern::tree::{Count, Node};

/// How far branches share their common beginnings. Sharing recurses.
const SHARED_DEPTH: usize = 64;

#[derive(Clone, Copy)]
pub(super) enum State {
    Match,
    Step {
        set: u32,
        next: u32,
    },
    Look {
        look: Look,
        next: u32,
    },
    /// Either state, the first by preference.
    Fork(u32, u32),
}

/// The index of the one `State::Match`.
pub(super) const MATCH: u32 = 0;

pub(in crate::pattern) struct Nfa {
    /// A state comes after those that follow it, loops apart.
    pub(super) states: Vec<State>,
    pub(super) sets: Vec<CharSet>,
    pub(super) start: u32,
    pub(super) anchored: bool,
    pub alphabet: Alphabet,
    pub reading: Reading,
}

impl Nfa {
    /// With `ordered`, forks keep the pattern's order of preference.
    pub fn new(tree: &Node, reading: Reading, ordered: bool) -> Self {
        let mut builder = NfaBuilder { states: vec![State::Match], ordered, ..NfaBuilder::default() };
        let start = builder.node(tree, MATCH);
        let NfaBuilder { states, sets, looks, .. } = builder;
        let alphabet = Alphabet::new(&sets, &looks, reading);
        Self { states, sets, start, anchored: tree.is_anchored(), alphabet, reading }
    }
}

#[derive(Default)]
struct NfaBuilder<'a> {
    states: Vec<State>,
    sets: Vec<CharSet>,
    set_indices: FxHashMap<&'a CharSet, u32>,
    looks: Vec<Look>,
    ordered: bool,
}

impl<'a> NfaBuilder<'a> {
    fn push(&mut self, state: State) -> u32 {
        self.states.push(state);
        self.states.len() as u32 - 1
    }

    fn set_index(&mut self, set: &'a CharSet) -> u32 {
        *self.set_indices.entry(set).or_insert_with(|| {
            self.sets.push(set.clone());
            self.sets.len() as u32 - 1
        })
    }

    /// The state that matches `node` and goes on to `next`.
    fn node(&mut self, node: &'a Node, next: u32) -> u32 {
        match node {
            Node::Set(set) => {
                let set = self.set_index(set);
                self.push(State::Step { set, next })
            }
            Node::Look(look) => {
                if !self.looks.contains(look) {
                    self.looks.push(*look);
                }
                self.push(State::Look { look: *look, next })
            }
            Node::Concat(items) => self.items(items, next),
            Node::Alternation(branches) => {
                let depth = if self.ordered { 0 } else { SHARED_DEPTH };
                self.branches(branches.iter().map(Node::items).collect(), depth, next)
            }
            Node::Repeat(inner, count) => self.repeat(inner, *count, next),
        }
    }

    fn items(&mut self, items: &'a [Node], next: u32) -> u32 {
        items.iter().rev().fold(next, |next, item| self.node(item, next))
    }

    /// Lays branches out as a trie, so that thousands of them keep few states active.
    fn branches(&mut self, branches: Vec<&'a [Node]>, depth: usize, next: u32) -> u32 {
        let shares = depth > 0 && branches.len() > 1;
        let (mut entries, mut tails) = (Vec::new(), FxHashMap::<&Node, Vec<_>>::default());
        for branch in branches {
            match branch {
                [head, tail @ ..] if shares => tails.entry(head).or_default().push(tail),
                _ => entries.push(self.items(branch, next)),
            }
        }
        for (head, tails) in tails {
            let next = self.branches(tails, depth - 1, next);
            entries.push(self.node(head, next));
        }
        let entry = entries.into_iter().rev().reduce(|later, earlier| self.push(State::Fork(earlier, later)));
        entry.unwrap_or_else(|| {
            self.sets.push(CharSet::default());
            self.push(State::Step { set: self.sets.len() as u32 - 1, next })
        })
    }

    fn repeat(&mut self, inner: &'a Node, count: Count, next: u32) -> u32 {
        let fork = |again| if count.greedy { State::Fork(again, next) } else { State::Fork(next, again) };
        let (mut entry, mut required) = (next, count.min);
        if let Some(max) = count.max {
            for _ in count.min..max {
                let again = self.node(inner, entry);
                entry = self.push(fork(again));
            }
        } else {
            let turn = self.push(fork(next));
            let body = self.node(inner, turn);
            self.states[turn as usize] = fork(body);
            entry = if required == 0 { self.push(fork(body)) } else { body };
            required = required.saturating_sub(1);
        }
        (0..required).fold(entry, |next, _| self.node(inner, next))
    }
}

/// Finds the states reachable without reading a character.
pub(super) struct Closure {
    /// The `Step` and `Match` states found, in order of preference.
    pub found: Vec<u32>,
    /// For each state, the last round that visited it.
    visited: Vec<u64>,
    round: u64,
    stack: Vec<u32>,
}

impl Closure {
    pub fn new(nfa: &Nfa) -> Self {
        Self { found: Vec::new(), visited: vec![0; nfa.states.len()], round: 0, stack: Vec::new() }
    }

    pub fn explore(&mut self, nfa: &Nfa, roots: impl Iterator<Item = u32>, before: Neighbour, after: Neighbour) {
        self.round += 1;
        self.found.clear();
        for root in roots {
            self.stack.push(root);
            while let Some(index) = self.stack.pop() {
                if std::mem::replace(&mut self.visited[index as usize], self.round) == self.round {
                    continue;
                }
                match nfa.states[index as usize] {
                    State::Match | State::Step { .. } => self.found.push(index),
                    State::Look { look, next } if look.holds(before, after) => self.stack.push(next),
                    State::Look { .. } => {}
                    State::Fork(first, second) => self.stack.extend([second, first]),
                }
            }
        }
    }

    pub fn found_match(&self) -> bool {
        self.visited[MATCH as usize] == self.round
    }
}
