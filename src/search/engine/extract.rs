//! Decodes the lines that a scan has hit, their context, and nothing more.

use std::ops::Range;

use super::collect::{Collector, Selection};
use super::labelled::Labelled;
use super::scan::Hit;
use super::states::States;
use super::tally::Tally;
use crate::Result;
use crate::dictionary::{Chapter, ChapterReader, Code};
use crate::lines;
use crate::pattern::Precision;
use crate::search::question::Question;
use crate::search::work::batch::{Batch, Chunk, Position};

/// The outcome of scanning some codewords of a chapter.
pub(super) struct Scanned<'a, C: Code> {
    pub states: &'a States,
    pub labelled: Labelled<'a, C>,
    pub codes: Range<usize>,
    /// Their places count from the first of `codes`.
    pub hits: &'a [Hit],
}

/// One thread's means to decode and measure the codewords of the current chapter.
pub(super) struct Extractor<'a> {
    pub question: &'a Question<'a>,
    pub reader: ChapterReader,
    tallies: Tallies,
    /// The codewords to decode.
    regions: Vec<Range<usize>>,
    selections: Vec<Selection>,
    pub decoded_bytes: u64,
}

#[derive(Default)]
struct Tallies {
    bytes: Tally,
    lines: Tally,
}

impl Tallies {
    /// The size of some codewords, as far as the question cares.
    #[inline]
    fn size_of<C: Code>(&mut self, question: &Question, chapter: &Chapter<C>, codes: Range<usize>) -> Position {
        let is_terminator = |byte| byte == question.terminator;
        Position {
            line: if question.counts_lines { self.lines.count(chapter, codes.clone(), is_terminator) } else { 0 },
            offset: if question.counts_bytes { self.bytes.count(chapter, codes, |_| true) } else { 0 },
        }
    }
}

impl<'a> Extractor<'a> {
    pub(super) fn new(question: &'a Question<'a>) -> Self {
        let (reader, tallies, regions, selections) = Default::default();
        Self { question, reader, tallies, regions, selections, decoded_bytes: 0 }
    }

    pub(super) fn change_dictionary(&mut self) {
        self.reader.change_dictionary();
        self.tallies = Tallies::default();
    }

    pub(super) fn change_chapter(&mut self) {
        self.reader.change_chapter();
        self.tallies.bytes.change_chapter();
        self.tallies.lines.change_chapter();
    }

    /// Whether the hits themselves give the answer.
    pub(super) fn only_counts(&self, precision: Precision) -> bool {
        !self.question.reports_lines() && precision == Precision::Exact
    }

    /// Puts the lines that were hit in the batch, and returns the lines that it has counted in the chunk.
    /// [`Self::find_regions`] comes first.
    pub(super) fn extract<C: Code>(
        &mut self,
        scanned: &mut Scanned<C>,
        chunk: Chunk,
        collector: &mut Collector,
        batch: &mut Batch,
    ) -> Result<u64> {
        let (question, chapter, all) = (self.question, scanned.labelled.chapter, scanned.codes.clone());
        let only_counts = self.only_counts(scanned.states.precision);
        let mut hits = if only_counts { &[] } else { scanned.hits };
        let (decoded, all_starts) = match self.regions.is_empty() {
            true => Default::default(),
            false => self.reader.gather(&chapter, &self.regions, chunk.text_len as usize)?,
        };
        self.decoded_bytes += decoded.len() as u64;

        let (mut measured, mut at, mut gathered, mut unfinished) = (all.start, Position::default(), 0, &[][..]);
        for region in &self.regions {
            // The region's first and last phrases reach into lines that are not wholly decoded.
            let starts = &all_starts[gathered..=gathered + region.len()];
            gathered += region.len();
            let text = &decoded[(starts[0] - all_starts[0]) as usize..(starts[region.len()] - all_starts[0]) as usize];
            let (is_first, is_last) = (region.start == all.start, region.end == all.end);
            at = match chunk.terminators.filter(|_| is_last && !is_first) {
                Some(terminators) => Position {
                    line: terminators.saturating_sub(lines::count(question.terminator, text)),
                    offset: chunk.text_len - text.len() as u64,
                },
                None => at + self.tallies.size_of(question, &chapter, measured..region.start),
            };
            measured = region.start;
            let whole = match question.has_context() || is_first || is_last {
                true => lines::whole(question.terminator, text, is_first && chunk.starts_line),
                false => 0..text.len(),
            };
            if is_first {
                batch.fragment(&text[..whole.start]);
            }
            if is_last {
                unfinished = &text[whole.end..];
            }

            self.selections.clear();
            while let Some(&hit) = hits.first().filter(|hit| all.start + (hit.at as usize) < region.end) {
                hits = &hits[1..];
                let phrase = &starts[all.start + hit.at as usize - region.start..];
                let phrase = (phrase[0] - starts[0]) as usize..(phrase[1] - starts[0]) as usize;
                let mut select = |line: Range<usize>| {
                    if line.start >= whole.start {
                        Selection::add_line(&mut self.selections, line.start - whole.start..line.end - whole.start);
                    }
                };
                select_hit_lines(scanned, hit, &text[..phrase.end], phrase.start, collector, &mut select)?;
            }
            let first = at + Position { line: u64::from(whole.start > 0), offset: whole.start as u64 };
            collector.report(&text[whole], self.selections.iter().cloned(), first, batch)?;
        }
        if only_counts {
            batch.count(count_hits(scanned, chunk));
        }

        let line = match chunk.terminators {
            Some(terminators) => terminators,
            None => at.line + self.tallies.size_of(question, &chapter, measured..all.end).line,
        };
        batch.end_chunk(Position { line, offset: chunk.text_len }, unfinished);
        Ok(line)
    }

