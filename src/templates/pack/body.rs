//! Lays a segment's arrays and tables out as its body.

use std::ops::RangeInclusive;

use super::outline::Outline;
use super::shapes::Shapes;
use super::values::Values;
use crate::codec::learned;
use crate::templates::class::Class;
use crate::templates::contents::{Array, Contents, Page};
use crate::templates::pages::{PAGE, PageWriter};

/// A frame ends at the first edge of a page past so many bytes. A small body has small frames, so that damage costs less.
const FRAME_BYTES: RangeInclusive<usize> = 2 << 10..=8 << 10;
const FRAMES: usize = 32;

/// Neighbouring columns with fewer values than this share a page, whose own cost is some bytes.
const FEW_VALUES: usize = 16;

struct Writer {
    contents: Contents,
    pages: PageWriter,
    /// All that follows the contents, and where a frame may end in it.
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

/// Returns the body, and where its frames end.
pub(super) fn write(shapes: &Shapes, outline: &Outline, values: &Values, level: u8) -> (Vec<u8>, Vec<usize>) {
    let pages = PageWriter::new(if level < 7 { 4 } else { 32 });
    let mut writer = Writer { contents: Contents::default(), pages, bytes: Vec::new(), ends: Vec::new() };
    writer.add_items(outline, level, shapes.text.len());
    writer.add_classes(outline, values);
    writer.add(Array::ListLengths, &outline.list_lengths);
    writer.add(Array::Lists, &outline.lists);
    for rows in shapes.rows.chunks(PAGE) {
        writer.add_pages(Array::Sequence, &Vec::from_iter(rows.iter().map(|&shape| outline.shapes[shape as usize].0)));
    }
    writer.add(Array::Shares, &values.shares);
    for columns in values.columns.chunk_by(|a, b| a.len().max(b.len()) < FEW_VALUES) {
        writer.add(Array::Values, &values.all[columns[0].start..columns[columns.len() - 1].end]);
    }
    writer.add_identifiers(values);
    writer.finish()
}

impl Writer {
    /// Adds numbers that are unlike those before.
    fn add(&mut self, array: Array, numbers: &[u32]) {
        self.pages.begin_column();
        self.add_pages(array, numbers);
    }

    fn add_pages(&mut self, array: Array, numbers: &[u32]) {
        for numbers in numbers.chunks(PAGE) {
            let (first, start) = (self.contents.len_of(array) as u32, self.bytes.len() as u32);
            self.bytes.extend(self.pages.page(numbers));
            self.ends.push(self.bytes.len());
            let page = Page { numbers: first..first + numbers.len() as u32, bytes: start..self.bytes.len() as u32 };
            self.contents.arrays[array as usize].push(page);
        }
    }

    fn add_items(&mut self, outline: &Outline, level: u8, text_len: usize) {
        let (mut text, mut ends) = (Vec::new(), Vec::with_capacity(outline.items.len()));
        for (_, own) in &outline.items {
            text.extend_from_slice(own);
            ends.push(text.len());
        }
        let learned = learned::encode_items(&text, &ends, level, text_len);
        self.contents.table = learned.table;
        self.add(Array::Codewords, &Vec::from_iter(learned.codes.into_iter().map(u32::from)));
        let lengths =
            std::iter::once(&0).chain(&learned.ends).zip(&learned.ends).map(|(start, end)| (end - start) as u32);
        self.add(Array::ItemLengths, &Vec::from_iter(lengths));
        let columns = outline.items.iter().map(|(column, _)| column.map_or(0, |column| u32::from(column) + 1));
        self.add(Array::ItemColumns, &Vec::from_iter(columns));
    }

    fn add_classes(&mut self, outline: &Outline, values: &Values) {
        let classes = &mut self.contents.classes;
        classes.extend(values.identifiers.iter().map(|table| (Class::Identifier(table.form), table.all.len())));
        let mut place_of = |class: Class| {
            classes.iter().position(|(known, _)| *known == class).unwrap_or_else(|| {
                classes.push((class, 0));
                classes.len() - 1
            })
        };
        let places = Vec::from_iter(outline.columns.iter().map(|column| place_of(column.class) as u32));
        self.add(Array::ColumnClasses, &places);
    }

    fn add_identifiers(&mut self, values: &Values) {
        for table in &values.identifiers {
            for some in table.all.chunks(64) {
                some.iter().for_each(|nibbles| self.bytes.extend_from_slice(&nibbles[..table.form.stride()]));
                self.ends.push(self.bytes.len());
            }
        }
    }

    fn finish(self) -> (Vec<u8>, Vec<usize>) {
        let mut body = self.contents.to_bytes();
        let (first, mut frame_ends) = (body.len(), Vec::<usize>::new());
        body.extend(self.bytes);
        body.resize(body.len().next_multiple_of(2), 0);
        let frame_bytes = (body.len() / FRAMES).clamp(*FRAME_BYTES.start(), *FRAME_BYTES.end());
        for end in [0].into_iter().chain(self.ends).map(|end| first + end).filter(|end| end + 1 < body.len()) {
            if end >= frame_ends.last().unwrap_or(&0) + frame_bytes {
                frame_ends.push(end);
            }
        }
        frame_ends.push(body.len());
        (body, frame_ends)
    }
}
