//! `flz info`: the totals of an archive, or of a file in another format.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::files::{self, shown};
use crate::messages::write_error;
use crate::read::{self, Beginning, Next, Step};
use crate::trouble::Trouble;
use flz::archive::Archive;
use flz::{Error, Result};

/// Show the codec, sizes and counts of an archive
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz info logs.flz
  flz info --json logs.flz")]
pub(crate) struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// An archive, a compressed file, or - for standard input
    file: PathBuf,
}

/// What is `None` applies only to archives, or cannot be known.
#[derive(Default)]
pub(super) struct Totals {
    codec: Option<String>,
    members: u64,
    segments: Option<usize>,
    lines: u64,
    codewords: Option<u64>,
    pub text_bytes: u64,
    pub stored_bytes: Option<u64>,
    dead_bytes: Option<u64>,
    index_bytes: Option<u64>,
    parity_bytes: Option<u64>,
    format_version: Option<u32>,
    /// Where the bytes of an archive's segments go. What it has none of is left out.
    parts: serde_json::Map<String, Value>,
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    let Some(totals) = Totals::of(&args.file, trouble)? else { return Ok(()) };
    let (object, mut out) = (totals.to_json(), read::stdout()?);
    let printed = if args.json {
        writeln!(out, "{object:#}")
    } else {
        let mut known = object.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        known.try_for_each(|(key, value)| {
            writeln!(out, "{:<18} {}", key.replace('_', " ") + ":", value.to_string().trim_matches('"'))
        })
    };
    printed.and_then(|()| out.flush()).map_err(write_error)
}

impl Totals {
    /// `None` if damage leaves nothing to count.
    pub fn of(file: &Path, trouble: &mut Trouble) -> Result<Option<Self>> {
        let (path, mut totals, mut ends_line) = (shown(file), Self::default(), true);
        read::read(file, &flz::input::Unwrap::new(), trouble, |step, trouble| {
            match step {
                Step::Archive(archive, _) => {
                    totals.add_archive(archive).into_iter().for_each(|failure| trouble.report(failure.in_file(path)))
                }
                Step::Begin(Beginning { is_wrapped: false, .. }) => return Err(read::not_packed().in_file(path)),
                Step::Begin(_) => (totals.members, ends_line) = (totals.members + 1, true),
                Step::Text(text) => {
                    totals.text_bytes += text.len() as u64;
                    totals.lines += memchr::memchr_iter(b'\n', text).count() as u64;
                    ends_line = text.ends_with(b"\n");
                }
                Step::End => totals.lines += u64::from(!ends_line),
            }
            Ok(Next::More)
        })?;
        let file_size = files::metadata(file).ok().filter(|file| file.is_file()).map(|file| file.len());
        totals.stored_bytes = file_size.or(totals.stored_bytes);
        Ok((totals.members > 0 || !trouble.seen).then_some(totals))
    }

    fn add_archive(&mut self, archive: &Archive) -> Vec<Error> {
        for member in archive.members() {
            self.members += u64::from(!member.attributes().is_folder());
            if member.is_file() {
                self.lines = self.lines.saturating_add(member.line_count());
                self.text_bytes = self.text_bytes.saturating_add(member.size());
            }
        }
        let usage = archive.usage();
        self.codec = Some(usage.only_codec.unwrap_or(archive.codec()).to_string());
        *self.segments.get_or_insert(0) += usage.segments;
        *self.codewords.get_or_insert(0) += usage.codewords;
        *self.stored_bytes.get_or_insert(0) += usage.stored_bytes;
        *self.dead_bytes.get_or_insert(0) += usage.dead_bytes;
        *self.index_bytes.get_or_insert(0) += usage.index_bytes;
        *self.parity_bytes.get_or_insert(0) += usage.parity_bytes;
        let own = &usage.templates;
        let parts = [
            ("dictionary_bytes", usage.dictionary_bytes),
            ("codeword_bytes", usage.block_bytes),
            ("template_segments", own.segments),
            ("templates", own.templates),
            ("values", own.values),
            ("template_bytes", own.template_bytes),
            ("sequence_bytes", own.sequence_bytes),
            ("clock_bytes", own.clock_bytes),
            ("number_bytes", own.number_bytes),
            ("identifier_bytes", own.identifier_bytes),
        ];
        for (name, count) in parts.into_iter().filter(|(_, count)| *count > 0) {
            let total = self.parts.entry(name).or_insert(0.into());
            *total = (total.as_u64().unwrap_or(0) + count).into();
        }
        self.format_version = Some(archive.format_version());
        [archive.faults(), &usage.failures].concat()
    }

    fn to_json(&self) -> Value {
        let ratio = self.stored_bytes.map(|stored| (stored as f64 / self.text_bytes as f64 * 1e4).round() / 1e4);
        let mut object = json!({
            "codec": self.codec,
            "members": self.members,
            "segments": self.segments,
            "lines": self.lines,
            "codewords": self.codewords,
            "text_bytes": self.text_bytes,
            "stored_bytes": self.stored_bytes,
            "ratio": ratio,
            "dead_bytes": self.dead_bytes,
            "index_bytes": self.index_bytes,
            "parity_bytes": self.parity_bytes,
            "format_version": self.format_version,
        });
        self.parts.iter().for_each(|(name, count)| object[name] = count.clone());
        object
    }
}
