//! `flz bench`: fixed against variable codewords, on the user's own file.

mod flips;
mod report;
mod speed;

use std::ffi::OsString;
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressFinish};

use super::page::{self, Page};
use crate::files::{print, read_start, shown};
use flz::InFile;
use flz::codec::Codec;
use flz::{Error, Result};
use report::Report;
use speed::{Pattern, Workload};

const PAGE: Page = Page { body: include_str!("body.html"), script: include_str!("script.js") };

/// A fixed-length codec, its rival, and whether they take the bit-flip experiment.
const PAIRS: [(&str, &str, bool); 11] = [
    ("lzw,bits=12", "lzw,bits=12,codes=variable", true),
    ("lzw,bits=12,full=reset", "lzw,bits=12,full=reset,codes=variable", true),
    ("lzw,bits=16", "lzw,bits=16,codes=variable", true),
    ("lzw,bits=16,full=reset", "lzw,bits=16,full=reset,codes=variable", false),
    ("lzw,bits=16,full=reset", "lzw,bits=16,full=reset,codes=phase-in", false),
    ("lzw,bits=18", "lzw,bits=18,codes=variable", false),
    ("lzw,bits=24", "lzw,bits=24,codes=variable", false),
    ("lzss,bits=16", "lzss,bits=16,codes=variable,shortest=2", true),
    ("lzss,bits=18", "lzss,bits=18,codes=variable,shortest=2", true),
    ("lzw,bits=16", "lzw,bits=16,codes=aligned", false),
    ("lzw-learned", "lzw,bits=16,codes=aligned", false),
];
const CLASS_PATTERN: &str = "[A-Z][a-z]+[^a-z]+[0-9]";

/// Compare fixed and variable codewords: size, speed, and what a flipped bit costs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz bench app.log
  flz bench --compare lzw-learned compress app.log
  flz bench --pattern 'ERROR|WARN' --html report.html app.log")]
pub(crate) struct Args {
    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,
    /// Also write a self-contained page with charts
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
    /// An extended regular expression to search for [default: a rare word of FILE, its commonest, and a pattern of classes]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    pattern: Option<OsString>,
    /// Compare these two codecs, and not the usual pairs; may be repeated
    #[arg(long, value_name = "SPEC", num_args = 2, value_hint = clap::ValueHint::Other)]
    compare: Vec<Codec>,
    /// Measure at most this many bytes from the start of FILE
    #[arg(long, value_name = "N", default_value_t = 32 << 20, value_parser = clap::value_parser!(u32).range(1..))]
    max_bytes: u32,
    /// Bits to flip, one at a time, for each row of the robustness table
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    flips: u32,
    /// The text, taken as it is; `-` is standard input
    file: PathBuf,
}

pub(in crate::commands::study) fn run(args: &Args) -> Result<()> {
    page::check_distinct(args.html.as_deref(), &args.file)?;
    let (text, is_partial) = read_start(&args.file, args.max_bytes as usize)?;
    if text.is_empty() {
        return Err(Error::invalid("an empty file has nothing to measure").in_file(shown(&args.file)));
    }
    let sources = match &args.pattern {
        Some(given) => vec![("given", given.as_encoded_bytes())],
        None => ["rare", "common"]
            .into_iter()
            .zip(rare_and_common_words(&text))
            .chain([("classes", CLASS_PATTERN.as_bytes())])
            .collect(),
    };
    let patterns =
        sources.into_iter().map(|(kind, source)| Pattern::new(kind, source.into(), &text)).collect::<Result<_>>()?;
    let workload = Workload::new(&text, patterns).in_file(shown(&args.file))?;
    let sample = &text[..text.len().min(flips::SAMPLE_BYTES)];
    let (mut pairs, mut robustness) = (Vec::new(), Vec::new());
    let usual = PAIRS
        .into_iter()
        .filter(|_| args.compare.is_empty())
        .map(|(fixed, rival, takes_flips)| Ok(([fixed.parse()?, rival.parse()?], takes_flips)));
    let chosen =
        usual.chain(args.compare.as_chunks().0.iter().map(|&codecs| Ok((codecs, true)))).collect::<Result<Vec<_>>>()?;
    let progress = ProgressBar::new(chosen.len() as u64).with_finish(ProgressFinish::AndClear);
    for (codecs, takes_flips) in progress.wrap_iter(chosen.into_iter()) {
        pairs.push(workload.measure(codecs).in_file(shown(&args.file))?);
        if takes_flips && args.flips > 0 {
            robustness.extend(flips::measure(codecs, sample, args.flips as usize)?);
        }
    }

    let report = Report { file: &args.file, is_partial, workload, pairs, sample_bytes: sample.len(), robustness };
    if args.html.as_deref().is_none_or(|path| path != "-") {
        print(if args.json { format!("{:#}\n", report.to_json()) } else { report.to_string() })?;
    }
    args.html.as_deref().map_or(Ok(()), |path| PAGE.write(path, &report.to_page_data()))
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
