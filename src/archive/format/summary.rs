//! A summary: the filters of many segments' blocks, side by side, so that a query reads a few rows of them all.

use std::ops::Range;

use super::parity::mending;
use super::record::Record;
use crate::filter::{Columns, Filter, Formula, Kind, ROWS, Shape};
use crate::storage::{Aligned, Storage};
use crate::time::Bounds;
use crate::wire::{Fields, Parsed, put_size, put_string, put_varint, require};
use crate::{Error, Result};

/// Rows are checked in pages of at least this size.
const PAGE_BYTES: usize = 512;

/// What a writer knows of one segment.
#[derive(Clone, Default)]
pub(in crate::archive) struct SegmentFilters {
    /// Whether every piece ends a line.
    pub has_whole_lines: bool,
    /// One for each block, or one for all of a segment of templates.
    pub filters: Vec<Filter>,
    /// Those of all its pieces together.
    pub bounds: Option<Bounds>,
}

impl SegmentFilters {
    pub fn bytes(&self) -> usize {
        self.filters.iter().map(|filter| filter.bits.len()).sum()
    }
}

/// The metadata and the body of a summary of segments, each given with its offset.
pub(in crate::archive) fn build(segments: &[(u64, SegmentFilters)]) -> (Vec<u8>, Vec<u8>) {
    let mut metadata = Vec::new();
    put_size(&mut metadata, segments.len());
    for (offset, segment) in segments {
        put_varint(&mut metadata, *offset);
        let of_templates = segment.filters.first().filter(|filter| filter.shape.is_of_templates());
        let blocks = if of_templates.is_some() { 0 } else { segment.filters.len() };
        put_size(&mut metadata, blocks << 1 | usize::from(segment.has_whole_lines));
        for filter in &segment.filters[..blocks] {
            Kind::OF_CHAPTERS.into_iter().for_each(|kind| put_size(&mut metadata, filter.shape.0[kind as usize].kept));
        }
        for columns in of_templates.into_iter().flat_map(|it| Kind::OF_TEMPLATES.map(|kind| it.shape.0[kind as usize]))
        {
            [columns.kept, columns.spread].into_iter().for_each(|count| put_size(&mut metadata, count));
        }
    }
    put_string(
        &mut metadata,
        &Bounds::write_all(&Vec::from_iter(segments.iter().map(|(_, segment)| segment.bounds.clone()))),
    );
    let filters = || segments.iter().flat_map(|(_, segment)| &segment.filters);
    let pages = Pages::new(filters().map(|filter| filter.shape.width()).sum());
    let mut body = Vec::with_capacity(pages.count() * pages.len() + 1);
    for page in 0..pages.count() {
        let (start, mut bit) = (body.len(), 0);
        body.resize(start + pages.len() + 1, 0);
        for (row, filter) in
            (page * pages.rows..).take(pages.rows).flat_map(|row| filters().map(move |filter| (row, filter)))
        {
            for (at, &byte) in (start + bit / 8..).zip(filter.row(row)) {
                let [low, high] = (u16::from(byte) << (bit % 8)).to_le_bytes();
                (body[at], body[at + 1]) = (body[at] | low, body[at + 1] | high);
            }
            bit += filter.shape.width();
        }
        body.truncate(start + pages.len() - 4);
        body.extend(page_crc(page, &body[start..]));
    }
    body.resize(body.len().next_multiple_of(2), 0);
    (metadata, body)
}

fn page_crc(page: usize, rows: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(page as u32 + 1);
    hasher.update(rows);
    hasher.finalize().to_le_bytes()
}

#[derive(Clone, Copy)]
struct Pages {
    row_bits: usize,
    /// In each page.
    rows: usize,
}

impl Pages {
    fn new(row_bits: usize) -> Self {
        Self { row_bits, rows: (8 * PAGE_BYTES).div_ceil(row_bits.max(1)).next_power_of_two().min(ROWS) }
    }

    fn count(self) -> usize {
        ROWS / self.rows
    }

    /// With its checksum. It is even.
    fn len(self) -> usize {
        2 * (self.rows * self.row_bits).div_ceil(16) + 4
    }
}

/// A segment in a summary.
pub(in crate::archive) struct Summarised {
    pub offset: u64,
    pub has_whole_lines: bool,
    /// Its filters' numbers in the summary.
    pub blocks: Range<usize>,
    pub bounds: Option<Bounds>,
}

pub(in crate::archive) struct SummaryRecord<'a> {
    storage: &'a Storage,
    record: Record,
    pub segments: Vec<Summarised>,
    /// Each block's filter, and where its bits start in a row.
    shapes: Vec<(Shape, usize)>,
    pages: Pages,
    loaded: Vec<Option<Result<Aligned>>>,
}

fn read_shape(fields: &mut Fields, is_of_templates: bool) -> Parsed<Shape> {
    let mut count = || fields.size(Shape::MOST_COLUMNS);
    if !is_of_templates {
        return Ok(Shape::of_chapter([count()?, count()?]));
    }
    let mut shape = Shape::default();
    for kind in Kind::OF_TEMPLATES {
        shape.0[kind as usize] = Columns { kept: count()?, spread: count()? };
    }
    Ok(shape)
}

