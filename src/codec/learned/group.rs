//! Encodes a segment as a group: one learned dictionary, and chapters that add runs to it.

use std::convert::Infallible;
use std::ops::Range;

use super::grams::FilterMaker;
use super::levels::{Recipe, SMALL_BYTES, recipe};
use super::parse::{STRETCH_BYTES, cut, parse};
use super::phrases::MAX_ENTRIES;
use super::repeats::RunFinder;
use super::squeeze::squeeze;
use super::table::{self, TableForm};
use super::train::{Trained, Trainer};
use crate::codec::bits::BitWriter;
use crate::dictionary::{BYTE_ENTRIES, RunIndex, write_run_table};
use crate::filter::Filter;
use crate::limits::SQUEEZED_TEXT_BYTES;
use crate::parallel;

/// The width that stands for range coding.
pub(crate) const SQUEEZED: u32 = 0;

/// A piece that would reach further past a section's end starts the next.
const OVERHANG_BYTES: usize = 128 << 10;

/// One encoded segment.
pub(crate) struct Group {
    pub table: Vec<u8>,
    entries: usize,
    /// The bits in a stored codeword, or [`SQUEEZED`].
    pub width: u32,
    /// They share out the pieces in order.
    pub chapters: Vec<CodedChapter>,
}

/// A chapter, or some pieces that are better stored as they are.
#[derive(Default)]
pub(crate) struct CodedChapter {
    /// The number of codewords in each piece: all 0, or none.
    pub codewords: Vec<u32>,
    pub codes: Vec<u16>,
    /// The codewords of each run.
    pub runs: Vec<Range<u32>>,
    pub filter: Option<Filter>,
}

impl Group {
    /// Appends a chapter's table of runs and its codewords, each padded to an even length.
    pub(crate) fn write(&self, CodedChapter { codes, runs, .. }: &CodedChapter, out: &mut Vec<u8>) {
        let start = out.len();
        write_run_table(runs, codes.len(), out);
        match self.width {
            _ if codes.is_empty() => {}
            u16::BITS => out.extend_from_slice(bytemuck::cast_slice(codes)),
            SQUEEZED => {
                let index = RunIndex::new(&out[start..], runs.len()).expect("the table was just written");
                out.extend(squeeze(codes, self.entries, index.of(&out[start..])));
            }
            width => {
                let mut bits = BitWriter::default();
                codes.iter().for_each(|&code| bits.push(code.into(), width));
                out.extend(bits.finish());
            }
        }
        out.resize(out.len().next_multiple_of(2), 0);
    }
}

impl CodedChapter {
    /// Numbers the runs in the order of their ends, from `first_run` on, and makes equal ones one.
    fn sort_runs(&mut self, first_run: usize) {
        let mut order: Vec<u64> = (0..)
            .zip(&self.runs)
            .map(|(run, source)| u64::from(source.end) << 32 | (source.len() as u64) << 16 | run)
            .collect();
        order.sort_unstable();
        let mut numbers = vec![0; order.len() + 1];
        self.runs.clear();
        for equal in order.chunk_by(|a, b| a >> 16 == b >> 16) {
            equal.iter().for_each(|&key| numbers[usize::from(key as u16) + 1] = (first_run + self.runs.len()) as u16);
            let (end, len) = ((equal[0] >> 32) as u32, u32::from((equal[0] >> 16) as u16));
            self.runs.push(end - len..end);
        }
        for code in &mut self.codes {
            let run = numbers[(usize::from(*code) + 1).saturating_sub(first_run)];
            *code = if usize::from(*code) < first_run { *code } else { run };
        }
    }
}

/// Learns a dictionary from `text`, and encodes each of its pieces.
pub(crate) fn encode_group(text: &[u8], piece_ends: &[usize], level: u8, wants_filters: bool, threads: usize) -> Group {
    let starts = std::iter::once(&0).chain(piece_ends);
    let pieces: Vec<_> = starts.zip(piece_ends).map(|(&start, &end)| start as u32..end as u32).collect();
    let stretches: Vec<_> = pieces.iter().flat_map(|piece| cut(piece.clone(), STRETCH_BYTES)).collect();
    let recipe = recipe(level, text.len());
    let trained = Trainer::new(text, &recipe, threads).run(&stretches);

    let mut chapters = Vec::new();
    let work = |(finder, maker): &mut (RunFinder, Option<_>), pieces| {
        let mut chapters = encode_section(text, pieces, &trained, &recipe, finder);
        if wants_filters && text.len() > SQUEEZED_TEXT_BYTES {
            let maker = maker.get_or_insert_with(|| FilterMaker::new(trained.phrases.pairs()));
            add_filters(text, pieces, &mut chapters, maker);
        }
        chapters
    };
    let Ok(()) =
        parallel::map_in_order(threads, sections(&pieces, recipe.section_bytes), Default::default, work, |more| {
            chapters.extend(more);
            Ok::<_, Infallible>(())
        });
    finish(trained.phrases.pairs(), chapters, text.len())
}

