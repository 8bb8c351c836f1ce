//! A chapter with its labels. Its runs get theirs only when they are needed, which few are.

use std::ops::Range;

use super::effects::{Effects, Label, Traits, UNKNOWN};
use super::sieve::Sieve;
use crate::dictionary::{Chapter, Code, RUN_CODEWORDS, RUN_ENTRIES, assert_spans_codes};
use crate::simd::with_wide_vectors;

/// The sieve looks at this many codewords at once. A run that joins it is sought in the rest of them.
const WINDOW: usize = 2048;

/// How far a chapter has been through the sieve.
#[derive(Default)]
pub(super) struct Sifting {
    /// The position of each codeword before `done` that can cross the cut.
    pub found: Vec<u32>,
    pub done: usize,
    /// How many more candidates and labels it may take.
    pub budget: usize,
    pending: Vec<u32>,
}

pub(super) struct Labelled<'a, C: Code> {
    pub chapter: Chapter<'a, C>,
    pub effects: &'a mut Effects,
    pub labels: &'a mut [Label],
    pub start: u8,
    /// How many runs were labelled one by one.
    pub labelled_runs: usize,
    /// Set if a run is forged or the effects grew too many. All that was found with it is then void.
    pub has_failed: bool,
}

impl<C: Code> Labelled<'_, C> {
    #[inline(always)]
    pub(super) fn label(&mut self, code: C) -> Label {
        match self.labels[code.index()] {
            UNKNOWN => self.label_run(code.index(), 0),
            label => label,
        }
    }

    #[inline(always)]
    pub(super) fn traits(&mut self, code: C) -> Traits {
        let label = self.label(code);
        self.effects.traits(label)
    }

    #[inline(never)]
    fn label_run(&mut self, code: usize, depth: usize) -> Label {
        match self.chapter.parts_of(code) {
            Some(parts) if depth < RUN_ENTRIES && !self.has_failed => self.label_parts(code, parts, depth),
            _ => self.fail(),
        }
    }

    #[inline(always)]
    fn label_parts(&mut self, code: usize, parts: &[C], depth: usize) -> Label {
        let mut whole = UNKNOWN;
        for (number, part) in parts.iter().enumerate() {
            let label = match self.labels[part.index()] {
                UNKNOWN => self.label_run(part.index(), depth + 1),
                label => label,
            };
            whole = if number == 0 { label } else { self.effects.join(whole, label).unwrap_or_else(|_| self.fail()) };
        }
        self.labelled_runs += 1;
        self.labels[code] = whole;
        whole
    }

    fn fail(&mut self) -> Label {
        self.has_failed = true;
        UNKNOWN
    }

    /// Where some codewords lead from each state.
    pub(super) fn effect_of(&mut self, codes: Range<usize>) -> Option<Box<[u8]>> {
        let (first, rest) = self.chapter.codes[codes].split_first()?;
        let first = self.label(*first);
        let whole = rest.iter().try_fold(first, |whole, &code| {
            let label = self.label(code);
            self.effects.join(whole, label).ok()
        })?;
        (!self.has_failed && !self.effects.traits(whole).ends_line).then(|| self.effects.row(whole).into())
    }

    /// Forgets the last chapter's runs.
    pub(super) fn unlabel_runs(&mut self) {
        self.labels[self.chapter.dictionary.len()..][..self.chapter.runs.len()].fill(UNKNOWN);
    }

    /// Labels all the runs, for a scan of every codeword.
    #[inline(never)]
    pub(super) fn label_runs(&mut self) {
        let (Chapter { dictionary, codes, runs }, labels) = (self.chapter, &mut *self.labels);
        assert_spans_codes::<C, _>(labels);
        let labelled = runs.from(0).try_for_each(|(run, source)| {
            let (first, rest) = codes.get(source)?.split_first()?;
            let (mut whole, mut highest) = (labels[first.index()], *first);
            for &part in rest {
                whole = self.effects.join(whole, labels[part.index()]).ok()?;
                highest = highest.max(part);
            }
            labels[dictionary.len() + run] = whole;
            (highest.index() < dictionary.len() + run).then_some(())
        });
        self.has_failed |= labelled.is_none();
    }

    /// Lists the positions of all the codewords that can cross `cut`, at least up to `end`, given a `sieve` of the
    /// entries that can. Returns false if it gives up, because that takes more than its budget.
    ///
    /// A run can cross only if one of its codewords can, and those come before its first use. So each
    /// candidate is a reason to label the runs that cover it, and those that cross join the sieve.
    pub(super) fn sift(&mut self, sieve: &mut Sieve, cut: usize, end: usize, sifting: &mut Sifting) -> bool {
        with_wide_vectors(
            #[inline(always)]
            || self.sift_windows(sieve, cut, end, sifting),
        )
    }

    #[inline(always)]
    fn sift_windows(&mut self, sieve: &mut Sieve, cut: usize, end: usize, sifting: &mut Sifting) -> bool {
        let Chapter { dictionary, codes, runs } = self.chapter;
        let Sifting { found, done, budget, pending } = sifting;
        let (known, mut hopeful) = (found.len(), 0);
        for (first, window) in (*done..end).step_by(WINDOW).zip(codes[*done..].chunks(WINDOW)) {
            *done = first + window.len();
            sieve.find(window, pending);
            pending.reverse();
            while let Some(place) = pending.pop() {
                let position = first + place as usize;
                if !sieve.holds(window[place as usize].index()) {
                    continue;
                }
                found.push(position as u32);
                let mut near = runs.ending_after(position);
                while let Some((run, source)) =
                    near.next().filter(|(_, source)| source.end <= position + RUN_CODEWORDS.end())
                {
                    hopeful += 1;
                    if !((source.start <= position) & (position < source.end)) {
                        continue;
                    }
                    let code = dictionary.len() + run;
                    let label = match (self.labels[code], codes.get(source)) {
                        (UNKNOWN, Some(parts)) => self.label_parts(code, parts, 0),
                        (UNKNOWN, None) => self.fail(),
                        (label, _) => label,
                    };
                    if self.effects.crossings()[usize::from(label)] >> cut & 1 != 0 && !sieve.holds(code) {
                        sieve.insert(code);
                        add_places(window, place as usize + 1, C::from_index(code), pending);
                    }
                }
                // A forged table could have every run cover every candidate.
                if found.len() - known + self.labelled_runs + hopeful / 32 > *budget {
                    return false;
                }
            }
        }
        *budget = budget.saturating_sub(found.len() - known + self.labelled_runs + hopeful / 32);
        true
    }
}

/// Adds the places of `code` in `window`, from `first` on, to a list that is in descending order.
#[inline(always)]
fn add_places<C: Code>(window: &[C], first: usize, code: C, places: &mut Vec<u32>) {
    const GROUP: usize = 64;
    for (start, group) in (first..).step_by(GROUP).zip(window[first..].chunks(GROUP)) {
        if group.iter().fold(false, |any, &other| any | (other == code)) {
            for (place, _) in (start as u32..).zip(group).filter(|(_, other)| **other == code) {
                if let Err(index) = places.binary_search_by(|other| place.cmp(other)) {
                    places.insert(index, place);
                }
            }
        }
    }
}
