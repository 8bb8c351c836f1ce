//! The subset construction, done a transition at a time as the text asks for it, in bounded memory.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::alphabet::LINE_END;
use super::nfa::{Closure, MATCH, Nfa, State};
use crate::pattern::look::Neighbour;
use crate::pattern::set::Character;

/// A state is the offset of its row in the table. This one marks a transition not yet worked out.
pub(super) const UNKNOWN: u32 = 0;
/// In the column of `LINE_END`: a match has been found. Lines without one lead back to the start.
pub(in crate::pattern) const HIT: u32 = 1;
/// No match can follow. The table before this first row is a sink, in which every byte leads from
/// `UNKNOWN` and `HIT` to `UNKNOWN`.
pub(in crate::pattern) const DEAD: u32 = HIT + 256;

/// The table is emptied when it grows to this size.
const CACHE_BYTES: usize = 16 << 20;
/// What a state costs beyond its row and its key.
const STATE_OVERHEAD_BYTES: usize = 64;

/// The first word of a state's key holds the kind of the last character, under these flags.
const KIND_BITS: u32 = 7;
/// A match ended just before the last character.
const ACCEPTED: u32 = 8;
/// The last character was a CR, without which the line would get the opposite verdict.
const CR_FLIPS_VERDICT: u32 = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::pattern) enum Goal {
    /// Whether a match lies anywhere in the line.
    AnyMatch,
    /// Where the longest match from a given start ends.
    LongestEnd,
    /// Where the match that a backtracker would find from a given start ends.
    PreferredEnd,
}

pub(in crate::pattern) struct Dfa<'a> {
    pub(super) nfa: &'a Nfa,
    goal: Goal,
    /// Each row holds a state for each symbol, then whether the state is `ACCEPTED`.
    pub(super) table: Vec<u32>,
    stride: usize,
    /// For each row: flags, then the NFA states reached by the last character.
    keys: Vec<Arc<[u32]>>,
    states: FxHashMap<Arc<[u32]>, u32>,
    /// The start state after each kind of character.
    starts: [u32; Neighbour::ALL.len()],
    closure: Closure,
    /// The state and the next kind that `closure` was last explored for.
    explored: Option<(u32, Neighbour)>,
    next_key: Vec<u32>,
    cache_bytes: usize,
    /// How many times the table has been emptied, which renumbers the states.
    pub generation: usize,
    /// Roughly the cycles spent on building so far.
    pub effort: usize,
    /// Searches give up rather than let `effort` pass this.
    pub patience: usize,
}

impl<'a> Dfa<'a> {
    pub fn new(nfa: &'a Nfa, goal: Goal, patience: usize) -> Self {
        let mut dfa = Self {
            nfa,
            goal,
            table: Vec::new(),
            stride: nfa.alphabet.len() + 1,
            keys: Vec::new(),
            states: FxHashMap::default(),
            starts: [DEAD; Neighbour::ALL.len()],
            closure: Closure::new(nfa),
            explored: None,
            next_key: Vec::new(),
            cache_bytes: 0,
            generation: 0,
            effort: 0,
            patience,
        };
        dfa.clear();
        dfa
    }

    pub(super) fn clear(&mut self) {
        self.table.clear();
        self.table.resize(DEAD as usize, UNKNOWN);
        self.keys.clear();
        self.states.clear();
        (self.cache_bytes, self.explored) = (0, None);
        self.generation += 1;
        self.intern(&[]);
        self.table[DEAD as usize..].fill(DEAD);
        self.intern(&[0, MATCH]);
        let nfa = self.nfa;
        let flags = Neighbour::ALL.map(|kind| nfa.alphabet.merged(kind) as u32);
        if self.goal == Goal::AnyMatch {
            self.starts = flags.map(|flags| self.intern(&[flags]));
            self.table[DEAD as usize + LINE_END] = self.start(Neighbour::Edge);
        } else {
            self.starts = flags.map(|flags| self.intern(&[flags, nfa.start]));
        }
    }

    fn intern(&mut self, key: &[u32]) -> u32 {
        if let Some(&state) = self.states.get(key) {
            return state;
        }
        let state = self.table.len() as u32;
        self.table.resize(self.table.len() + self.stride - 1, UNKNOWN);
        self.table.push(key.first().map_or(0, |flags| flags & ACCEPTED));
        self.cache_bytes += size_of::<u32>() * (self.stride + key.len()) + STATE_OVERHEAD_BYTES;
        self.effort += 200 + self.stride;
        self.keys.push(key.into());
        self.states.insert(self.keys[self.keys.len() - 1].clone(), state);
        state
    }

    pub fn start(&self, before: Neighbour) -> u32 {
        self.starts[before as usize]
    }

    /// With `Goal::AnyMatch`, the state of a line that has matched.
    fn matched(&self) -> u32 {
        DEAD + self.stride as u32
    }

    /// The number of `state` among those made so far.
    fn index(&self, state: u32) -> usize {
        ((state - DEAD) / self.stride as u32) as usize
    }

    pub(super) fn is_full(&self) -> bool {
        self.cache_bytes > CACHE_BYTES
    }

