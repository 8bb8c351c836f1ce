//! A line automaton renumbered for the scan: the higher a state, the nearer it is to selecting.
//!
//! Any number above the start's then cuts the states in two, such that every selected line crosses
//! from the lower part to the upper.

use crate::pattern::{LineAutomaton, Precision};

/// A state shares its byte with the [`HIT`] flag.
pub(in crate::search) const MAX_STATES: usize = 127;

/// Beside a state: a selected line ended on the way to it.
pub(in crate::search) const HIT: u8 = 0x80;

pub(in crate::search) struct States {
    /// One row for each byte. The terminator's leads to `start`, with [`HIT`] from selecting states.
    rows: Vec<u8>,
    count: usize,
    /// A bit for each state that no byte of a line leaves.
    pub(in crate::search) settled: u128,
    pub(in crate::search) start: u8,
    pub(in crate::search) terminator: u8,
    pub precision: Precision,
}

impl States {
    pub(in crate::search) fn new(automaton: &LineAutomaton, terminator: u8) -> Self {
        let count = automaton.states();
        let line_bytes = || (0..=u8::MAX).filter(|&byte| byte != terminator);

        let successors: Vec<u128> = (0..count as u8)
            .map(|state| line_bytes().fold(0, |set, byte| set | 1 << automaton.next(state, byte)))
            .collect();
        let mut nearest_first: Vec<u8> = (0..count as u8).filter(|&state| automaton.selects(state)).collect();
        let mut level_start = 0;
        while level_start < nearest_first.len() {
            let placed = nearest_first.iter().fold(0u128, |set, state| set | 1 << state);
            level_start = nearest_first.len();
            let is_next = |state: &u8| placed >> state & 1 == 0 && successors[usize::from(*state)] & placed != 0;
            nearest_first.extend((0..count as u8).rev().filter(is_next));
        }
        let hopeless: Vec<u8> = (0..count as u8).filter(|state| !nearest_first.contains(state)).collect();
        let order: Vec<u8> = hopeless.into_iter().chain(nearest_first.into_iter().rev()).collect();

        let mut renumbered = [0; 256];
        for (new, &old) in order.iter().enumerate() {
            renumbered[usize::from(old)] = new as u8;
        }
        let start = renumbered[0];
        let mut rows = Vec::with_capacity(256 * count);
        for byte in 0..=u8::MAX {
            rows.extend(order.iter().map(|&state| match byte == terminator {
                true if automaton.selects(state) => start | HIT,
                true => start,
                false => renumbered[usize::from(automaton.next(state, byte))],
            }));
        }
        let settled =
            (0..).zip(&order).map(|(new, &old)| u128::from(successors[usize::from(old)] == 1 << old) << new).sum();
        Self { rows, count, settled, start, terminator, precision: automaton.precision() }
    }

    pub(in crate::search) fn count(&self) -> usize {
        self.count
    }

    pub(in crate::search) fn is_settled(&self, state: u8) -> bool {
        self.settled.checked_shr(state.into()).is_some_and(|bits| bits & 1 != 0)
    }

    /// The state after some bytes of a line, with [`HIT`] if they end it and it is selected.
    pub(in crate::search) fn after(&self, state: u8, bytes: &[u8]) -> u8 {
        bytes.iter().fold(state, |state, &byte| self.row(byte)[usize::from(state)])
    }

    /// Where `byte` leads from each state.
    pub(in crate::search) fn row(&self, byte: u8) -> &[u8] {
        &self.rows[usize::from(byte) * self.count..][..self.count]
    }
}
