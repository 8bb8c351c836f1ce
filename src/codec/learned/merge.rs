//! Grows the dictionary as Re-Pair does, but by a batch of frequent pairs at a time.

use std::cmp::Reverse;
use std::hint::select_unpredictable;

use super::parse::Parse;
use super::phrases::Phrases;

/// The first entries set the seams along which all later phrases are cut. Up to this size the
/// dictionary grows slowly, and favours halves that seldom occur apart: up to 6% smaller on logs.
const YOUNG_ENTRIES: usize = 24_000;

/// A round takes half of the room that is left, until this little is.
const LAST_ROUND_ENTRIES: usize = 12_000;

/// Bounds the time on any text.
const MAX_ROUNDS: usize = 40;

/// A pair waits a round if the pairs chosen before it may leave less than this share of its uses.
const MIN_FREE_SHARE: f32 = 0.85;

/// Keeps the large buffer that every round needs.
#[derive(Default)]
pub(super) struct PairMerger {
    /// The right half of each adjacent pair, grouped by the left.
    followers: Vec<u16>,
}

impl PairMerger {
    /// Merges pairs that occur at least `min_count` times in `parse`, until there are `goal` entries
    /// or little is left to gain.
    pub(super) fn grow(&mut self, phrases: &mut Phrases, parse: &mut Parse, goal: usize, min_count: u32) {
        for _ in 0..MAX_ROUNDS {
            let (entries, codes) = (phrases.len(), parse.codes.len());
            let Some(room @ 1..) = goal.checked_sub(entries) else { return };
            // Rounds are small because each uncovers pairs that beat those next in line.
            let growth = if entries < YOUNG_ENTRIES { entries / 5 } else { entries / 3 };
            let quota = growth.min(if room > LAST_ROUND_ENTRIES { room / 2 } else { room });
            self.merge(phrases, parse, quota, min_count);
            if phrases.len() < entries + quota && codes - parse.codes.len() <= codes / 64 {
                return;
            }
        }
    }

    /// Adds up to `quota` entries, for the most frequent pairs, and rewrites `parse` to use them.
    fn merge(&mut self, phrases: &mut Phrases, parse: &mut Parse, quota: usize, min_count: u32) {
        let uses = parse.uses(phrases.len());
        let mut candidates = self.frequent_pairs(parse, &uses, min_count);
        if candidates.is_empty() {
            return;
        }
        let considered = 4 * quota;
        if candidates.len() > considered {
            candidates.select_nth_unstable_by_key(considered, |&candidate| Reverse(candidate));
            candidates.truncate(considered);
        }
        candidates.sort_unstable_by_key(|&candidate| Reverse(candidate));
        if phrases.len() < YOUNG_ENTRIES {
            candidates.sort_by_cached_key(|candidate| Reverse(candidate.cohesive_count(&uses).to_bits()));
        }

        let mut merges = Merges::with_capacity(quota.min(candidates.len()));
        // How many uses of each entry the chosen pairs take, as a left half and as a right half.
        let mut taken = vec![[0u32; 2]; uses.len()];
        let goal = phrases.len() + quota;
        for candidate in candidates {
            let (count, pair) = (candidate.count(), candidate.pair());
            let [left, right] = pair.map(usize::from);
            let free = |entry: usize, side: usize| 1.0 - taken[entry][side] as f32 / uses[entry] as f32;
            if free(left, 1) * free(right, 0) < MIN_FREE_SHARE || !merges.has_room_for(pair) {
                continue;
            }
            let Some(entry) = phrases.join(pair) else { continue };
            merges.insert(pair, entry);
            taken[left][0] += count;
            taken[right][1] += count;
            if phrases.len() == goal {
                break;
            }
        }
        merges.apply(parse);
    }

