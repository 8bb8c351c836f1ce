//! Makes a chapter's filter from its codewords, which spares hashing most of its text.
//!
//! A gram lies across the seam of two codewords, or inside an entry, or inside a run and so earlier too.

use std::ops::Range;

use super::phrases::Phrases;
use crate::dictionary::run_table_len;
use crate::filter::{Filter, GRAM_BYTES, GramSet, ODD_CASES};
use crate::simd::with_wide_vectors;

/// The filter's share of its chapter's size, which leaves room for its checksums within a twentieth.
const FILTER_PERMILLE: usize = 48;

/// Text that shrinks this many times is a log, where a filter pays best and takes the least room.
const LOG_RATIO: usize = 12;

#[derive(Default)]
pub(super) struct FilterMaker {
    grams: GramSet,
    /// The length of each codeword's text, once its own grams are in the set; otherwise 0.
    lengths: Vec<u16>,
}

impl FilterMaker {
    /// The filter for `text`, unless it would not pay.
    pub(super) fn make(
        &mut self,
        text: &[u8],
        codes: &[u16],
        runs: &[Range<u32>],
        phrases: &Phrases,
    ) -> Option<Filter> {
        let stored = 2 * codes.len() + run_table_len(runs.len(), codes.len());
        self.grams.clear();
        self.lengths.clear();
        self.lengths.resize(1 << 16, 0);
        let mut at = 0;
        with_wide_vectors(
            #[inline(always)]
            || {
                for &code in codes {
                    let mut len = usize::from(self.lengths[usize::from(code)]);
                    if len == 0 {
                        len = self.meet(code, text, at, (codes, runs), phrases);
                    }
                    at += len;
                    let start = at.saturating_sub(GRAM_BYTES - 1);
                    self.grams.add(text, start..start + 1);
                }
            },
        );
        let holds = |wide: char| memchr::memmem::find(text, wide.encode_utf8(&mut [0; 4]).as_bytes()).is_some();
        (!escapes_a_word(text) && (text.is_ascii() || !ODD_CASES.into_iter().any(holds)))
            .then(|| self.grams.to_filter(stored * FILTER_PERMILLE / 1000, text.len() >= LOG_RATIO * stored))?
    }

    /// Takes note of a codeword's first use, which is at `at`, and returns its length.
    #[inline(always)]
    fn meet(
        &mut self,
        code: u16,
        text: &[u8],
        at: usize,
        (codes, runs): (&[u16], &[Range<u32>]),
        phrases: &Phrases,
    ) -> usize {
        let len = match usize::from(code).checked_sub(phrases.len()).map(|run| &runs[run]) {
            Some(source) => codes[source.start as usize..source.end as usize]
                .iter()
                .map(|&part| usize::from(self.lengths[usize::from(part)]))
                .sum(),
            None => {
                let len = phrases.text(code).len();
                self.grams.add(text, at..at + len.saturating_sub(GRAM_BYTES - 1));
                len
            }
        };
        self.lengths[usize::from(code)] = len as u16;
        len
    }
}

/// Whether JSON in the text spells with `\u` what a search of its values takes for an ASCII word character.
fn escapes_a_word(text: &[u8]) -> bool {
    memchr::memmem::find_iter(text, br"\u").any(|at| {
        let digits = text.get(at + 2..at + 6).and_then(|digits| str::from_utf8(digits).ok());
        let escaped = digits.and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?));
        escaped.is_some_and(|escaped| {
            escaped.is_ascii_alphanumeric() || "._-".contains(escaped) || ODD_CASES.contains(&escaped)
        })
    })
}
