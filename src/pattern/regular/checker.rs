//! Decides lines with the cheapest machine that is sure: a DFA over bytes, a DFA over characters
//! where that one may err, and bits once either turns out to explode.

use super::Regular;
use crate::pattern::look::Neighbour;
use crate::pattern::machine::{BitMachine, Dfa, Goal, Nfa, bit_machine};
use crate::pattern::set;

/// The cycles that a DFA may spend on building before it has shown its worth.
const FREE_EFFORT: usize = 400_000;
/// The cycles that it earns with each byte. The bit machine is slower by more than this.
const EFFORT_PER_BYTE: usize = 2;

/// Rough cycles per byte.
const DFA_COST: usize = 5;
const BITS_COST: usize = 10;

enum Fallback<'a> {
    Untried,
    Bits(BitMachine<'a>),
    /// The pattern is too large for bits, so the DFAs must go on.
    Unavailable,
}

pub(super) struct Checker<'a> {
    regular: &'a Regular,
    byte_dfa: Option<Dfa<'a>>,
    exact_dfa: Option<Dfa<'a>>,
    fallback: Fallback<'a>,
    /// Roughly the cycles spent on single lines.
    pub work: usize,
}

impl<'a> Checker<'a> {
    pub fn new(regular: &'a Regular) -> Self {
        Self { regular, byte_dfa: None, exact_dfa: None, fallback: Fallback::Untried, work: 0 }
    }

    /// One of the DFAs, about to read `len` bytes, unless they have been given up.
    fn dfa(&mut self, on_bytes: bool, len: usize) -> Option<&mut Dfa<'a>> {
        let (slot, nfa): (_, fn(&Regular) -> &Nfa) = match on_bytes {
            true => (&mut self.byte_dfa, Regular::byte_nfa),
            false => (&mut self.exact_dfa, Regular::exact_nfa),
        };
        if let Fallback::Bits(_) = self.fallback {
            return None;
        }
        let dfa = slot.get_or_insert_with(|| Dfa::new(nfa(self.regular), Goal::AnyMatch, FREE_EFFORT));
        dfa.patience = match self.fallback {
            Fallback::Untried => dfa.patience.saturating_add(len * EFFORT_PER_BYTE),
            _ => usize::MAX,
        };
        Some(dfa)
    }

    fn fall_back(&mut self) {
        if let Fallback::Untried = self.fallback {
            self.fallback = bit_machine(self.regular.exact_nfa()).map_or(Fallback::Unavailable, Fallback::Bits);
        }
    }

    /// Whether `line`, which has no terminator, holds a match that starts at `from` or later.
    pub fn matches(&mut self, line: &[u8], from: usize) -> bool {
        let from =
            self.regular.tail.map_or(from, |tail| from.max(set::back_up(self.regular.reading.content(line), tail)));
        // A factor of invalid bytes may be found inside a character, which must be read from its start.
        let starts_character = |&at: &usize| line.get(at).is_none_or(|byte| byte & 0xc0 != 0x80);
        let from = (from.saturating_sub(3)..=from).rev().find(starts_character).unwrap_or(from);
        let (before, rest) = (Neighbour::ending(&line[..from], self.regular.reading.unicode), &line[from..]);
        loop {
            if let Fallback::Bits(bits) = &self.fallback {
                self.work += rest.len() * BITS_COST;
                return bits(rest, before);
            }

            let on_bytes = self.bytes_decide(&line[from.saturating_sub(1)..]);
            match self.dfa(on_bytes, rest.len()).and_then(|dfa| dfa.matches(rest, before)) {
                Some((verdict, unread)) => {
                    self.work += (rest.len() - unread) * DFA_COST;
                    return verdict;
                }
                None => self.fall_back(),
            }
        }
    }

    pub fn bytes_decide(&self, line: &[u8]) -> bool {
        self.regular.exact_on_bytes || line.is_ascii()
    }

    /// Lists the terminators of the lines that the DFA over bytes accepts, unless it cannot cope.
    pub fn accepted_line_ends(&mut self, text: &[u8], ends: &mut Vec<usize>) -> Option<()> {
        let outcome = self.dfa(true, text.len())?.matching_line_ends(text, ends);
        if outcome.is_none() {
            self.fall_back();
        }
        outcome
    }
}
