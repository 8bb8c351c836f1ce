//! `flz tail -f`: follows members by name and offset, which a compaction keeps though it replaces the file.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::output::{Count, Output};
use super::renames::{Change, Renames};
use crate::files::{self, identity, is_stdio, shown};
use crate::messages::{warn, write_error};
use crate::names;
use crate::trouble::Trouble;
use flz::archive::{Archive, Member};
use flz::input::{self, Content, Kind, Origin, Unwrap};
use flz::{Error, InFile, Result};

/// A look costs two `stat`s and one small read.
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// This much of the printed text is compared with the member, to tell whether it was replaced.
const REMEMBERED_BYTES: u64 = 256;

struct Followed {
    /// `None` until an archive's only file is known.
    name: Option<OsString>,
    /// What stands above its lines, if not its name.
    heading: Option<Vec<u8>>,
    printed: Printed,
    is_present: bool,
}

/// Follows one path.
struct Follower<'a> {
    path: &'a Path,
    members: Vec<Followed>,
    file: Option<File>,
    /// The state that was last printed, and the file's size then.
    seen: Option<(Archive, u64)>,
    renames: Renames,
    /// Whether the last look found another file at the path, and no change that explains it.
    is_puzzled: bool,
}

/// Follows these members of each archive, or its only one. With `retries`, what is missing at the start is waited for.
pub(super) fn run(
    paths: &[&Path],
    names: &[OsString],
    count: Count,
    retries: bool,
    out: &mut Output,
    trouble: &mut Trouble,
) -> Result<()> {
    let mut followers = Vec::new();
    for path in paths {
        let heading = (paths.len() > 1).then(|| path.as_os_str().as_bytes().to_vec());
        let names = names.iter().cloned().map(Some).chain(names.is_empty().then_some(None));
        let members = names.map(|name| Followed {
            name,
            heading: heading.clone(),
            printed: Printed::default(),
            is_present: false,
        });
        let (members, renames) = (members.collect(), Renames::watch(path));
        let mut follower = Follower { path, members, file: None, seen: None, renames, is_puzzled: false };
        follower.start(count, retries, out, trouble)?;
        followers.push(follower);
    }
    loop {
        pause_unless_closed(out.stdout.get_ref())?;
        followers.iter_mut().try_for_each(|follower| follower.look(out, trouble))?;
    }
}

fn open(file: &File, path: &Path, trouble: &mut Trouble) -> Result<Archive> {
    let archive = Archive::salvage_file(file.try_clone().in_file(path)?).in_file(path)?.named(path);
    archive.faults().iter().for_each(|fault| trouble.report(fault));
    Ok(archive)
}

/// Opens an archive that a rotation has moved away, and may have compressed.
fn open_rotated(file: File, path: &Path) -> Result<Option<Archive>> {
    let mut opened = Ok(None);
    if file.metadata().in_file(path)?.len() > 0 {
        let _ = input::visit(Origin::File(file), &Unwrap::new(), &mut |found| {
            opened =
                found.map(|found| if let Content::Archive(archive) = found.content { Some(archive) } else { None });
            ControlFlow::Break(())
        });
    }
    opened.in_file(path)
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
        if self.printed.len == 0 && Kind::of_member(member) != Kind::Plain {
            let refusal = Error::invalid("it is UTF-16 or itself compressed, so it cannot be followed");
            return Err(refusal.in_member(member.name()).in_file(archive.1));
        } else if start < member.size() || !self.is_present {
            out.announce(self.heading.as_deref().unwrap_or(member.name()))?;
            out.print(archive, member, start, trouble)?;
        }
        self.name = Some(OsStr::from_bytes(member.name()).into());
        (self.printed, self.is_present) = (Printed::all_of(member), true);
        Ok(())
    }
}

