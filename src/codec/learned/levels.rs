//! What each level does: which samples it parses, how carefully, and how often it revises the dictionary.

use super::phrases::MAX_ENTRIES;
use super::repeats::Zeal;

/// A text up to this size gets a smaller table and narrower codewords, which take microseconds to unpack.
pub(super) const SMALL_BYTES: usize = 2 << 20;

pub(super) struct Recipe {
    pub passes: Vec<Pass>,
    /// How many codes the dictionary may take. Runs get the rest.
    pub entries: usize,
    /// How many choices the final parse weighs at each step.
    pub width: usize,
    pub zeal: Zeal,
    /// The size of the tables that find runs.
    pub buckets: usize,
    /// Chapters never cross the edges of sections, so that those can be encoded at once.
    pub section_bytes: usize,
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
    pub revisions: &'static [(usize, usize)],
}

impl Recipe {
    pub(super) fn without_runs(mut self) -> Self {
        self.passes.iter_mut().for_each(|pass| pass.drops_repeats = false);
        Self { entries: MAX_ENTRIES, ..self }
    }
}

/// Excerpts are a multiple of this long. It is not round, so as not to fall in step with records.
const EXCERPT_BYTES: usize = 1103;

const KIB: usize = 1 << 10;
const WHOLE: usize = usize::MAX / 4;

const FILL: &[(usize, usize)] = &[(100, 100)];
const FILL_AND_REFILL: &[(usize, usize)] = &[(100, 100), (70, 100)];
const REFILL_TWICE: &[(usize, usize)] = &[(70, 100), (85, 100)];
const TOP_UP: &[(usize, usize)] = &[(88, 100)];

/// Small samples find the frequent phrases as well as large ones do.
fn opening(sample_bytes: usize, revisions: &'static [(usize, usize)]) -> Pass {
    Pass { sample_bytes, excerpt_bytes: EXCERPT_BYTES, drops_repeats: false, width: 1, min_uses: 2, revisions }
}

/// The repeats in so many excerpts' lengths stand for those that runs will cover.
fn pass(
    sample_bytes: usize,
    excerpts: usize,
    width: usize,
    min_uses: u32,
    revisions: &'static [(usize, usize)],
) -> Pass {
    Pass { sample_bytes, excerpt_bytes: excerpts * EXCERPT_BYTES, drops_repeats: true, width, min_uses, revisions }
}

pub(super) fn recipe(level: u8, text_len: usize) -> Recipe {
    // A small text takes little time whatever is done, and has little to learn from but all of itself.
    recipe_of_level(if text_len <= SMALL_BYTES / 8 { level.max(7) } else { level }, text_len)
}

pub(super) fn recipe_of_level(level: u8, text_len: usize) -> Recipe {
    let share = |part: usize, most: usize| (text_len / part).clamp(32 * KIB, most * KIB);
    let first = opening(share(64, if level < 7 { 128 } else { 256 }), &[(100, 4)]);
    let second = match level {
        ..=2 => opening(share(4, 1024 << level.saturating_sub(1)), FILL),
        3..=6 => opening(share(8, 1024), &[(100, 25)]),
        7.. => opening(share(8, 2048), &[(100, 43)]),
    };
    let sample = |most: usize| (text_len / 2).clamp(SMALL_BYTES, most * KIB);
    let uses = |sample_bytes: usize| if sample_bytes >= text_len { 3 } else { 2 };
    let later = match level {
        ..=2 => vec![],
        3..=4 => vec![pass(sample(3000), 8, 1, uses(sample(3000)), FILL)],
        5..=6 => vec![pass(sample(6000), 8, 1, uses(sample(6000)), FILL)],
        7 => vec![pass(sample(16_000), 66, 2, 3, FILL_AND_REFILL)],
        8 => vec![pass(sample(16_000), 66, 2, 2, FILL), pass(WHOLE, 66, 3, 3, REFILL_TWICE)],
        9.. => vec![
            pass(sample(16_000), 66, 2, 2, FILL),
            pass(WHOLE, 66, 4, 3, REFILL_TWICE),
            pass(WHOLE, 66, 4, 3, REFILL_TWICE),
            pass(WHOLE, 66, 4, 3, TOP_UP),
        ],
    };
    let ways = match level {
        ..=1 => 1,
        2..=3 | 5 => 2,
        _ => 4,
    };
    Recipe {
        passes: [vec![first, second], later].concat(),
        entries: MAX_ENTRIES * 80 / 100,
        width: [1, 2, 4, 8][usize::from(level.clamp(6, 9) - 6)],
        zeal: Zeal { looks_ahead: level >= 7, ways },
        buckets: if level < 6 {
            1 << 14
        } else if level == 6 {
            1 << 15
        } else {
            1 << 16
        },
        section_bytes: if level < 8 { 4 << 20 } else { 8 << 20 },
    }
}
