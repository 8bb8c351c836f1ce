//! Chooses the cut of the automaton that the fewest codewords can cross.
//!
//! Every selected line crosses every cut, so the scan may skip all codewords but those. For a
//! literal they are the phrases that can cover one chosen byte of it: a few dozen of 65,536.

use super::effects::Label;
use super::labelled::Labelled;
use super::sieve::Sieve;
use super::states::{MAX_STATES, States};
use crate::dictionary::Code;

/// How many codewords are sampled, and how many dictionary entries.
const SAMPLE: usize = 2048;

/// A candidate costs about this many steps of the full scan.
pub(super) const CANDIDATE_COST: usize = 32;

#[derive(Default)]
pub(super) struct CutChooser {
    /// How often each effect was sampled. Older dictionaries count for less and less.
    seen: Vec<u32>,
}

impl CutChooser {
    /// The best cut for codewords like `codes`, and whether it beats a full scan.
    pub(super) fn choose<C: Code>(&mut self, states: &States, labelled: &Labelled<C>, codes: &[C]) -> (usize, bool) {
        let entries = labelled.chapter.dictionary.len();
        self.seen.iter_mut().for_each(|count| *count /= 2);
        self.seen.resize(labelled.effects.len(), 0);
        // The entries stand in for the text that the codewords' sample does not reach.
        let of_codes = codes
            .iter()
            .step_by(codes.len() / SAMPLE + 1)
            .filter(|code| code.index() < entries)
            .map(|code| labelled.labels[code.index()]);
        let of_entries = labelled.labels[..entries].iter().copied().step_by(entries / SAMPLE + 1);
        of_codes.chain(of_entries).for_each(|label| self.seen[usize::from(label)] += 1);

        let (mut crossers, mut total) = ([0; MAX_STATES + 1], 0);
        for (&count, &crossings) in self.seen.iter().zip(labelled.effects.crossings()) {
            // Rare effects count a little too, which breaks ties towards small sets.
            let weight = 8 * count as usize + 1;
            total += weight;
            let mut cuts = crossings;
            while cuts != 0 {
                crossers[cuts.trailing_zeros() as usize] += weight;
                cuts &= cuts - 1;
            }
        }
        // Where lines are long, few phrases cross a cut above a settled match. But only a line's end then forgets its past.
        let matched = (labelled.start + 1..states.count() as u8).find(|&state| states.is_settled(state));
        let last = matched.map_or(states.count(), usize::from);
        let cut = (usize::from(labelled.start) + 1..=last).min_by_key(|&cut| crossers[cut]).unwrap_or(last);
        (cut, crossers[cut] * CANDIDATE_COST < total)
    }

    /// Lists the entries that can cross `cut`, by sieving the labels as if they were codewords.
    pub(super) fn crossers<C: Code>(
        &self,
        labelled: &Labelled<C>,
        cut: usize,
        sieve: &mut Sieve,
        found: &mut Vec<u32>,
    ) {
        let crosses = |label: usize| labelled.effects.crossings()[label] >> cut & 1 != 0;
        found.clear();
        found.extend((0..labelled.effects.len() as u32).filter(|&label| crosses(label as usize)));
        sieve.load::<Label>(found, 1 << Label::BITS);
        sieve.find(&labelled.labels[..labelled.chapter.dictionary.len()], found);
        found.retain(|&entry| crosses(labelled.labels[entry as usize].into()));
    }
}
