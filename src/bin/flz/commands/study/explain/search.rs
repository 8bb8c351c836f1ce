//! The search's side of `flz explain`: the trie's labels, and the automaton's step at each codeword.

use flz::codec::trace::Trace;
use flz::search::SearchTrace;
use serde_json::{Value, json};

use crate::commands::study::quote::quoted;
use crate::commands::study::table::Column::{Number, Text};
use crate::commands::study::table::Table;

pub(in crate::commands::study::explain) struct View<'a> {
    pub text: &'a [u8],
    pub encoding: &'a Trace,
    pub search: SearchTrace,
}

impl View<'_> {
    /// The label of an entry that a step adds. The last one of a dictionary may never be used, and so have none.
    pub fn label_of(&self, step: usize, entry: u32) -> Option<u16> {
        self.search.dictionaries[self.search.steps[step].dictionary].get(entry as usize).copied()
    }

    fn phrase(&self, step: usize) -> String {
        quoted(&self.text[self.encoding.steps[step].start..][..self.encoding.steps[step].match_len])
    }

    pub fn steps(&self) -> Table {
        let rows = self.encoding.steps.iter().zip(&self.search.steps).enumerate().map(|(index, (coded, step))| {
            let added = coded.added.iter().filter_map(|(entry, range)| {
                Some(format!("{entry} {} L{}", quoted(&self.text[range.clone()]), self.label_of(index, *entry)?))
            });
            let (state, selects) =
                (format!("{} > {}", step.states[0], step.states[1]), Some(step.selected).filter(|&lines| lines > 0));
            let selects = selects.map(|lines| lines.to_string()).unwrap_or_default();
            vec![
                (index + 1).to_string(),
                self.phrase(index),
                coded.reference.to_string(),
                format!("L{}", step.label),
                state,
                selects,
                added.collect::<Vec<_>>().join(", "),
            ]
        });
        let columns = &[
            Number("step"),
            Text("phrase"),
            Number("codeword"),
            Text("label"),
            Text("state"),
            Number("selects"),
            Text("new entry"),
        ];
        Table { columns, rows: rows.collect() }
    }

    /// The labels that are used, each with its first phrase.
    pub fn labels(&self) -> Table {
        let mut uses = std::collections::BTreeMap::new();
        self.search
            .steps
            .iter()
            .enumerate()
            .for_each(|(index, step)| uses.entry(step.label).or_insert((index, 0)).1 += 1);
        let rows = uses.into_iter().map(|(label, (first, count)): (_, (_, usize))| {
            let effect = self.search.labels[usize::from(label)]
                .iter()
                .map(|(to, selects)| format!("{to}{}", if *selects { "*" } else { "" }));
            vec![format!("L{label}"), self.phrase(first), count.to_string(), effect.collect::<Vec<_>>().join(" ")]
        });
        Table {
            columns: &[Text("label"), Text("as in"), Number("uses"), Text("leads from state 0, 1, ... to")],
            rows: rows.collect(),
        }
    }

    pub fn summary(&self) -> String {
        let SearchTrace { start, is_exact, steps, .. } = &self.search;
        let lines = if *is_exact { "selected" } else { "candidate" };
        let count: u64 = steps.iter().map(|step| u64::from(step.selected)).sum();
        format!(
            "A line starts in state {start}, and * selects it. {} steps for {} bytes; {lines} lines that end with a newline: {count}",
            steps.len(),
            self.text.len()
        )
    }

    pub fn to_json(&self) -> Value {
        let SearchTrace { start, is_exact, labels, dictionaries, steps, .. } = &self.search;
        let steps = steps.iter().map(|step| json!({ "dictionary": step.dictionary, "label": step.label, "states": step.states, "selected": step.selected }));
        json!({ "start": start, "exact": is_exact, "labels": labels, "dictionaries": dictionaries, "steps": steps.collect::<Value>() })
    }
}