    /// Whether a match ended just before the character that led to `state`.
    #[inline]
    pub fn accepts(&self, state: u32) -> bool {
        self.table[state as usize + self.stride - 1] != 0
    }

    /// The state after `symbol`. Other states are void afterwards if `generation` has changed.
    #[inline]
    pub fn next(&mut self, state: u32, symbol: usize) -> u32 {
        match self.table[state as usize + symbol] {
            UNKNOWN => self.learn(state, symbol),
            next => next,
        }
    }

    /// Reads the character that non-empty `text` starts with. Returns the next state and the length read.
    #[inline]
    pub fn read(&mut self, state: u32, text: &[u8]) -> (u32, usize) {
        let (unit, len) = Character::first(text, self.nfa.reading.unicode);
        (self.next(state, self.nfa.alphabet.symbol(unit)), len)
    }

    #[inline(never)]
    pub(super) fn learn(&mut self, mut state: u32, symbol: usize) -> u32 {
        if self.is_full() {
            let key = self.keys[self.index(state)].clone();
            self.clear();
            state = self.intern(&key);
        }
        let next = match symbol {
            LINE_END if self.verdict(state) => HIT,
            LINE_END => self.table[DEAD as usize + LINE_END],
            _ => self.successor(state, symbol),
        };
        self.table[state as usize + symbol] = next;
        next
    }

    fn explore(&mut self, state: u32, after: Neighbour) {
        if self.explored.replace((state, after)) != Some((state, after)) {
            let key = &self.keys[self.index(state)];
            let fresh_start = (self.goal == Goal::AnyMatch).then_some(self.nfa.start);
            let before = Neighbour::ALL[(key[0] & KIND_BITS) as usize];
            self.closure.explore(self.nfa, key[1..].iter().copied().chain(fresh_start), before, after);
            self.effort += 20 * (key.len() + self.closure.found.len());
        }
    }

    /// Whether the line matches if it ends in `state`.
    fn verdict(&mut self, state: u32) -> bool {
        self.explore(state, self.nfa.alphabet.merged(Neighbour::Edge));
        self.closure.found_match() != (self.keys[self.index(state)][0] & CR_FLIPS_VERDICT != 0)
    }

    fn successor(&mut self, state: u32, symbol: usize) -> u32 {
        let nfa = self.nfa;
        let (unit, kind) = nfa.alphabet.examples[symbol];
        self.explore(state, kind);
        let mut key = std::mem::take(&mut self.next_key);
        key.clear();
        key.push(kind as u32);
        for &index in &self.closure.found {
            match nfa.states[index as usize] {
                State::Step { set, next } if nfa.sets[set as usize].contains(unit) => key.push(next),
                State::Match if self.goal == Goal::PreferredEnd => break,
                _ => {}
            }
        }
        self.effort += 60 + 10 * self.closure.found.len();
        if self.goal != Goal::PreferredEnd {
            key[1..].sort_unstable();
            let flags = std::mem::replace(&mut key[0], u32::MAX);
            key.dedup();
            key[0] = flags;
        }
        let next = if self.goal == Goal::AnyMatch {
            self.intern_searching(&mut key, state, unit)
        } else if self.closure.found_match() {
            key[0] |= ACCEPTED;
            self.intern(&key)
        } else if key.len() == 1 {
            DEAD
        } else {
            self.intern(&key)
        };
        self.next_key = key;
        next
    }

    /// The state of `Goal::AnyMatch` for `key`, which `unit` led to from `previous`.
    fn intern_searching(&mut self, key: &mut Vec<u32>, previous: u32, unit: Character) -> u32 {
        if self.closure.found_match() || key.get(1) == Some(&MATCH) {
            key.splice(.., [0, MATCH]);
        }
        if self.nfa.reading.strips_cr && unit == Character::Byte(b'\r') {
            let with_cr = self.intern(key);
            // Should the line end here, the CR was never part of it, but an earlier one was.
            let flipped = self.keys[self.index(previous)][0] & CR_FLIPS_VERDICT != 0;
            if (self.verdict(previous) != flipped) != self.verdict(with_cr) {
                key[0] |= CR_FLIPS_VERDICT;
                return self.intern(key);
            }
        }
        if self.nfa.anchored && key.len() == 1 {
            return DEAD;
        }
        self.intern(key)
    }

    /// Whether the `rest` of a line holds a match and how many bytes went unread, or `None` if patience ran out.
    pub fn matches(&mut self, mut rest: &[u8], before: Neighbour) -> Option<(bool, usize)> {
        let (nfa, matched) = (self.nfa, self.matched());
        let mut state = self.start(before);
        while !rest.is_empty() {
            let (unit, len) = Character::first(rest, nfa.reading.unicode);
            let symbol = nfa.alphabet.symbol(unit);
            let mut next = self.table[state as usize + symbol];
            if next <= matched {
                if next == UNKNOWN {
                    if self.effort > self.patience {
                        return None;
                    }
                    next = self.learn(state, symbol);
                }
                if next <= matched {
                    return Some((next == matched, rest.len()));
                }
            }
            (state, rest) = (next, &rest[len..]);
        }
        Some((self.next(state, LINE_END) == HIT, 0))
    }
}
