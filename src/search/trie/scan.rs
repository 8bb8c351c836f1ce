//! Steps the line automaton once a codeword, and notes where selected lines end.

use super::effects::{Effects, Label, Traits};
use super::states::HIT;
use crate::dictionary::{Code, assert_spans_codes};

/// Each step waits for the one before, so independent stretches are stepped together.
const LANES: usize = 6;

/// Below this many codewords a lane, finding the lanes' first states costs more than they save.
const MIN_LANE: usize = 48;

/// A codeword in which at least one selected line ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Hit {
    pub at: u32,
    /// The state before the codeword.
    pub state: u8,
}

/// A dictionary with its labels.
#[derive(Clone, Copy)]
pub(super) struct Labelled<'a> {
    pub effects: &'a Effects,
    pub labels: &'a [Label],
    pub start: u8,
}

/// Room for the hits of each lane.
#[derive(Default)]
pub(super) struct LaneHits([Vec<Hit>; LANES]);

impl Labelled<'_> {
    pub(super) fn traits<C: Code>(&self, code: C) -> Traits {
        self.effects.traits(self.labels[code.index()])
    }

    /// Whether the hit selects the line that was in progress before its codeword.
    pub(super) fn selects_open_line<C: Code>(&self, codes: &[C], hit: Hit) -> bool {
        self.effects.row(self.labels[codes[hit.at as usize].index()])[usize::from(hit.state)] & HIT != 0
    }

    #[inline(always)]
    fn step<C: Code>(&self, state: u8, code: C) -> u8 {
        self.effects.steps()[usize::from(self.labels[code.index()]) * self.effects.states() + usize::from(state)]
    }

    #[inline(always)]
    fn step_noting<C: Code>(&self, state: u8, codes: &[C], at: usize, hits: &mut Vec<Hit>) -> u8 {
        let next = self.step(state, codes[at]);
        if next & HIT != 0 {
            hits.push(Hit { at: at as u32, state });
        }
        next & !HIT
    }

    /// The state after `codes`, given the state before them, and that it is below `cut` between them.
    /// Only the codewords after the last one that forgets its past are stepped.
    #[inline(always)]
    fn state_after<C: Code>(&self, codes: &[C], before: u8, cut: usize) -> u8 {
        let from = codes.iter().rposition(|&code| usize::from(self.traits(code).agreeing) >= cut).unwrap_or(0);
        codes[from..].iter().fold(before, |state, &code| self.step(state, code) & !HIT)
    }

    /// Steps every codeword.
    pub(super) fn scan<C: Code>(&self, codes: &[C], lane_hits: &mut LaneHits, hits: &mut Vec<Hit>) {
        assert_spans_codes::<C, _>(self.labels);
        let (mut done, mut state) = (0, self.start);
        let length = codes.len() / LANES;
        if length >= MIN_LANE {
            let lanes: [&[C]; LANES] = std::array::from_fn(|lane| &codes[lane * length..][..length]);
            let mut states = [self.start; LANES];
            for lane in 1..LANES {
                states[lane] = self.state_after(lanes[lane - 1], states[lane - 1], self.effects.states());
            }
            for at in 0..length {
                let mut next: [u8; LANES] = std::array::from_fn(|lane| self.step(states[lane], lanes[lane][at]));
                if next.iter().fold(0, |any, state| any | state) & HIT != 0 {
                    for lane in 0..LANES {
                        if next[lane] & HIT != 0 {
                            lane_hits.0[lane].push(Hit { at: (lane * length + at) as u32, state: states[lane] });
                            next[lane] &= !HIT;
                        }
                    }
                }
                states = next;
            }
            lane_hits.0.iter_mut().for_each(|lane| hits.append(lane));
            (done, state) = (LANES * length, states[LANES - 1]);
        }
        for at in done..codes.len() {
            state = self.step_noting(state, codes, at, hits);
        }
    }

    /// Finds the hits of [`Self::scan`] by stepping only around `candidates`, which hold, in order,
    /// every codeword that can cross `cut`. Returns how many codewords it followed past the cut.
    pub(super) fn scan_around<C: Code>(
        &self,
        codes: &[C],
        candidates: &[u32],
        cut: usize,
        hits: &mut Vec<Hit>,
    ) -> usize {
        assert_spans_codes::<C, _>(self.labels);
        let (mut done, mut state, mut followed) = (0, self.start, 0);
        for &candidate in candidates {
            let candidate = candidate as usize;
            if candidate < done {
                continue;
            }
            state = self.state_after(&codes[done..candidate], state, cut);
            state = self.step_noting(state, codes, candidate, hits);
            done = candidate + 1;
            while usize::from(state) >= cut && done < codes.len() {
                state = self.step_noting(state, codes, done, hits);
                done += 1;
                followed += 1;
            }
        }
        followed
    }
}
