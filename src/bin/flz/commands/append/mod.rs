//! `flz append`: adds standard input to a member as it arrives.
//!
//! One thread reads, and the other commits what has gathered a few times a second. The lock is
//! held only during a commit, so other writers get their turn.

mod inbox;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};
use std::{fs, thread};

use self::inbox::{CAPACITY, Inbox};
use crate::files::{self, identity};
use crate::messages::warn;
use crate::options::{Packing, archive_file};
use crate::signals;
use crate::store::sources::Sources;
use crate::{names, read};
use flz::archive::{Archive, Attributes, PackOptions, Transaction, Writer};
use flz::input::{Kind, Origin, refuse_mixture};
use flz::search::STDIN_NAME;
use flz::time::Zone;
use flz::{Error, ErrorKind, InFile, Result};

/// How long text waits for more before it is committed. An unfinished line waits twice as long.
const PATIENCE: Duration = Duration::from_millis(300);
/// A quick source is committed in batches of this size, just short of a segment.
const BATCH_BYTES: usize = 31 << 20;
/// Another writer's turn is not worth a word unless it lasts this long.
const LONG_TURN: Duration = Duration::from_secs(1);
/// After a signal the input is read for this long, and after its end a full disk is waited for as long.
const GRACE: Duration = Duration::from_secs(10);

/// Add standard input to the end of a member
#[derive(clap::Args)]
#[command(
    after_help = "Text from a pipe is durable and searchable within a second of its arrival. The archive may be \
rotated. While it is locked or the disk is full, up to 128 MiB wait in memory. On a signal it reads on until its \
input ends, for at most 10 s; a second signal ends it at once.

Examples:
  some-server | flz append logs.flz app.log
  some-server | flz append --strftime 'logs-%F.flz' app.log
  flz append --import logs.flz app.log < app.log.1.gz"
)]
pub(crate) struct Args {
    /// Store the text inside compressed input, which is otherwise refused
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
    args.packing.check(Some(&path))?;
    if fs::metadata(&path).is_ok_and(|archive| identity(&archive) == identity(&stdin)) {
        return Err(Error::invalid("an archive cannot be stored in itself").in_file(&path));
    }
    if stdin.is_file() {
        return append_file(args, &path, &name);
    }
    signals::catch();
    let mut appender = Appender { args, writer: None, doubt: None, has_checked: false, inside_line: None };
    appender.writer(&path).map(drop).or_else(|error| if is_passing(&error) { Ok(()) } else { Err(error) })?;
    let inbox = Arc::new(Inbox::default());
    let (own, import) = (Arc::clone(&inbox), args.import);
    thread::Builder::new().spawn(move || {
        let put = |text: &[u8]| {
            own.put(text);
            Ok(ControlFlow::Continue(()))
        };
        let mut pass = |text: &mut dyn Read| read::drain(text, put)?.map_or(Ok(()), Err);
        let stdin = || files::open(Path::new("-"));
        let read =
            if import { read::each_text(Origin::Stdin, &mut pass) } else { stdin().and_then(|mut it| pass(&mut it)) };
        own.close(read.in_file(STDIN_NAME));
    })?;
    let outcome = appender.commit_as_it_arrives(&inbox);
    if signals::since_caught().is_some() {
        if let Err(error) = &outcome {
            warn(error);
        }
        signals::end_by_caught();
    }
    outcome
}

/// All of a file is there already, so it goes in whole or not at all.
fn append_file(args: &Args, path: &Path, name: &[u8]) -> Result<()> {
    let (stdin, sources) = (Path::new("-"), Sources::one(Path::new("-"), name, false)?);
    let attributes = Attributes::file(sources.all[0].attributes.mode(), SystemTime::now());
    let plain = (!args.import).then(|| read::split_head(files::open(stdin)?).in_file(STDIN_NAME)).transpose()?;
    plain.iter().try_for_each(|(head, _)| refuse_packed(head))?;
    let fill = |archive: Archive, change: &mut Transaction<'_>| {
        change.append_with(name, attributes, io::empty())?;
        let mut append = |text: &mut dyn Read| {
            let (head, rest) = read::split_head(text)?;
            refuse_mixture(&archive, name, &head)?;
            change.append_with(name, attributes, head.chain(rest))
        };
        match plain {
            Some((head, rest)) => append(&mut head.chain(rest)),
            None => read::each_text(Origin::Stdin, &mut append),
        }
        .in_file(STDIN_NAME)
    };
    let mut writer = args.open(path, &sources.restrict(args.packing.options(), None))?;
    let committed = writer.commit_knowing(|archive| read::mention_faults(archive).map(|()| archive.clone()), fill);
    writer.take_notices().iter().for_each(warn);
    committed
}

