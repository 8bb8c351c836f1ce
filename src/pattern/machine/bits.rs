//! Simulates a small NFA with a bit for each position, for patterns whose DFA explodes. Most
//! positions lead to the next, which is a shift (Baeza-Yates and Gonnet); the rest are looked up.

use super::nfa::{Closure, Nfa, State};
use crate::pattern::look::Kind;
use crate::pattern::set::Unit;

type Positions = u128;

/// The moves that are possible between two kinds of character.
#[derive(Clone, Default)]
struct Moves {
    /// Where a match can begin.
    first: Positions,
    /// The positions at which a match ends.
    last: Positions,
    matches_empty: bool,
    /// The positions that lead to the next one.
    shifting: Positions,
    /// The positions that lead to themselves.
    looping: Positions,
    /// The positions that lead elsewhere, and for each position where to.
    jumping: Positions,
    jumps: Vec<Positions>,
}

pub(in crate::pattern) struct BitMachine<'a> {
    nfa: &'a Nfa,
    /// For each symbol, the positions that accept it.
    accepting: Vec<Positions>,
    moves: [[Moves; Kind::ALL.len()]; Kind::ALL.len()],
}

impl<'a> BitMachine<'a> {
    /// `None` if the NFA has more positions than a word has bits.
    pub fn new(nfa: &'a Nfa) -> Option<Self> {
        let steps = nfa.states.iter().enumerate().rev().filter_map(|(index, state)| match *state {
            State::Step { set, next } => Some((index as u32, set, next)),
            _ => None,
        });
        let steps: Vec<_> = steps.take(Positions::BITS as usize + 1).collect();
        if steps.len() > Positions::BITS as usize {
            return None;
        }
        let accepting = |&(unit, _): &(Unit, Kind)| {
            let accepts = steps.iter().map(|&(_, set, _)| nfa.sets[set as usize].contains(unit));
            accepts.enumerate().map(|(position, accepts)| Positions::from(accepts) << position).sum()
        };
        let mut closure = Closure::new(nfa);
        let mut moves_between = |before, after| {
            let mut reach = |root| {
                closure.explore(nfa, [root].into_iter(), before, after);
                let positions =
                    closure.found.iter().filter_map(|found| steps.binary_search_by(|s| found.cmp(&s.0)).ok());
                (positions.map(|position| 1 << position).sum::<Positions>(), closure.found_match())
            };
            let (first, matches_empty) = reach(nfa.start);
            let mut moves = Moves { first, matches_empty, ..Moves::default() };
            for (position, &(_, _, next)) in steps.iter().enumerate() {
                let (bit, (targets, ends)): (Positions, _) = (1 << position, reach(next));
                let jumps = targets & !(bit | bit << 1);
                let only_if = |condition: bool| if condition { bit } else { 0 };
                moves.last |= only_if(ends);
                moves.shifting |= only_if(targets & bit << 1 != 0);
                moves.looping |= only_if(targets & bit != 0);
                moves.jumping |= only_if(jumps != 0);
                moves.jumps.push(jumps);
            }
            moves
        };
        let occurs = |kind| nfa.alphabet.merged(kind) == kind;
        let moves = Kind::ALL.map(|before| {
            Kind::ALL.map(
                |after| if occurs(before) && occurs(after) { moves_between(before, after) } else { Moves::default() },
            )
        });
        Some(Self { nfa, accepting: nfa.alphabet.examples.iter().map(accepting).collect(), moves })
    }

    pub fn matches(&self, line: &[u8]) -> bool {
        let Nfa { alphabet, reading, .. } = self.nfa;
        let edge = alphabet.merged(Kind::Edge);
        let (mut active, mut before): (Positions, _) = (0, edge);
        for unit in Unit::all(reading.content(line), reading.unicode) {
            let symbol = alphabet.symbol(unit);
            let after = alphabet.examples[symbol].1;
            let moves = &self.moves[before as usize][after as usize];
            if moves.matches_empty || active & moves.last != 0 {
                return true;
            }
            let mut next = moves.first | (active & moves.shifting) << 1 | active & moves.looping;
            let mut jumping = active & moves.jumping;
            while jumping != 0 {
                next |= moves.jumps[jumping.trailing_zeros() as usize];
                jumping &= jumping - 1;
            }
            (active, before) = (next & self.accepting[symbol], after);
        }
        let moves = &self.moves[before as usize][edge as usize];
        moves.matches_empty || active & moves.last != 0
    }
}
