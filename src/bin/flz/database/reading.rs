//! What the reading commands share: opening an operand, and printing its text.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::ops::{ControlFlow, Range};
use std::path::Path;

use super::room::Room;
use super::trouble::Trouble;
use crate::files::{self, is_stdio, open, shown};
use crate::messages::write_error;
use flz::InFile;
use flz::archive::{Archive, Decoded, Member};
use flz::input::{self, Content, Found, Origin, Unwrap};
use flz::{Error, Result};

/// Enough of a file's start to tell its format.
pub(super) const HEAD_BYTES: usize = 1024;

pub(super) type Stdout = BufWriter<File>;

pub(super) fn stdout() -> Result<Stdout> {
    Ok(BufWriter::with_capacity(64 << 10, files::stdout()?))
}

/// Opens an archive, by way of a temporary file if it comes through a pipe.
pub(super) fn open_archive(path: &Path) -> Result<Archive> {
    let mut file = open(path)?;
    let path = shown(path);
    if !file.metadata().in_file(path)?.is_file() {
        file = spool(file).in_file(path)?;
    }
    Ok(Archive::salvage_file(file).in_file(path)?.named(path))
}

/// The first [`HEAD_BYTES`] of an input, and the rest. An input that has ended is not read again,
/// since a terminal would then wait for a second Ctrl-D.
pub(super) fn split_head(mut input: impl Read) -> io::Result<(Vec<u8>, impl Read)> {
    let mut head = Vec::with_capacity(HEAD_BYTES);
    let has_ended = input.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head)? < HEAD_BYTES;
    Ok((head, input.take(if has_ended { 0 } else { u64::MAX })))
}

/// Copies a pipe to a temporary file. If it holds no archive it may never end, so its head must do.
fn spool(pipe: File) -> Result<File> {
    let in_temporary =
        |error| Error::from(error).context(format_args!("temporary file in {}", std::env::temp_dir().display()));
    let mut copy = tempfile::tempfile().map_err(in_temporary)?;
    let (head, rest) = split_head(pipe)?;
    let mut wanted = head.chain(rest.take(if Archive::is_start(&head) { u64::MAX } else { 0 }));
    let failure = drain(&mut wanted, |bytes| copy.write_all(bytes).map(ControlFlow::Continue).map_err(in_temporary))?;
    failure.map_or(Ok(copy), Err)
}

/// Opens an archive, and reports the damage that this met.
pub(super) fn open_reporting(path: &Path, trouble: &mut Trouble) -> Result<Archive> {
    open_archive(path).inspect(|archive| archive.faults().iter().for_each(|fault| trouble.report(fault)))
}

/// An archive, or a text in another format.
pub(super) enum Opened<'a> {
    Archive(&'a Archive),
    Text { text: &'a mut dyn Read, is_wrapped: bool },
}

/// Calls `each` for everything in a file of any format, with its name in the outermost tar or zip
/// and whether that has several files. Ends early if `each` fails or says so.
pub(super) fn visit(
    path: &Path,
    trouble: &mut Trouble,
    mut each: impl FnMut(Option<&[u8]>, bool, Opened<'_>, &mut Trouble) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let origin = if is_stdio(path) { Origin::Stdin } else { Origin::Path(path) };
    let mut outcome = Ok(());
    let _ = input::visit(origin, &Unwrap::new(), &mut |found| {
        let Ok(Found { trail, depth, content, .. }) = found.map_err(|error| trouble.report(error.in_file(shown(path))))
        else {
            return ControlFlow::Continue(());
        };
        let name = trail.names().first().map(Vec::as_slice);
        let mut pass = |opened: Opened<'_>| each(name, !trail.telling().is_empty(), opened, trouble);
        let is_wrapped = depth > 0;
        let flow = match content {
            Content::Archive(archive) => pass(Opened::Archive(&archive)),
            Content::Text(text) => pass(Opened::Text { text, is_wrapped }),
            _ => Ok(ControlFlow::Continue(())),
        };
        flow.unwrap_or_else(|error| {
            outcome = Err(error);
            ControlFlow::Break(())
        })
    });
    outcome
}

/// Passes a text on in pieces, until `each` fails or says so. Returns the failure to read, if any.
pub(super) fn drain(
    text: &mut dyn Read,
    mut each: impl FnMut(&[u8]) -> Result<ControlFlow<()>>,
) -> Result<Option<Error>> {
    thread_local!(static BUFFER: std::cell::RefCell<Vec<u8>> = vec![0; 256 << 10].into());
    BUFFER.with_borrow_mut(|buffer| {
        loop {
            match text.read(buffer) {
                Ok(count) if count == 0 || each(&buffer[..count])?.is_break() => return Ok(None),
                Err(error) if error.kind() != io::ErrorKind::Interrupted => return Ok(Some(error.into())),
                _ => {}
            }
        }
    })
}

/// Prints spans of the archive at `path`, and reports what has to be skipped.
pub(super) fn print_spans<'a>(
    (archive, path): (&'a Archive, &Path),
    spans: impl IntoIterator<Item = (Member<'a>, Range<u64>)>,
    threads: usize,
    out: &mut Stdout,
    trouble: &mut Trouble,
) -> Result<()> {
    let spans = Vec::from_iter(spans);
    let len = |(member, bytes): &(Member, Range<u64>)| bytes.end.min(member.size()).saturating_sub(bytes.start);
    let mut room = Room::expecting(spans.iter().map(len).fold(0, u64::saturating_add));
    archive.decode(spans, threads, |decoded| match decoded {
        Decoded::Text(text) => {
            room.make(out.get_ref(), text.len());
            out.write_all(text).map_err(write_error)
        }
        Decoded::Damage(damage) => {
            trouble.report(damage.in_file(shown(path)));
            Ok(())
        }
        _ => Ok(()),
    })?;
    out.flush().map_err(write_error)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives one typed line a read, of which an empty one is Ctrl-D.
    struct Terminal<'a>(std::slice::Iter<'a, &'a str>);

    impl Read for Terminal<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.next().map_or(Ok(0), |line| line.as_bytes().read(buffer))
        }
    }

    #[test]
    fn an_input_that_ends_within_its_head_is_not_read_again() {
        let (head, rest) = split_head(Terminal(["typed\n", "", "meant for the shell\n"].iter())).unwrap();
        assert_eq!((&head[..], &*io::read_to_string(rest).unwrap()), (&b"typed\n"[..], ""));
    }
}
