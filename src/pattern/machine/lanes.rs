//! Runs a DFA over a block of lines. A step waits for the load before it, so several stretches of
//! the block advance together.

use super::dfa::{Dfa, HIT, UNKNOWN};
use crate::pattern::look::Kind;

const LANES: usize = 4;

impl Dfa<'_> {
    /// Lists the terminators of the matching lines of `text`, in order. The DFA must read bytes.
    /// Returns `None` if the table filled up or patience ran out.
    pub fn matching_line_ends(&mut self, text: &[u8], ends: &mut Vec<usize>) -> Option<()> {
        let terminator = self.nfa.reading.terminator;
        let cut = |lane: usize| {
            let aim = text.len() / LANES * lane;
            memchr::memrchr(terminator, &text[..aim]).map_or(0, |end| end + 1)
        };
        let starts: [usize; LANES] = std::array::from_fn(cut);
        let stop = |lane: usize| starts.get(lane + 1).copied().unwrap_or(text.len());
        let together = (0..LANES).map(|lane| stop(lane) - starts[lane]).min().unwrap_or(0);

        let mut found = [const { Vec::new() }; LANES];
        let mut states = [self.start(Kind::Edge); LANES];
        self.advance(text, starts, together, &mut states, &mut found)?;
        for (lane, found) in found.into_iter().enumerate() {
            let (from, mut found) = (starts[lane] + together, [found]);
            self.advance(text, [from], stop(lane) - from, &mut [states[lane]], &mut found)?;
            ends.append(&mut found[0]);
        }
        Some(())
    }

    /// Reads `len` bytes from each of `starts`.
    fn advance<const N: usize>(
        &mut self,
        text: &[u8],
        starts: [usize; N],
        len: usize,
        states: &mut [u32; N],
        found: &mut [Vec<usize>; N],
    ) -> Option<()> {
        let symbols = &self.nfa.alphabet.of_byte;
        let lanes = starts.map(|start| &text[start..][..len]);
        let mut at = 0;
        loop {
            at = glide(&self.table, symbols, lanes, at, states);
            if at == len {
                return Some(());
            }
            for lane in 0..N {
                let symbol = usize::from(symbols[usize::from(lanes[lane][at])]);
                let mut next = self.table[states[lane] as usize + symbol];
                if next == UNKNOWN {
                    if self.is_full() || self.effort > self.patience {
                        self.clear();
                        return None;
                    }
                    next = self.learn(states[lane], symbol);
                }
                if next == HIT {
                    found[lane].push(starts[lane] + at);
                    next = self.start(Kind::Edge);
                }
                states[lane] = next;
            }
            at += 1;
        }
    }
}

/// Steps every lane from `at` until one would meet `HIT` or `UNKNOWN`, and says where that is.
#[inline(never)]
fn glide<const N: usize>(
    table: &[u32],
    symbols: &[u8; 256],
    lanes: [&[u8]; N],
    mut at: usize,
    states: &mut [u32; N],
) -> usize {
    let len = lanes[0].len();
    let lanes = lanes.map(|lane| &lane[..len]);
    let mut current = *states;
    while at < len {
        let next: [u32; N] = std::array::from_fn(|lane| {
            table[current[lane] as usize + usize::from(symbols[usize::from(lanes[lane][at])])]
        });
        if next.iter().fold(0, |all, state| all | state) >= HIT {
            break;
        }
        current = next;
        at += 1;
    }
    *states = current;
    at
}
