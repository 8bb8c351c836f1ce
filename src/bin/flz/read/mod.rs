//! What the reading commands share: opening an operand, and printing its text.

pub(crate) mod ranges;
pub(crate) mod selection;

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::ops::{ControlFlow, Range};
use std::path::Path;

use crate::files::{self, open, shown};
use crate::messages::{warn, write_error};
use crate::preallocate::Preallocator;
use crate::trouble::Trouble;
use flz::InFile;
use flz::archive::{self, Archive, Arrival, Decoded, Member};
use flz::input::{self, Content, Found, Origin, Unwrap};
use flz::{Error, Result};

/// Enough of a file's start to tell its format.
pub(crate) const HEAD_BYTES: usize = 1024;

pub(crate) type Stdout = BufWriter<File>;

/// Where text is printed.
pub(crate) trait Output: Write + Send {
    /// The file that the text ends up in, if any.
    fn file(&self) -> Option<&File>;
}

impl Output for Stdout {
    fn file(&self) -> Option<&File> {
        Some(self.get_ref())
    }
}

pub(crate) fn stdout() -> Result<Stdout> {
    Ok(BufWriter::with_capacity(64 << 10, files::stdout()?))
}

pub(crate) fn not_packed() -> Error {
    Error::invalid("not an flz archive or a compressed file")
}

/// Tells of the damage that a writer works around, which would otherwise go unseen.
pub(crate) fn mention_faults(archive: &Archive) -> Result<()> {
    if !archive.faults().is_empty() && archive.faults().iter().all(Error::is_mended) {
        let losses: Vec<_> = archive.verify().into_iter().filter(|damage| damage.lost().is_some()).collect();
        let comfort = if losses.is_empty() { ", but nothing is lost" } else { "" };
        archive.faults().iter().chain(&losses).for_each(|fault| warn(format_args!("{fault}{comfort}")));
    }
    Ok(())
}

/// Calls `each` for every text in `origin`, inside all layers and archives. It ends at the first failure.
pub(crate) fn each_text(origin: Origin<'_>, each: &mut dyn FnMut(&mut dyn Read) -> Result<()>) -> Result<()> {
    each_text_below(origin, 0, each)
}

fn each_text_below(origin: Origin<'_>, depth: usize, each: &mut dyn FnMut(&mut dyn Read) -> Result<()>) -> Result<()> {
    let mut take = |found: Found<'_>| match found.content {
        Content::Text(text) => each(text),
        Content::Archive(archive) => {
            archive.faults().iter().find(|fault| !fault.is_mended()).cloned().map_or(Ok(()), Err)?;
            let mut files = archive.members().filter(Member::is_file);
            files.try_for_each(|member| each_text_below(Origin::Member(member), found.depth, each))
        }
        _ => Ok(()),
    };
    let mut outcome = Ok(());
    let _ = input::visit(origin, &Unwrap::new().at_depth(depth), &mut |found| {
        outcome = found.and_then(&mut take);
        if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    outcome
}

/// Opens an archive, by way of a temporary file if it comes through a pipe.
pub(crate) fn open_archive(path: &Path) -> Result<Archive> {
    if let Some(url) = files::url(path) {
        return Archive::salvage_url(url);
    }
    let file = open(path)?;
    let is_file = file.metadata().in_file(shown(path))?.is_file();
    let archive = if is_file { Archive::salvage_file(file) } else { spool(file) };
    Ok(archive.in_file(shown(path))?.named(shown(path)))
}

/// An archive that is at hand, or one that is read as it arrives.
pub(crate) enum Whole {
    Open(Archive),
    Arriving(Box<dyn Read>),
}

/// Opens an archive, and reports the damage that this met.
pub(crate) fn open_or_stream(path: &Path, trouble: &mut Trouble) -> Result<Whole> {
    let archive = if files::url(path).is_some() || files::metadata(path)?.is_file() {
        open_archive(path)?
    } else {
        let (head, rest) = split_head(open(path)?).in_file(shown(path))?;
        let (can_stream, source) = (archive::can_stream(&head), io::Cursor::new(head).chain(rest));
        if can_stream {
            return Ok(Whole::Arriving(Box::new(source)));
        }
        spool(source).in_file(shown(path))?.named(shown(path))
    };
    report_faults(&archive, path, trouble);
    Ok(Whole::Open(archive))
}

pub(crate) fn report_faults(archive: &Archive, path: &Path, trouble: &mut Trouble) {
    archive.faults().iter().for_each(|fault| trouble.report(fault.clone().in_file(shown(path))));
}

/// The first [`HEAD_BYTES`] of an input, and the rest. An input that has ended is not read again,
/// since a terminal would then wait for a second Ctrl-D.
pub(crate) fn split_head(mut input: impl Read) -> io::Result<(Vec<u8>, impl Read)> {
    let mut head = Vec::with_capacity(HEAD_BYTES);
    let has_ended = input.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head)? < HEAD_BYTES;
    Ok((head, input.take(if has_ended { 0 } else { u64::MAX })))
}

/// Copies a pipe to a temporary file, if it holds an archive.
fn spool(mut pipe: impl Read) -> Result<Archive> {
    let mut opened = Err(Error::invalid("not an flz archive"));
    let _ = input::visit(Origin::Reader(&mut pipe), &Unwrap::new(), &mut |found| {
        match found {
            Ok(Found { content: Content::Archive(archive), depth: 1, .. }) => opened = Ok(archive),
            Err(error) => opened = Err(error),
            Ok(_) => {}
        }
        ControlFlow::Break(())
    });
    opened
}