impl Follower<'_> {
    fn start(&mut self, count: Count, retries: bool, out: &mut Output, trouble: &mut Trouble) -> Result<()> {
        let (path, found) = (self.path, fs::metadata(self.path).in_file(self.path));
        if is_stdio(path) || files::url(path).is_some() || found.as_ref().is_ok_and(|found| !found.is_file()) {
            return Err(Error::invalid("only an archive in a file can be followed").in_file(shown(path)));
        }
        let wait = |error: Error| retries.then(|| warn(format_args!("{error}; waiting for it"))).ok_or(error);
        let file = match found.and_then(|_| files::open(path)) {
            Ok(file) if retries && file.metadata().in_file(path)?.len() == 0 => return Ok(()),
            Ok(file) => file,
            Err(error) => return wait(error),
        };
        let archive = open(&file, path, trouble)?;
        for followed in &mut self.members {
            match names::one_file(&archive, followed.name.as_deref()).in_file(path) {
                Ok(member) => followed.print((&archive, path), member, count.start_in(member), out, trouble)?,
                Err(error) if followed.name.is_none() && archive.members().any(|member| member.is_file()) => {
                    return Err(error);
                }
                Err(error) => wait(error)?,
            }
        }
        self.file = Some(file);
        Ok(())
    }

    fn look(&mut self, out: &mut Output, trouble: &mut Trouble) -> Result<()> {
        loop {
            // The path comes first, so that all that was committed before a rename is printed.
            let named = self.path.is_file().then(|| File::open(self.path).ok()).flatten();
            let changes = self.renames.take();
            self.print_news(out, trouble)?;
            if changes.is_empty() {
                return self.take_up(named);
            }
            changes.into_iter().try_for_each(|change| self.pass(change, out, trouble))?;
        }
    }

    /// Goes past a change of the file at the path. Any file that came and went between two looks is printed.
    fn pass(&mut self, change: Change, out: &mut Output, trouble: &mut Trouble) -> Result<()> {
        let was_open = self.file.take().is_some();
        (self.seen, self.is_puzzled) = (None, false);
        match change {
            // A compaction keeps the members' names and offsets.
            Change::Replaced => {}
            Change::Renamed(_) if was_open => self.start_afresh("renamed"),
            Change::Removed if was_open => self.start_afresh("removed"),
            Change::Renamed(Some(now)) => {
                match open_rotated(now, self.path) {
                    Ok(archive) => archive.map_or(Ok(()), |archive| self.print_archive(&archive, out, trouble))?,
                    Err(error) => trouble.report(error.context("lines may be missing")),
                }
                self.start_afresh("renamed");
            }
            Change::Renamed(None) | Change::Removed => {
                trouble.report(
                    Error::invalid("lines may be missing, as a file left before it was read").in_file(self.path),
                );
                self.start_afresh("removed");
            }
        }
        Ok(())
    }

    /// Follows the file that is `named` by the path, unless that is the one in hand.
    fn take_up(&mut self, named: Option<File>) -> Result<()> {
        if let Some(own) = self.file.as_ref().map(File::metadata).transpose().in_file(self.path)? {
            let named = named.as_ref().and_then(|named| named.metadata().ok());
            // The news of a rename can come a moment after it. Some systems send none.
            let is_in_hand = named.as_ref().is_some_and(|named| identity(named) == identity(&own));
            if is_in_hand || !std::mem::replace(&mut self.is_puzzled, true) {
                return Ok(());
            }
            match (own.nlink(), named) {
                (0, Some(_)) => {}
                (0, None) => self.start_afresh("removed"),
                _ => self.start_afresh("renamed"),
            }
        }
        (self.file, self.seen, self.is_puzzled) = (named, None, false);
        Ok(())
    }

    fn start_afresh(&mut self, event: &str) {
        warn(format_args!("{}: the archive was {event}; following the next one at this path", self.path.display()));
        self.members.iter_mut().for_each(|followed| (followed.printed, followed.is_present) = Default::default());
        self.seen = None;
    }

    fn print_news(&mut self, out: &mut Output, trouble: &mut Trouble) -> Result<()> {
        let Some(len) = self.file.as_ref().map(|file| file.metadata().map(|file| file.len())) else { return Ok(()) };
        let len = len.in_file(self.path)?;
        let is_old = self.seen.as_ref().is_some_and(|(archive, seen_len)| *seen_len == len && archive.is_current());
        if len == 0 && self.seen.is_some() {
            self.start_afresh("emptied");
        }
        let Some(file) = self.file.as_ref().filter(|_| len > 0 && !is_old) else { return Ok(()) };
        let archive = open(file, self.path, trouble)?;
        self.print_archive(&archive, out, trouble)?;
        self.seen = Some((archive, len));
        Ok(())
    }

    fn print_archive(&mut self, archive: &Archive, out: &mut Output, trouble: &mut Trouble) -> Result<()> {
        for followed in &mut self.members {
            let name = followed.name.clone().unwrap_or_default();
            let tell = |what| warn(format_args!("{}: {}: {what}", self.path.display(), name.display()));
            let Ok(member) = names::one_file(archive, followed.name.as_deref()) else {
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
            followed.print((archive, self.path), member, followed.printed.len, out, trouble)?;
        }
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
    let mut watched = [PollFd::new(out, PollFlags::empty())];
    let pause = Timespec { tv_sec: 0, tv_nsec: LOOK_EVERY.subsec_nanos().into() };
    if poll(&mut watched, Some(&pause)).unwrap_or(0) == 0 {
        return Ok(());
    }
    if !watched[0].revents().contains(PollFlags::NVAL) {
        return Err(write_error(io::ErrorKind::BrokenPipe.into()));
    }
    // macOS cannot watch a terminal.
    std::thread::sleep(LOOK_EVERY);
    Ok(())
}
