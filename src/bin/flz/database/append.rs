//! `flz append`: adds standard input to a member as it arrives.
//!
//! One thread reads, and the other commits what has gathered a few times a second. The lock is
//! held only during a commit, so other writers get their turn.

use std::ffi::OsString;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fs, thread};

use super::options::{Packing, archive_file};
use super::reading::{self, HEAD_BYTES};
use super::{change, names, sources};
use crate::files::{self, identity};
use flz::InFile;
use flz::archive::{Archive, Transaction, Writer};
use flz::input::{self, ImportedContent, Origin};
use flz::search::STDIN_NAME;
use flz::{Error, Result};

/// How long text waits for more before it is committed. An unfinished line waits twice as long.
const PATIENCE: Duration = Duration::from_millis(300);
/// A quick source is committed in batches of this size, just short of two segments.
const BATCH_BYTES: usize = 31 << 20;
/// How many reads may wait during a commit before the source is held up.
const QUEUED_READS: usize = 256;

/// The signal that asked the program to end, or 0.
static SIGNAL: AtomicI32 = AtomicI32::new(0);

/// Add standard input to the end of a member
#[derive(clap::Args)]
#[command(after_help = "Text from a pipe is durable and searchable within a second of its arrival.

Examples:
  some-server | flz append logs.flz app.log
  flz append --import logs.flz app.log < app.log.1.gz")]
pub(crate) struct Args {
    /// Store the text inside compressed input
    #[arg(long)]
    import: bool,
    #[command(flatten)]
    packing: Packing,
    /// The archive, which is made if it is missing
    #[arg(value_parser = archive_file())]
    archive: PathBuf,
    /// The member, which is made if it is missing
    member: OsString,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let name = names::member_name(args.member.as_bytes());
    if name.is_empty() {
        return Err(Error::invalid("a member needs a name"));
    }
    let stdin = files::metadata(Path::new("-"))?;
    if fs::metadata(&args.archive).is_ok_and(|archive| identity(&archive) == identity(&stdin)) {
        return Err(Error::invalid("an archive cannot be stored in itself").in_file(&args.archive));
    }
    let mut writer = Writer::open(&args.archive, &args.packing.options())?;
    if stdin.is_file() {
        // All of a file is there already, so it goes in whole or not at all.
        return commit(&mut writer, |change| {
            change.append(&name, io::empty())?;
            read_stdin(args.import, &mut |text| change.append(&name, text))
        });
    }
    let (sender, receiver) = mpsc::sync_channel(QUEUED_READS);
    let import = args.import;
    thread::Builder::new().spawn(move || {
        let send =
            |text: &[u8]| Ok(sender.send(Ok(text.to_vec())).map_or(ControlFlow::Break(()), ControlFlow::Continue));
        if let Err(error) = read_stdin(import, &mut |text| reading::drain(text, send)?.map_or(Ok(()), Err)) {
            // Nobody listens once a commit has failed, and that failure is the one to tell.
            let _ = sender.send(Err(error));
        }
    })?;
    catch_signals();
    commit_as_it_arrives(&receiver, |text| commit(&mut writer, |change| change.append(&name, text)))?;
    end_by_caught_signal();
    Ok(())
}

fn commit(writer: &mut Writer, fill: impl FnOnce(&mut Transaction<'_>) -> Result<()>) -> Result<()> {
    let look = |archive: &Archive| {
        change::mention_faults(archive);
        Ok(())
    };
    writer.commit_knowing(look, |(), change| fill(change))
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
        sources::suggest_import(Path::new("-"));
    }
    if count == 0 { Ok(()) } else { each(&mut head.chain(stdin)).in_file(STDIN_NAME) }
}

/// Commits whole lines where it can, so that two appenders to one member do not mix theirs.
fn commit_as_it_arrives(reads: &Receiver<Result<Vec<u8>>>, mut commit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut pending = Vec::new();
    let mut has_committed = false;
    loop {
        let (held_back, was_signalled) = (pending.len(), SIGNAL.load(Ordering::Relaxed) != 0);
        let end = gather(reads, &mut pending).or(was_signalled.then_some(Ok(())));
        let ready = match memchr::memrchr(b'\n', &pending) {
            _ if end.is_some() => pending.len(),
            Some(newline) => newline + 1,
            None if held_back > 0 => pending.len(),
            None => 0,
        };
        // The first commit makes the member, even if there is no text for it yet.
        if ready > 0 || !has_committed && !matches!(end, Some(Err(_))) {
            commit(&pending[..ready])?;
            pending.drain(..ready);
            has_committed = true;
        }
        if let Some(outcome) = end {
            return outcome;
        }
    }
}

/// Reads for a while. Returns how the input ended, if it has.
fn gather(reads: &Receiver<Result<Vec<u8>>>, pending: &mut Vec<u8>) -> Option<Result<()>> {
    let deadline = Instant::now() + PATIENCE;
    while pending.len() < BATCH_BYTES {
        match reads.recv_timeout(deadline.checked_duration_since(Instant::now())?) {
            Ok(Ok(text)) => pending.extend_from_slice(&text),
            Ok(Err(error)) => return Some(Err(error)),
            Err(RecvTimeoutError::Disconnected) => return Some(Ok(())),
            Err(RecvTimeoutError::Timeout) => break,
        }
    }
    None
}

/// Lets a request to end wait until the text that has arrived is committed. A second one does not.
fn catch_signals() {
    extern "C" fn note(signal: libc::c_int) {
        SIGNAL.store(signal, Ordering::Relaxed);
        // SAFETY: `signal` may be called in a handler, and the default action needs none.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
    }
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // SAFETY: `note` does only what is allowed in a handler. One that `nohup` or a shell has
        // set to be ignored stays so.
        unsafe {
            if libc::signal(signal, libc::SIG_IGN) != libc::SIG_IGN {
                libc::signal(signal, note as *const () as libc::sighandler_t);
            }
        }
    }
}

fn end_by_caught_signal() {
    if let signal @ 1.. = SIGNAL.load(Ordering::Relaxed) {
        // SAFETY: raising a signal touches no memory, and its action is the default one again.
        unsafe { libc::raise(signal) };
    }
}
