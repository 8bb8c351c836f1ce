//! `flz cat`: prints text, or a range of it, from an archive or any other format.

mod text;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::ops::{ControlFlow, Range};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub(super) use self::text::Wanted;
use crate::files::{self, shown};
use crate::many_files;
use crate::messages::write_error;
use crate::names::{NameSelector, member_name};
use crate::options::{MemberGlobs, Threads};
use crate::read::selection::{self, Selection};
use crate::read::{self, Output, ranges};
use crate::times::{Stampless, Times};
use crate::trouble::Trouble;
use flz::codec::Codec;
use flz::search::{Event, Input, Query};
use flz::{Error, ErrorKind, InFile, Result};

/// A longer text is decoded in its turn, on all threads.
const WAITING_BYTES: usize = 1 << 20;

/// Print the text of an archive or of any compressed file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz cat big.log.flz                       all the text
  flz cat a.log.gz b.log.flz                several files, as zcat prints them
  flz cat -g '*.md' docs.flz guide          the members in a folder that match
  flz cat --lines 5000-5010 logs.flz a.log  some lines of one member, found by the index
  flz cat --bytes 1000- old.log.gz          from byte 1000 of a gzip file to its end
  flz cat --raw --codec lzss paper.raw      a bare stream made by `pack --raw`")]
pub(crate) struct Args {
    /// Only these lines, in this order, counting from 1, both ends included
    #[arg(long, value_name = "A[-B],...", value_parser = |text: &str| ranges::parse(text, 1), value_delimiter = ',', conflicts_with = "bytes")]
    lines: Vec<Range<u64>>,
    /// The same, for the numbers and ranges in a file
    #[arg(long, value_name = "LIST", conflicts_with = "bytes")]
    lines_from: Vec<PathBuf>,
    /// Only these bytes, counting from 0, both ends included
    #[arg(long, value_name = "A[-B],...", value_parser = |text: &str| ranges::parse(text, 0), value_delimiter = ',')]
    bytes: Vec<Range<u64>>,
    #[command(flatten)]
    times: Times,
    /// FILE is a bare stream of codewords
    #[arg(long, conflicts_with_all = ["rest", "glob"])]
    raw: bool,
    /// The codec of the bare stream [default: lzw-learned]
    #[arg(long, value_name = "SPEC", value_hint = clap::ValueHint::Other, requires = "raw")]
    codec: Option<Codec>,
    #[command(flatten)]
    globs: MemberGlobs,
    #[command(flatten)]
    threads: Threads,
    /// An archive, a compressed or plain file, or - for standard input
    file: PathBuf,
    /// Its members, or folders of them [default: all]. If the first is no member, these are more files
    #[arg(value_name = "MEMBER|FILE")]
    rest: Vec<OsString>,
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    args.times.refuse_unused(args.times.has_range(), "--since or --until")?;
    let counts_lines = !args.lines.is_empty() || !args.lines_from.is_empty();
    let mut ranges = [&args.lines[..], &args.bytes].concat();
    for list in &args.lines_from {
        ranges.extend(read_ranges(list)?);
    }
    let ranges = (counts_lines || !args.bytes.is_empty()).then_some(&ranges[..]);
    if args.times.has_range() && (args.raw || ranges.is_some()) {
        return Err(Error::invalid("--since and --until cannot go with --lines, --bytes or --raw"));
    } else if ranges.is_some() && args.rest.len() > 1 {
        return Err(range_of_several());
    }
    let (globs, mut out) = (args.globs.compile()?, read::stdout()?);
    let target = out.get_ref().metadata().map_err(write_error)?;
    let print = |path: &Path, names: &[OsString], threads, out: &mut dyn Output, trouble: &mut Trouble| {
        files::refuse_output(path, &target)?;
        let (wants_one, by_lines) = (ranges.is_some(), counts_lines);
        let selection = Selection { names, globs: globs.as_ref(), wants_one, by_lines, one_layer: false };
        let wanted = Wanted { path, selection, ranges, threads };
        let printed = match args.times.has_range() {
            true => print_times(args, &wanted, out, trouble),
            false if args.raw => wanted.print_raw(args.codec.unwrap_or_default(), out).map(|()| true),
            false => wanted.print_if(|_| Ok(()), out, trouble),
        };
        out.flush().map_err(write_error).and(printed)
    };
    let (first_is_due, threads) = (selection::are_files(&args.file, &args.rest), args.threads.count);
    if !first_is_due && print(&args.file, &args.rest, threads, &mut out, trouble)? {
        return Ok(());
    } else if ranges.is_some() && !args.rest.is_empty() {
        return Err(range_of_several());
    }
    let paths = Vec::from_iter(first_is_due.then_some(&*args.file).into_iter().chain(args.rest.iter().map(Path::new)));
    let decode = |path: &&Path| {
        let (mut text, mut own) = (Waiting::default(), Trouble::default());
        let is_sound =
            many_files::is_small(path, WAITING_BYTES as u64 / 4) && print(path, &[], 1, &mut text, &mut own).is_ok();
        (is_sound && !own.seen).then_some(text.0)
    };
    many_files::each(&paths, threads, decode, |path, ahead| {
        // A message belongs at its place in the text, so a file that has one is read again.
        let printed = match ahead.filter(|(_, said)| said.is_empty()) {
            Some((text, _)) => out.write_all(&text).map_err(write_error),
            None => {
                out.flush().map_err(write_error).and_then(|()| print(path, &[], threads, &mut out, trouble).map(drop))
            }
        };
        match printed {
            Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) => Err(error),
            printed => trouble.survive(true, printed).map(drop),
        }
    })?;
    out.flush().map_err(write_error)
}

