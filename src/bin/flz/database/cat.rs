//! `flz cat`: prints text, or a range of it, from an archive or any other format.

use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Write};
use std::ops::{ControlFlow, Range};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::names;
use super::options::Threads;
use super::reading::{self, Opened, Stdout};
use super::trouble::Trouble;
use crate::files::{self, shown};
use crate::messages::write_error;
use crate::times::{Stampless, Times};
use flz::InFile;
use flz::archive::Archive;
use flz::codec::{Codec, DotZReader};
use flz::search::{Event, Input, Query};
use flz::{Error, ErrorKind, Result};

/// Print the text of an archive or of any compressed file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz cat big.log.flz                       all the text
  flz cat --lines 5000-5010 logs.flz a.log  some lines of one member, found by the index
  flz cat --bytes 1000- old.log.gz          from byte 1000 of a gzip file to its end
  flz cat --raw --codec lzss paper.raw      a bare stream made by `pack --raw`")]
pub(crate) struct Args {
    /// Only these lines, counting from 1, both ends included
    #[arg(long, value_name = "A[-B]", value_parser = |text: &str| parse_range(text, 1), conflicts_with = "bytes")]
    lines: Option<Range<u64>>,
    /// Only these bytes, counting from 0, both ends included
    #[arg(long, value_name = "A[-B]", value_parser = |text: &str| parse_range(text, 0))]
    bytes: Option<Range<u64>>,
    #[command(flatten)]
    times: Times,
    /// FILE is a bare stream of codewords
    #[arg(long, conflicts_with = "member")]
    raw: bool,
    /// The codec of the bare stream [default: lzw-learned]
    #[arg(long, value_name = "SPEC", value_hint = clap::ValueHint::Other, requires = "raw")]
    codec: Option<Codec>,
    #[command(flatten)]
    threads: Threads,
    /// An archive, a compressed or plain file, or - for standard input
    file: PathBuf,
    /// The member to print [default: all]
    member: Option<OsString>,
}

/// Parses `A`, `A-B` or `A-`, numbered from `base`, to a half-open range numbered from 0.
fn parse_range(text: &str, base: u64) -> Result<Range<u64>, String> {
    let number = |digits: &str| match digits.parse::<u64>() {
        Ok(number) => number.checked_sub(base).ok_or("lines count from 1"),
        Err(_) => Err("expected a number, or two joined by -"),
    };
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let (first, last) = (number(first)?, if last.is_empty() { u64::MAX } else { number(last)? });
    if first <= last { Ok(first..last.saturating_add(1)) } else { Err("the range ends before it starts".into()) }
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    let mut out = reading::stdout()?;
    files::refuse_output(&args.file, &out.get_ref().metadata().map_err(write_error)?)?;
    let printed = match args {
        _ if args.times.has_range() => print_times(args, &mut out, trouble),
        _ if args.raw => print_raw(args, &mut out),
        _ => print_file(args, &mut out, trouble),
    };
    out.flush().map_err(write_error)?;
    printed
}

fn print_times(args: &Args, out: &mut Stdout, trouble: &mut Trouble) -> Result<()> {
    if args.raw || args.has_range() {
        return Err(Error::invalid("--since and --until cannot go with --lines, --bytes or --raw"));
    }
    let wanted = args.member.as_ref().map(|member| names::member_name(member.as_bytes()));
    let query = args.times.apply(Query::literal(""))?.threads(args.threads.count);
    let query = query.members(move |_, name| wanted.as_ref().is_none_or(|wanted| *wanted == names::member_name(name)));
    let input = if files::is_stdio(&args.file) { Input::stdin() } else { Input::file(&args.file) };
    let (path, mut stampless, mut was_found) = (shown(&args.file), Stampless::default(), false);
    query.compile()?.search([input], |event| {
        match event {
            Event::Begin(text) => was_found |= !text.trail.names().is_empty(),
            Event::Lines(lines) if was_found || args.member.is_none() => {
                out.write_all(lines.text).map_err(write_error)?
            }
            Event::End(text, summary) => stampless.note(&summary, || {
                let member = text.trail.telling().last();
                member.map_or_else(|| path.display().to_string(), |name| String::from_utf8_lossy(name).into())
            }),
            Event::Failed(error) => trouble.report(error),
            Event::Idle => out.flush().map_err(write_error)?,
            _ => {}
        }
        Ok::<_, Error>(ControlFlow::Continue(()))
    })?;
    stampless.tell();
    trouble.seen |= stampless.is_all();
    let missing = args.member.as_ref().filter(|_| !was_found && !trouble.seen);
    missing.map_or(Ok(()), |member| Err(names::no_such_member(member).in_file(path)))
}

fn print_raw(args: &Args, out: &mut dyn Write) -> Result<()> {
    let mut stream = Vec::new();
    files::open(&args.file)?.read_to_end(&mut stream).in_file(shown(&args.file))?;
    let mut window = Window::new(args, out);
    match args.codec.unwrap_or_default().decode(&stream, &mut window) {
        Err(error) if matches!(error.kind(), ErrorKind::Io(_)) => Err(error),
        _ if window.is_past() => Ok(()),
        decoded => decoded.in_file(shown(&args.file)),
    }
}

