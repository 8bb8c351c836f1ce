//! The search's side of `flz explain`: the automaton's states, the dictionary's labels, and the step at each codeword.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use flz::codec::trace::Trace;
use flz::search::{SearchState, SearchTrace};
use serde_json::{Value, json};

use crate::commands::study::quote::quoted;
use crate::commands::study::table::Column::{Number, Text};
use crate::commands::study::table::Table;

const METHOD: [&str; 3] = [
    "The pattern becomes an automaton. Each state is named by what has been matched:\n   \
     the shortest text that leads there.",
    "Each phrase of the dictionary gets a label, which says where its bytes lead from every state.\n   \
     A phrase is two earlier ones joined, so its label follows from theirs, and no text is read.",
    "The search takes one step for each codeword, however long its phrase is. So a match may end\n   \
     inside a phrase, and the label tells that too.",
];

pub(super) struct View<'a> {
    pub pattern: &'a [u8],
    pub text: &'a [u8],
    pub encoding: &'a Trace,
    pub search: SearchTrace,
}

impl View<'_> {
    fn title(&self) -> String {
        format!("The search of Amir, Benson and Farach for {}, without decompressing", quoted(self.pattern))
    }

    /// The label of an entry of a step's dictionary. The last entry may never be used, and so have none.
    pub fn label_of(&self, step: usize, entry: u32) -> Option<u16> {
        self.search.dictionaries[self.search.steps.get(step)?.dictionary].get(entry as usize).copied()
    }

    fn phrase(&self, step: usize) -> Range<usize> {
        let step = &self.encoding.steps[step];
        step.start..step.start + step.match_len
    }

    fn name(&self, state: u8) -> String {
        match &self.search.states[usize::from(state)] {
            SearchState { is_final: true, selects: true, .. } => "matched".into(),
            SearchState { is_final: true, .. } => "failed".into(),
            SearchState { example, .. } => quoted(example),
        }
    }

    /// The states that bytes of this text can lead to.
    fn relevant_states(&self) -> impl Iterator<Item = (u8, &SearchState)> {
        (0..).zip(&self.search.states).filter(|(_, state)| state.is_relevant)
    }

    fn states(&self) -> Table {
        let rows = self.relevant_states().map(|(number, state)| {
            let meaning = match state {
                SearchState { is_final: true, selects: true, .. } if !self.search.is_exact => {
                    "the line may have a match, and will be decoded and checked"
                }
                SearchState { is_final: true, selects: true, .. } => {
                    "the line has a match; only its end leads out of this state"
                }
                SearchState { is_final: true, .. } => {
                    "the line can have no match; only its end leads out of this state"
                }
                SearchState { selects: true, .. } => "a match, if the line ends here",
                _ if number == self.search.start => "nothing yet; each line starts here",
                _ => "this much has been matched",
            };
            vec![self.name(number), meaning.into()]
        });
        Table::new(&[Text("state"), Text("meaning")], rows)
    }

    /// Where a label leads from each state. The commonest end comes last, for all other states.
    fn effect(&self, label: u16) -> String {
        let mut sources = BTreeMap::<_, Vec<_>>::new();
        for (from, state) in self.relevant_states() {
            let to = self.search.labels[usize::from(label)][usize::from(from)];
            if !state.is_final || to != (from, false) {
                sources.entry(to).or_default().push(self.name(from));
            }
        }
        let mut moves = Vec::from_iter(sources);
        moves.sort_by_key(|(_, sources)| sources.len());
        let described = moves.iter().enumerate().map(|(index, ((to, selects), sources))| {
            let from = match sources.len() {
                2.. if moves.len() == 1 => "any".into(),
                2.. if index + 1 == moves.len() => "others".into(),
                _ => sources.join(", "),
            };
            format!("{from} > {}{}", self.name(*to), if *selects { " (line selected)" } else { "" })
        });
        Vec::from_iter(described).join("; ")
    }

    /// The labels that are used, each with its first phrase.
    fn labels(&self) -> Table {
        let mut uses = BTreeMap::new();
        for (index, step) in self.search.steps.iter().enumerate() {
            uses.entry(step.label).or_insert((index, 0usize)).1 += 1;
        }
        let rows = uses.into_iter().map(|(label, (first, count))| {
            vec![format!("L{label}"), quoted(&self.text[self.phrase(first)]), count.to_string(), self.effect(label)]
        });
        Table::new(&[Text("label"), Text("as in"), Number("uses"), Text("leads from > to")], rows)
    }

    /// The matches and the selected lines that end in a step's phrase.
    fn findings(&self, step: usize) -> String {
        let (phrase, SearchTrace { matches, steps, selects_last_line, .. }) = (self.phrase(step), &self.search);
        let later = &matches[matches.partition_point(|found| found.end <= phrase.start)..];
        let ends = later.iter().take_while(|found| found.end <= phrase.end).map(|found| {
            let place = match found.end == phrase.end {
                true => "with the phrase".into(),
                false => format!("inside the phrase, after {}", quoted(&self.text[phrase.start..found.end])),
            };
            format!("match {} ends {place}", quoted(&self.text[found.clone()]))
        });
        let lines = match steps[step].selected + u32::from(*selects_last_line && step + 1 == steps.len()) {
            0 => None,
            1 => Some("line selected".into()),
            lines => Some(format!("{lines} lines selected")),
        };
        Vec::from_iter(ends.chain(lines)).join("; ")
    }

    fn steps(&self) -> Table {
        let rows = self.encoding.steps.iter().zip(&self.search.steps).enumerate().map(|(index, (coded, step))| {
            let added = coded.added.iter().filter_map(|(entry, range)| {
                Some(format!("{entry} {} L{}", quoted(&self.text[range.clone()]), self.label_of(index, *entry)?))
            });
            vec![
                (index + 1).to_string(),
                coded.reference.to_string(),
                quoted(&self.text[self.phrase(index)]),
                format!("L{}", step.label),
                step.states.map(|state| self.name(state)).join(" > "),
                Vec::from_iter(added).join(", "),
                self.findings(index),
            ]
        });
        let columns = &[
            Number("step"),
            Number("codeword"),
            Text("phrase"),
            Text("label"),
            Text("state"),
            Text("new entry"),
            Text("finds"),
        ];
        Table::new(columns, rows).without_empty_columns()
    }

    fn selected_lines(&self) -> u64 {
        let ended: u64 = self.search.steps.iter().map(|step| u64::from(step.selected)).sum();
        ended + u64::from(self.search.selects_last_line)
    }

    fn summary(&self) -> String {
        let SearchTrace { is_exact, steps, matches, .. } = &self.search;
        let (bytes, lines) = (self.text.len(), if *is_exact { "selected" } else { "candidate" });
        format!(
            "{} steps for {bytes} bytes; matches: {}; {lines} lines: {}",
            steps.len(),
            matches.len(),
            self.selected_lines()
        )
    }

    pub fn to_json(&self) -> Value {
        let SearchTrace { start, is_exact, states, labels, dictionaries, steps, matches, .. } = &self.search;
        let states = (0..).zip(states).map(|(number, state)| {
            json!({ "name": self.name(number), "selects": state.selects, "relevant": state.is_relevant })
        });
        let steps = steps.iter().map(|step| {
            json!({ "dictionary": step.dictionary, "label": step.label, "states": step.states, "selected": step.selected })
        });
        json!({
            "start": start,
            "exact": is_exact,
            "states": states.collect::<Value>(),
            "labels": labels,
            "dictionaries": dictionaries,
            "steps": steps.collect::<Value>(),
            "matches": Value::from_iter(matches.iter().map(|found| json!([found.start, found.end]))),
            "selected_lines": self.selected_lines(),
        })
    }

    pub fn to_page_data(&self) -> Value {
        json!({
            "title": self.title(),
            "method": METHOD,
            "states": self.states().to_json(),
            "labels": self.labels().to_json(),
            "steps": self.steps().to_json(),
            "summary": self.summary(),
        })
    }

    /// `dictionary` lists the entries that were there before the first step.
    pub fn to_text(&self, dictionary: impl fmt::Display) -> String {
        let [states, labels, steps] = METHOD;
        format!(
            "{}\n\n1. {states}\n\n{}\n2. {labels}\n\n{dictionary}{}\n3. {steps}\n\n{}\n{}\n",
            self.title(),
            self.states(),
            self.labels(),
            self.steps(),
            self.summary()
        )
    }
}
