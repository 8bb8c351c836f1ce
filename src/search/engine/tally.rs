//! Measures codewords in bytes and in lines, without decoding them.
//!
//! For a few codewords, each run is measured when it is first met. Once much of a chapter is wanted, its runs are
//! measured in order.

use std::any::Any;
use std::ops::Range;

use crate::dictionary::{Chapter, Code, RUN_ENTRIES, total};

/// Following a codeword's runs costs about this many times as much as passing it in order.
const FOLLOWING_COST: usize = 6;

/// Marks a run that has not been measured. The longest is shorter.
const UNMEASURED: usize = u16::MAX as usize;

/// How many bytes of one kind each codeword stands for.
#[derive(Default)]
pub(super) struct Tally {
    /// Once it is needed: a `Vec` of the dictionary's codes.
    table: Option<Box<dyn Any + Send>>,
    /// How many of the chapter's runs were measured in order, and up to which codeword.
    runs: usize,
    position: usize,
    /// How many of the chapter's codewords were measured by following their runs.
    followed: usize,
}

impl Tally {
    pub(super) fn change_chapter(&mut self) {
        (self.runs, self.position, self.followed) = (0, 0, 0);
    }

    /// The bytes that are `counted` in these codewords.
    pub(super) fn count<C: Code>(
        &mut self,
        chapter: &Chapter<C>,
        codes: Range<usize>,
        counted: impl Fn(u8) -> bool,
    ) -> u64 {
        if codes.is_empty() {
            return 0;
        }
        let table = self.table.get_or_insert_with(|| Box::new(chapter.dictionary.tally(counted)));
        let table = table.downcast_mut::<Vec<C>>().expect("a tally is for one dictionary");
        let is_far = codes.end.saturating_sub(self.position) > FOLLOWING_COST * (self.followed + codes.len());
        if is_far && self.runs < chapter.runs.len() {
            if self.followed == 0 {
                table[chapter.dictionary.len()..][self.runs..chapter.runs.len()].fill(C::from_index(UNMEASURED));
            }
            self.followed += codes.len();
            return follow(chapter, table, &chapter.codes[codes], 0) as u64;
        }
        (self.runs, self.position) = (chapter.tally_runs(table, self.runs, codes.end), codes.end);
        total(table, &chapter.codes[codes]) as u64
    }
}

/// Adds up `codes`, and measures the runs among them. A forged run gets some size, and is refused when it is decoded.
fn follow<C: Code>(chapter: &Chapter<C>, table: &mut [C], codes: &[C], depth: usize) -> usize {
    let measure = |code: usize| {
        if table[code].index() == UNMEASURED {
            table[code] = C::zeroed();
            let parts = chapter.parts_of(code).filter(|_| depth < RUN_ENTRIES).unwrap_or_default();
            table[code] = C::from_index(follow(chapter, table, parts, depth + 1).min(UNMEASURED - 1));
        }
        table[code].index()
    };
    codes.iter().map(|code| code.index()).map(measure).sum()
}
