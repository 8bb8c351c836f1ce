//! `flz bench`: fixed against variable codewords, on the user's own files.

mod chart;
mod flips;
mod measured;
mod pairs;
mod provenance;
mod references;
mod report;
mod speed;
mod spreadsheet;
mod tables;
mod verdict;

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressFinish};

use self::measured::Settings;
use self::provenance::Provenance;
use self::report::Report;
use super::page::{self, Page};
use crate::files::{self, is_stdio, print, shown};
use flz::codec::Codec;
use flz::search::Query;
use flz::{Error, InFile, Result};

/// Compare fixed and variable codewords: size, speed, and what a flipped bit costs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz bench app.log
  flz bench --svg chart.svg --csv bible.txt world192.txt > table.csv
  flz bench --compare lzw-learned compress app.log
  flz bench --pattern 'ERROR|WARN' --html report.html app.log")]
pub(crate) struct Args {
    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,
    /// Print one table as CSV instead
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Also write a self-contained page with charts
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
    /// Also draw size against search speed
    #[arg(long, value_name = "OUT")]
    svg: Option<PathBuf>,
    /// An extended regular expression to search for; may be repeated [default: a rare word of each FILE, its commonest,
    /// and a pattern of classes]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    pattern: Vec<OsString>,
    /// Compare these two codecs, and not the usual pairs; may be repeated
    #[arg(long, value_name = "SPEC", num_args = 2, value_hint = clap::ValueHint::Other)]
    compare: Vec<Codec>,
    /// Measure at most this many bytes from the start of each FILE
    #[arg(long, value_name = "N", default_value_t = 32 << 20, value_parser = clap::value_parser!(u32).range(1..))]
    max_bytes: u32,
    /// Bits to flip, one at a time, for each row of the robustness table [default: 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    flips: Option<u32>,
    /// The texts, taken as they are; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub(in crate::commands::study) fn run(args: &Args) -> Result<()> {
    args.check()?;
    let groups = match args.compare.as_chunks().0 {
        [] => pairs::usual()?,
        chosen => chosen.iter().copied().map(pairs::chosen).collect(),
    };
    let flips = args.flips.unwrap_or(if args.shows_flips() { 100 } else { 0 }) as usize;
    let settings = Settings { groups, patterns: &args.pattern, max_bytes: args.max_bytes as usize, flips };
    let progress = ProgressBar::new((settings.steps() * args.files.len()) as u64).with_finish(ProgressFinish::AndClear);
    let texts = args.files.iter().map(|file| settings.measure(file, &progress).in_file(shown(file)));
    let (texts, provenance) = (texts.collect::<Result<Vec<_>>>()?, Provenance::new(&settings)?);
    drop(progress);

    let report = Report::new(&settings.groups, &texts, &provenance);
    let chart = chart::draw(&settings.groups, &texts, &provenance.lines(&texts));
    if let Some(path) = &args.svg {
        page::write(path, &chart)?;
    }
    if let Some(path) = &args.html {
        let body = &include_str!("body.html").replace("{chart}", &chart);
        Page { body, script: include_str!("script.js") }.write(path, &report.to_page_data())?;
    }
    if args.json {
        print(format!("{:#}\n", report.to_json()))
    } else if args.csv {
        print(spreadsheet::write(&settings.groups, &texts, &provenance).map_err(io::Error::from)?)
    } else if args.outputs().any(is_stdio) {
        Ok(())
    } else {
        print(report.to_string())
    }
}

impl Args {
    fn outputs(&self) -> impl Iterator<Item = &Path> {
        self.html.as_deref().into_iter().chain(self.svg.as_deref())
    }

    /// The CSV and the chart do not.
    fn shows_flips(&self) -> bool {
        self.html.is_some() || !self.csv && !self.outputs().any(is_stdio)
    }

    /// Finds what would fail only after minutes of measuring.
    fn check(&self) -> Result<()> {
        if self.outputs().filter(|path| is_stdio(path)).count() + usize::from(self.json || self.csv) > 1 {
            return Err(Error::invalid("only one of --json, --csv, --html and --svg can go to standard output"));
        } else if self.html.is_some() && self.html == self.svg {
            return Err(Error::invalid("--html and --svg name the same file"));
        } else if self.flips.is_some_and(|flips| flips > 0) && !self.shows_flips() {
            return Err(Error::invalid("neither --csv nor --svg shows what --flips measures; add --html"));
        }
        for output in self.outputs().filter(|path| !is_stdio(path)) {
            std::fs::metadata(files::folder_of(output)).in_file(output)?;
        }
        for file in &self.files {
            if files::metadata(file)?.is_dir() {
                return Err(Error::invalid("is a folder; name the texts in it").in_file(file));
            }
            self.outputs().try_for_each(|output| page::check_distinct(Some(output), file))?;
        }
        self.pattern.iter().try_for_each(|pattern| Query::extended(pattern.as_encoded_bytes()).compile().map(drop))
    }
}
