//! Times a pair of codecs on one thread. Every run's answer is checked, so a wrong one cannot win.

use std::time::Duration;

use flz::codec::Codec;
use flz::search::{Query, Searcher};
use flz::{Error, Result};

/// A task repeats until it has taken this long, or run this often.
const BUDGET: Duration = Duration::from_millis(300);
pub(super) const MOST_ROUNDS: usize = 25;
/// A search runs at least this often, so that its spread can be told.
pub(super) const SEARCH_ROUNDS: usize = 9;

pub(super) struct Workload<'a> {
    pub text: &'a [u8],
    /// The first is the one that each measurement is of.
    pub patterns: Vec<Pattern>,
    pub plain_search: Duration,
}

pub(super) struct Pattern {
    pub kind: &'static str,
    pub source: Vec<u8>,
    pub searcher: Searcher,
    pub matching_lines: u64,
}

/// Two codecs side by side.
pub(super) struct Pair {
    pub sides: [Measurement; 2],
    /// For each pattern, each round's time of each side by its usual path.
    pub searches: Vec<Vec<[Duration; 2]>>,
}

pub(super) struct Measurement {
    pub codec: Codec,
    pub bytes: usize,
    pub codewords: usize,
    pub pack: Duration,
    pub unpack: Duration,
    pub decode_then_search: Duration,
    pub on_trie: Option<TrieTimes>,
}

#[derive(Clone, Copy)]
pub(super) struct TrieTimes {
    /// Reading the codewords and building the trie: the only part that the code form changes.
    pub read: Duration,
    /// The whole search, reading included.
    pub search: Duration,
}

/// The processor time used so far, which other programs disturb far less than the time of day.
fn clock() -> Duration {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Each round's time of `task` for each side. The sides take turns, so that they share any noise.
pub(super) fn rounds<const SIDES: usize>(
    least: usize,
    mut task: impl FnMut(usize) -> Result<()>,
) -> Result<Vec<[Duration; SIDES]>> {
    let (mut all, start) = (Vec::new(), clock());
    while all.len() < least || all.len() < MOST_ROUNDS && clock() - start <= BUDGET {
        let mut times = [Duration::ZERO; SIDES];
        for turn in 0..SIDES {
            let (side, before) = ((all.len() + turn) % SIDES, clock());
            task(side)?;
            times[side] = (clock() - before).max(Duration::from_nanos(1));
        }
        all.push(times);
    }
    Ok(all)
}

pub(super) fn best<const SIDES: usize>(rounds: &[[Duration; SIDES]]) -> [Duration; SIDES] {
    std::array::from_fn(|side| rounds.iter().map(|times| times[side]).min().unwrap_or_default())
}

pub(super) fn fastest<const SIDES: usize>(task: impl FnMut(usize) -> Result<()>) -> Result<[Duration; SIDES]> {
    rounds(1, task).map(|rounds| best(&rounds))
}

/// The value that this `share` of the `sorted` ones is below.
pub(super) fn quantile(sorted: &[f64], share: f64) -> f64 {
    sorted[(share * sorted.len() as f64) as usize]
}

pub(super) fn check(codec: impl std::fmt::Display, is_right: bool, task: &str) -> Result<()> {
    if is_right { Ok(()) } else { Err(Error::damaged(format_args!("{codec} gave a wrong answer when {task}"))) }
}

impl Pair {
    /// The first side's size over the second's.
    pub(super) fn size_ratio(&self) -> f64 {
        self.sides[0].bytes as f64 / self.sides[1].bytes as f64
    }

    pub(super) fn loss_percent(&self) -> f64 {
        100.0 * (self.size_ratio() - 1.0)
    }

    /// How many times as fast the first side was searched for a pattern in each round, in ascending order.
    pub(super) fn gains(&self, pattern: usize) -> Vec<f64> {
        let mut all =
            Vec::from_iter(self.searches[pattern].iter().map(|[first, second]| second.div_duration_f64(*first)));
        all.sort_by(f64::total_cmp);
        all
    }

    /// The lower quartile of those, the median, and the upper.
    pub(super) fn gain_quartiles(&self, pattern: usize) -> [f64; 3] {
        let gains = self.gains(pattern);
        [0.25, 0.5, 0.75].map(|share| quantile(&gains, share))
    }
}

impl Pattern {
    pub(super) fn new(kind: &'static str, source: Vec<u8>, text: &[u8]) -> Result<Self> {
        let searcher = Query::extended(&source).threads(1).compile()?;
        Ok(Self { kind, source, matching_lines: searcher.count_text(text)?, searcher })
    }
}

impl<'a> Workload<'a> {
    pub(super) fn new(text: &'a [u8], patterns: Vec<Pattern>) -> Result<Self> {
        let [plain_search] = fastest(|_| patterns[0].searcher.count_text(text).map(drop))?;
        Ok(Self { text, patterns, plain_search })
    }

    pub(super) fn measure(&self, codecs: [Codec; 2]) -> Result<Pair> {
        let check = |side: usize, is_right: bool, task: &str| check(codecs[side], is_right, task);
        let mut streams = [(Vec::new(), 0), (Vec::new(), 0)];
        let pack: [Duration; 2] = fastest(|side| {
            let stream = codecs[side].encode_with(self.text, None, 1)?;
            streams[side] = (stream.bytes, stream.codewords);
            Ok(())
        })?;

        // Filled now, so that no run pays for the buffer's first use.
        let mut text = self.text.to_vec();
        let decode = |side: usize, text: &mut Vec<u8>| {
            text.clear();
            codecs[side].decode(&streams[side].0, text)
        };
        for side in 0..2 {
            decode(side, &mut text)?;
            check(side, text == self.text, "unpacking")?;
        }
        let unpack: [Duration; 2] = fastest(|side| decode(side, &mut text))?;
        let has_trie = codecs.map(|codec| codec.count_codewords(&[]).is_some());
        let mut search = |side: usize, pattern: &Pattern, on_trie: bool| {
            let count = match on_trie {
                true => pattern.searcher.count_raw(codecs[side], &streams[side].0)?,
                false => decode(side, &mut text).and_then(|()| pattern.searcher.count_text(&text))?,
            };
            check(side, count == pattern.matching_lines, "searching")
        };
        let decode_then_search: [Duration; 2] = fastest(|side| search(side, &self.patterns[0], false))?;
        let searches =
            self.patterns.iter().map(|pattern| rounds(SEARCH_ROUNDS, |side| search(side, pattern, has_trie[side])));
        let searches = searches.collect::<Result<Vec<_>>>()?;
        let read: [Duration; 2] = fastest(|side| {
            let count = codecs[side].count_codewords(&streams[side].0).transpose()?;
            check(side, count.is_none_or(|count| count == streams[side].1), "reading")
        })?;
        let sides = [0, 1].map(|side| Measurement {
            codec: codecs[side],
            bytes: streams[side].0.len(),
            codewords: streams[side].1,
            pack: pack[side],
            unpack: unpack[side],
            decode_then_search: decode_then_search[side],
            on_trie: has_trie[side].then(|| TrieTimes { read: read[side], search: best(&searches[0])[side] }),
        });
        Ok(Pair { sides, searches })
    }
}
