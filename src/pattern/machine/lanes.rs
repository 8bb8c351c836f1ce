//! Runs a DFA over a block of lines. A step waits for the load before it, so several stretches of
//! the block advance together, and without a test: a lane that meets `HIT` or `UNKNOWN` sinks, and
//! its last few bytes are then read again with care.

use super::dfa::{Dfa, HIT, UNKNOWN};
use crate::pattern::look::Neighbour;

const LANES: usize = 6;
/// The bytes that each lane reads between tests.
const STRIDE: usize = 8;

struct Lane {
    at: usize,
    end: usize,
    state: u32,
    found: Vec<usize>,
}

impl Dfa<'_> {
    /// Lists the terminators of the matching lines of `text`, in order. The DFA must read bytes.
    /// Returns `None` if the table filled up or patience ran out.
    pub fn matching_line_ends(&mut self, text: &[u8], ends: &mut Vec<usize>) -> Option<()> {
        let terminator = self.nfa.reading.terminator;
        let cut =
            |lane: usize| memchr::memrchr(terminator, &text[..text.len() * lane / LANES]).map_or(0, |end| end + 1);
        let state = self.start(Neighbour::Edge);
        let mut lanes: [Lane; LANES] =
            std::array::from_fn(|lane| Lane { at: cut(lane), end: cut(lane + 1), state, found: Vec::new() });
        self.advance(text, &mut lanes)?;
        for mut lane in lanes {
            self.advance(text, std::array::from_mut(&mut lane))?;
            self.walk(text, lane.end - lane.at, &mut lane)?;
            ends.append(&mut lane.found);
        }
        Some(())
    }

    /// Advances all lanes until one has less than a stride left.
    fn advance<const N: usize>(&mut self, text: &[u8], lanes: &mut [Lane; N]) -> Option<()> {
        loop {
            let strides = lanes.each_ref().map(|lane| text[lane.at..lane.end].as_chunks().0);
            let mut states = lanes.each_ref().map(|lane| lane.state);
            let (done, sunk) = self.glide(strides, &mut states);
            for (index, lane) in lanes.iter_mut().enumerate() {
                (lane.at, lane.state) = (lane.at + done * STRIDE, states[index]);
                match sunk.map(|after| after[index]) {
                    Some(UNKNOWN | HIT) => self.walk(text, STRIDE, lane)?,
                    Some(state) => (lane.at, lane.state) = (lane.at + STRIDE, state),
                    None => {}
                }
            }
            if sunk.is_none() {
                return Some(());
            }
        }
    }

    /// The safe twin of `glide`, which also learns transitions and notes hits.
    fn walk(&mut self, text: &[u8], len: usize, lane: &mut Lane) -> Option<()> {
        for &byte in &text[lane.at..][..len] {
            let symbol = usize::from(self.nfa.alphabet.of_byte[usize::from(byte)]);
            let mut next = self.table[lane.state as usize + symbol];
            if next == UNKNOWN {
                if self.is_full() || self.effort > self.patience {
                    self.clear();
                    return None;
                }
                next = self.learn(lane.state, symbol);
            }
            if next == HIT {
                lane.found.push(lane.at);
                next = self.start(Neighbour::Edge);
            }
            (lane.at, lane.state) = (lane.at + 1, next);
        }
        Some(())
    }

    /// Takes whole strides until a lane ends or sinks. Returns how many were taken, and in the
    /// second case the states after the next one.
    #[inline(never)]
    fn glide<const N: usize>(&self, lanes: [&[[u8; STRIDE]]; N], states: &mut [u32; N]) -> (usize, Option<[u32; N]>) {
        let (table, symbols) = (&self.table[..], &self.nfa.alphabet.of_byte);
        let len = lanes.iter().map(|lane| lane.len()).min().unwrap_or(0);
        let lanes = lanes.map(|lane| &lane[..len]);
        for done in 0..len {
            let mut after = *states;
            for offset in 0..STRIDE {
                for (state, lane) in after.iter_mut().zip(lanes) {
                    let symbol = usize::from(symbols[usize::from(lane[done][offset])]);
                    // SAFETY: the states are the table's own since it was last cleared, which ends
                    // a search. Each, the sinks too, has a column for every byte's symbol, and those
                    // columns hold only such states.
                    *state = unsafe { *table.as_ptr().add(symbol).add(*state as usize) };
                }
            }
            if after.iter().any(|&state| state <= HIT) {
                return (done, Some(after));
            }
            *states = after;
        }
        (len, None)
    }
}