/// Compressed bytes inside a text could never be searched.
fn refuse_packed(head: &[u8]) -> Result<()> {
    let cause = match Kind::of_head(b"", head) {
        Kind::Plain | Kind::Utf16 => return Ok(()),
        Kind::Unreadable => "it is packed in a format that flz does not read, even with --import; unpack it first",
        _ => "it is compressed or an archive; --import appends the text inside",
    };
    Err(Error::invalid(cause).in_file(STDIN_NAME))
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
    /// Whether the first text was seen to be of the member's kind.
    has_checked: bool,
    /// The archive and the member that hold the start of an unfinished line, and so must get its end.
    inside_line: Option<(PathBuf, Vec<u8>)>,
}

impl Appender<'_> {
    fn writer(&mut self, path: &Path) -> Result<&mut Writer> {
        if self.writer.as_ref().is_none_or(|(open, _)| open != path) {
            let mut options = self.args.packing.options().patience(PATIENCE);
            // The next day's file is open to no more users than the one that it follows.
            if let Some((_, last)) = &self.writer {
                let (access, readers) = last.access()?;
                options = if path.exists() { options.readable_only_by(readers) } else { options.access(access) };
            }
            self.writer = Some((path.into(), self.args.open(path, &options)?));
        }
        Ok(&mut self.writer.as_mut().expect("it was just opened").1)
    }

    /// Readers would take the empty file that a rotation leaves for an archive that has lost everything.
    fn was_emptied(&self) -> bool {
        self.writer.as_ref().is_some_and(|(path, _)| fs::metadata(path).is_ok_and(|file| file.len() == 0))
    }

    /// Commits `text`, or only its first line if the names have changed inside that. Returns the length that is stored.
    fn commit(&mut self, mut text: &[u8]) -> Result<usize> {
        let (mut target, mut doubt) = (self.args.target()?, self.doubt);
        if let Some(earlier) = self.inside_line.as_ref().filter(|earlier| **earlier != target) {
            target = earlier.clone();
            text = text.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        }
        let ((path, name), head) = (&target, if self.has_checked { &[] } else { text });
        let look = |archive: &Archive| {
            read::mention_faults(archive)?;
            refuse_mixture(archive, name, &head[..head.len().min(read::HEAD_BYTES)])?;
            let member = archive.member(name);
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
        let writer = self.writer(path)?;
        let outcome = writer.commit_knowing(look, |stored, change| change.append(name, &text[stored..]));
        writer.take_notices().iter().for_each(warn);
        self.doubt = doubt.filter(|_| outcome.is_err());
        outcome?;
        if let Some(&last) = text.last() {
            (self.has_checked, self.inside_line) = (true, (last != b'\n').then_some(target));
        }
        Ok(text.len())
    }

    /// Commits whole lines where it can, so that two appenders to one member do not mix theirs.
    fn commit_as_it_arrives(&mut self, inbox: &Inbox) -> Result<()> {
        let (mut pending, mut has_committed) = (Vec::new(), false);
        let (mut failing_since, mut ended_at, mut has_told) = (None, None, false);
        // A service that is stopped with us still has last words, but nobody types after Ctrl-C.
        let grace = if io::stdin().is_terminal() { Duration::ZERO } else { GRACE };
        loop {
            let (held_back, is_urgent) = (pending.len(), signals::is_repeated());
            let is_cut_off = is_urgent || signals::since_caught().is_some_and(|since| since >= grace);
            let ended = inbox.take(BATCH_BYTES, if is_urgent { Duration::ZERO } else { PATIENCE }, &mut pending);
            let end = ended.clone().or(is_cut_off.then_some(Ok(())));
            let ready = match memchr::memrchr(b'\n', &pending) {
                _ if end.is_some() => pending.len(),
                Some(newline) => newline + 1,
                None if held_back > 0 => pending.len(),
                None => 0,
            };
            if !self.has_checked && !self.args.import && ready > 0 {
                refuse_packed(&pending[..pending.len().min(read::HEAD_BYTES)])?;
            }
            // The first commit makes the member, even if there is no text for it yet.
            let is_due = ready > 0 || (!has_committed || self.was_emptied()) && !matches!(end, Some(Err(_)));
            let started = Instant::now();
            let error = match if is_due { self.commit(&pending[..ready]) } else { Ok(0) } {
                Ok(stored) => {
                    inbox.note_stored(pending.drain(..stored).len());
                    (has_committed, failing_since, has_told) = (true, None, false);
                    let Some(outcome) = end.filter(|_| pending.is_empty()) else { continue };
                    if ended.is_none() && !is_urgent && !grace.is_zero() {
                        warn(format_args!(
                            "the input is still open {} s after a signal, and is read no further",
                            GRACE.as_secs()
                        ));
                    }
                    return outcome;
                }
                Err(error) => error,
            };
            let is_brief = matches!(error.kind(), ErrorKind::Io(io::ErrorKind::WouldBlock) | ErrorKind::Changed);
            let is_overdue = end.is_some() && !is_brief && ended_at.get_or_insert(started).elapsed() >= GRACE;
            let is_refused = !has_committed || !self.has_checked && error.kind() == ErrorKind::Invalid;
            if is_urgent || is_overdue || !is_passing(&error) && (end.is_some() || is_refused) {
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
