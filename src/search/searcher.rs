//! The library's way into a search: lines to a callback, or a count.

use std::ops::ControlFlow;
use std::path::Path;

use super::event::{Event, Operand, Sink};
use super::options::{Binary, Options, Report};
use super::sequence::Sequencer;
use super::walk::Walk;
use super::{count_in_text, count_on_trie};
use crate::Result;
use crate::archive::Archive;
use crate::codec::Codec;
use crate::lines;
use crate::parallel::thread_count;
use crate::pattern::Pattern;

/// A compiled [`Query`](super::Query), which any number of threads can share.
///
/// Lines are reported in order. All data is taken as text, as by `grep -a`. A search goes on past
/// damage: it reports every intact line, and then returns the first error.
pub struct Searcher {
    pattern: Pattern,
    threads: usize,
}

impl std::fmt::Debug for Searcher {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Searcher").field("threads", &self.threads).finish_non_exhaustive()
    }
}

/// A selected line.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Line<'a> {
    /// The name of its member in each enclosing archive that has several files, outermost first.
    /// An archive with one file stands for that file, so this may be empty.
    pub members: &'a [Vec<u8>],
    /// Its number in its file or member, from 1.
    pub number: u64,
    /// The offset of its first byte.
    pub offset: u64,
    /// Its bytes, without the newline.
    pub text: &'a [u8],
}

/// What a caller does with each line.
type EachLine<'e> = &'e mut (dyn FnMut(Line<'_>) -> ControlFlow<()> + Send);

impl Searcher {
    pub(super) fn new(pattern: Pattern, threads: usize) -> Self {
        Self { pattern, threads }
    }

    /// Searches a file of any form that `flz grep` reads, until `each` breaks.
    ///
    /// Large files are mapped into memory, as by [`Archive::open`], whose warning applies.
    pub fn search_file(
        &self,
        path: impl AsRef<Path>,
        mut each: impl FnMut(Line<'_>) -> ControlFlow<()> + Send,
    ) -> Result<()> {
        let operand = Operand::File(path.as_ref().into());
        self.run(Some(&mut each), |walk, sink| walk.search_operand(&operand, sink)).map(drop)
    }

    /// Counts the selected lines of a file, in all its members.
    pub fn count_file(&self, path: impl AsRef<Path>) -> Result<u64> {
        let operand = Operand::File(path.as_ref().into());
        self.run(None, |walk, sink| walk.search_operand(&operand, sink))
    }

    /// Searches an open archive, until `each` breaks.
    pub fn search_archive(
        &self,
        archive: &Archive,
        mut each: impl FnMut(Line<'_>) -> ControlFlow<()> + Send,
    ) -> Result<()> {
        let search = |walk: &Walk, sink: &mut Sink| {
            walk.search_archive(archive, 1, &mut Sequencer::new(walk.engines, &Operand::unnamed(), sink))
        };
        self.run(Some(&mut each), search).map(drop).map_err(|error| archive.named(error))
    }

    /// Searches one of an archive's [`Archive::segment_count`] segments, until `each` breaks.
    ///
    /// Segments are independent units of work, for any threads or machines that can open the
    /// archive. Each reports the lines that end in it, with their true numbers and offsets, so
    /// together they report each line of [`Self::search_archive`] once.
    pub fn search_segment(
        &self,
        archive: &Archive,
        segment: usize,
        mut each: impl FnMut(Line<'_>) -> ControlFlow<()> + Send,
    ) -> Result<()> {
        let search = |walk: &Walk, sink: &mut Sink| {
            walk.search_segment(archive, segment, &mut Sequencer::new(walk.engines, &Operand::unnamed(), sink))
        };
        self.run(Some(&mut each), search).map(drop).map_err(|error| archive.named(error))
    }

    /// Counts the selected lines of plain text, on this thread.
    pub fn count_text(&self, text: &[u8]) -> Result<u64> {
        count_in_text(&self.pattern, text)
    }

    /// Counts the selected lines of a raw stream from [`Codec::encode`], on this thread. Every LZW
    /// form is searched on its trie, and the others are first decoded into memory.
    pub fn count_raw(&self, codec: Codec, stream: &[u8]) -> Result<u64> {
        if let Some(count) = count_on_trie(&self.pattern, codec, stream)? {
            return Ok(count);
        }
        let mut text = Vec::new();
        codec.decode(stream, &mut text)?;
        self.count_text(&text)
    }

    /// Runs `search`, passes its lines to `each` if there is one, and counts them.
    fn run(&self, mut each: Option<EachLine>, search: impl FnOnce(&Walk, &mut Sink) -> ControlFlow<()>) -> Result<u64> {
        let report = if each.is_some() { Report::Lines } else { Report::Count };
        let options =
            Options { report, line_numbers: true, byte_offsets: true, binary: Binary::Text, ..Options::default() };
        let (mut members, mut count, mut first_error) = (Vec::new(), 0, None);
        let mut sink = |event: Event<'_>| {
            match (event, &mut each) {
                (Event::Begin(source), _) => source.members.clone_into(&mut members),
                (Event::Lines(run), Some(each)) => {
                    for (number, line) in (run.number..).zip(lines::each(b'\n', run.text)) {
                        each(Line {
                            members: &members,
                            number,
                            offset: run.offset + line.start as u64,
                            text: &run.text[line],
                        })?;
                    }
                }
                (Event::End(_, summary), _) => count += summary.selected,
                (Event::Failed(error), _) => _ = first_error.get_or_insert(error),
                _ => {}
            }
            ControlFlow::Continue(())
        };
        super::with_walk(&self.pattern, &options, thread_count(self.threads), 1, |walk| _ = search(walk, &mut sink));
        first_error.map_or(Ok(count), Err)
    }
}
