//! Decodes the lines that a scan has hit, their context, and nothing more.

use std::ops::Range;

use super::measure::Measure;
use super::scan::{Hit, Labelled};
use super::states::States;
use crate::Result;
use crate::dictionary::{Code, Dictionary, Expander};
use crate::pattern::Precision;
use crate::search::batch::{Batch, Chunk, Position};
use crate::search::collect::Collector;
use crate::search::lines;
use crate::search::plan::{Path, Plan};

/// The outcome of scanning one chunk.
pub(in crate::search) struct Found<'a> {
    pub path: Path,
    pub states: &'a States,
    pub(super) labelled: Labelled<'a>,
    pub(super) hits: &'a [Hit],
}

/// One thread's means to decode and measure the codewords of the current dictionary.
pub(in crate::search) struct Extractor<'a> {
    plan: &'a Plan<'a>,
    expander: Expander,
    bytes: Measure,
    lines: Measure,
    regions: Vec<Range<usize>>,
    text: Vec<u8>,
    runs: Vec<Range<usize>>,
    pub decoded_bytes: u64,
}

impl<'a> Extractor<'a> {
    pub(in crate::search) fn new(plan: &'a Plan<'a>) -> Self {
        Self {
            plan,
            expander: Expander::default(),
            bytes: Measure::bytes(),
            lines: Measure::lines(plan.terminator),
            regions: Vec::new(),
            text: Vec::new(),
            runs: Vec::new(),
            decoded_bytes: 0,
        }
    }

    /// Forgets the current dictionary.
    pub(in crate::search) fn reset(&mut self) {
        self.expander.reset();
        self.bytes.reset();
        self.lines.reset();
    }

