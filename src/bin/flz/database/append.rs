//! `flz append`: adds standard input to a member as it arrives.
//!
//! One thread reads, and the other commits what has gathered a few times a second. The lock is
//! held only during a commit, so other writers get their turn.

use std::ffi::OsString;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};
use std::{fs, thread};

use super::inbox::{CAPACITY, Inbox};
use super::options::{Packing, archive_file};
use super::reading::{self, HEAD_BYTES};
use super::{change, names, signals, store};
use crate::files::{self, identity};
use crate::messages::warn;
use flz::archive::{Archive, PackOptions, Writer};
use flz::input::{self, ImportedContent, Origin};
use flz::search::STDIN_NAME;
use flz::time::Zone;
use flz::{Error, ErrorKind, InFile, Result};

/// How long text waits for more before it is committed. An unfinished line waits twice as long.
const PATIENCE: Duration = Duration::from_millis(300);
/// A quick source is committed in batches of this size, just short of a segment.
const BATCH_BYTES: usize = 31 << 20;
/// Another writer's turn is not worth a word unless it lasts this long.
const LONG_TURN: Duration = Duration::from_secs(1);
/// After the input has ended, a full disk is waited for this long.
const GRACE: Duration = Duration::from_secs(10);

/// Add standard input to the end of a member
#[derive(clap::Args)]
#[command(
    after_help = "Text from a pipe is durable and searchable within a second of its arrival. The archive may be \
rotated. While it is locked or the disk is full, up to 128 MiB wait in memory.

Examples:
  some-server | flz append logs.flz app.log
  some-server | flz append --strftime 'logs-%F.flz' app.log
  flz append --import logs.flz app.log < app.log.1.gz"
)]
pub(crate) struct Args {
    /// Store the text inside compressed input
    #[arg(long)]
    import: bool,
    /// Expand the local time in both names at each commit, as strftime does
    #[arg(long)]
    strftime: bool,
    #[command(flatten)]
    packing: Packing,
    /// The archive, which is made if it is missing
    #[arg(value_parser = archive_file())]
    archive: PathBuf,
    /// The member, which is made if it is missing
    member: OsString,
}

impl Args {
    /// The archive and the member, as they are called now.
    fn target(&self) -> Result<(PathBuf, Vec<u8>)> {
        let (zone, now) = (Zone::default(), SystemTime::now());
        let expand = |name: &std::ffi::OsStr| match name.to_str() {
            _ if !self.strftime => Ok(name.to_owned()),
            Some(format) => zone.format(format, now).map(OsString::from),
            None => Err(Error::invalid("--strftime needs names in UTF-8")),
        };
        let member = names::member_name(expand(&self.member)?.as_bytes());
        if member.is_empty() {
            return Err(Error::invalid("a member needs a name"));
        }
        Ok((expand(self.archive.as_os_str())?.into(), member))
    }

    fn open(&self, path: &Path, options: &PackOptions) -> Result<Writer> {
        path.parent().filter(|_| self.strftime).map_or(Ok(()), fs::create_dir_all).in_file(path)?;
        Writer::open(path, options)
    }
}

pub(super) fn run(args: &Args) -> Result<()> {
    let ((path, name), stdin) = (args.target()?, files::metadata(Path::new("-"))?);
    if fs::metadata(&path).is_ok_and(|archive| identity(&archive) == identity(&stdin)) {
        return Err(Error::invalid("an archive cannot be stored in itself").in_file(&path));
    }
    if stdin.is_file() {
        // All of a file is there already, so it goes in whole or not at all.
        return args.open(&path, &args.packing.options())?.commit_knowing(change::mention_faults, |(), change| {
            change.append(&name, io::empty())?;
            read_stdin(args.import, &mut |text| change.append(&name, text))
        });
    }
    signals::catch();
    let mut appender = Appender { args, writer: None, doubt: None };
    appender.writer(&path).map(drop).or_else(|error| if is_passing(&error) { Ok(()) } else { Err(error) })?;
    let inbox = Arc::new(Inbox::default());
    let (own, import) = (Arc::clone(&inbox), args.import);
    thread::Builder::new().spawn(move || {
        let put = |text: &[u8]| {
            own.put(text);
            Ok(ControlFlow::Continue(()))
        };
        own.close(read_stdin(import, &mut |text| reading::drain(text, put)?.map_or(Ok(()), Err)));
    })?;
    let outcome = appender.commit_as_it_arrives(&inbox);
    if signals::is_caught() {
        outcome.as_ref().err().into_iter().for_each(warn);
        signals::end_by_caught();
    }
    outcome
}

/// Calls `each` for standard input, or with `import` for each text inside it.
fn read_stdin(import: bool, each: &mut dyn FnMut(&mut dyn Read) -> Result<()>) -> Result<()> {
    if import {
        let read = input::import(Origin::Stdin, b"", &mut |imported| match imported.content {
            ImportedContent::File(text) => each(text),
            _ => Ok(()),
        });
        return read.in_file(STDIN_NAME);
    }
    // One read, because waiting for a whole head would hold up a quiet source's first lines.
    let (mut stdin, mut head) = (files::open(Path::new("-"))?, vec![0; HEAD_BYTES]);
    let count = stdin.read(&mut head).in_file(STDIN_NAME)?;
    head.truncate(count);
    if input::may_be_imported(&head) {
        store::suggest_import(Path::new("-"));
    }
    if count == 0 { Ok(()) } else { each(&mut head.chain(stdin)).in_file(STDIN_NAME) }
}

