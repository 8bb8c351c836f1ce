//! Rebuilds the selected rows of a piece, their context, and nothing more.

use std::ops::Range;

use super::RowSelector;
use crate::Result;
use crate::pattern::Precision;
use crate::search::engine::collect::{Collector, Selection};
use crate::search::question::Question;
use crate::search::work::batch::{Batch, Chunk, Position};
use crate::templates::{RowReader, Templates};

/// Rebuilding so many rows costs less than passing them does.
const BRIDGED_ROWS: usize = 1;

#[derive(Default)]
pub(in crate::search::engine) struct RowReporter {
    selected: Vec<Range<usize>>,
    /// The stretches of rows to rebuild.
    regions: Vec<Range<usize>>,
    pub decoded_bytes: u64,
}

/// The rows of a piece that are whole lines.
fn whole_lines(rows: &Range<usize>, chunk: Chunk) -> Range<usize> {
    let start = rows.start + usize::from(!chunk.starts_line);
    start..start.max(rows.end - usize::from(!chunk.ends_line))
}

impl RowReporter {
    /// Finds the rows of a piece that have to be rebuilt, and the selected ones among them.
    fn find_regions(
        &mut self,
        selector: &RowSelector,
        (rows, chunk): (&Range<usize>, Chunk),
        question: &Question,
        only_counts: bool,
    ) {
        let (whole, before, after) = (whole_lines(rows, chunk), question.before, question.after);
        self.selected.clear();
        self.selected.extend(selector.stretches(if only_counts { 0..0 } else { whole.clone() }));
        let [lines_before, lines_after] = chunk.lines_around.map(|lines| lines as usize);
        let follows_selected =
            !chunk.starts_line || after > lines_before || selector.count(rows.start - after..rows.start) > 0;
        let precedes_selected =
            !chunk.ends_line || before > lines_after || selector.count(rows.end..rows.end + before) > 0;

        self.regions.clear();
        let mut add = |start: usize, end: usize| {
            let own = start.max(rows.start)..end.min(rows.end);
            match self.regions.last_mut() {
                _ if own.is_empty() => {}
                Some(last) if own.start <= last.end + BRIDGED_ROWS => {
                    *last = last.start.min(own.start)..last.end.max(own.end)
                }
                _ => self.regions.push(own),
            }
        };
        if follows_selected {
            add(rows.start, whole.start.saturating_add(after));
        }
        self.selected.iter().for_each(|own| add(own.start.saturating_sub(before), own.end.saturating_add(after)));
        if precedes_selected {
            add(whole.end.saturating_sub(before).min(rows.end - usize::from(!chunk.ends_line)), rows.end);
        }
    }

    /// Puts a piece's selected lines in the batch. The outer error is damage, and the inner the matcher's.
    pub fn report(
        &mut self,
        (templates, reader): (&Templates, &mut RowReader),
        (rows, chunk): (Range<usize>, Chunk),
        (selector, precision): (&RowSelector, Precision),
        collector: &mut Collector,
        batch: &mut Batch,
    ) -> Result<Result<()>> {
        let (question, whole) = (collector.question, whole_lines(&rows, chunk));
        let only_counts = !question.reports_lines() && precision == Precision::Exact;
        self.find_regions(selector, (&rows, chunk), question, only_counts);
        let (mut selected, mut measured, mut offset) = (&self.selected[..], rows.start, 0);
        let size = Position { line: chunk.terminators.unwrap_or(0), offset: chunk.text_len };
        if only_counts {
            batch.count(selector.count(whole.clone()));
        }
        for region in &self.regions {
            offset += if question.counts_bytes { reader.measure(templates, measured..region.start)? } else { 0 };
            let (text, ends) = reader.rebuild(templates, region.clone(), chunk.text_len as usize)?;
            self.decoded_bytes += text.len() as u64;
            let start_of = |row: usize| (row - region.start).checked_sub(1).map_or(0, |last| ends[last] as usize);
            let lines = region.start.max(whole.start)..region.end.min(whole.end).max(region.start.max(whole.start));
            let bytes = start_of(lines.start)..start_of(lines.end);
            let ended = region.start..region.end.min(rows.end - usize::from(!chunk.ends_line));
            if !ended.into_iter().all(|row| text[start_of(row)..start_of(row + 1)].ends_with(b"\n")) {
                return Err(templates.malformed());
            }
            batch.fragment(&text[..bytes.start]);

            let at = Position { line: (lines.start - rows.start) as u64, offset: offset + bytes.start as u64 };
            let own = selected.split_off(..selected.partition_point(|own| own.end <= region.end)).unwrap_or_default();
            let is_sure = precision == Precision::Exact || precision == Precision::ExactOnAscii && text.is_ascii();
            let outcome = if is_sure {
                let selection = |own: &Range<usize>| Selection {
                    bytes: start_of(own.start) - bytes.start..start_of(own.end) - bytes.start,
                    count: own.len() as u64,
                };
                collector.report(&text[bytes.clone()], own.iter().map(selection), at, batch)
            } else {
                collector.search_lines(&text[bytes.clone()], at, batch)
            };
            if outcome.is_err() {
                return Ok(outcome);
            } else if region.end == rows.end {
                batch.end_chunk(size, &text[bytes.end..]);
                return Ok(Ok(()));
            }
            (measured, offset) = (region.end, offset + text.len() as u64);
        }
        batch.end_chunk(size, &[]);
        Ok(Ok(()))
    }
}