    pub(in crate::search) fn text_len<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C]) -> u64 {
        self.bytes.sum(dictionary, codes)
    }

    pub(in crate::search) fn decode<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C]) -> &[u8] {
        self.text.clear();
        self.expander.expand(dictionary, codes, &mut self.text);
        self.decoded_bytes += self.text.len() as u64;
        &self.text
    }

    /// Appends phrases to `head` until it is `wanted` bytes long.
    pub(in crate::search) fn decode_head<C: Code>(
        &mut self,
        dictionary: &Dictionary<C>,
        codes: &[C],
        wanted: usize,
        head: &mut Vec<u8>,
    ) {
        let before = head.len();
        for code in codes.chunks(1) {
            if head.len() >= wanted {
                break;
            }
            self.expander.expand(dictionary, code, head);
        }
        self.decoded_bytes += (head.len() - before) as u64;
    }

    /// Puts what `found` has hit in the batch, and returns the lines that it has counted in the chunk.
    pub(in crate::search) fn extract<C: Code>(
        &mut self,
        (dictionary, codes, chunk): (&Dictionary<C>, &[C], Chunk),
        found: &Found,
        collector: &mut Collector,
        batch: &mut Batch,
    ) -> Result<u64> {
        let terminator = self.plan.terminator;
        let is_only_counted = !self.plan.reports_lines() && found.states.precision == Precision::Exact;
        let mut hits = if is_only_counted { &[] } else { found.hits };
        self.find_regions(codes, chunk, found.labelled, hits);

        let (mut measured, mut at, mut unfinished) = (0, Position::default(), 0..0);
        let regions = std::mem::take(&mut self.regions);
        for region in &regions {
            at = at + self.size_of(dictionary, &codes[measured..region.start]);
            measured = region.start;
            let inside;
            (inside, hits) = hits.split_at(hits.iter().take_while(|hit| (hit.at as usize) < region.end).count());
            self.decode_region(dictionary, codes, region.clone(), found, inside);

            let whole = lines::whole(terminator, &self.text, region.start == 0 && chunk.starts_line);
            if region.start == 0 {
                batch.fragment(&self.text[..whole.start]);
            }
            if region.end == codes.len() {
                unfinished = whole.end..self.text.len();
            }
            self.confirm_runs(whole.clone(), found.states.precision, collector)?;
            let first = at + Position { line: u64::from(whole.start > 0), offset: whole.start as u64 };
            collector.report(&self.text[whole], &self.runs, first, batch)?;
        }
        self.regions = regions;
        if is_only_counted {
            batch.count(count_hits(codes, chunk, found));
        }

        let line = match chunk.terminators {
            Some(terminators) => terminators,
            None => at.line + self.count_lines(dictionary, &codes[measured..]),
        };
        batch.end_chunk(Position { line, offset: chunk.text_len }, &self.text[unfinished]);
        Ok(line)
    }

    /// Finds the stretches of codewords to decode. Each starts and ends in a phrase that holds a
    /// terminator, or at an edge of the chunk.
    fn find_regions<C: Code>(&mut self, codes: &[C], chunk: Chunk, labelled: Labelled, hits: &[Hit]) {
        let (before, after, regions) = (self.plan.before, self.plan.after, &mut self.regions);
        regions.clear();
        if hits.len().saturating_mul(after) > codes.len() / 4 {
            regions.push(0..codes.len());
            return;
        }
        let ends_line = |at: &usize| labelled.traits(codes[*at]).ends_line;
        let forwards = |from: usize, lines: usize| match lines.checked_sub(1) {
            Some(last) => (from..codes.len()).filter(ends_line).nth(last).map_or(codes.len(), |at| at + 1),
            None => from,
        };
        let mut add = |from: usize, end: usize| {
            let floor = regions.last().map_or(0, |last| last.end);
            let start = (floor..from).rev().filter(ends_line).nth(before).unwrap_or(floor);
            match regions.last_mut() {
                Some(last) if last.end == start => last.end = end.max(last.end),
                _ => regions.push(start..end),
            }
        };
        if !chunk.starts_line || after > 0 {
            add(0, forwards(0, after.saturating_add(usize::from(!chunk.starts_line))));
        }
        for hit in hits {
            add(hit.at as usize, forwards(hit.at as usize + 1, after));
        }
        if !chunk.ends_line || before > 0 {
            add(codes.len(), codes.len());
        }
    }

    /// Decodes a region, and lists the lines of it that the automaton selects.
    fn decode_region<C: Code>(
        &mut self,
        dictionary: &Dictionary<C>,
        codes: &[C],
        region: Range<usize>,
        found: &Found,
        hits: &[Hit],
    ) {
        let (terminator, text) = (self.plan.terminator, &mut self.text);
        text.clear();
        self.runs.clear();
        let mut done = region.start;
        for &hit in hits {
            let at = hit.at as usize;
            self.expander.expand(dictionary, &codes[done..at], text);
            let phrase_start = text.len();
            self.expander.expand(dictionary, &codes[at..=at], text);
            done = at + 1;
            let open_end = lines::end_of(terminator, text, phrase_start);
            if found.labelled.selects_open_line(codes, hit) {
                self.runs.push(lines::start_of(terminator, text, phrase_start)..open_end);
            }
            if found.labelled.traits(codes[at]).inner_hits > 0 {
                let inner =
                    lines::each(terminator, &text[open_end..]).map(|line| open_end + line.start..open_end + line.end);
                let selected = inner.filter(|line| found.states.selects(&text[line.clone()]));
                self.runs.extend(selected.map(|line| line.start..line.end + 1));
            }
        }
        self.expander.expand(dictionary, &codes[done..region.end], text);
        self.decoded_bytes += text.len() as u64;
    }

    /// Keeps the listed lines that lie in `whole` and are truly selected, as merged ranges of `whole`.
    fn confirm_runs(&mut self, whole: Range<usize>, precision: Precision, collector: &mut Collector) -> Result<()> {
        let mut kept: usize = 0;
        for listed in 0..self.runs.len() {
            let Range { start, end } = self.runs[listed];
            let line = &self.text[start..end - 1];
            let is_sure = precision == Precision::Exact || precision == Precision::ExactOnAscii && line.is_ascii();
            if start < whole.start || !(is_sure || collector.matcher.is_selected(line)?) {
                continue;
            }
            let run = start - whole.start..end - whole.start;
            match self.runs[..kept].last_mut() {
                Some(last) if last.end == run.start => last.end = run.end,
                _ => {
                    self.runs[kept] = run;
                    kept += 1;
                }
            }
        }
        self.runs.truncate(kept);
        Ok(())
    }

    fn size_of<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C]) -> Position {
        let offset = if self.plan.counts_bytes { self.bytes.sum(dictionary, codes) } else { 0 };
        Position { line: self.count_lines(dictionary, codes), offset }
    }

    fn count_lines<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C]) -> u64 {
        if self.plan.counts_lines { self.lines.sum(dictionary, codes) } else { 0 }
    }
}

/// The selected whole lines of a chunk, by an exact automaton.
fn count_hits<C: Code>(codes: &[C], chunk: Chunk, Found { labelled, hits, .. }: &Found) -> u64 {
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