impl<'a> SummaryRecord<'a> {
    pub fn open(storage: &'a Storage, record: Record) -> Result<Self> {
        let mut summary = Self {
            storage,
            record,
            segments: Vec::new(),
            shapes: Vec::new(),
            pages: Pages::new(0),
            loaded: Vec::new(),
        };
        summary.parse(Fields(&record.metadata(storage)?)).map_err(|error| record.blame(error.into()))?;
        summary.loaded.resize_with(summary.pages.count(), || None);
        Ok(summary)
    }

    fn parse(&mut self, mut fields: Fields) -> Parsed<()> {
        let mut row_bits = 0;
        for _ in 0..fields.count()? {
            let (offset, blocks, first) = (fields.varint()?, fields.size(2 * fields.0.len() + 1)?, self.shapes.len());
            for _ in 0..(blocks >> 1).max(1) {
                let shape = read_shape(&mut fields, blocks >> 1 == 0)?;
                self.shapes.push((shape, row_bits));
                row_bits += shape.width();
            }
            self.segments.push(Summarised {
                offset,
                has_whole_lines: blocks & 1 != 0,
                blocks: first..self.shapes.len(),
                bounds: None,
            });
        }
        let bounds = Bounds::read_all(fields.string().unwrap_or_default());
        self.segments.iter_mut().zip(bounds).for_each(|(segment, bounds)| segment.bounds = bounds);
        self.pages = Pages::new(row_bits);
        require(self.pages.count() * self.pages.len() == self.record.body_len as usize)
    }

    fn place_of(&self, page: usize) -> Range<u64> {
        let start = self.record.body_offset() + (page * self.pages.len()) as u64;
        start..start + self.pages.len() as u64
    }

    /// Whether each bit of a row is set, unless it is damaged.
    fn row(&mut self, row: usize) -> Option<impl Fn(usize) -> bool> {
        let (page, first) = (row / self.pages.rows, row % self.pages.rows * self.pages.row_bits);
        let (storage, record, place) = (self.storage, self.record, self.place_of(page));
        let read = || {
            let bytes = storage.read(place.start, (place.end - place.start) as usize)?;
            let is_sound = bytes.split_last_chunk().is_some_and(|(rows, crc)| page_crc(page, rows) == *crc);
            if is_sound {
                Ok(bytes)
            } else {
                Err(Error::damaged(format_args!("{record} is damaged")).at(record.offset..record.end()))
            }
        };
        let bytes = self.loaded[page].get_or_insert_with(|| mending(storage, place.clone(), read)).as_ref().ok()?;
        Some(move |bit: usize| bytes[(first + bit) / 8] >> ((first + bit) % 8) & 1 != 0)
    }

    /// The first damage that reading it has met. What it touched has passed everything.
    pub fn damage(&self) -> Option<Error> {
        self.loaded.iter().flatten().find_map(|page| page.as_ref().err().cloned())
    }

    /// Reads all the rows.
    pub fn check(&mut self) -> Option<Error> {
        (0..ROWS).for_each(|row| drop(self.row(row)));
        self.damage()
    }

    /// For each block, whether `formula` may hold for it.
    pub fn passes(&mut self, formula: &Formula) -> Vec<bool> {
        let mut pages = vec![false; self.pages.count()];
        let is_used: [_; Kind::COUNT] = std::array::from_fn(|kind| self.shapes.iter().any(|it| it.0.0[kind].kept > 0));
        formula.for_each_gram(&mut |gram| pages[gram.row() / self.pages.rows] |= is_used[gram.kind()]);
        self.storage
            .prefetch(&Vec::from_iter((0..pages.len()).filter(|&page| pages[page]).map(|page| self.place_of(page))));

        let shapes = std::mem::take(&mut self.shapes);
        let mut passes: Vec<_> = shapes.iter().map(|(shape, _)| shape.width() == 0).collect();
        let mut blocks = (0..shapes.len() as u32).filter(|&block| !passes[block as usize]).collect();
        formula.retain(&mut blocks, &mut |gram, blocks| {
            let bit_of = |block: u32| Some(shapes[block as usize].1 + shapes[block as usize].0.column(gram)?);
            if blocks.iter().any(|&block| bit_of(block).is_some())
                && let Some(is_set) = self.row(gram.row())
            {
                blocks.retain(|&block| bit_of(block).is_none_or(&is_set));
            }
        });
        blocks.into_iter().for_each(|block| passes[block as usize] = true);
        self.shapes = shapes;
        passes
    }

    /// The filters of one of its segments, for another summary to take over.
    pub fn filters(&mut self, segment: usize) -> Option<SegmentFilters> {
        let (has_whole_lines, mut filters) = (self.segments[segment].has_whole_lines, Vec::new());
        for block in self.segments[segment].blocks.clone() {
            let (shape, start) = self.shapes[block];
            let mut filter = Filter::empty(shape);
            for row in 0..ROWS {
                let is_set = self.row(row)?;
                (0..shape.width()).filter(|column| is_set(start + column)).for_each(|column| filter.set(row, column));
            }
            filters.push(filter);
        }
        Some(SegmentFilters { has_whole_lines, filters, bounds: self.segments[segment].bounds.clone() })
    }
}
