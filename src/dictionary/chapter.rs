//! Codewords, with all that they can stand for.

use super::pairs::{Code, Dictionary, assert_spans_codes};
use super::runs::{RUN_ENTRIES, Runs};
use crate::{Error, Result};

/// Codewords below the dictionary's length are its entries. Each of the others is a run: some
/// earlier codewords of this chapter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chapter<'a, C: Code = u16> {
    pub dictionary: &'a Dictionary<C>,
    /// These may be read in place, and so may change at any moment.
    pub codes: &'a [C],
    pub runs: Runs<'a>,
}

pub(crate) fn forged_run() -> Error {
    Error::damaged("a codeword stands for nothing, or for a run that is not wholly before it or is too long")
}

impl<'a, C: Code> Chapter<'a, C> {
    pub(crate) fn without_runs(dictionary: &'a Dictionary<C>, codes: &'a [C]) -> Self {
        Self { dictionary, codes, runs: Runs::NONE }
    }

    /// The codewords of a run, by its own codeword.
    #[inline]
    pub(crate) fn parts_of(&self, code: usize) -> Option<&'a [C]> {
        let run = code.checked_sub(self.dictionary.len()).filter(|&run| run < self.runs.len());
        run.and_then(|run| self.codes.get(self.runs.source(run)))
    }

    pub(crate) fn first_byte(&self, mut code: C) -> Result<u8> {
        for _ in 0..RUN_ENTRIES {
            if code.index() < self.dictionary.len() {
                return Ok(self.dictionary.first_byte(code));
            }
            code = self.parts_of(code.index()).ok_or_else(forged_run)?[0];
        }
        Err(forged_run())
    }

    /// Extends a [`Dictionary::tally`] to the runs from `first` on that end by `position`. Returns the next run.
    pub(crate) fn tally_runs(&self, tally: &mut [C], first: usize, position: usize) -> usize {
        assert_spans_codes::<C, _>(tally);
        for (run, source) in self.runs.from(first) {
            if source.end > position {
                return run;
            }
            let sum = self.codes.get(source).unwrap_or_default().iter().map(|code| tally[code.index()].index()).sum();
            tally[self.dictionary.len() + run] = C::from_index(sum);
        }
        self.runs.len()
    }
}