/// The text of a small file, while those before it are printed.
#[derive(Default)]
struct Waiting(Vec<u8>);

impl Write for Waiting {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        if self.0.len() + text.len() > WAITING_BYTES {
            Err(io::ErrorKind::OutOfMemory.into())
        } else {
            self.0.write(text)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Output for Waiting {
    fn file(&self) -> Option<&File> {
        None
    }
}

fn range_of_several() -> Error {
    Error::invalid("--lines and --bytes take one file or member")
}

fn read_ranges(path: &Path) -> Result<Vec<Range<u64>>> {
    let list = crate::lists::read(path, false)?;
    let mut ranges = Vec::new();
    for (number, line) in (1..).zip(String::from_utf8_lossy(&list).lines()) {
        for word in line.split([',', ' ', '\t', '\r']).filter(|word| !word.is_empty()) {
            let placed = |cause| Error::invalid(format_args!("{}:{number}: '{word}': {cause}", shown(path).display()));
            ranges.push(ranges::parse(word, 1).map_err(placed)?);
        }
    }
    Ok(ranges)
}

/// Prints the lines in a range of times, in the archive's order. Returns whether the file has members.
fn print_times(args: &Args, wanted: &Wanted, out: &mut dyn Output, trouble: &mut Trouble) -> Result<bool> {
    let (file, names) = (wanted.path, wanted.selection.names);
    let (folders, globs) =
        (Vec::from_iter(names.iter().map(|name| member_name(name.as_bytes()))), args.globs.compile()?);
    let is_wanted = move |name: &[u8]| {
        let is_inside = |folder: &Vec<u8>| matches!(name.strip_prefix(&folder[..]), Some([] | [b'/', ..]));
        (folders.is_empty() || folders.iter().any(is_inside))
            && globs.as_ref().is_none_or(|globs| globs.admits_member(name, None))
    };
    let query = args.times.apply(Query::literal(""))?.threads(wanted.threads);
    let query = query.members(move |_, name| is_wanted(&member_name(name)));
    let local = || if files::is_stdio(file) { Input::stdin() } else { Input::file(file) };
    let input = files::url(file).map_or_else(local, Input::url);
    let (mut stampless, mut selector, mut has_members) = (Stampless::default(), NameSelector::new(names), true);
    query.compile()?.search([input], |event| {
        match event {
            Event::Begin(text) => match text.trail.names().first() {
                Some(name) => _ = selector.selects(&member_name(name)),
                None => has_members = false,
            },
            Event::Lines(lines) => out.write_all(lines.text).map_err(write_error)?,
            Event::End(text, summary) => stampless.note(&summary, || {
                let member = text.trail.telling().last();
                member.map_or_else(|| shown(file).display().to_string(), |name| String::from_utf8_lossy(name).into())
            }),
            Event::Failed(error) => trouble.report(error),
            Event::Notice(notice) => crate::messages::warn(notice),
            Event::Idle => out.flush().map_err(write_error)?,
            _ => {}
        }
        Ok::<_, Error>(ControlFlow::Continue(()))
    })?;
    stampless.tell();
    trouble.seen |= stampless.is_all();
    if has_members && !trouble.seen {
        selector.finish().in_file(shown(file))?;
    }
    Ok(has_members)
}
