//! Steps the line automaton once a codeword, and notes where selected lines end.

use std::ops::Range;

use super::labelled::Labelled;
use super::states::{HIT, States};
use crate::dictionary::{Code, assert_spans_codes};

/// Each step waits for the one before, so independent stretches are stepped together.
const LANES: usize = 4;

/// Below this many codewords a lane, finding the lanes' first states costs more than they save.
const MIN_LANE: usize = 48;

/// After so many codewords inside a line, few states are still told apart.
const MERGING_CODEWORDS: usize = 64;

/// Stepping from more states than this costs more than composing the effects.
const MOST_FOLLOWED_STATES: usize = 2;

/// A codeword in which at least one selected line ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Hit {
    pub at: u32,
    /// The state before the codeword.
    pub state: u8,
}

/// Each lane's state before its first codeword, and after each.
#[derive(Default)]
pub(super) struct LaneStates(Vec<[u8; LANES]>);

impl<C: Code> Labelled<'_, C> {
    /// Whether the hit selects the line that was in progress before its codeword.
    pub(super) fn selects_open_line(&mut self, codes: &[C], hit: Hit) -> bool {
        let label = self.label(codes[hit.at as usize]);
        self.effects.row(label)[usize::from(hit.state)] & HIT != 0
    }

    #[inline(always)]
    fn step(&mut self, state: u8, code: C) -> u8 {
        let label = self.label(code);
        self.effects.steps()[usize::from(label) * self.effects.states() + usize::from(state)]
    }

    #[inline(always)]
    fn step_noting(&mut self, state: u8, codes: &[C], at: usize, hits: &mut Vec<Hit>) -> u8 {
        let next = self.step(state, codes[at]);
        if next & HIT != 0 {
            hits.push(Hit { at: at as u32, state });
        }
        next & !HIT
    }

    /// The state after `codes`, given the state before them, and that it is below `cut` between them.
    /// Only the codewords after the last one that forgets its past are stepped.
    #[inline(always)]
    fn state_after(&mut self, codes: &[C], before: u8, cut: usize) -> u8 {
        let from = codes.iter().rposition(|&code| usize::from(self.traits(code).agreeing) >= cut).unwrap_or(0);
        codes[from..].iter().fold(before, |state, &code| self.step(state, code) & !HIT)
    }

    /// Steps every codeword, all of which have their labels.
    pub(super) fn scan(&mut self, codes: &[C], trace: &mut LaneStates, hits: &mut Vec<Hit>) {
        assert_spans_codes::<C, _>(self.labels);
        let (mut done, mut state) = (0, self.start);
        let length = codes.len() / LANES;
        if length >= MIN_LANE {
            let lanes: [&[C]; LANES] = std::array::from_fn(|lane| &codes[lane * length..][..length]);
            trace.0.resize(trace.0.len().max(length + 1), [0; LANES]);
            let trace = &mut trace.0[..=length];
            trace[0][0] = self.start;
            for lane in 1..LANES {
                trace[0][lane] = self.state_after(lanes[lane - 1], trace[0][lane - 1], self.effects.states());
            }
            let flags = self.trace_lanes(lanes, trace);
            for lane in (0..LANES).filter(|&lane| flags[lane] & HIT != 0) {
                note_hits(trace, lane, hits);
            }
            (done, state) = (LANES * length, trace[length][LANES - 1] & !HIT);
        }
        for at in done..codes.len() {
            state = self.step_noting(state, codes, at, hits);
        }
    }

    /// Fills in the trace after its first row, with no branch on what it finds. Returns each lane's states, ORed.
    #[inline(never)]
    fn trace_lanes(&self, lanes: [&[C]; LANES], trace: &mut [[u8; LANES]]) -> [u8; LANES] {
        let (steps, stride, labels) = (self.effects.steps(), self.effects.states(), &*self.labels);
        assert_spans_codes::<C, _>(labels);
        let (first, rows) = trace.split_first_mut().expect("a trace has a first row");
        let (mut states, lanes) = (first.map(usize::from), lanes.map(|lane| &lane[..rows.len()]));
        for (at, row) in rows.iter_mut().enumerate() {
            for lane in 0..LANES {
                let next = steps[usize::from(labels[lanes[lane][at].index()]) * stride + states[lane]];
                (row[lane], states[lane]) = (next, usize::from(next & !HIT));
            }
        }
        rows.iter().fold(0, |all, &row| all | u32::from_ne_bytes(row)).to_ne_bytes()
    }

    /// Finds the hits of [`Self::scan`] by stepping only around `candidates`, which hold, in order,
    /// every codeword that can cross `cut`. Returns how many codewords it followed past the cut.
    pub(super) fn scan_around(
        &mut self,
        codes: &[C],
        candidates: impl Iterator<Item = usize>,
        cut: usize,
        hits: &mut Vec<Hit>,
    ) -> usize {
        assert_spans_codes::<C, _>(self.labels);
        let (mut done, mut state, mut followed) = (0, self.start, 0);
        for candidate in candidates {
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

    /// As [`Self::effect_of`], but it steps only around `candidates`, which are places in the chapter.
    pub(super) fn effect_around(
        &mut self,
        states: &States,
        codes: Range<usize>,
        (cut, candidates): (usize, &[u32]),
    ) -> Option<Box<[u8]>> {
        let middle = codes.end.min(codes.start + MERGING_CODEWORDS);
        let mut effect = self.effect_of(codes.start..middle)?;
        let mut open = Vec::from_iter(effect.iter().copied().filter(|&state| !states.is_settled(state)));
        open.sort_unstable();
        open.dedup();
        if open.len() > MOST_FOLLOWED_STATES {
            return self.effect_of(codes);
        }
        let all = &self.chapter.codes[..codes.end];
        let follow = |&(mut state): &u8| {
            let mut done = middle;
            while done < all.len() && !states.is_settled(state) {
                if usize::from(state) < cut {
                    let next = candidates.get(candidates.partition_point(|&at| (at as usize) < done));
                    let next = next.map_or(all.len(), |&at| all.len().min(at as usize));
                    (state, done) = (self.state_after(&all[done..next], state, cut), next);
                }
                state = all.get(done).map_or(state, |&code| self.step(state, code) & !HIT);
                done += 1;
            }
            state
        };
        let exits = Vec::from_iter(open.iter().map(follow));
        effect.iter_mut().for_each(|state| *state = open.binary_search(state).map_or(*state, |place| exits[place]));
        (!self.has_failed).then_some(effect)
    }
}

fn note_hits(trace: &[[u8; LANES]], lane: usize, hits: &mut Vec<Hit>) {
    let length = trace.len() - 1;
    let flag = u32::from(HIT) << (8 * lane);
    let mut note = |first: usize, rows: &[[u8; LANES]]| {
        let flagged = rows.iter().enumerate().map(|(at, &row)| u32::from(u32::from_le_bytes(row) & flag != 0) << at);
        let mut places = flagged.fold(0, |places, place| places | place);
        while places != 0 {
            let at = first + places.trailing_zeros() as usize;
            hits.push(Hit { at: (lane * length + at) as u32, state: trace[at][lane] & !HIT });
            places &= places - 1;
        }
    };
    let (groups, rest) = trace[1..].as_chunks::<32>();
    groups.iter().enumerate().for_each(|(number, group)| note(32 * number, group));
    note(32 * groups.len(), rest);
}
