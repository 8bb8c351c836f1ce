//! `flz tail`: the last lines of a member, and with `-f` the new ones.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{Read, Seek, SeekFrom};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::reading::{self, Stdout};
use super::{Trouble, names};
use crate::files::{identity, is_stdio, shown};
use crate::program::warn;
use flz::InFile;
use flz::archive::Archive;
use flz::{Error, Result};

/// A look costs one `stat` and one small read.
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// This much of the printed text is compared with the member, to tell whether it was replaced.
const REMEMBERED_BYTES: u64 = 256;

/// Print the last lines of a member
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz tail -n 50 logs.flz app.log
  flz tail -f logs.flz app.log      and then each line that is appended")]
pub(crate) struct Args {
    /// How many lines, or with + the first line
    #[arg(short = 'n', long, value_name = "N", default_value = "10", value_parser = parse_count)]
    lines: Count,
    /// Keep printing what is appended, across compactions too
    #[arg(short, long)]
    follow: bool,
    /// The archive
    archive: PathBuf,
    /// The member, if there are several
    member: Option<OsString>,
}

#[derive(Clone, Copy)]
enum Count {
    Last(u64),
    From(u64),
}

fn parse_count(text: &str) -> Result<Count, std::num::ParseIntError> {
    text.parse().map(if text.starts_with('+') { Count::From } else { Count::Last })
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    let path = shown(&args.archive);
    if args.follow && (is_stdio(&args.archive) || !fs::metadata(path).in_file(path)?.is_file()) {
        return Err(Error::invalid("only an archive in a file can be followed").in_file(path));
    }
    let file = identity_of(&args.archive);
    let archive = reading::open_reporting(&args.archive, trouble)?;
    let index = names::one_file(&archive, args.member.as_deref()).in_file(path)?;
    let entry = &archive.entries()[index];
    let first = match args.lines {
        Count::Last(count) => entry.lines().saturating_sub(count),
        Count::From(line) => line.saturating_sub(1),
    };
    let bytes = archive.entry_reader(index).bytes_of_lines(first..u64::MAX);
    let mut out = reading::stdout()?;
    reading::print_spans((&archive, path), [(index, bytes)], 0, &mut out, trouble)?;
    if args.follow {
        let (name, printed) = (entry.name().to_vec(), Printed::all_of(&archive, index));
        follow(path, (archive, file), OsStr::from_bytes(&name), printed, &mut out, trouble)?;
    }
    Ok(())
}

fn identity_of(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().as_ref().map(identity)
}

/// How much of a member has been printed, and how that ended.
#[derive(Default)]
struct Printed {
    len: u64,
    ending: Option<Vec<u8>>,
}

impl Printed {
    fn all_of(archive: &Archive, index: usize) -> Self {
        let len = archive.entries()[index].len();
        Self { len, ending: ending(archive, index, len) }
    }

    fn starts(&self, archive: &Archive, index: usize) -> bool {
        let endings = self.ending.as_ref().zip(ending(archive, index, self.len));
        self.len <= archive.entries()[index].len() && endings.is_none_or(|(old, new)| *old == new)
    }
}

/// The bytes before `end`, unless they are damaged.
fn ending(archive: &Archive, index: usize, end: u64) -> Option<Vec<u8>> {
    let (start, mut reader, mut bytes) =
        (end.saturating_sub(REMEMBERED_BYTES), archive.entry_reader(index), Vec::new());
    reader.seek(SeekFrom::Start(start)).and_then(|_| reader.take(end - start).read_to_end(&mut bytes)).ok()?;
    Some(bytes)
}

/// Follows the member by name and offset, which a compaction keeps though it replaces the file.
fn follow(
    path: &Path,
    (mut archive, mut file): (Archive, Option<(u64, u64)>),
    name: &OsStr,
    mut printed: Printed,
    out: &mut Stdout,
    trouble: &mut Trouble,
) -> Result<()> {
    let mut is_present = true;
    loop {
        std::thread::sleep(LOOK_EVERY);
        let now = identity_of(path);
        if now.is_none() || now == file && archive.is_current() {
            continue;
        }
        (archive, file) = (reading::open_reporting(path, trouble)?, now);
        let found = names::one_file(&archive, Some(name)).ok();
        let tell = |what| warn(format_args!("{}: {}: {what}", path.display(), name.display()));
        if std::mem::replace(&mut is_present, found.is_some()) && found.is_none() {
            tell("the member was removed; waiting for a new one");
            printed = Printed::default();
        }
        let Some(index) = found else { continue };
        if !printed.starts(&archive, index) {
            tell("the member was replaced; following it from its start");
            printed = Printed::default();
        }
        reading::print_spans((&archive, path), [(index, printed.len..u64::MAX)], 0, out, trouble)?;
        printed = Printed::all_of(&archive, index);
    }
}
