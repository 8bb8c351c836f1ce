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

/// A bit machine that takes no more cycles a byte replaces the DFAs for good. Beside a slower one they go on building,
/// with a quarter of what it would take.
const CHEAP_BITS: usize = 40;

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
        let earning = match &self.fallback {
            Fallback::Untried => EFFORT_PER_BYTE,
            Fallback::Bits(bits) if bits.cost <= CHEAP_BITS => return None,
            Fallback::Bits(bits) => bits.cost / 4,
            Fallback::Unavailable => usize::MAX,
        };
        let dfa = slot.get_or_insert_with(|| Dfa::new(nfa(self.regular), Goal::AnyMatch, FREE_EFFORT));
        dfa.patience = dfa.patience.saturating_add(earning.saturating_mul(len + 1));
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
            let on_bytes = self.bytes_decide(&line[from.saturating_sub(1)..]);
            if let Some((verdict, unread)) = self.dfa(on_bytes, rest.len()).and_then(|dfa| dfa.matches(rest, before)) {
                self.work += (rest.len() - unread) * DFA_COST;
                return verdict;
            }
            self.fall_back();
            if let Fallback::Bits(bits) = &self.fallback {
                self.work += rest.len() * bits.cost;
                return (bits.matches)(rest, before);
            }
        }
    }

    /// Roughly the cycles spent on building DFAs.
    pub fn effort(&self) -> usize {
        [&self.byte_dfa, &self.exact_dfa].into_iter().flatten().map(|dfa| dfa.effort).sum()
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
