//! `flz tail`: the last lines of members, or of a text in any other format.

mod ending;
mod follow;
mod output;
mod renames;

use std::ffi::OsString;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use self::ending::Ending;
use self::output::{Count, Output};
use crate::files::shown;
use crate::messages::write_error;
use crate::read::ranges::Cutter;
use crate::read::selection::{self, Part, Selection};
use crate::read::{Beginning, Next};
use crate::trouble::Trouble;
use flz::{Error, ErrorKind, InFile, Result};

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
    /// Its members, if there are several. If the first is no member, these are more files
    #[arg(value_name = "MEMBER|FILE")]
    rest: Vec<OsString>,
}

fn parse_count(text: &str) -> Result<Count, std::num::ParseIntError> {
    text.strip_prefix('-').unwrap_or(text).parse().map(if text.starts_with('+') { Count::From } else { Count::Last })
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    let are_files = selection::are_files(&args.archive, &args.rest);
    let paths = Vec::from_iter([&*args.archive].into_iter().chain(args.rest.iter().map(Path::new)));
    let mut out = Output::new(args.verbose || !args.quiet && (are_files || args.rest.len() > 1))?;
    if args.follow || args.retry {
        let (paths, names) = if are_files { (&paths[..], &[][..]) } else { (&paths[..1], &args.rest[..]) };
        return follow::run(paths, names, args.lines, args.retry, &mut out, trouble);
    }
    let mut rest = &paths[..];
    if !are_files {
        let has_members = print(args, &args.archive, &args.rest, false, &mut out, trouble)?;
        rest = if has_members { &[] } else { &paths[1..] };
    }
    for path in rest {
        match print(args, path, &[], true, &mut out, trouble) {
            Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) => return Err(error),
            Err(error) => trouble.report(error),
            Ok(_) => {}
        }
    }
    Ok(())
}

/// Prints the end of each of these members, or of the only text. Returns whether the file has members.
fn print(
    args: &Args,
    file: &Path,
    names: &[OsString],
    is_among_files: bool,
    out: &mut Output,
    trouble: &mut Trouble,
) -> Result<bool> {
    let (path, mut ending, mut is_unchecked) = (shown(file), None, false);
    let heading =
        |name: Option<&[u8]>| name.filter(|_| !is_among_files).unwrap_or(path.as_os_str().as_bytes()).to_vec();
    let from = [if let Count::From(line) = args.lines { line.saturating_sub(1) } else { 0 }..u64::MAX; 1];
    let mut cutter = Cutter::new(&from, true);
    let selection = Selection { names, wants_one: true, by_lines: true, ..Selection::default() };
    let has_members = selection.read(file, trouble, &mut |part, trouble| {
        match part {
            Part::Members(archive, members) => {
                for &member in members {
                    out.announce(&heading(Some(member.name())))?;
                    out.print((archive, path), member, args.lines.start_in(member), trouble)?;
                }
            }
            Part::Begin(Beginning { name, is_wrapped, file, .. }) => {
                out.has_headings |= name.is_none() && !names.is_empty() && !args.quiet;
                out.announce(&heading(name))?;
                (is_unchecked, cutter) = (!is_wrapped, Cutter::new(&from, true));
                match (args.lines, file) {
                    (Count::Last(count), Some((mut file, len))) => {
                        let start = ending::start_in_file(file, len, count).in_file(path)?;
                        file.seek(SeekFrom::Start(start)).in_file(path)?;
                        io::copy(&mut file.take(len - start), &mut out.stdout).map_err(write_error)?;
                        return Ok(Next::Text);
                    }
                    (Count::Last(count), None) => ending = Some(Ending::of(count)),
                    (Count::From(_), _) => {}
                }
            }
            Part::Text(text) if std::mem::take(&mut is_unchecked) && text.starts_with(&[0; 16]) && !path.is_file() => {
                return Err(Error::invalid("not an flz archive").in_file(path));
            }
            Part::Text(text) => match &mut ending {
                Some(ending) => ending.push(text).in_file(path)?,
                None => cutter.pass(text, &mut out.stdout)?,
            },
            Part::End => {
                ending.take().map_or(Ok(()), |ending| out.stdout.write_all(&ending.into_text())).map_err(write_error)?
            }
        }
        Ok(Next::More)
    });
    out.stdout.flush().map_err(write_error).and(has_members)
}
