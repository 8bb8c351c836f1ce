//! Parses text into few codewords with a fixed dictionary.
//!
//! The fewest codewords are a shortest path, found breadth first. After each codeword the search
//! keeps only the `WIDTH` furthest places that it can reach. A width of 1 is the greedy parse.
//! Among equally short paths it prefers common entries, which shows up the rare ones that can go.

use std::convert::Infallible;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::trie::{BATCH, Descent, Match, Trie, Walks};
use crate::parallel;

/// How many stretches are parsed side by side.
const LANES: usize = 32;
const GREEDY_LANES: usize = 144;

/// Pieces are parsed in stretches of this length, many side by side. Each cut costs about one
/// codeword. A round length would make the stretches compete for the same cache sets.
pub(super) const STRETCH_BYTES: usize = 33_003;

/// Cuts `range` into parts of `size` bytes, and a shorter last one.
pub(super) fn cut(range: Range<u32>, size: usize) -> impl Iterator<Item = Range<u32>> {
    let end = range.end;
    range.step_by(size).map(move |start| start..end.min(start.saturating_add(size as u32)))
}

/// The codewords of some stretches of text.
#[derive(Default)]
pub(super) struct Parse {
    pub codes: Vec<u16>,
    /// The index in `codes` after each stretch.
    pub ends: Vec<usize>,
}

impl Parse {
    /// One codeword for each byte.
    pub(super) fn of_bytes(text: &[u8], stretches: &[Range<u32>]) -> Self {
        let mut parse = Self::default();
        for stretch in stretches {
            parse.push(text[stretch.start as usize..stretch.end as usize].iter().map(|&byte| byte.into()));
        }
        parse
    }

    pub(super) fn push(&mut self, stretch: impl Iterator<Item = u16>) {
        self.codes.extend(stretch);
        self.ends.push(self.codes.len());
    }

    pub(super) fn stretches(&self) -> impl Iterator<Item = &[u16]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.codes[start..end])
    }

    /// How often each of `entries` entries is used.
    pub(super) fn uses(&self, entries: usize) -> Vec<u32> {
        let mut uses = vec![0; entries];
        self.codes.iter().for_each(|&code| uses[usize::from(code)] += 1);
        uses
    }
}

/// Parses each of `stretches`, which are not empty, on its own. `width` is 1, 2, 3, 4 or 8.
pub(super) fn parse(trie: &Trie, text: &[u8], stretches: &[Range<u32>], width: usize, threads: usize) -> Parse {
    match width {
        1 => in_groups(stretches.chunks(GREEDY_LANES), threads, |lanes, stretches| {
            parse_greedily(trie, text, stretches, lanes)
        }),
        2 => parse_at_width::<2>(trie, text, stretches, threads),
        3 => parse_at_width::<3>(trie, text, stretches, threads),
        4 => parse_at_width::<4>(trie, text, stretches, threads),
        _ => parse_at_width::<8>(trie, text, stretches, threads),
    }
}

fn parse_at_width<const WIDTH: usize>(trie: &Trie, text: &[u8], stretches: &[Range<u32>], threads: usize) -> Parse {
    const { assert!(LANES * WIDTH <= BATCH) };
    let lanes = (2 * LANES).min(BATCH / WIDTH);
    in_groups(stretches.chunks(lanes), threads, |lanes, stretches| {
        parse_side_by_side::<WIDTH>(trie, text, stretches, lanes)
    })
}

fn in_groups<'s, State: Default>(
    groups: impl Iterator<Item = &'s [Range<u32>]>,
    threads: usize,
    work: impl Fn(&mut State, &[Range<u32>]) -> Parse + Sync,
) -> Parse {
    let mut whole = Parse::default();
    let Ok(()) = parallel::map_in_order(threads, groups, State::default, work, |part| {
        if whole.ends.is_empty() {
            whole = part;
        } else {
            whole.ends.extend(part.ends.iter().map(|end| whole.codes.len() + end));
            whole.codes.extend(part.codes);
        }
        Ok::<_, Infallible>(())
    });
    whole
}

/// Takes the longest phrase at each step.
fn parse_greedily(trie: &Trie, text: &[u8], stretches: &[Range<u32>], lanes: &mut Vec<Vec<u16>>) -> Parse {
    lanes.resize_with(stretches.len(), Vec::new);
    lanes.iter_mut().for_each(Vec::clear);
    let mut batch = Walks::new();
    batch.walks.iter_mut().zip(stretches).for_each(|(walk, stretch)| *walk = Descent::new(stretch.start, stretch.end));
    let mut running: Vec<_> = lanes.iter_mut().collect();
    while !running.is_empty() {
        trie.find_longest(text, &mut batch, running.len());
        for lane in (0..running.len()).rev() {
            let (walk, found) = (&mut batch.walks[lane], batch.longest[lane]);
            running[lane].push(found.entry);
            walk.start += u32::from(found.len);
            if walk.start == walk.end {
                running.swap_remove(lane);
                batch.walks[lane] = batch.walks[running.len()];
            }
        }
    }
    let ends = lanes.iter().scan(0, |end, codes| Some(std::mem::replace(end, *end + codes.len()) + codes.len()));
    Parse { ends: ends.collect(), codes: lanes.concat() }
}

