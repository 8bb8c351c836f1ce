//! What a search does with a raw stream, codeword by codeword, for `flz explain`. It uses the search's own labels.

use super::effects::Effects;
use super::states::{HIT, States};
use crate::codec::{AnyEpoch, Epoch};
use crate::dictionary::Code;
use crate::pattern::Precision;
use crate::{Error, Result};

/// How a stream is searched.
#[derive(Debug)]
#[non_exhaustive]
pub struct SearchTrace {
    /// The state in which each line starts. The higher a state, the nearer it is to selecting its line.
    pub start: u8,
    /// False if the lines that the automaton selects are only candidates.
    pub is_exact: bool,
    /// For each label and each state: the state after a phrase with that label, and whether the line that was under way
    /// ends in the phrase and is selected. Label 0 is not used.
    pub labels: Vec<Vec<(u8, bool)>>,
    /// For each dictionary, the label of each entry.
    pub dictionaries: Vec<Vec<u16>>,
    /// The codewords.
    pub steps: Vec<SearchStep>,
}

/// One codeword's step of the automaton.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SearchStep {
    /// Which dictionary it is of.
    pub dictionary: usize,
    /// Its entry's label.
    pub label: u16,
    /// The states before and after it.
    pub states: [u8; 2],
    /// The selected lines that end in it.
    pub selected: u32,
}

pub(in crate::search) fn trace<'e>(
    states: &States,
    epochs: impl Iterator<Item = Result<AnyEpoch<'e>>>,
) -> Result<SearchTrace> {
    let (mut effects, is_exact) = (Effects::new(states), states.precision == Precision::Exact);
    let mut trace =
        SearchTrace { start: states.start, is_exact, labels: Vec::new(), dictionaries: Vec::new(), steps: Vec::new() };
    for epoch in epochs {
        match epoch? {
            AnyEpoch::Narrow(epoch) => trace.add(&epoch, &mut effects),
            AnyEpoch::Wide(epoch) => trace.add(&epoch, &mut effects),
        }?;
    }
    let row = |label| effects.row(label as u16).iter().map(|to| (to & !HIT, to & HIT != 0)).collect();
    Ok(SearchTrace { labels: (0..effects.len()).map(row).collect(), ..trace })
}

impl SearchTrace {
    fn add<C: Code>(&mut self, epoch: &Epoch<C>, effects: &mut Effects) -> Result<()> {
        let mut labels = vec![0; epoch.dictionary.table_len()];
        effects
            .label(&epoch.dictionary, &mut labels)
            .map_err(|_| Error::limit("the phrases have too many different effects"))?;
        for label in epoch.codes.iter().chain(epoch.frozen).map(|code| labels[code.index()]) {
            let before = self.steps.last().map_or(self.start, |last| last.states[1]);
            let next = effects.row(label)[usize::from(before)];
            let selected = effects.traits(label).inner_hits + u32::from(next & HIT != 0);
            self.steps.push(SearchStep {
                dictionary: self.dictionaries.len(),
                label,
                states: [before, next & !HIT],
                selected,
            });
        }
        labels.truncate(epoch.dictionary.len());
        self.dictionaries.push(labels);
        Ok(())
    }
}