    /// Finds the stretches of codewords to decode. Each starts and ends in a phrase that holds a
    /// terminator, or at an edge of the chunk.
    pub(super) fn find_regions<C: Code>(&mut self, scanned: &mut Scanned<C>, chunk: Chunk) {
        let hits = if self.only_counts(scanned.states.precision) { &[] } else { scanned.hits };
        let (before, after, all) = (self.question.before, self.question.after, scanned.codes.clone());
        let (regions, labelled) = (&mut self.regions, &mut scanned.labelled);
        regions.clear();
        if hits.len().saturating_mul(after) > all.len() / 4 {
            return regions.push(all);
        }
        let mut add = |from: usize, past: usize, lines_after: usize| {
            let mut ends_line = |at: &usize| labelled.traits(labelled.chapter.codes[*at]).ends_line;
            let floor = regions.last().map_or(all.start, |last| last.end);
            let start = (floor..from).rev().filter(&mut ends_line).nth(before).unwrap_or(floor);
            let end = match lines_after.checked_sub(1) {
                Some(last) => (past..all.end).filter(&mut ends_line).nth(last).map_or(all.end, |at| at + 1),
                None => past,
            };
            match regions.last_mut() {
                Some(last) if last.end == start => last.end = end.max(last.end),
                _ => regions.push(start..end),
            }
        };
        if !chunk.starts_line || after > 0 {
            add(all.start, all.start, after.saturating_add(usize::from(!chunk.starts_line)));
        }
        for at in hits.iter().map(|hit| all.start + hit.at as usize) {
            add(at, at + 1, after);
        }
        if !chunk.ends_line || before > 0 {
            add(all.end, all.end, 0);
        }
    }
}

/// Passes `select` the selected lines that end in a hit, whose phrase is `text` from `phrase_start` on.
///
/// The codewords may have changed since the scan, so nothing that it found is taken on trust.
#[inline]
fn select_hit_lines<C: Code>(
    Scanned { states, labelled, codes, .. }: &mut Scanned<C>,
    hit: Hit,
    text: &[u8],
    phrase_start: usize,
    collector: &mut Collector,
    select: &mut impl FnMut(Range<usize>),
) -> Result<()> {
    let codes = &labelled.chapter.codes[codes.clone()];
    let (terminator, precision) = (states.terminator, states.precision);
    let Some(first_end) = memchr::memchr(terminator, &text[phrase_start..]).map(|at| phrase_start + at) else {
        return Ok(());
    };
    if labelled.selects_open_line(codes, hit) {
        let start = lines::start_of(terminator, text, phrase_start);
        let is_sure =
            precision == Precision::Exact || precision == Precision::ExactOnAscii && text[start..first_end].is_ascii();
        if is_sure || collector.matcher.is_selected(&text[start..first_end])? {
            select(start..first_end + 1);
        }
    }
    let inner_hits = labelled.traits(codes[hit.at as usize]).inner_hits;
    if inner_hits > 0 {
        let inner = first_end + 1..lines::start_of(terminator, text, text.len());
        let selects_all =
            precision == Precision::Exact && lines::count(terminator, &text[inner.clone()]) == u64::from(inner_hits);
        let mut stretches = Vec::new();
        if !selects_all {
            collector.matcher.select(&text[inner.clone()], &mut stretches)?;
        }
        for stretch in stretches.into_iter().chain(selects_all.then_some(0..inner.len())) {
            let start = inner.start + stretch.start;
            lines::each(terminator, &text[inner.clone()][stretch])
                .for_each(|line| select(start + line.start..start + line.end + 1));
        }
    }
    Ok(())
}

/// The selected whole lines of a chunk, by an exact automaton.
fn count_hits<C: Code>(Scanned { labelled, codes, hits, .. }: &mut Scanned<C>, chunk: Chunk) -> u64 {
    let codes = &labelled.chapter.codes[codes.clone()];
    // A line that began in an earlier chunk is the sequencer's to match.
    let foreign_line_end = match chunk.starts_line || hits.is_empty() {
        true => None,
        false => codes.iter().position(|&code| labelled.traits(code).ends_line),
    };
    let count = |&hit: &Hit| {
        let is_own = foreign_line_end != Some(hit.at as usize);
        let inner_hits = labelled.traits(codes[hit.at as usize]).inner_hits;
        u64::from(inner_hits) + u64::from(is_own && labelled.selects_open_line(codes, hit))
    };
    hits.iter().map(count).sum()
}
