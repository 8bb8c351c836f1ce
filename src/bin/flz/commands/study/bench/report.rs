//! A whole run, as text, as JSON and as a page's data: where it comes from, each text's tables, and the verdict.

use std::fmt;

use serde_json::{Value, json};

use super::measured::MeasuredText;
use super::pairs::Group;
use super::provenance::Provenance;
use super::tables::Tables;
use super::verdict::{self, Verdict};

const SPEED_NOTE: &str = "Speeds are MB/s of text in one thread's processor time: the best run, with its answer checked.\n\
    Loss is how much larger the fixed stream is, and gain how many times as fast it is searched, as the median of the rounds.\n\
    Read ns is the part of a trie search that reads a codeword and extends the trie.";

pub(super) struct Report<'a> {
    provenance: &'a Provenance,
    provenance_lines: Vec<String>,
    texts: Vec<Tables<'a>>,
    verdicts: Vec<Verdict<'a>>,
}

impl<'a> Report<'a> {
    pub fn new(groups: &'a [Group], texts: &'a [MeasuredText], provenance: &'a Provenance) -> Self {
        Self {
            provenance,
            provenance_lines: provenance.lines(texts),
            texts: texts.iter().map(|text| Tables { groups, text }).collect(),
            verdicts: Verdict::of_each(groups, texts),
        }
    }

    fn sentences(&self, are_like_for_like: bool) -> Vec<String> {
        let chosen = self.verdicts.iter().filter(|verdict| verdict.group.caveat.is_none() == are_like_for_like);
        chosen.map(Verdict::sentence).collect()
    }

    pub fn to_json(&self) -> Value {
        json!({
            "version": env!("CARGO_PKG_VERSION"),
            "processor": self.provenance.processor,
            "kernels": self.provenance.kernels,
            "settings": self.provenance.settings.1,
            "texts": self.texts.iter().map(Tables::to_json).collect::<Value>(),
            "verdicts": self.verdicts.iter().map(Verdict::to_json).collect::<Value>(),
        })
    }

    pub fn to_page_data(&self) -> Value {
        let tables = self.texts.iter().map(|tables| {
            json!({
                "summary": tables.summary(),
                "speeds": tables.speeds().to_json(),
                "searches": tables.searches().to_json(),
                "references": tables.references().to_json(),
                "flips": tables.flips().to_json(),
                "flip_note": tables.flip_note(),
            })
        });
        json!({
            "title": "Fixed against variable codewords",
            "summary": self.provenance_lines[0],
            "results": self.to_json(),
            "tables": tables.collect::<Value>(),
            "speed_note": SPEED_NOTE,
            "method": verdict::METHOD,
        })
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n\n{SPEED_NOTE}", self.provenance_lines.join("\n"))?;
        for tables in &self.texts {
            write!(f, "\n{}\n\n{}\n{}\n{}", tables.summary(), tables.speeds(), tables.searches(), tables.references())?;
            if !tables.text.robustness.is_empty() {
                writeln!(f, "\n{}\n{}", tables.flips(), tables.flip_note())?;
            }
        }
        writeln!(f, "\n{}", verdict::METHOD)?;
        for (heading, sentences) in [
            ("For comparison:", self.sentences(false)),
            ("The verdict, from pairs that differ in their codes alone:", self.sentences(true)),
        ] {
            if !sentences.is_empty() {
                writeln!(f, "\n{heading}\n- {}", sentences.join("\n- "))?;
            }
        }
        Ok(())
    }
}
