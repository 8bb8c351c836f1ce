//! Prints the selected texts of one file, whole or by ranges of lines or bytes.

use std::io::{self, Read, Write};
use std::ops::{ControlFlow, Range};
use std::path::Path;

use crate::files::{self, shown};
use crate::messages::{warn, write_error};
use crate::read::ranges::Cutter;
use crate::read::selection::{Part, Selection};
use crate::read::{self, HEAD_BYTES, Next, Output};
use crate::trouble::Trouble;
use flz::archive::{Archive, Member};
use flz::codec::{Codec, DotZReader};
use flz::input::Kind;
use flz::{ErrorKind, InFile, Result};

/// A range of no more lines than this is fetched together with the others.
const FEW_LINES: u64 = 64;

/// What is to be printed of one file.
pub(in crate::commands) struct Wanted<'a> {
    pub path: &'a Path,
    pub selection: Selection<'a>,
    /// `None` for all of the text. They are of lines if the selection goes by lines, and otherwise of bytes.
    pub ranges: Option<&'a [Range<u64>]>,
    pub threads: usize,
}

impl<'a> Wanted<'a> {
    /// What is inside the outermost layer, as it is: of a `.tar.gz`, the tar.
    pub fn one_layer_of(path: &'a Path, threads: usize) -> Self {
        Self { path, selection: Selection { one_layer: true, ..Selection::default() }, ranges: None, threads }
    }

    fn cutter(&self) -> Cutter<'_> {
        Cutter::new(self.ranges.unwrap_or(std::slice::from_ref(&(0..u64::MAX))), self.selection.by_lines)
    }

    fn finish(&self, cutter: Cutter<'_>, out: &mut dyn Output) -> Result<()> {
        cutter.finish(out)?.map_or(Ok(()), |len| self.tell_of_missing(len, out))
    }

    /// Gives a notice of the ranges that start past the text's `len` lines or bytes.
    fn tell_of_missing(&self, len: u64, out: &mut dyn Output) -> Result<()> {
        let mut missing = self.ranges.into_iter().flatten().filter(|range| range.start >= len);
        let Some(first) = missing.next() else { return Ok(()) };
        out.flush().map_err(write_error)?;
        let (path, more) = (shown(self.path).display(), missing.count());
        let more = if more > 0 { format!(", and so are {more} more") } else { String::new() };
        if self.selection.by_lines {
            warn(format_args!("{path}: line {} is past the end, which is line {len}{more}", first.start + 1));
        } else {
            warn(format_args!("{path}: byte {} is past the end, as there are {len} bytes{more}", first.start));
        }
        Ok(())
    }

    pub fn print_raw(&self, codec: Codec, out: &mut dyn Output) -> Result<()> {
        struct Through<'c, 'o>(Cutter<'c>, &'o mut dyn Output);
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

    /// Prints each part that passes a `check`, and ends at one that does not. Returns whether the file has members.
    pub fn print_if(
        &self,
        mut check: impl FnMut(&Part<'_>) -> Result<()>,
        out: &mut dyn Output,
        trouble: &mut Trouble,
    ) -> Result<bool> {
        let (path, mut cutter, mut has_streamed) = (shown(self.path), self.cutter(), false);
        if self.selection.names.is_empty() && self.selection.globs.is_none() && is_tar_in_dotz(self.path) {
            let pass = |text: &[u8]| {
                cutter.pass(text, out)?;
                Ok(if cutter.is_done() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            };
            read::drain(&mut DotZReader::new(files::open(self.path)?), pass)?.map_or(Ok(()), Err).in_file(path)?;
            return self.finish(cutter, out).map(|()| true);
        }
        let after_text = if self.ranges.is_some() { Next::Nothing } else { Next::More };
        let has_members = self.selection.read(self.path, trouble, &mut |part, trouble| {
            check(&part)?;
            match part {
                Part::Members(archive, members) => {
                    self.print_members(archive, members, out, trouble).map(|()| after_text)
                }
                Part::Begin(_) => {
                    has_streamed = true;
                    Ok(Next::More)
                }
                Part::Text(text) => {
                    cutter.pass(text, out).map(|()| if cutter.is_done() { Next::Nothing } else { Next::More })
                }
                Part::End => Ok(after_text),
            }
        })?;
        if has_streamed {
            self.finish(cutter, out)?;
        }
        Ok(has_members)
    }

    fn print_members(
        &self,
        archive: &Archive,
        members: &[Member],
        out: &mut dyn Output,
        trouble: &mut Trouble,
    ) -> Result<()> {
        let source = (archive, shown(self.path));
        match (self.ranges, members) {
            (Some(ranges), &[member]) if self.selection.by_lines => {
                self.print_lines(archive, member, ranges, out, trouble)
            }
            (Some(ranges), &[member]) => {
                let spans = ranges.iter().map(|bytes| (member, bytes.clone()));
                read::print_spans(source, spans, self.threads, out, trouble)?;
                self.tell_of_missing(member.size(), out)
            }
            _ => read::print_spans(
                source,
                members.iter().map(|&member| (member, 0..u64::MAX)),
                self.threads,
                out,
                trouble,
            ),
        }
    }

    fn print_lines(
        &self,
        archive: &Archive,
        member: Member,
        ranges: &[Range<u64>],
        out: &mut dyn Output,
        trouble: &mut Trouble,
    ) -> Result<()> {
        let path = shown(self.path);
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
                    match line {
                        Ok(line) => out.write_all(&line).map_err(write_error)?,
                        Err(damage) => trouble.report(damage.in_file(path)),
                    }
                }
            } else {
                read::print_spans(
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
    let mut head = Vec::new();
    !files::is_stdio(path)
        && path.is_file()
        && files::open(path)
            .is_ok_and(|file| DotZReader::new(file).take(HEAD_BYTES as u64).read_to_end(&mut head).is_ok())
        && Kind::of_head(b"", &head) == Kind::Container
}
