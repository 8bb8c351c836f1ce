//! `flz cat`: prints text, or a range of it, from an archive or any other format.

use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Write};
use std::ops::{ControlFlow, Range};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::names;
use super::options::Threads;
use super::ranges::{self, Cutter};
use super::reading::{self, Next, Stdout, Step};
use super::trouble::Trouble;
use crate::files::{self, shown};
use crate::messages::{warn, write_error};
use crate::times::{Stampless, Times};
use flz::InFile;
use flz::archive::Archive;
use flz::codec::{Codec, DotZReader};
use flz::input::Unwrap;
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
    /// Only these lines, in this order, counting from 1, both ends included
    #[arg(long, value_name = "A[-B],...", value_parser = |text: &str| ranges::parse(text, 1), value_delimiter = ',', conflicts_with = "bytes")]
    lines: Vec<Range<u64>>,
    /// The same, for the numbers and ranges in a file
    #[arg(long, value_name = "LIST", conflicts_with = "bytes")]
    lines_from: Option<PathBuf>,
    /// Only these bytes, counting from 0, both ends included
    #[arg(long, value_name = "A[-B]", value_parser = |text: &str| ranges::parse(text, 0))]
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

/// A range of no more lines than this is fetched together with the others.
const FEW_LINES: u64 = 64;

/// What is to be printed of one file.
pub(super) struct Wanted<'a> {
    path: &'a Path,
    member: Option<&'a OsStr>,
    /// `None` for all of the text.
    ranges: Option<Vec<Range<u64>>>,
    counts_lines: bool,
    threads: usize,
    unwrap: Unwrap<'static>,
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    let mut out = reading::stdout()?;
    files::refuse_output(&args.file, &out.get_ref().metadata().map_err(write_error)?)?;
    let (counts_lines, mut ranges) = (!args.lines.is_empty() || args.lines_from.is_some(), args.lines.clone());
    ranges.extend(
        args.lines_from.as_deref().map(read_ranges).transpose()?.into_iter().flatten().chain(args.bytes.clone()),
    );
    let ranges = (counts_lines || args.bytes.is_some()).then_some(ranges);
    let wanted = Wanted {
        ranges,
        counts_lines,
        member: args.member.as_deref(),
        ..Wanted::all_of(&args.file, args.threads.count)
    };
    let printed = match args.times.has_range() {
        true if args.raw || wanted.ranges.is_some() => {
            Err(Error::invalid("--since and --until cannot go with --lines, --bytes or --raw"))
        }
        true => print_times(args, &mut out, trouble),
        false if args.raw => wanted.print_raw(args.codec.unwrap_or_default(), &mut out),
        false => wanted.print(&mut out, trouble),
    };
    out.flush().map_err(write_error)?;
    printed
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

