//! Searches a segment of templates. It is the labelling of Amir, Benson and Farach, carried on from phrases to items
//! and values.
//!
//! `verdicts` gives each template its usual answer, `marks` finds the values that could change one, and `odd_rows` the
//! rows in which they do. `report` then rebuilds only the rows that are printed or must be checked.

mod exits;
mod marks;
mod nibble_sieve;
mod odd_rows;
mod report;
mod verdicts;

use std::ops::Range;
use std::sync::Arc;

use self::exits::Exits;
use self::marks::{Marks, next_bit};
use self::odd_rows::OddRows;
use self::verdicts::{Labelled, Verdicts};
use super::effects::{Effects, Label};
use super::route::Reason;
use super::states::States;
use crate::Result;
use crate::templates::{RowReader, Sifter, Templates};
pub(super) use report::RowReporter;

/// One thread's answers for the segment that it was last given.
#[derive(Default)]
pub(super) struct RowSelector {
    exits: Option<Exits>,
    verdicts: Verdicts,
    marks: Marks,
    odd_rows: OddRows,
    sifter: Sifter,
    /// A bit for each row.
    selected: Vec<u64>,
}

impl RowSelector {
    /// Finds a segment's selected rows, given the labels of its dictionary. Or says why its text has to be matched instead.
    pub fn enter(
        &mut self,
        (templates, reader): (&Templates, &mut RowReader),
        states: &Arc<States>,
        effects: &mut Effects,
        entries: &[Label],
    ) -> Result<(), Reason> {
        let items = (&templates.codewords[..], &templates.item_starts[..]);
        effects.label_texts(items, entries, &mut self.verdicts.labels).map_err(|_| Reason::ManyEffects)?;
        let known = self.exits.take().filter(|exits| Arc::ptr_eq(&exits.states, states));
        let mut exits = known.unwrap_or_else(|| Exits::new(Arc::clone(states)));
        let outcome = self.select(&mut Labelled { templates, effects, exits: &mut exits }, reader);
        self.exits = Some(exits);
        outcome.map_err(|_| Reason::Damage)
    }

    fn select(&mut self, labelled: &mut Labelled, reader: &mut RowReader) -> Result<()> {
        let (templates, default) = (labelled.templates, labelled.exits.default_answer());
        self.verdicts.judge(labelled)?;
        self.selected.clear();
        self.selected.resize(templates.row_count() / 64 + 2, 0);
        let selects = &self.verdicts.selects[..];
        if selects.contains(&!default) {
            let mut differ = |sequence: &mut [u32]| {
                let mut any = 0;
                for template in sequence {
                    *template = u32::from(selects.get(*template as usize) == Some(&!default));
                    any |= *template;
                }
                any != 0
            };
            self.sifter.rows(templates, &mut differ, &mut self.selected)?;
        }
        if default {
            self.selected.iter_mut().for_each(|bits| *bits = !*bits);
        }
        self.marks.find(labelled, &self.verdicts.probes)?;
        if self.marks.columns.is_empty() {
            return Ok(());
        }
        self.odd_rows.correct(labelled, (&self.verdicts, &self.marks), reader, &mut self.selected)
    }

    /// The stretches of selected rows among these.
    pub fn stretches(&self, mut rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(move || {
            let start = Some(next_bit(&self.selected, rows.clone(), true)).filter(|&start| start < rows.end)?;
            rows.start = next_bit(&self.selected, start..rows.end, false);
            Some(start..rows.start)
        })
    }

    fn count(&self, rows: Range<usize>) -> u64 {
        let from = |row: usize| u64::from((self.selected[row / 64] >> (row % 64)).count_ones());
        let words = &self.selected[rows.start / 64 + 1..rows.end / 64 + 1];
        from(rows.start) + words.iter().map(|bits| u64::from(bits.count_ones())).sum::<u64>() - from(rows.end)
    }
}