/// Whether a failure is of a kind that goes away by itself.
fn is_passing(error: &Error) -> bool {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull, WouldBlock};
    matches!(error.kind(), ErrorKind::Changed | ErrorKind::Io(WouldBlock | StorageFull | QuotaExceeded | FileTooLarge))
}

struct Appender<'a> {
    args: &'a Args,
    writer: Option<(PathBuf, Writer)>,
    /// Where the text of a commit that failed would start, and its length. If only the last sync failed, it is there.
    doubt: Option<(u64, usize)>,
}

impl Appender<'_> {
    fn writer(&mut self, path: &Path) -> Result<&mut Writer> {
        let writer = match self.writer.take() {
            Some((open, writer)) if open == path => writer,
            _ => self.args.open(path, &self.args.packing.options().patience(PATIENCE))?,
        };
        Ok(&mut self.writer.insert((path.into(), writer)).1)
    }

    /// Readers would take the empty file that a rotation leaves for an archive that has lost everything.
    fn was_emptied(&self) -> bool {
        self.writer.as_ref().is_some_and(|(path, _)| fs::metadata(path).is_ok_and(|file| file.len() == 0))
    }

    fn commit(&mut self, text: &[u8]) -> Result<()> {
        let ((path, name), mut doubt) = (self.args.target()?, self.doubt);
        let look = |archive: &Archive| {
            change::mention_faults(archive)?;
            let member = archive.member(&name);
            let is_there = |&(offset, len): &(u64, usize)| {
                let (mut found, Some(mut reader)) = (vec![0; len], member.map(|member| member.reader())) else {
                    return false;
                };
                reader.seek(SeekFrom::Start(offset)).and_then(|_| reader.read_exact(&mut found)).is_ok()
                    && text.starts_with(&found)
            };
            let (offset, stored) = doubt.filter(is_there).unwrap_or((member.map_or(0, |member| member.size()), 0));
            doubt = Some((offset, text.len()));
            Ok(stored)
        };
        let outcome = self.writer(&path)?.commit_knowing(look, |stored, change| change.append(&name, &text[stored..]));
        self.doubt = doubt.filter(|_| outcome.is_err());
        outcome
    }

    /// Commits whole lines where it can, so that two appenders to one member do not mix theirs.
    fn commit_as_it_arrives(&mut self, inbox: &Inbox) -> Result<()> {
        let (mut pending, mut has_committed) = (Vec::new(), false);
        let (mut failing_since, mut ended_at, mut has_told) = (None, None, false);
        loop {
            let (held_back, was_signalled) = (pending.len(), signals::is_caught());
            let end = inbox.take(BATCH_BYTES, PATIENCE, &mut pending).or(was_signalled.then_some(Ok(())));
            let ready = match memchr::memrchr(b'\n', &pending) {
                _ if end.is_some() => pending.len(),
                Some(newline) => newline + 1,
                None if held_back > 0 => pending.len(),
                None => 0,
            };
            // The first commit makes the member, even if there is no text for it yet.
            let is_due = ready > 0 || (!has_committed || self.was_emptied()) && !matches!(end, Some(Err(_)));
            let started = Instant::now();
            let Err(error) = (if is_due { self.commit(&pending[..ready]) } else { Ok(()) }) else {
                inbox.note_stored(pending.drain(..ready).len());
                (has_committed, failing_since, has_told) = (true, None, false);
                match end {
                    Some(outcome) => return outcome,
                    None => continue,
                }
            };
            let is_brief = matches!(error.kind(), ErrorKind::Io(io::ErrorKind::WouldBlock) | ErrorKind::Changed);
            let is_overdue = end.is_some() && !is_brief && ended_at.get_or_insert(started).elapsed() >= GRACE;
            if was_signalled || is_overdue || !is_passing(&error) && (end.is_some() || !has_committed) {
                inbox.take(0, Duration::ZERO, &mut pending);
                return Err(not_stored(error, &pending));
            }
            if (!is_brief || failing_since.get_or_insert(started).elapsed() >= LONG_TURN)
                && !std::mem::replace(&mut has_told, true)
            {
                warn(format_args!("{error}; holding up to {} MiB of text, and trying again", CAPACITY >> 20));
            }
            thread::sleep(PATIENCE.saturating_sub(started.elapsed()));
        }
    }
}

fn not_stored(error: Error, text: &[u8]) -> Error {
    let lines = text.split_inclusive(|&byte| byte == b'\n').count();
    if lines == 0 {
        return error;
    }
    let were = if lines == 1 { "line was" } else { "lines were" };
    Error::new(error.kind(), format_args!("{error}; {lines} {were} not stored ({} bytes)", text.len()))
}
