//! Decodes the lines that a scan has hit, their context, and nothing more.

use std::any::Any;
use std::ops::Range;

use super::collect::{Collector, Run};
use super::scan::{Hit, Labelled};
use crate::Result;
use crate::dictionary::{Code, Dictionary, Expander, total};
use crate::lines;
use crate::pattern::Precision;
use crate::search::batch::{Batch, Chunk, Position};
use crate::search::question::Question;
use crate::search::route::Route;
use crate::search::states::States;

/// The outcome of scanning one chunk.
pub(in crate::search) struct Found<'a> {
    pub route: Route,
    pub states: &'a States,
    pub(super) labelled: Labelled<'a>,
    pub(super) hits: &'a [Hit],
}

/// One thread's means to decode and measure the codewords of the current dictionary.
pub(in crate::search) struct Extractor<'a> {
    question: &'a Question<'a>,
    expander: Expander,
    /// The tally of terminators, once it is needed: a `Vec` of the dictionary's codes.
    terminators: Option<Box<dyn Any + Send>>,
    regions: Vec<Range<usize>>,
    /// The regions' codewords, end to end.
    gathered: Vec<u32>,
    /// Where each of those starts in `text`, and where the last ends.
    starts: Vec<u32>,
    text: Vec<u8>,
    runs: Vec<Run>,
    pub decoded_bytes: u64,
}

impl<'a> Extractor<'a> {
    pub(in crate::search) fn new(question: &'a Question<'a>) -> Self {
        let (regions, gathered, starts, text, runs) = Default::default();
        Self {
            question,
            expander: Expander::default(),
            terminators: None,
            regions,
            gathered,
            starts,
            text,
            runs,
            decoded_bytes: 0,
        }
    }

    /// Forgets the current dictionary.
    pub(in crate::search) fn reset(&mut self) {
        self.expander.reset();
        self.terminators = None;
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
        let (mut len, mut needed) = (head.len(), 0);
        while len < wanted && needed < codes.len() {
            len += dictionary.lengths()[codes[needed].index()].index();
            needed += 1;
        }
        head.extend_from_slice(self.decode(dictionary, &codes[..needed]));
    }

    /// Puts what `found` has hit in the batch, and returns the lines that it has counted in the chunk.
    pub(in crate::search) fn extract<C: Code>(
        &mut self,
        (dictionary, codes, chunk): (&Dictionary<C>, &[C], Chunk),
        found: &Found,
        collector: &mut Collector,
        batch: &mut Batch,
    ) -> Result<u64> {
        let terminator = self.question.terminator;
        let is_only_counted = !self.question.reports_lines() && found.states.precision == Precision::Exact;
        let mut hits = if is_only_counted { &[] } else { found.hits };
        self.find_regions(codes, chunk, found.labelled, hits);

        self.decode_regions(dictionary, codes);

        let (mut measured, mut at, mut gathered, mut unfinished) = (0, Position::default(), 0, 0..0);
        for number in 0..self.regions.len() {
            let region = self.regions[number].clone();
            at = at + self.size_of(dictionary, &codes[measured..region.start]);
            measured = region.start;

            // The region's first and last phrases reach into lines that are not wholly decoded.
            let starts = &self.starts[gathered..=gathered + region.len()];
            gathered += region.len();
            let decoded = starts[0] as usize;
            let text = &self.text[decoded..starts[region.len()] as usize];
            let needs_edges = self.question.has_context() || region.start == 0 || region.end == codes.len();
            let whole = match needs_edges {
                true => lines::whole(terminator, text, region.start == 0 && chunk.starts_line),
                false => 0..text.len(),
            };
            if region.start == 0 {
                batch.fragment(&text[..whole.start]);
            }
            if region.end == codes.len() {
                unfinished = decoded + whole.end..decoded + text.len();
            }

            self.runs.clear();
            while let Some(&hit) = hits.first().filter(|hit| (hit.at as usize) < region.end) {
                hits = &hits[1..];
                let phrase = &starts[hit.at as usize - region.start..];
                let phrase = phrase[0] as usize - decoded..phrase[1] as usize - decoded;
                each_hit_line(found, codes, hit, &text[..phrase.end], phrase.start, |line| {
                    let bare = &text[line.start..line.end - 1];
                    let precision = found.states.precision;
                    let is_sure =
                        precision == Precision::Exact || precision == Precision::ExactOnAscii && bare.is_ascii();
                    if line.start >= whole.start && (is_sure || collector.matcher.is_selected(bare)?) {
                        Run::add_line(&mut self.runs, line.start - whole.start..line.end - whole.start);
                    }
                    Ok(())
                })?;
            }
            let first = at + Position { line: u64::from(whole.start > 0), offset: whole.start as u64 };
            collector.report(&text[whole], self.runs.iter().cloned(), first, batch)?;
        }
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
        let (before, after, regions) = (self.question.before, self.question.after, &mut self.regions);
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

    /// Decodes all the regions in one go, which lets the expander overlap their cache misses.
    fn decode_regions<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C]) {
        let mut buffer = std::mem::take(&mut self.gathered);
        buffer.resize(codes.len().max(buffer.len()), 0);
        let (gathered, mut len): (&mut [C], _) = (bytemuck::cast_slice_mut(&mut buffer), 0);
        for region in &self.regions {
            gathered[len..][..region.len()].copy_from_slice(&codes[region.clone()]);
            len += region.len();
        }
        self.decode(dictionary, &gathered[..len]);
        let (lengths, mut end) = (dictionary.lengths(), 0);
        self.starts.clear();
        self.starts.push(end);
        self.starts.extend(gathered[..len].iter().map(|code| {
            end += lengths[code.index()].index() as u32;
            end
        }));
        self.gathered = buffer;
    }

    #[inline]
    fn size_of<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C]) -> Position {
        let offset = if self.question.counts_bytes { total(dictionary.lengths(), codes) as u64 } else { 0 };
        Position { line: self.count_lines(dictionary, codes), offset }
    }

    #[inline]
    fn count_lines<C: Code>(&mut self, dictionary: &Dictionary<C>, codes: &[C]) -> u64 {
        if !self.question.counts_lines || codes.is_empty() {
            return 0;
        }
        let tally =
            self.terminators.get_or_insert_with(|| Box::new(dictionary.tally(|byte| byte == self.question.terminator)));
        total(tally.downcast_ref::<Vec<C>>().expect("a new dictionary follows a reset"), codes) as u64
    }
}

/// Passes `each` the lines that the automaton selects in a hit, whose phrase is `text` from `phrase_start` on.
#[inline]
fn each_hit_line<C: Code>(
    Found { states, labelled, .. }: &Found,
    codes: &[C],
    hit: Hit,
    text: &[u8],
    phrase_start: usize,
    mut each: impl FnMut(Range<usize>) -> Result<()>,
) -> Result<()> {
    let mut end = lines::end_of(states.terminator, text, phrase_start);
    if labelled.selects_open_line(codes, hit) {
        each(lines::start_of(states.terminator, text, phrase_start)..end)?;
    }
    let mut inner_hits = labelled.traits(codes[hit.at as usize]).inner_hits;
    let selects_all = inner_hits > 0 && lines::count(states.terminator, &text[end..]) == u64::from(inner_hits);
    while inner_hits > 0 && end < text.len() {
        let line = end..lines::end_of(states.terminator, text, end);
        end = line.end;
        if selects_all || states.selects(&text[line.start..end - 1]) {
            inner_hits -= 1;
            each(line)?;
        }
    }
    Ok(())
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