fn print_times(args: &Args, out: &mut Stdout, trouble: &mut Trouble) -> Result<()> {
    let wanted = args.member.as_ref().map(|member| names::member_name(member.as_bytes()));
    let query = args.times.apply(Query::literal(""))?.threads(args.threads.count);
    let query = query.members(move |_, name| wanted.as_ref().is_none_or(|wanted| *wanted == names::member_name(name)));
    let local = || if files::is_stdio(&args.file) { Input::stdin() } else { Input::file(&args.file) };
    let input = files::url(&args.file).map_or_else(local, Input::url);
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

impl<'a> Wanted<'a> {
    pub fn all_of(path: &'a Path, threads: usize) -> Self {
        Self { path, member: None, ranges: None, counts_lines: false, threads, unwrap: Unwrap::new().streams(true) }
    }

    /// What is inside the outermost layer, as it is: of a `.tar.gz`, the tar.
    pub fn one_layer(self) -> Self {
        Self { unwrap: self.unwrap.layers(1), ..self }
    }

    fn cutter(&self) -> Cutter<'_> {
        Cutter::new(self.ranges.as_deref().unwrap_or(std::slice::from_ref(&(0..u64::MAX))), self.counts_lines)
    }

    fn finish(&self, cutter: Cutter<'_>, out: &mut Stdout) -> Result<()> {
        cutter.finish(out)?.map_or(Ok(()), |lines| self.tell_of_missing(lines, out))
    }

    fn tell_of_missing(&self, lines: u64, out: &mut Stdout) -> Result<()> {
        let mut missing = self.ranges.iter().flatten().filter(|range| self.counts_lines && range.start >= lines);
        if let Some(first) = missing.next() {
            out.flush().map_err(write_error)?;
            let more = Some(missing.count())
                .filter(|&more| more > 0)
                .map_or_else(String::new, |more| format!(", and so are {more} more"));
            warn(format_args!(
                "{}: line {} is past the end, which is line {lines}{more}",
                shown(self.path).display(),
                first.start + 1
            ));
        }
        Ok(())
    }

    fn print_raw(&self, codec: Codec, out: &mut Stdout) -> Result<()> {
        struct Through<'c, 'o>(Cutter<'c>, &'o mut Stdout);
        impl Write for Through<'_, '_> {
            fn write(&mut self, text: &[u8]) -> io::Result<usize> {
                Ok(self.0.pass(text, self.1).map(|()| text.len())?)
            }

            fn flush(&mut self) -> io::Result<()> {
                self.1.flush()
            }
        }
        let (mut stream, mut through) = (Vec::new(), Through(self.cutter(), out));
        match files::url(self.path) {
            Some(url) => flz::remote::Download::open(url)?.read_to_end(&mut stream),
            None => files::open(self.path)?.read_to_end(&mut stream),
        }
        .in_file(shown(self.path))?;
        match codec.decode(&stream, &mut through) {
            Err(error) if matches!(error.kind(), ErrorKind::Io(_)) => Err(error),
            Err(error) if !through.0.is_done() => Err(error.in_file(shown(self.path))),
            _ => self.finish(through.0, out),
        }
    }

    pub fn print(&self, out: &mut Stdout, trouble: &mut Trouble) -> Result<()> {
        self.print_if(|_| Ok(()), out, trouble)
    }

    /// Prints each step that passes a `check`, and ends at one that does not.
    pub fn print_if(
        &self,
        mut check: impl FnMut(&Step<'_>) -> Result<()>,
        out: &mut Stdout,
        trouble: &mut Trouble,
    ) -> Result<()> {
        let (path, mut cutter, mut was_found) = (shown(self.path), self.cutter(), false);
        let wanted = self.member.map(|member| names::member_name(member.as_bytes()));
        if wanted.is_none() && is_tar_in_dotz(self.path) {
            let pass = |text: &[u8]| {
                cutter
                    .pass(text, out)
                    .map(|()| if cutter.is_done() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            };
            reading::drain(&mut DotZReader::new(files::open(self.path)?), pass)?.map_or(Ok(()), Err).in_file(path)?;
            return self.finish(cutter, out);
        }
        let is_wanted = |name: Option<&[u8]>| wanted.is_none() || name.map(names::member_name) == wanted;
        let (after_text, mut has_streamed) = (if self.ranges.is_some() { Next::Nothing } else { Next::More }, false);
        reading::read(self.path, &self.unwrap, trouble, |step, trouble| {
            check(&step)?;
            match step {
                Step::Archive(archive, name) if is_wanted(name) || name.is_none() => {
                    was_found = true;
                    self.print_archive(archive, self.member.filter(|_| !is_wanted(name)), out, trouble)
                        .map(|()| after_text)
                }
                Step::Begin { has_siblings: true, .. } if wanted.is_none() && self.ranges.is_some() => {
                    Err(Error::invalid("the archive has several members, so name one").in_file(path))
                }
                Step::Begin { name, .. } if is_wanted(name) => {
                    (was_found, has_streamed) = (true, true);
                    Ok(Next::More)
                }
                Step::Text(text) => {
                    cutter.pass(text, out).map(|()| if cutter.is_done() { Next::Nothing } else { Next::More })
                }
                Step::End => Ok(after_text),
                _ => Ok(Next::Text),
            }
        })?;
        match self.member {
            _ if has_streamed => self.finish(cutter, out),
            Some(member) if !was_found && !trouble.seen => Err(names::no_such_member(member).in_file(path)),
            _ => Ok(()),
        }
    }

    fn print_archive(
        &self,
        archive: &Archive,
        member: Option<&OsStr>,
        out: &mut Stdout,
        trouble: &mut Trouble,
    ) -> Result<()> {
        let path = shown(self.path);
        reading::report_faults(archive, path, trouble);
        if member.is_none() && self.ranges.is_none() {
            let files = archive.members().filter(|member| member.is_file()).map(|member| (member, 0..u64::MAX));
            return reading::print_spans((archive, path), files, self.threads, out, trouble);
        }
        let member = names::one_file(archive, member).in_file(path)?;
        let Some(ranges) = self.ranges.as_ref().filter(|_| self.counts_lines) else {
            let bytes = self.ranges.iter().flatten().next().cloned().unwrap_or(0..u64::MAX);
            return reading::print_spans((archive, path), [(member, bytes)], self.threads, out, trouble);
        };
        let count = member.line_count();
        let ranges: Vec<_> = ranges
            .iter()
            .filter(|range| range.start < count)
            .map(|range| range.start + 1..range.end.min(count) + 1)
            .collect();
        let is_few = |range: &Range<u64>| ranges.len() > 1 && range.end - range.start <= FEW_LINES;
        let mut taken = member
            .take_lines(&Vec::from_iter(ranges.iter().filter(|range| is_few(range)).cloned().flatten()))
            .into_iter();
        let mut lacks_newline = false;
        for range in &ranges {
            out.write_all(if lacks_newline { b"\n" } else { b"" }).map_err(write_error)?;
            if is_few(range) {
                for line in taken.by_ref().take((range.end - range.start) as usize) {
                    line.map_or_else(
                        |damage| {
                            trouble.report(damage.in_file(path));
                            Ok(())
                        },
                        |line| out.write_all(&line),
                    )
                    .map_err(write_error)?;
                }
            } else {
                reading::print_spans(
                    (archive, path),
                    [(member, member.bytes_of_lines(range.clone()))],
                    self.threads,
                    out,
                    trouble,
                )?;
            }
            lacks_newline = range.end > count && !member.ends_line();
        }
        if ranges.iter().all(is_few) {
            archive.mends().into_iter().for_each(|mend| trouble.report(mend.in_file(path)));
        }
        self.tell_of_missing(count, out)
    }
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
