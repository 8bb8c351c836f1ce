//! Measures codewords in bytes and in lines, without decoding them.

use std::any::Any;
use std::ops::Range;

use crate::dictionary::{Chapter, Code, total};

/// How many bytes of one kind each codeword stands for.
#[derive(Default)]
pub(super) struct Tally {
    /// Once it is needed: a `Vec` of the dictionary's codes.
    table: Option<Box<dyn Any + Send>>,
    /// How many of the chapter's runs are in it.
    runs: usize,
}

impl Tally {
    pub(super) fn change_chapter(&mut self) {
        self.runs = 0;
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
        self.runs = chapter.tally_runs(table, self.runs, codes.end);
        total(table, &chapter.codes[codes]) as u64
    }
}
