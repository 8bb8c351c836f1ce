//! What each level does: which samples it parses, how carefully, and how often it revises the dictionary.

use super::phrases::MAX_ENTRIES;

/// One parse of a sample, and the revisions of the dictionary that it guides.
pub(super) struct Pass {
    /// The sample is one part in this many. A level's last pass takes the whole text.
    pub sampling: usize,
    /// How many choices the parser weighs at each step.
    pub width: usize,
    pub revisions: &'static [Revision],
}

/// Prunes the dictionary to about `keep` entries, then grows it to at most `goal`.
pub(super) struct Revision {
    pub keep: usize,
    pub goal: usize,
}

const fn pass(sampling: usize, width: usize, revisions: &'static [Revision]) -> Pass {
    Pass { sampling, width, revisions }
}

const fn grow_to(goal: usize) -> Revision {
    Revision { keep: MAX_ENTRIES, goal }
}

const fn refill_from(keep: usize) -> Revision {
    Revision { keep, goal: MAX_ENTRIES }
}

/// Small samples find the frequent phrases as well as large ones do. Every level starts with these.
pub(super) const OPENING: [Pass; 2] = [pass(64, 1, &[grow_to(2000)]), pass(8, 1, &[grow_to(24_000)])];

const HALF_FILL: &[Revision] = &[grow_to(32_000)];
const MOSTLY_FILL: &[Revision] = &[grow_to(50_000)];
const FILL: &[Revision] = &[grow_to(MAX_ENTRIES)];
const FILL_AND_REFILL: &[Revision] = &[grow_to(MAX_ENTRIES), refill_from(44_000)];
const FILL_AND_REFILL_TWICE: &[Revision] = &[grow_to(MAX_ENTRIES), refill_from(44_000), refill_from(56_000)];
const REFILL_TWICE: &[Revision] = &[refill_from(44_000), refill_from(56_000)];
const TOP_UP: &[Revision] = &[refill_from(58_000)];

/// The passes that follow the opening.
pub(super) fn passes(level: u8) -> &'static [Pass] {
    match level {
        ..=1 => const { &[pass(1, 1, HALF_FILL)] },
        2 => const { &[pass(1, 1, MOSTLY_FILL)] },
        3 => const { &[pass(1, 1, FILL)] },
        4 => const { &[pass(1, 1, FILL_AND_REFILL)] },
        5 => const { &[pass(1, 1, FILL_AND_REFILL_TWICE)] },
        6 => const { &[pass(1, 2, FILL_AND_REFILL)] },
        7 => const { &[pass(2, 2, FILL), pass(1, 3, REFILL_TWICE), pass(1, 3, TOP_UP)] },
        8 => const { &[pass(2, 2, FILL), pass(1, 3, REFILL_TWICE), pass(1, 4, REFILL_TWICE), pass(1, 4, TOP_UP)] },
        9.. => {
            const {
                &[
                    pass(2, 2, FILL),
                    pass(1, 3, REFILL_TWICE),
                    pass(1, 4, REFILL_TWICE),
                    pass(1, 4, REFILL_TWICE),
                    pass(1, 4, TOP_UP),
                    pass(1, 8, TOP_UP),
                ]
            }
        }
    }
}
