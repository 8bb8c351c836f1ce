//! `flz tail -f`: follows members by name and offset, which a compaction keeps though it replaces the file.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use super::names;
use super::reading::{self, Stdout};
use super::trouble::Trouble;
use crate::files::{self, identity, is_stdio, shown};
use crate::messages::{warn, write_error};
use flz::archive::{Archive, Member};
use flz::{Error, InFile, Result};

/// A look costs two `stat`s and one small read.
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// This much of the printed text is compared with the member, to tell whether it was replaced.
const REMEMBERED_BYTES: u64 = 256;

#[derive(Clone, Copy)]
pub(super) enum Count {
    Last(u64),
    From(u64),
}

impl Count {
    pub fn start_in(self, member: Member) -> u64 {
        let first = match self {
            Self::Last(count) => member.line_count().saturating_sub(count) + 1,
            Self::From(line) => line.max(1),
        };
        member.bytes_of_lines(first..u64::MAX).start
    }
}

/// Standard output, with GNU tail's headings.
pub(super) struct Output {
    pub stdout: Stdout,
    has_headings: bool,
    last: Option<Vec<u8>>,
}

impl Output {
    pub fn new(has_headings: bool) -> Result<Self> {
        Ok(Self { stdout: reading::stdout()?, has_headings, last: None })
    }

    pub fn announce(&mut self, name: &[u8]) -> Result<()> {
        if !self.has_headings || self.last.as_deref() == Some(name) {
            return Ok(());
        }
        let gap = if self.last.replace(name.into()).is_some() { "\n" } else { "" };
        self.stdout.write_all(&[gap.as_bytes(), b"==> ", name, b" <==\n"].concat()).map_err(write_error)
    }

    pub fn print(
        &mut self,
        archive: (&Archive, &Path),
        member: Member,
        start: u64,
        trouble: &mut Trouble,
    ) -> Result<()> {
        self.announce(member.name())?;
        reading::print_spans(archive, [(member, start..u64::MAX)], 0, &mut self.stdout, trouble)
    }
}

struct Followed {
    /// `None` until an archive's only file is known.
    name: Option<OsString>,
    printed: Printed,
    is_present: bool,
}

struct Follower<'a> {
    path: &'a Path,
    members: Vec<Followed>,
    file: Option<File>,
    /// The state that was last printed, and the file's size then.
    seen: Option<(Archive, u64)>,
}

/// With `retries`, what is missing at the start is waited for.
pub(super) fn run(
    path: &Path,
    wanted: &[Option<&OsStr>],
    count: Count,
    retries: bool,
    out: &mut Output,
    trouble: &mut Trouble,
) -> Result<()> {
    let found = fs::metadata(path).in_file(path);
    if is_stdio(path) || files::url(path).is_some() || found.as_ref().is_ok_and(|found| !found.is_file()) {
        return Err(Error::invalid("only an archive in a file can be followed").in_file(shown(path)));
    }
    let members = wanted.iter().map(|name| Followed {
        name: name.map(OsStr::to_owned),
        printed: Printed::default(),
        is_present: false,
    });
    let mut follower = Follower { path, members: members.collect(), file: None, seen: None };
    let wait = |error: Error| retries.then(|| warn(format_args!("{error}; waiting for it"))).ok_or(error);
    match found.and_then(|_| files::open(path)) {
        Ok(file) if retries && file.metadata().in_file(path)?.len() == 0 => {}
        Ok(file) => {
            let archive = open(&file, path, trouble)?;
            for followed in &mut follower.members {
                match names::one_file(&archive, followed.name.as_deref()).in_file(path) {
                    Ok(member) => followed.print((&archive, path), member, count.start_in(member), out, trouble)?,
                    Err(error) if followed.name.is_none() && archive.members().any(|member| member.is_file()) => {
                        return Err(error);
                    }
                    Err(error) => wait(error)?,
                }
            }
            follower.file = Some(file);
        }
        Err(error) => wait(error)?,
    }
    loop {
        pause_unless_closed(out.stdout.get_ref())?;
        follower.look(out, trouble)?;
    }
}

fn open(file: &File, path: &Path, trouble: &mut Trouble) -> Result<Archive> {
    let archive = Archive::salvage_file(file.try_clone().in_file(path)?).in_file(path)?.named(path);
    archive.faults().iter().for_each(|fault| trouble.report(fault));
    Ok(archive)
}

impl Followed {
    fn print(
        &mut self,
        archive: (&Archive, &Path),
        member: Member,
        start: u64,
        out: &mut Output,
        trouble: &mut Trouble,
    ) -> Result<()> {
        if start < member.size() || !self.is_present {
            out.print(archive, member, start, trouble)?;
        }
        *self = Self {
            name: Some(OsStr::from_bytes(member.name()).into()),
            printed: Printed::all_of(member),
            is_present: true,
        };
        Ok(())
    }
}

impl Follower<'_> {
    fn look(&mut self, out: &mut Output, trouble: &mut Trouble) -> Result<()> {
        // The path comes first, so that all that was committed before a rename is printed.
        let named = fs::metadata(self.path).ok();
        if let Some(own) = self.file.as_ref().map(File::metadata).transpose().in_file(self.path)? {
            self.print_news(own.len(), out, trouble)?;
            match &named {
                Some(named) if identity(named) == identity(&own) => return Ok(()),
                // A compaction leaves the old file with no name.
                Some(_) if own.nlink() == 0 => {}
                _ if own.nlink() == 0 => self.start_afresh("removed"),
                _ => self.start_afresh("renamed"),
            }
        }
        (self.file, self.seen) = (named.filter(|named| named.is_file()).and_then(|_| File::open(self.path).ok()), None);
        Ok(())
    }

    fn start_afresh(&mut self, event: &str) {
        warn(format_args!("{}: the archive was {event}; following the next one at this path", self.path.display()));
        self.members.iter_mut().for_each(|followed| (followed.printed, followed.is_present) = Default::default());
        self.seen = None;
    }

    fn print_news(&mut self, len: u64, out: &mut Output, trouble: &mut Trouble) -> Result<()> {
        let is_old = self.seen.as_ref().is_some_and(|(archive, seen_len)| *seen_len == len && archive.is_current());
        if len == 0 && self.seen.is_some() {
            self.start_afresh("emptied");
        }
        let Some(file) = self.file.as_ref().filter(|_| len > 0 && !is_old) else { return Ok(()) };
        let (path, archive) = (self.path, open(file, self.path, trouble)?);
        for followed in &mut self.members {
            let name = followed.name.clone().unwrap_or_default();
            let tell = |what| warn(format_args!("{}: {}: {what}", path.display(), name.display()));
            let Ok(member) = names::one_file(&archive, followed.name.as_deref()) else {
                if std::mem::take(&mut followed.is_present) {
                    tell("the member was removed; waiting for a new one");
                    followed.printed = Printed::default();
                }
                continue;
            };
            if !followed.printed.starts(member) {
                tell("the member was replaced; following it from its start");
                followed.printed = Printed::default();
            }
            followed.print((&archive, path), member, followed.printed.len, out, trouble)?;
        }
        self.seen = Some((archive, len));
        Ok(())
    }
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