    /// Each pair that occurs at least `min_count` times.
    /// A counting sort by the left half keeps the counters in cache, where a hash table's would not be.
    fn frequent_pairs(&mut self, parse: &Parse, uses: &[u32], min_count: u32) -> Vec<Candidate> {
        if self.followers.len() < parse.codes.len() {
            self.followers = vec![0; parse.codes.len()];
        }
        let followers = &mut self.followers[..];
        let mut ends: Vec<u32> =
            uses.iter().scan(0, |total, count| Some(std::mem::replace(total, *total + count))).collect();
        for stretch in parse.stretches() {
            for &[left, right] in stretch.array_windows() {
                let end = &mut ends[usize::from(left)];
                followers[*end as usize] = right;
                *end += 1;
            }
        }

        // A group counts up from its own start, which is past every count of the groups before it.
        let mut counters = vec![0; uses.len()];
        let mut frequent = Vec::new();
        let mut start = 0;
        for (left, (&end, &uses)) in ends.iter().zip(uses).enumerate() {
            if uses >= min_count {
                let group = &mut followers[start as usize..end as usize];
                let mut found = 0;
                for index in 0..group.len() {
                    let right = group[index];
                    let counter = &mut counters[usize::from(right)];
                    *counter = start.max(*counter) + 1;
                    group[found] = right;
                    found += usize::from(*counter - start == min_count);
                }
                let candidate =
                    |&right: &u16| Candidate::new(counters[usize::from(right)] - start, [left as u16, right]);
                frequent.extend(group[..found].iter().map(candidate));
            }
            start += uses;
        }
        frequent
    }
}

/// A pair below its count, so that candidates sort by count and never tie.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u64);

impl Candidate {
    fn new(count: u32, [left, right]: [u16; 2]) -> Self {
        Self(u64::from(count) << 32 | u64::from(left) << 16 | u64::from(right))
    }

    fn count(self) -> u32 {
        (self.0 >> 32) as u32
    }

    fn pair(self) -> [u16; 2] {
        [(self.0 >> 16) as u16, self.0 as u16]
    }

    /// The count, times the share of each half's uses that the pair accounts for.
    fn cohesive_count(self, uses: &[u32]) -> f32 {
        let count = self.count() as f32;
        let [left, right] = self.pair().map(|half| count / uses[usize::from(half)] as f32);
        count * left * right
    }
}

/// A round's pairs, in a hash table without probing: a pair whose slot is taken waits a round.
struct Merges {
    /// Indexes into `chosen`.
    slots: Vec<u16>,
    shift: u32,
    /// A pair's key and its entry. The first is a filler, whose key no pair has.
    chosen: Vec<(u64, u16)>,
}

impl Merges {
    fn with_capacity(pairs: usize) -> Self {
        let slots = (16 * pairs).next_power_of_two().clamp(1 << 4, 1 << 18);
        Self { slots: vec![0; slots], shift: 64 - slots.ilog2(), chosen: vec![(u64::MAX, 0)] }
    }

    fn key([left, right]: [u16; 2]) -> u64 {
        u64::from(left) | u64::from(right) << 16
    }

    fn slot(&self, pair: [u16; 2]) -> usize {
        (Self::key(pair).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize
    }

    fn has_room_for(&self, pair: [u16; 2]) -> bool {
        self.slots[self.slot(pair)] == 0 && self.chosen.len() <= usize::from(u16::MAX)
    }

    fn insert(&mut self, pair: [u16; 2], entry: u16) {
        let slot = self.slot(pair);
        self.slots[slot] = self.chosen.len() as u16;
        self.chosen.push((Self::key(pair), entry));
    }

    /// Replaces the pairs from left to right. All are looked up first, so no load waits for a choice.
    fn apply(&self, parse: &mut Parse) {
        let codes = &mut parse.codes[..];
        let mut outcomes = Vec::new();
        let (mut start, mut written) = (0, 0);
        for end in &mut parse.ends {
            outcomes.clear();
            outcomes.extend(codes[start..*end].array_windows().map(|&pair| {
                let (key, entry) = self.chosen[usize::from(self.slots[self.slot(pair)])];
                let is_chosen = key == Self::key(pair);
                (select_unpredictable(is_chosen, entry, pair[0]), is_chosen)
            }));
            outcomes.push((codes[*end - 1], false));
            let mut is_free = true;
            for &(code, is_chosen) in &outcomes {
                codes[written] = code;
                written += usize::from(is_free);
                is_free = !(is_free & is_chosen);
            }
            (start, *end) = (*end, written);
        }
        parse.codes.truncate(written);
    }
}
