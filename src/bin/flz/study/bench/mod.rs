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
use flz::search::Query;
use flz::{Error, Result};
use report::Report;
use speed::Workload;

const PAGE: Page = Page { body: include_str!("body.html"), script: include_str!("script.js") };

/// A fixed-length codec, the `codes` of its rival, and whether they take the bit-flip experiment.
const PAIRS: [(&str, &str, bool); 9] = [
    ("lzw,bits=12", "variable", true),
    ("lzw,bits=12,full=reset", "variable", true),
    ("lzw,bits=16", "variable", true),
    ("lzw,bits=16,full=reset", "variable", false),
    ("lzw,bits=16,full=reset", "phase-in", false),
    ("lzw,bits=18", "variable", false),
    ("lzw,bits=24", "variable", false),
    ("lzss,bits=16", "variable", true),
    ("lzss,bits=18", "variable", true),
];

/// Compare fixed and variable codewords: size, speed, and what a flipped bit costs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz bench app.log
  flz bench --pattern 'ERROR|WARN' --html report.html app.log")]
pub(crate) struct Args {
    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,
    /// Also write a self-contained page with charts
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
    /// An extended regular expression to search for [default: a word from the middle of FILE]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    pattern: Option<OsString>,
    /// Measure at most this many bytes from the start of FILE
    #[arg(long, value_name = "N", default_value_t = 32 << 20, value_parser = clap::value_parser!(u32).range(1..))]
    max_bytes: u32,
    /// Bits to flip, one at a time, for each row of the robustness table
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    flips: u32,
    /// The text, taken as it is; `-` is standard input
    file: PathBuf,
}

pub(super) fn run(args: &Args) -> Result<()> {
    page::check_distinct(args.html.as_deref(), &args.file)?;
    let (text, is_partial) = read_start(&args.file, args.max_bytes as usize)?;
    if text.is_empty() {
        return Err(Error::invalid("an empty file has nothing to measure").in_file(shown(&args.file)));
    }
    let source = args.pattern.clone().map_or_else(|| middle_word(&text).to_vec(), OsString::into_encoded_bytes);
    let pattern = Query::extended(&source).compile()?;
    let workload = Workload::new(&text, &pattern).in_file(shown(&args.file))?;

    let sample = &text[..text.len().min(flips::SAMPLE_BYTES)];
    let (mut pairs, mut robustness) = (Vec::new(), Vec::new());
    let progress = ProgressBar::new(PAIRS.len() as u64).with_finish(ProgressFinish::AndClear);
    for (fixed, codes, takes_flips) in progress.wrap_iter(PAIRS.into_iter()) {
        let codecs: [Codec; 2] = [fixed.parse()?, format!("{fixed},codes={codes}").parse()?];
        pairs.push(workload.measure(codecs).in_file(shown(&args.file))?);
        if takes_flips && args.flips > 0 {
            robustness.extend(flips::measure(codecs, sample, args.flips as usize)?);
        }
    }

    let report = Report {
        file: &args.file,
        is_partial,
        pattern: &source,
        workload,
        pairs,
        sample_bytes: sample.len(),
        robustness,
    };
    if args.html.as_deref().is_none_or(|path| path != "-") {
        print(if args.json { format!("{:#}\n", report.to_json()) } else { report.to_string() })?;
    }
    args.html.as_deref().map_or(Ok(()), |path| PAGE.write(path, &report.to_page_data()))
}

/// The first word of six letters or more in the text's second half.
fn middle_word(text: &[u8]) -> &[u8] {
    let words = text[text.len() / 2..].split(|byte| !byte.is_ascii_alphabetic());
    words.skip(1).find(|word| (6..=32).contains(&word.len())).unwrap_or(b"the")
}
