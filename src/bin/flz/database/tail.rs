//! `flz tail`: the last lines of a member, and with `-f` the new ones.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::names;
use super::reading::{self, Stdout};
use super::trouble::Trouble;
use crate::files::{identity, is_stdio, shown};
use crate::messages::{warn, write_error};
use flz::InFile;
use flz::archive::{Archive, Member};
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
    let member = names::one_file(&archive, args.member.as_deref()).in_file(path)?;
    let first = match args.lines {
        Count::Last(count) => member.line_count().saturating_sub(count) + 1,
        Count::From(line) => line.max(1),
    };
    let bytes = member.bytes_of_lines(first..u64::MAX);
    let mut out = reading::stdout()?;
    reading::print_spans((&archive, path), [(member, bytes)], 0, &mut out, trouble)?;
    if args.follow {
        let (name, printed) = (member.name().to_vec(), Printed::all_of(member));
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
    fn all_of(member: Member) -> Self {
        let len = member.size();
        Self { len, ending: ending(member, len) }
    }

    fn starts(&self, member: Member) -> bool {
        let endings = self.ending.as_ref().zip(ending(member, self.len));
        self.len <= member.size() && endings.is_none_or(|(old, new)| *old == new)
    }
}

/// The bytes before `end`, unless they are damaged.
fn ending(member: Member, end: u64) -> Option<Vec<u8>> {
    let (start, mut reader, mut bytes) = (end.saturating_sub(REMEMBERED_BYTES), member.reader(), Vec::new());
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
        pause_unless_closed(out.get_ref())?;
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
        let Some(member) = found else { continue };
        if !printed.starts(member) {
            tell("the member was replaced; following it from its start");
            printed = Printed::default();
        }
        reading::print_spans((&archive, path), [(member, printed.len..u64::MAX)], 0, out, trouble)?;
        printed = Printed::all_of(member);
    }
}

/// Waits before the next look. Fails as a write would if the output's reader has gone, since none may ever be due.
fn pause_unless_closed(out: &File) -> Result<()> {
    let mut watched = libc::pollfd { fd: out.as_raw_fd(), events: 0, revents: 0 };
    // SAFETY: the one item that the call is told of is there.
    if unsafe { libc::poll(&mut watched, 1, LOOK_EVERY.as_millis() as libc::c_int) } <= 0 {
        return Ok(());
    }
    if watched.revents & libc::POLLNVAL == 0 {
        return Err(write_error(io::ErrorKind::BrokenPipe.into()));
    }
    // macOS cannot watch a terminal.
    std::thread::sleep(LOOK_EVERY);
    Ok(())
}
