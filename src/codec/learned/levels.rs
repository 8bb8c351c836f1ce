//! What each level does: which samples it parses, how carefully, and how often it revises the dictionary.

use super::phrases::MAX_ENTRIES;
use super::repeats::Zeal;

/// A text up to this size gets a smaller table and narrower codewords, which take microseconds to unpack.
pub(super) const SMALL_BYTES: usize = 2 << 20;

pub(super) fn knob(name: &str, usual: usize) -> usize {
    std::env::var(name).map_or(usual, |value| value.parse().unwrap())
}

pub(super) struct Recipe {
    pub passes: Vec<Pass>,
    /// How many codes there are, and how many of them the dictionary may take. Runs get the rest.
    pub codes: usize,
    pub entries: usize,
    /// How many choices the final parse weighs at each step.
    pub width: usize,
    pub zeal: Zeal,
    /// The size of the tables that find runs.
    pub buckets: usize,
}

/// One parse of a sample, and the revisions of the dictionary that it guides.
#[derive(Clone)]
pub(super) struct Pass {
    pub sample_bytes: usize,
    /// The sample is made of excerpts of this length.
    pub excerpt_bytes: usize,
    /// Whether what runs would cover in an excerpt is left out, so that the dictionary learns only the rest.
    pub drops_repeats: bool,
    pub width: usize,
    /// The fewest uses in the sample that earn an entry its place.
    pub min_uses: u32,
    /// Each prunes the dictionary to the first percentage of its full size, and then grows it to the second.
    pub revisions: Vec<(usize, usize)>,
}

impl Recipe {
    pub(super) fn without_runs(mut self) -> Self {
        self.passes.iter_mut().for_each(|pass| pass.drops_repeats = false);
        Self { codes: MAX_ENTRIES, entries: MAX_ENTRIES, ..self }
    }
}

pub(super) fn recipe(_level: u8, _text_len: usize) -> Recipe {
    let spec =
        std::env::var("PASSES").unwrap_or("128,1,0,1,2,100-4;1024,1,0,1,2,100-25;6000,8,1,1,2,100-100".into());
    let passes = spec.split(';').map(|pass| {
        let fields: Vec<_> = pass.split(',').collect();
        let number = |index: usize| fields[index].parse::<usize>().unwrap();
        let revisions = fields[5..]
            .iter()
            .map(|it| it.split_once('-').unwrap())
            .map(|(a, b)| (a.parse().unwrap(), b.parse().unwrap()));
        Pass {
            sample_bytes: number(0) << 10,
            excerpt_bytes: number(1) * 1103,
            drops_repeats: number(2) == 1,
            width: number(3),
            min_uses: number(4) as u32,
            revisions: revisions.collect(),
        }
    });
    let codes = 1 << knob("BITS", 16);
    Recipe {
        passes: passes.collect(),
        codes,
        entries: codes * knob("BASE", 85) / 100,
        width: knob("WIDTH", 1),
        zeal: Zeal { looks_ahead: knob("AHEAD", 0) == 1, ways: (knob("W0", 255) as u32, knob("W1", 241) as u32) },
        buckets: 1 << knob("BUCKETS", 14),
    }
}
