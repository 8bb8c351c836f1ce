//! All that is measured on one text.

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use indicatif::ProgressBar;

use super::flips::{self, Damage};
use super::pairs::Group;
use super::references::{self, Reference};
use super::speed::{Pair, Pattern, Workload};
use crate::files::{read_start, shown};
use flz::{Error, Result};

const CLASS_PATTERN: &str = "[A-Z][a-z]+[^a-z]+[0-9]";

/// What is measured, and how much.
pub(super) struct Settings<'a> {
    pub groups: Vec<Group>,
    /// With none, each text gets its own.
    pub patterns: &'a [OsString],
    pub max_bytes: usize,
    pub flips: usize,
}

pub(super) struct MeasuredText {
    pub name: String,
    pub bytes: usize,
    /// Only the start of the file was measured.
    pub is_partial: bool,
    /// Of the bytes that were measured.
    pub sha256: String,
    pub patterns: Vec<Pattern>,
    /// The first pattern's search of the plain text.
    pub plain_search: Duration,
    /// For each group, its pairs.
    pub groups: Vec<Vec<Pair>>,
    pub references: Vec<references::Measured>,
    pub sample_bytes: usize,
    pub robustness: Vec<[Damage; 2]>,
}

impl Settings<'_> {
    /// How far one text moves the progress bar.
    pub fn steps(&self) -> usize {
        self.groups.iter().map(|group| group.pairs.len()).sum::<usize>() + Reference::ALL.len()
    }

    pub fn measure(&self, file: &Path, progress: &ProgressBar) -> Result<MeasuredText> {
        let (text, is_partial) = read_start(file, self.max_bytes)?;
        if text.is_empty() {
            return Err(Error::invalid("an empty file has nothing to measure"));
        }
        let workload = Workload::new(&text, self.patterns_for(&text)?)?;
        let sample = &text[..text.len().min(flips::SAMPLE_BYTES)];
        let (mut groups, mut robustness, mut references) = (Vec::new(), Vec::new(), Vec::new());
        for group in &self.groups {
            let mut pairs = Vec::new();
            for &(codecs, takes_flips) in &group.pairs {
                pairs.push(workload.measure(codecs)?);
                if takes_flips && self.flips > 0 {
                    robustness.extend(flips::measure(codecs, sample, self.flips)?);
                }
                progress.inc(1);
            }
            groups.push(pairs);
        }
        for reference in Reference::ALL {
            references.extend(reference.measure(&workload)?);
            progress.inc(1);
        }
        let digest = ring::digest::digest(&ring::digest::SHA256, &text);
        Ok(MeasuredText {
            name: shown(file).to_string_lossy().into(),
            bytes: text.len(),
            is_partial,
            sha256: digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect(),
            patterns: workload.patterns,
            plain_search: workload.plain_search,
            groups,
            references,
            sample_bytes: sample.len(),
            robustness,
        })
    }

    fn patterns_for(&self, text: &[u8]) -> Result<Vec<Pattern>> {
        let sources = match self.patterns {
            [] => {
                let [rare, common] = rare_and_common_words(text);
                vec![("rare", rare), ("common", common), ("classes", CLASS_PATTERN.as_bytes())]
            }
            given => given.iter().map(|source| ("given", source.as_encoded_bytes())).collect(),
        };
        sources.into_iter().map(|(kind, source)| Pattern::new(kind, source.into(), text)).collect()
    }
}

impl MeasuredText {
    /// Megabytes of text a second.
    pub fn speed(&self, time: Duration) -> f64 {
        self.bytes as f64 / 1e6 / time.as_secs_f64()
    }

    pub fn ratio(&self, stream_bytes: usize) -> f64 {
        stream_bytes as f64 / self.bytes as f64
    }

    /// Each pair with its group.
    pub fn pairs<'a>(&'a self, groups: &'a [Group]) -> impl Iterator<Item = (&'a Group, &'a Pair)> {
        groups.iter().zip(&self.groups).flat_map(|(group, pairs)| pairs.iter().map(move |pair| (group, pair)))
    }
}

/// In the text's middle megabyte, the rarest word of six letters or more, and the commonest of three or more.
fn rare_and_common_words(text: &[u8]) -> [&[u8]; 2] {
    let middle = &text[text.len().saturating_sub(1 << 20) / 2..];
    let words = || {
        middle[..middle.len().min(1 << 20)]
            .split(|byte| !byte.is_ascii_alphabetic())
            .filter(|word| (3..=32).contains(&word.len()))
    };
    let mut counts = rustc_hash::FxHashMap::<_, usize>::default();
    words().for_each(|word| *counts.entry(word).or_default() += 1);
    let rare = words().filter(|word| word.len() >= 6).min_by_key(|word| counts[word]);
    [rare.unwrap_or(b"Shakespeare"), words().max_by_key(|word| counts[word]).unwrap_or(b"the")]
}
