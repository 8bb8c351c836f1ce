//! A set of small integers that finds the neighbours of any integer in a few steps.

/// A bit for each integer, then a bit for each word of the level below that is not zero.
#[derive(Default)]
pub(super) struct RankSet {
    levels: Vec<Vec<u64>>,
}

impl RankSet {
    /// An empty set for the integers below `bound`.
    pub(super) fn new(bound: usize) -> Self {
        let word_counts =
            std::iter::successors(Some(bound.div_ceil(64)), |&words| (words > 1).then(|| words.div_ceil(64)));
        Self { levels: word_counts.map(|words| vec![0; words]).collect() }
    }

    pub(super) fn insert(&mut self, mut rank: usize) {
        for level in &mut self.levels {
            level[rank / 64] |= 1 << (rank % 64);
            rank /= 64;
        }
    }

    pub(super) fn remove(&mut self, mut rank: usize) {
        for level in &mut self.levels {
            level[rank / 64] &= !(1 << (rank % 64));
            rank /= 64;
            if level[rank] != 0 {
                return;
            }
        }
    }

    /// The members just below and just above `rank`.
    pub(super) fn neighbours(&self, rank: usize) -> [Option<usize>; 2] {
        [self.nearest(rank, |bit| (1 << bit) - 1, u64::ilog2), self.nearest(rank, |bit| !1 << bit, u64::trailing_zeros)]
    }

    /// Climbs until a word has a member on the wanted `side`, then descends by the `closest` bits.
    fn nearest(&self, mut rank: usize, side: impl Fn(usize) -> u64, closest: impl Fn(u64) -> u32) -> Option<usize> {
        for (height, level) in self.levels.iter().enumerate() {
            let members = level[rank / 64] & side(rank % 64);
            rank /= 64;
            if members != 0 {
                let top = 64 * rank + closest(members) as usize;
                return Some(
                    self.levels[..height].iter().rfold(top, |word, level| 64 * word + closest(level[word]) as usize),
                );
            }
        }
        None
    }
}
