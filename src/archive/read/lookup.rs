//! Reads lines by number, in any order, and decodes little more than each.

use std::collections::HashMap;

use super::segment::{Coded, LoadedBlock, Segment};
use crate::archive::state::entry::Entry;
use crate::archive::state::snapshot::Snapshot;
use crate::dictionary::{ChapterReader, total};
use crate::lines;
use crate::templates::RowReader;

/// The newlines are counted up to each multiple of so many codewords.
const STRIDE: usize = 16;
/// About what a dictionary takes once its phrases are written out.
const DICTIONARY_BYTES: usize = 2 << 20;

/// What was learnt of one member while lines were looked up in it.
pub(in crate::archive) struct Lookup {
    entry: usize,
    /// The newlines before each extent.
    starts: Vec<u64>,
    open: HashMap<usize, OpenExtent>,
    budget: usize,
    spent: usize,
}

struct OpenExtent {
    segment: Segment,
    /// The newlines in the extent before each piece.
    starts: Vec<u64>,
    tally: Vec<u16>,
    chapters: HashMap<u32, (LoadedBlock, Vec<u32>)>,
    reader: ChapterReader,
    rows: RowReader,
    bytes: usize,
}

fn sums(counts: impl Iterator<Item = u64>) -> Vec<u64> {
    counts.scan(0u64, |sum, count| Some(std::mem::replace(sum, sum.saturating_add(count)))).collect()
}

/// The item that holds a newline, given the newlines before each, and the newline's number in it.
fn find(starts: &[u64], newline: u64) -> Option<(usize, u64)> {
    let item = starts.partition_point(|&start| start <= newline).checked_sub(1)?;
    Some((item, newline - starts[item]))
}

impl Lookup {
    /// It keeps about `budget` bytes, and one segment at least.
    pub(in crate::archive) fn new(index: usize, entry: &Entry, budget: usize) -> Self {
        let starts = sums(entry.extents().iter().map(|extent| extent.newlines));
        Self { entry: index, starts, open: HashMap::new(), budget, spent: 0 }
    }

    pub(in crate::archive) fn extent_of(&self, newline: u64) -> Option<usize> {
        find(&self.starts, newline).map(|(extent, _)| extent)
    }

    /// The line that ends with this newline, from 0. `None` unless it lies whole among one piece's sound codewords.
    pub(in crate::archive) fn line(&mut self, snapshot: &Snapshot, newline: u64) -> Option<Vec<u8>> {
        let (number, newline) = find(&self.starts, newline)?;
        let extent = &snapshot.entries()[self.entry].extents()[number];
        let mut open = match self.open.remove(&number) {
            Some(open) => open,
            None => {
                let mut segment = snapshot.segment(extent.segment).ok()?;
                segment.reads_in_place = false;
                let starts = sums(segment.pieces_of(extent).ok()?.iter().map(|piece| piece.newlines.into()));
                let (tally, chapters, reader, rows) = Default::default();
                OpenExtent { segment, starts, tally, chapters, reader, rows, bytes: 0 }
            }
        };
        let known = open.bytes;
        let line = find(&open.starts, newline)
            .and_then(|(piece, newline)| open.line(extent.pieces.start + piece, newline as usize));
        self.spent += open.bytes - known;
        while let Some(&other) = self.open.keys().next().filter(|_| self.spent > self.budget) {
            self.spent -= self.open.remove(&other)?.bytes;
        }
        self.open.insert(number, open);
        line
    }
}

impl OpenExtent {
    fn line(&mut self, number: usize, newline: usize) -> Option<Vec<u8>> {
        let (segment, piece) = (&self.segment, &self.segment.pieces()[number]);
        let is_whole = newline < piece.newlines as usize && (newline > 0 || piece.starts_line);
        if let Some(templates) = segment.templates().filter(|_| is_whole) {
            let (templates, row) = (templates.ok()?, piece.rows().start + newline);
            self.bytes = DICTIONARY_BYTES + size_of::<u32>() * (templates.row_count() + templates.value_count());
            let (line, _) = self.rows.rebuild(templates, row..row + 1, piece.text_len as usize).ok()?;
            return line.ends_with(b"\n").then(|| line.to_vec());
        } else if !is_whole || piece.coded_len == 0 || !segment.directory.has_dictionary() {
            return None;
        }
        if !self.chapters.contains_key(&piece.block) {
            let block = segment.load(piece).ok()?;
            let Coded::Codewords(chapter, _) = segment.coded(piece, &block).ok()? else { return None };
            chapter.dictionary.check(chapter.codes, chapter.runs.len()).ok()?;
            if self.tally.is_empty() {
                (self.tally, self.bytes) = (chapter.dictionary.tally(|byte| byte == b'\n'), DICTIONARY_BYTES);
            }
            chapter.tally_runs(&mut self.tally, 0, chapter.codes.len());
            let counts = chapter.codes.chunks(STRIDE).map(|codes| total(&self.tally, codes) as u32);
            let marks =
                counts.scan(0u32, |sum, count| Some(std::mem::replace(sum, sum.saturating_add(count)))).collect();
            self.bytes += 3 * chapter.codes.len();
            self.chapters.insert(piece.block, (block, marks));
        }
        let (block, marks) = &self.chapters[&piece.block];
        let Coded::Codewords(chapter, codes) = segment.coded(piece, block).ok()? else { return None };
        let earlier = &segment.pieces()[segment.directory.blocks[piece.block as usize].pieces.start..number];
        let last = earlier.iter().map(|piece| piece.newlines as usize).sum::<usize>() + newline;
        let stride_of = |newline: usize| marks.partition_point(|&mark| mark as usize <= newline) - 1;
        let (start, passed) = match newline {
            0 => (codes.start, last),
            _ => (stride_of(last - 1) * STRIDE, marks[stride_of(last - 1)] as usize),
        };
        let region = start..codes.end.min((stride_of(last) + 1) * STRIDE);
        self.reader.change_chapter();
        let (text, _) = self
            .reader
            .gather(&chapter, &[(!region.is_empty()).then_some(region)?], segment.block_text_len(piece))
            .ok()?;
        let rest = &text[lines::first(b'\n', text, last - passed)..];
        Some(rest[..=memchr::memchr(b'\n', rest)?].to_vec())
    }
}
