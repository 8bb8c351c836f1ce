//! What a search does with a raw stream, codeword by codeword, for `flz explain`. It uses the search's own labels.

use std::collections::VecDeque;
use std::ops::Range;

use super::effects::Effects;
use super::states::{HIT, States};
use crate::codec::{AnyEpoch, Epoch};
use crate::dictionary::Code;
use crate::pattern::{Pattern, Precision};
use crate::{Error, Result};

/// How a stream is searched.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct SearchTrace {
    /// The state in which each line starts. The higher a state, the nearer it is to selecting its line.
    pub start: u8,
    /// False if the lines that the automaton selects are only candidates.
    pub is_exact: bool,
    /// What each state means.
    pub states: Vec<SearchState>,
    /// For each label and each state: the state after a phrase with that label, and whether the line that was under way
    /// ends in the phrase and is selected. Label 0 is not used.
    pub labels: Vec<Vec<(u8, bool)>>,
    /// For each dictionary, the label of each entry.
    pub dictionaries: Vec<Vec<u16>>,
    /// The codewords.
    pub steps: Vec<SearchStep>,
    /// Whether the text ends inside a line, and the state there selects it.
    pub selects_last_line: bool,
    /// The non-empty matches, as ranges of the text.
    pub matches: Vec<Range<usize>>,
}

/// A state of the automaton.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SearchState {
    /// A shortest start of a line that leads to it.
    pub example: Vec<u8>,
    /// Whether bytes of the text can lead to it.
    pub is_relevant: bool,
    /// Whether a line that ends in it is selected.
    pub selects: bool,
    /// Whether only the line's end leads out of it.
    pub is_final: bool,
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

/// `text` is what the `epochs` stand for. The search does not need it: it only tells what the steps mean.
pub(in crate::search) fn trace<'e>(
    pattern: &Pattern,
    states: &States,
    epochs: impl Iterator<Item = Result<AnyEpoch<'e>>>,
    text: &[u8],
) -> Result<SearchTrace> {
    let is_exact =
        states.precision == Precision::Exact || states.precision == Precision::ExactOnAscii && text.is_ascii();
    let (mut effects, described) = (Effects::new(states), describe(states, text));
    let mut trace = SearchTrace { start: states.start, is_exact, states: described, ..SearchTrace::default() };
    for epoch in epochs {
        match epoch? {
            AnyEpoch::Narrow(epoch) => trace.add(&epoch, &mut effects),
            AnyEpoch::Wide(epoch) => trace.add(&epoch, &mut effects),
        }?;
    }
    let last = trace.steps.last().filter(|_| text.last() != Some(&states.terminator));
    let selects_last_line = last.is_some_and(|last| trace.states[usize::from(last.states[1])].selects);
    let row = |label| effects.row(label as u16).iter().map(|to| (to & !HIT, to & HIT != 0)).collect();
    let (labels, matches) = ((0..effects.len()).map(row).collect(), find_matches(pattern, text)?);
    Ok(SearchTrace { labels, selects_last_line, matches, ..trace })
}

fn describe(states: &States, text: &[u8]) -> Vec<SearchState> {
    let mut is_in_text = [false; 256];
    text.iter().for_each(|&byte| is_in_text[usize::from(byte)] = true);
    // An example reads best in letters.
    let mut bytes = Vec::from_iter((0..=u8::MAX).filter(|&byte| byte != states.terminator));
    bytes.sort_by_key(|byte| (!byte.is_ascii_lowercase(), !byte.is_ascii_alphanumeric(), !byte.is_ascii_graphic()));
    let own_bytes = Vec::from_iter(bytes.iter().copied().filter(|&byte| is_in_text[usize::from(byte)]));
    let examples = examples(states, &own_bytes).into_iter().zip(examples(states, &bytes));
    let described = examples.enumerate().map(|(state, (own, any))| SearchState {
        is_relevant: own.is_some(),
        example: own.or(any).unwrap_or_default(),
        selects: states.row(states.terminator)[state] & HIT != 0,
        is_final: bytes.iter().all(|&byte| usize::from(states.row(byte)[state]) == state),
    });
    described.collect()
}

/// For each state, a shortest string of these `bytes` that leads there.
fn examples(states: &States, bytes: &[u8]) -> Vec<Option<Vec<u8>>> {
    let (mut examples, mut queue) = (vec![None; states.count()], VecDeque::from([(states.start, Vec::new())]));
    while let Some((state, example)) = queue.pop_front() {
        if examples[usize::from(state)].is_none() {
            queue.extend(
                bytes.iter().map(|&byte| (states.row(byte)[usize::from(state)], [&example[..], &[byte]].concat())),
            );
            examples[usize::from(state)] = Some(example);
        }
    }
    examples
}

fn find_matches(pattern: &Pattern, text: &[u8]) -> Result<Vec<Range<usize>>> {
    let (mut matcher, mut matches, mut start) = (pattern.matcher(), Vec::new(), 0);
    for line in text.split(|&byte| byte == pattern.terminator()) {
        let mut spans = Vec::new();
        matcher.spans(line, &mut spans)?;
        matches.extend(spans.into_iter().map(|span| start + span.start..start + span.end));
        start += line.len() + 1;
    }
    Ok(matches)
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
