//! Simulates an NFA with a bit for each position, for patterns whose DFA explodes. Most positions
//! lead to the next, which is a shift (Baeza-Yates and Gonnet); the rest are looked up.

use super::nfa::{Closure, Nfa, State};
use crate::pattern::look::Neighbour;
use crate::pattern::set::Character;

type Matches<'a> = dyn Fn(&[u8], Neighbour) -> bool + Send + 'a;

pub(in crate::pattern) struct BitMachine<'a> {
    /// Says whether the rest of a line holds a match, given the kind of the character before it.
    pub matches: Box<Matches<'a>>,
    /// Roughly the cycles that a byte takes.
    pub cost: usize,
}

/// `None` if the NFA has too many positions.
pub(in crate::pattern) fn bit_machine(nfa: &Nfa) -> Option<BitMachine<'_>> {
    fn boxed<'a, const WORDS: usize>(nfa: &'a Nfa, steps: &[Step]) -> BitMachine<'a> {
        let machine = Machine::<WORDS>::new(nfa, steps);
        let jumps = machine.moves.iter().map(|moves| moves.jumps.len()).max().unwrap_or(0);
        BitMachine {
            cost: 7 + WORDS * (3 + jumps),
            matches: Box::new(move |rest, before| machine.matches(rest, before)),
        }
    }
    let steps = nfa.states.iter().enumerate().rev().filter_map(|(state, step)| match *step {
        State::Step { set, next } => Some(Step { state: state as u32, set, next }),
        _ => None,
    });
    let steps: Vec<_> = steps.collect();
    match steps.len().div_ceil(64) {
        0..=1 => Some(boxed::<1>(nfa, &steps)),
        2..=4 => Some(boxed::<4>(nfa, &steps)),
        5..=32 => Some(boxed::<32>(nfa, &steps)),
        _ => None,
    }
}

/// A position: an NFA state that reads a character.
struct Step {
    state: u32,
    set: u32,
    next: u32,
}

type Positions<const WORDS: usize> = [u64; WORDS];

fn positions<const WORDS: usize>(members: impl IntoIterator<Item = usize>) -> Positions<WORDS> {
    let mut words = [0; WORDS];
    members.into_iter().for_each(|position| words[position / 64] |= 1 << (position % 64));
    words
}

/// The moves that are possible between two kinds of character.
struct Moves<const WORDS: usize> {
    /// Where a match can begin.
    first: Positions<WORDS>,
    /// The positions at which a match ends.
    last: Positions<WORDS>,
    matches_empty: bool,
    /// The positions that lead to the next one.
    shifting: Positions<WORDS>,
    /// The positions that lead to themselves.
    looping: Positions<WORDS>,
    /// The positions that lead elsewhere, in groups that lead to the same places.
    jumps: Vec<(Positions<WORDS>, Positions<WORDS>)>,
}

impl<const WORDS: usize> Moves<WORDS> {
    fn new(nfa: &Nfa, steps: &[Step], before: Neighbour, after: Neighbour) -> Self {
        let mut closure = Closure::new(nfa);
        let mut reach = |root| {
            closure.explore(nfa, [root].into_iter(), before, after);
            let found =
                closure.found.iter().filter_map(|found| steps.binary_search_by(|step| found.cmp(&step.state)).ok());
            (found.collect::<Vec<_>>(), closure.found_match())
        };
        let (first, matches_empty) = reach(nfa.start);
        let reached: Vec<_> = steps.iter().map(|step| reach(step.next)).collect();
        let those = |wanted: &dyn Fn(usize) -> bool| positions((0..steps.len()).filter(|&at| wanted(at)));
        let mut jumps: Vec<(Positions<WORDS>, Positions<WORDS>)> = Vec::new();
        for (at, (targets, _)) in reached.iter().enumerate() {
            if targets.iter().any(|&target| target != at && target != at + 1) {
                // Leaving out the next position lets the steps of `a{0,99}` share one jump.
                let targets = positions(targets.iter().copied().filter(|&target| target != at + 1));
                match jumps.iter_mut().find(|jump| jump.1 == targets) {
                    Some((sources, _)) => sources[at / 64] |= 1 << (at % 64),
                    None => jumps.push((positions([at]), targets)),
                }
            }
        }
        Self {
            first: positions(first),
            last: those(&|at| reached[at].1),
            matches_empty,
            shifting: those(&|at| reached[at].0.contains(&(at + 1))),
            looping: those(&|at| reached[at].0.contains(&at)),
            jumps,
        }
    }