fn print_file(args: &Args, out: &mut Stdout, trouble: &mut Trouble) -> Result<()> {
    let path = shown(&args.file);
    let wanted = args.member.as_ref().map(|member| names::member_name(member.as_bytes()));
    if wanted.is_none() && is_tar_in_dotz(&args.file) {
        let mut window = Window::new(args, out);
        let failure = reading::drain(&mut DotZReader::new(files::open(&args.file)?), |text| window.pass(text))?;
        return failure.map_or(Ok(()), Err).in_file(path);
    }
    let mut was_found = false;
    reading::visit(&args.file, trouble, |name, is_one_of_several, opened, trouble| {
        let is_wanted = wanted.is_none() || name.map(names::member_name) == wanted;
        if is_one_of_several && wanted.is_none() && args.has_range() {
            return Err(Error::invalid("the archive has several members, so name one").in_file(path));
        }
        match opened {
            Opened::Archive(archive) if is_wanted || name.is_none() => {
                print_archive(args, archive, args.member.as_deref().filter(|_| !is_wanted), out, trouble)?;
            }
            Opened::Text { text, .. } if is_wanted => {
                let mut window = Window::new(args, out);
                let failure = reading::drain(text, |text| window.pass(text))?;
                failure.into_iter().for_each(|failure| trouble.report(failure.in_file(path)));
            }
            _ => return Ok(ControlFlow::Continue(())),
        }
        was_found = true;
        Ok(if args.has_range() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    args.member
        .as_ref()
        .filter(|_| !was_found && !trouble.seen)
        .map_or(Ok(()), |member| Err(names::no_such_member(member).in_file(path)))
}

/// flz stands in for `uncompress`, so a `.tar.Z` file gives the tar, as `zcat x.tar.Z | tar x` needs.
fn is_tar_in_dotz(path: &Path) -> bool {
    const TAR_MAGIC_AT: usize = 257;
    let mut head = [0; TAR_MAGIC_AT + 5];
    let is_file = !files::is_stdio(path) && path.is_file();
    is_file
        && files::open(path).is_ok_and(|file| DotZReader::new(file).read_exact(&mut head).is_ok())
        && head.ends_with(b"ustar")
}

fn print_archive(
    args: &Args,
    archive: &Archive,
    member: Option<&OsStr>,
    out: &mut Stdout,
    trouble: &mut Trouble,
) -> Result<()> {
    let path = shown(&args.file);
    archive.faults().iter().for_each(|fault| trouble.report(fault.clone().in_file(path)));
    if member.is_none() && !args.has_range() {
        let files = archive.members().filter(|member| member.is_file()).map(|member| (member, 0..u64::MAX));
        return reading::print_spans((archive, path), files, args.threads.count, out, trouble);
    }
    let member = names::one_file(archive, member).in_file(path)?;
    let of_lines = args.lines.clone().map(|lines| member.bytes_of_lines(lines.start + 1..lines.end.saturating_add(1)));
    let bytes = of_lines.or(args.bytes.clone()).unwrap_or(0..u64::MAX);
    reading::print_spans((archive, path), [(member, bytes)], args.threads.count, out, trouble)
}

impl Args {
    fn has_range(&self) -> bool {
        self.lines.is_some() || self.bytes.is_some()
    }
}

/// Lets through the wanted range of a text that has no index.
struct Window<'a> {
    out: &'a mut dyn Write,
    counts_lines: bool,
    to_skip: u64,
    to_print: u64,
}

impl<'a> Window<'a> {
    fn new(args: &Args, out: &'a mut dyn Write) -> Self {
        let range = args.lines.clone().or(args.bytes.clone()).unwrap_or(0..u64::MAX);
        Self { out, counts_lines: args.lines.is_some(), to_skip: range.start, to_print: range.end - range.start }
    }

    fn is_past(&self) -> bool {
        self.to_print == 0
    }

    fn pass(&mut self, text: &[u8]) -> Result<ControlFlow<()>> {
        let text = &text[take(text, &mut self.to_skip, self.counts_lines)..];
        let text = &text[..take(text, &mut self.to_print, self.counts_lines)];
        // Text from a live pipe should not wait in the buffer for more.
        self.out.write_all(text).and_then(|()| self.out.flush()).map_err(write_error)?;
        Ok(if self.is_past() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }
}

/// The length of up to `count` lines or bytes at the start of `text`, which are taken off `count`.
fn take(text: &[u8], count: &mut u64, counts_lines: bool) -> usize {
    let available = if counts_lines && *count > 0 { memchr::memchr_iter(b'\n', text).count() } else { text.len() };
    let taken = (*count).min(available as u64) as usize;
    *count -= taken as u64;
    match taken.checked_sub(1) {
        _ if *count > 0 => text.len(),
        Some(last) if counts_lines => memchr::memchr_iter(b'\n', text).nth(last).map_or(text.len(), |at| at + 1),
        _ => taken,
    }
}

impl Write for Window<'_> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.pass(text).map(|_| text.len()).map_err(io::Error::from)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
