//! `flz tail`: the last lines of members, or of a text in any other format.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::follow::{self, Count, Output};
use super::names;
use super::ranges::Cutter;
use super::reading::{self, Next, Step};
use super::trouble::Trouble;
use crate::files::shown;
use crate::messages::write_error;
use flz::input::Unwrap;
use flz::limits::LINE_BYTES;
use flz::{Error, InFile, Result};

/// Print the last lines of members, or of any compressed file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz tail -50 logs.flz app.log
  flz tail -F logs.flz app.log db.log   and then each line that is appended to either")]
pub(crate) struct Args {
    /// How many lines, or with + the first line; -N does the same
    #[arg(short = 'n', long, value_name = "N", default_value = "10", value_parser = parse_count, allow_hyphen_values = true)]
    lines: Count,
    /// Keep printing what is appended, across compactions and rotations too
    #[arg(short, long)]
    follow: bool,
    /// The same, and wait for an archive or member that is not there yet
    #[arg(short = 'F')]
    retry: bool,
    /// Never print a member's name before its lines
    #[arg(short, long, overrides_with = "verbose")]
    quiet: bool,
    /// Always print it
    #[arg(short, long)]
    verbose: bool,
    /// An archive, a compressed or plain file, or - for standard input
    #[arg(default_value = "-")]
    archive: PathBuf,
    /// The members, if there are several
    #[arg(value_name = "MEMBER")]
    members: Vec<OsString>,
}

fn parse_count(text: &str) -> Result<Count, std::num::ParseIntError> {
    text.strip_prefix('-').unwrap_or(text).parse().map(if text.starts_with('+') { Count::From } else { Count::Last })
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    let path = shown(&args.archive);
    let mut out = Output::new(args.verbose || args.members.len() > 1 && !args.quiet)?;
    let wanted: Vec<Option<&OsStr>> =
        args.members.iter().map(|member| Some(&**member)).chain(args.members.is_empty().then_some(None)).collect();
    if args.follow || args.retry {
        return follow::run(&args.archive, &wanted, args.lines, args.retry, &mut out, trouble);
    }
    let names: Vec<_> =
        wanted.iter().map(|member| member.map(|member| names::member_name(member.as_bytes()))).collect();
    let (mut was_found, mut ending, mut is_unchecked) = (vec![false; wanted.len()], None, false);
    let from = if let Count::From(line) = args.lines { line.saturating_sub(1) } else { 0 }..u64::MAX;
    let mut cutter = Cutter::new(std::slice::from_ref(&from), true);
    reading::read(&args.archive, &Unwrap::new().streams(true), trouble, |step, trouble| {
        match step {
            Step::Archive(archive, _) => {
                reading::report_faults(archive, path, trouble);
                was_found.fill(true);
                for member in &wanted {
                    match names::one_file(archive, *member).in_file(path) {
                        Ok(member) => out.print((archive, path), member, args.lines.start_in(member), trouble)?,
                        Err(error) => trouble.report(error),
                    }
                }
            }
            Step::Begin { has_siblings: true, .. } if args.members.is_empty() => {
                return Err(Error::invalid("the archive has several members, so name one").in_file(path));
            }
            Step::Begin { name, is_wrapped, .. } => {
                is_unchecked = !is_wrapped;
                let is_it = |wanted: &Option<Vec<u8>>| wanted.is_none() || *wanted == name.map(names::member_name);
                let Some(place) = names.iter().position(is_it) else { return Ok(Next::Text) };
                was_found[place] = true;
                out.announce(name.unwrap_or(path.as_os_str().as_bytes()))?;
                cutter = Cutter::new(std::slice::from_ref(&from), true);
                ending = if let Count::Last(count) = args.lines {
                    Some(Ending { count, chunks: VecDeque::new(), newlines: 0, line_bytes: 0 })
                } else {
                    None
                };
            }
            Step::Text(text) if std::mem::take(&mut is_unchecked) && text.starts_with(&[0; 16]) && !path.is_file() => {
                return Err(Error::invalid("not an flz archive").in_file(path));
            }
            Step::Text(text) => match &mut ending {
                Some(ending) => ending.push(text).in_file(path)?,
                None => cutter.pass(text, &mut out.stdout)?,
            },
            Step::End => {
                ending.take().map_or(Ok(()), |ending| out.stdout.write_all(&ending.into_text())).map_err(write_error)?
            }
        }
        Ok(Next::More)
    })?;
    out.stdout.flush().map_err(write_error)?;
    let missing = args.members.iter().zip(was_found).filter(|(_, was_found)| !was_found);
    missing.for_each(|(member, _)| trouble.report(names::no_such_member(member).in_file(path)));
    Ok(())
}

/// As much of a text's end as holds so many lines.
struct Ending {
    count: u64,
    /// Each with its number of newlines.
    chunks: VecDeque<(Vec<u8>, u64)>,
    newlines: u64,
    line_bytes: usize,
}

impl Ending {
    fn push(&mut self, text: &[u8]) -> Result<()> {
        let newlines = memchr::memchr_iter(b'\n', text).count() as u64;
        self.chunks.push_back((text.into(), newlines));
        self.newlines += newlines;
        while let Some((_, dropped)) = self.chunks.pop_front_if(|(_, own)| self.newlines - *own > self.count) {
            self.newlines -= dropped;
        }
        self.line_bytes = memchr::memrchr(b'\n', text).map_or(self.line_bytes + text.len(), |end| text.len() - end);
        let too_long = || Error::limit(format_args!("a line is longer than {} MiB", LINE_BYTES >> 20));
        if self.line_bytes > LINE_BYTES { Err(too_long()) } else { Ok(()) }
    }

    fn into_text(self) -> Vec<u8> {
        let mut text: Vec<u8> = self.chunks.into_iter().flat_map(|(chunk, _)| chunk).collect();
        let Some(skipped) = self.count.checked_sub(1) else { return Vec::new() };
        let start = memchr::memrchr_iter(b'\n', text.strip_suffix(b"\n").unwrap_or(&text)).nth(skipped as usize);
        text.split_off(start.map_or(0, |newline| newline + 1))
    }
}