fn parse_side_by_side<const WIDTH: usize>(
    trie: &Trie,
    text: &[u8],
    stretches: &[Range<u32>],
    lanes: &mut Vec<Lane<WIDTH>>,
) -> Parse {
    lanes.resize_with(stretches.len(), || Lane { places: [0; WIDTH], scores: [0; WIDTH], end: 0, trail: Vec::new() });
    for (lane, stretch) in lanes.iter_mut().zip(stretches) {
        (lane.places, lane.scores, lane.end) = ([stretch.start; WIDTH], [0; WIDTH], stretch.end);
        lane.trail.clear();
    }
    let mut batch = Walks::new();
    let mut running: Vec<_> = lanes.iter_mut().collect();
    while !running.is_empty() {
        for (lane, walks) in running.iter().zip(batch.walks.as_chunks_mut::<WIDTH>().0) {
            *walks = lane.places.map(|place| Descent::new(place, lane.end));
        }
        trie.find_longest(text, &mut batch, running.len() * WIDTH);
        for (lane, &longest) in running.iter_mut().zip(batch.longest.as_chunks::<WIDTH>().0) {
            lane.advance(trie, longest);
        }
        running.retain(|lane| lane.places[0] < lane.end);
    }
    let mut parse = Parse::default();
    for lane in lanes {
        lane.trace_back(&mut parse.codes);
        parse.ends.push(parse.codes.len());
    }
    parse
}

/// One way to take a step, packed so that the greatest is the best. From the high bits down: the
/// place that it reaches (32 bits), its path's score (13), the rank of the place it leaves (3), and its entry.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Offer(u64);

impl Offer {
    const NONE: Self = Self(0);
    const MAX_SCORE: u32 = (1 << 13) - 1;

    fn new(place: u32, score: u32, rank: usize, found: Match) -> Self {
        let (place, score) = (u64::from(place) + u64::from(found.len), u64::from(score - u32::from(found.rarity)));
        let offer = Self(place << 32 | score << 19 | (rank as u64) << 16 | u64::from(found.entry));
        select_unpredictable(found.len > 0, offer, Self::NONE)
    }

    fn place(self) -> u32 {
        (self.0 >> 32) as u32
    }

    fn step(self) -> TakenOffer {
        TakenOffer(self.0 as u32)
    }
}

/// An offer that was taken, without its place.
#[derive(Clone, Copy)]
struct TakenOffer(u32);

impl TakenOffer {
    fn score(self) -> u32 {
        self.0 >> 19
    }

    fn rank(self) -> usize {
        (self.0 >> 16 & 7) as usize
    }

    fn entry(self) -> u16 {
        self.0 as u16
    }
}

/// The search through one stretch.
struct Lane<const WIDTH: usize> {
    /// The furthest places that `trail.len()` codewords reach, furthest first. The last may repeat.
    places: [u32; WIDTH],
    /// Higher for a place whose path has commoner entries. Only the differences matter.
    scores: [u32; WIDTH],
    end: u32,
    /// For each codeword, the step to each place.
    trail: Vec<[TakenOffer; WIDTH]>,
}

impl<const WIDTH: usize> Lane<WIDTH> {
    /// Takes one more codeword, by merging the lists of matches at the current places.
    #[inline(always)]
    fn advance(&mut self, trie: &Trie, longest: [Match; WIDTH]) {
        let places = self.places;
        let centre = |score: u32| (score + Offer::MAX_SCORE).saturating_sub(self.scores[0] + Offer::MAX_SCORE / 2);
        let scores = self.scores.map(|score| centre(score).clamp(u8::MAX.into(), Offer::MAX_SCORE));
        let offer = |rank: usize, found| Offer::new(places[rank], scores[rank], rank, found);
        let mut offers: [Offer; WIDTH] = std::array::from_fn(|rank| offer(rank, trie.rated(longest[rank])));
        let (mut steps, mut taken) = ([TakenOffer(0); WIDTH], Offer::NONE);
        for (new_rank, step) in steps.iter_mut().enumerate() {
            let best = Offer(offers.iter().fold(0, |best, offer| offer.0.max(best)));
            taken = select_unpredictable(best != Offer::NONE, best, taken);
            (*step, self.places[new_rank], self.scores[new_rank]) = (taken.step(), taken.place(), taken.step().score());
            if new_rank + 1 < WIDTH {
                for (rank, current) in offers.iter_mut().enumerate() {
                    let next = offer(rank, trie.shorter(current.step().entry()));
                    *current = select_unpredictable(current.place() == best.place(), next, *current);
                }
            }
        }
        self.trail.push(steps);
    }

    fn trace_back(&self, codes: &mut Vec<u16>) {
        let start = codes.len();
        codes.resize(start + self.trail.len(), 0);
        let mut rank = 0;
        for (code, steps) in codes[start..].iter_mut().zip(&self.trail).rev() {
            (*code, rank) = (steps[rank].entry(), steps[rank].rank());
        }
    }
}