    #[inline]
    fn ends_match(&self, active: &Positions<WORDS>) -> bool {
        self.matches_empty || overlap(active, &self.last)
    }

    #[inline]
    fn follow(&self, active: &Positions<WORDS>) -> Positions<WORDS> {
        let mut carry = 0;
        let mut next: Positions<WORDS> = std::array::from_fn(|word| {
            let shifting = active[word] & self.shifting[word];
            self.first[word]
                | active[word] & self.looping[word]
                | shifting << 1
                | std::mem::replace(&mut carry, shifting >> 63)
        });
        for (sources, targets) in &self.jumps {
            let taken = if overlap(active, sources) { u64::MAX } else { 0 };
            next.iter_mut().zip(targets).for_each(|(word, targets)| *word |= targets & taken);
        }
        next
    }
}

#[inline]
fn overlap<const WORDS: usize>(one: &Positions<WORDS>, other: &Positions<WORDS>) -> bool {
    one.iter().zip(other).fold(0, |common, (a, b)| common | a & b) != 0
}

struct Machine<'a, const WORDS: usize> {
    nfa: &'a Nfa,
    /// For each symbol, the positions that accept it and the index of its kind in `kinds`.
    symbols: Vec<(Positions<WORDS>, usize)>,
    /// The kinds that the pattern tells apart.
    kinds: Vec<Neighbour>,
    /// A row for each kind before and a column for each kind after.
    moves: Vec<Moves<WORDS>>,
}

impl<'a, const WORDS: usize> Machine<'a, WORDS> {
    fn new(nfa: &'a Nfa, steps: &[Step]) -> Self {
        let kinds: Vec<_> = Neighbour::ALL.into_iter().filter(|&kind| nfa.alphabet.merged(kind) == kind).collect();
        let pairs = kinds.iter().flat_map(|&before| kinds.iter().map(move |&after| (before, after)));
        let moves = pairs.map(|(before, after)| Moves::new(nfa, steps, before, after)).collect();
        let mut machine = Self { nfa, symbols: Vec::new(), kinds, moves };
        for &(unit, kind) in &nfa.alphabet.examples {
            let accepting = (0..steps.len()).filter(|&at| nfa.sets[steps[at].set as usize].contains(unit));
            machine.symbols.push((positions(accepting), machine.index(kind)));
        }
        machine
    }

    fn index(&self, kind: Neighbour) -> usize {
        self.kinds.iter().position(|&known| known == self.nfa.alphabet.merged(kind)).unwrap_or(0)
    }

    fn matches(&self, rest: &[u8], before: Neighbour) -> bool {
        let Nfa { alphabet, reading, .. } = self.nfa;
        let mut rest = reading.content(rest);
        let (mut active, mut row) = ([0; WORDS], self.index(before) * self.kinds.len());
        while !rest.is_empty() {
            let (unit, len) = Character::first(rest, reading.unicode);
            let (accepting, kind) = &self.symbols[alphabet.symbol(unit)];
            let moves = &self.moves[row + kind];
            if moves.ends_match(&active) {
                return true;
            }
            let next = moves.follow(&active);
            (active, row, rest) =
                (std::array::from_fn(|word| next[word] & accepting[word]), kind * self.kinds.len(), &rest[len..]);
        }
        self.moves[row + self.index(Neighbour::Edge)].ends_match(&active)
    }
}