/// What is met in a file of any format, in order.
pub(crate) enum Step<'a> {
    /// An archive, with its name in the outermost tar or zip. Its faults are not reported yet.
    Archive(&'a Archive, Option<&'a [u8]>),
    /// A text that has no index starts.
    Begin(Beginning<'a>),
    Text(&'a [u8]),
    End,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Beginning<'a> {
    /// Its name in the outermost archive, tar or zip.
    pub name: Option<&'a [u8]>,
    pub has_siblings: bool,
    pub is_wrapped: bool,
    /// Whether it is a member of an archive on a pipe. It comes as it was stored, and no later one has its name.
    pub is_stored: bool,
    /// The file that it is, and its length.
    pub file: Option<(&'a File, u64)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Next {
    More,
    /// Passes over the rest of this text, and its end.
    Text,
    Nothing,
}

/// Passes `each` all that a file holds, until it fails or wants nothing more. An archive that streams comes as texts.
pub(crate) fn read(
    path: &Path,
    unwrap: &Unwrap,
    trouble: &mut Trouble,
    mut each: impl FnMut(Step<'_>, &mut Trouble) -> Result<Next>,
) -> Result<()> {
    read_origin(files::origin(path), path, unwrap, trouble, &mut each)
}

/// As [`read`], for bytes that come from the file at `path`.
pub(crate) fn read_origin(
    origin: Origin<'_>,
    path: &Path,
    unwrap: &Unwrap,
    trouble: &mut Trouble,
    each: &mut dyn FnMut(Step<'_>, &mut Trouble) -> Result<Next>,
) -> Result<()> {
    let mut outcome = Ok(Next::More);
    let _ = input::visit(origin, unwrap, &mut |found| {
        outcome = match found {
            Ok(found) => read_found(found, shown(path), trouble, each),
            Err(error) => {
                trouble.report(error.in_file(shown(path)));
                Ok(Next::More)
            }
        };
        if matches!(outcome, Ok(Next::More | Next::Text)) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    outcome.map(drop)
}

fn read_found(
    found: Found<'_>,
    path: &Path,
    trouble: &mut Trouble,
    each: &mut dyn FnMut(Step<'_>, &mut Trouble) -> Result<Next>,
) -> Result<Next> {
    let (file, Found { trail, depth, content, .. }) = (found.file(), found);
    let (name, mut next) = (trail.names().first().map(Vec::as_slice), Next::Text);
    let flow = |goes_on| Ok(if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) });
    match content {
        Content::Archive(archive) => next = each(Step::Archive(&archive, name), trouble)?,
        Content::Text(text) => {
            next = each(
                Step::Begin(Beginning {
                    name,
                    has_siblings: !trail.telling().is_empty(),
                    is_wrapped: depth > 0,
                    is_stored: false,
                    file,
                }),
                trouble,
            )?;
            if next == Next::More {
                let failure = drain(text, |text| {
                    next = each(Step::Text(text), trouble)?;
                    flow(next == Next::More)
                })?;
                if let Some(failure) = failure {
                    trouble.report(failure.in_file(path));
                }
            }
            if next == Next::More {
                next = each(Step::End, trouble)?;
            }
        }
        Content::Arriving(source) => archive::read_stream(Blamed(source, path), 0, |arrival| {
            next = match arrival {
                Arrival::Begin { name, attributes, has_siblings, .. } if attributes.is_file() => each(
                    Step::Begin(Beginning {
                        name: Some(name),
                        has_siblings,
                        is_wrapped: true,
                        is_stored: true,
                        file: None,
                    }),
                    trouble,
                )?,
                Arrival::Begin { .. } => Next::Text,
                Arrival::Text(text) if next == Next::More => each(Step::Text(text), trouble)?,
                Arrival::End if next == Next::More => each(Step::End, trouble)?,
                Arrival::Damage(damage) => {
                    trouble.report(damage.in_file(path));
                    next
                }
                _ => next,
            };
            flow(next != Next::Nothing)
        })?,
        _ => {}
    }
    Ok(next)
}

/// A reader whose failures name its file.
struct Blamed<'a>(&'a mut dyn Read, &'a Path);

impl Read for Blamed<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        Ok(self.0.read(out).in_file(self.1)?)
    }
}

/// Passes a text on in pieces, until `each` fails or says so. Returns the failure to read, if any.
pub(crate) fn drain(
    text: &mut dyn Read,
    mut each: impl FnMut(&[u8]) -> Result<ControlFlow<()>>,
) -> Result<Option<Error>> {
    thread_local!(static BUFFER: std::cell::Cell<Vec<u8>> = const { std::cell::Cell::new(Vec::new()) });
    // `each` may drain another text meanwhile, which then gets a buffer of its own.
    let mut buffer = BUFFER.take();
    buffer.resize(256 << 10, 0);
    let failure = loop {
        match text.read(&mut buffer) {
            Ok(count) if count == 0 || each(&buffer[..count])?.is_break() => break None,
            Err(error) if error.kind() != io::ErrorKind::Interrupted => break Some(error.into()),
            _ => {}
        }
    };
    BUFFER.set(buffer);
    Ok(failure)
}

/// Prints spans of the archive at `path`, and reports what has to be skipped.
pub(crate) fn print_spans<'a>(
    (archive, path): (&'a Archive, &Path),
    spans: impl IntoIterator<Item = (Member<'a>, Range<u64>)>,
    threads: usize,
    out: &mut dyn Output,
    trouble: &mut Trouble,
) -> Result<()> {
    let spans = Vec::from_iter(spans);
    let len = |(member, bytes): &(Member, Range<u64>)| bytes.end.min(member.size()).saturating_sub(bytes.start);
    let mut room = Preallocator::expecting(spans.iter().map(len).fold(0, u64::saturating_add));
    archive.decode(spans, threads, |decoded| match decoded {
        Decoded::Text(text) => {
            out.file().inspect(|file| room.reserve(file, text.len()));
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