/// Divides the pieces into sections of about equal size.
fn sections(mut pieces: &[Range<u32>], section_bytes: usize) -> impl Iterator<Item = &[Range<u32>]> {
    std::iter::from_fn(move || {
        let (start, end) = (pieces.first()?.start as usize, pieces.last()?.end as usize);
        let limit = start + (end - start).div_ceil((end - start).div_ceil(section_bytes));
        let fits = |piece: &Range<u32>| (piece.start as usize) < limit && piece.end as usize <= limit + OVERHANG_BYTES;
        pieces.split_off(..pieces.partition_point(fits).max(1))
    })
}

fn encode_section(
    text: &[u8],
    pieces: &[Range<u32>],
    trained: &Trained,
    recipe: &Recipe,
    finder: &mut RunFinder,
) -> Vec<CodedChapter> {
    let stretches_of = |piece: &Range<u32>| {
        cut(piece.clone(), STRETCH_BYTES).take(if trained.is_noise(piece) { 0 } else { usize::MAX })
    };
    let stretches: Vec<_> = pieces.iter().flat_map(stretches_of).collect();
    let parse = parse(&trained.trie, text, &stretches, recipe.width, 1);
    finder.load(&parse.codes, trained.phrases.len()..MAX_ENTRIES, recipe.buckets);

    let (mut chapters, mut parsed) = (Vec::new(), parse.stretches());
    let (mut chapter, mut chapter_bytes) = (CodedChapter::default(), 0);
    let mut close = |chapter: &mut CodedChapter, finder: &mut RunFinder| {
        if !chapter.codewords.is_empty() {
            (chapter.codes, chapter.runs) = (finder.output.clone(), finder.runs.clone());
            chapter.sort_runs(trained.phrases.len());
            chapters.push(std::mem::take(chapter));
            finder.begin_chapter();
        }
    };
    for piece in pieces {
        let count: usize = parsed.by_ref().take(stretches_of(piece).count()).map(<[u16]>::len).sum();
        // A small piece that does not shrink costs less than a break in its chapter would.
        let is_stored = count == 0 || 2 * count >= piece.len() + STRETCH_BYTES / 16;
        let was_stored = chapter.codewords.first() == Some(&0);
        let is_spent = 2 * finder.spare_codes() * chapter_bytes < finder.runs.len() * piece.len();
        if is_stored != was_stored || is_spent || is_stored && chapter_bytes >= 4 * STRETCH_BYTES {
            close(&mut chapter, finder);
            chapter_bytes = 0;
        }
        let before = finder.output.len();
        if is_stored {
            finder.skip(count)
        } else {
            finder.advance(count, recipe.zeal)
        }
        chapter.codewords.push((finder.output.len() - before) as u32);
        chapter_bytes += piece.len();
    }
    close(&mut chapter, finder);
    chapters
}

fn add_filters(text: &[u8], mut pieces: &[Range<u32>], chapters: &mut [CodedChapter], maker: &mut FilterMaker) {
    for chapter in chapters {
        let own = pieces.split_off(..chapter.codewords.len()).unwrap_or_default();
        if !chapter.codes.is_empty() {
            let text = &text[own[0].start as usize..own[own.len() - 1].end as usize];
            chapter.filter = maker.make(text, &chapter.codes, &chapter.runs);
            // Where one does not pay, its neighbours hardly will.
            if chapter.filter.is_none() {
                return;
            }
        }
    }
}

/// Drops the entries that nothing uses, stores the table, and numbers the codewords to match.
fn finish(pairs: &[[u16; 2]], mut chapters: Vec<CodedChapter>, text_len: usize) -> Group {
    let mut is_used = vec![false; 1 << 16];
    chapters.iter().flat_map(|chapter| &chapter.codes).for_each(|&code| is_used[usize::from(code)] = true);
    let is_small = text_len <= SMALL_BYTES;
    let (table, mut numbers, entries) =
        table::write_used(if is_small { TableForm::Packed } else { TableForm::Planes }, pairs, &mut is_used);
    let first_run = BYTE_ENTRIES + pairs.len();
    numbers.extend((entries..).take((1 << 16) - first_run).map(|code| code as u16));
    let numbers: &[u16; 1 << 16] = numbers[..].try_into().expect("every codeword has a number");
    chapters.iter_mut().flat_map(|chapter| &mut chapter.codes).for_each(|code| *code = numbers[usize::from(*code)]);
    let codes = entries + chapters.iter().map(|chapter| chapter.runs.len()).max().unwrap_or(0);
    let width = match text_len {
        ..=SQUEEZED_TEXT_BYTES => SQUEEZED,
        _ if is_small => codes.next_power_of_two().ilog2(),
        _ => u16::BITS,
    };
    Group { table, entries, width, chapters }
}
