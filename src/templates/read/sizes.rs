//! Adds up where the bytes of a segment of templates go.

use super::segment::Templates;
use crate::Result;
use crate::templates::class::Class;
use crate::templates::contents::Array;

/// What segments of templates hold, and the bytes that each part of them takes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TemplateSizes {
    /// The segments that are stored as templates.
    pub segments: u64,
    /// Their templates. One that several segments have counts for each.
    pub templates: u64,
    /// The values in their columns.
    pub values: u64,
    /// The templates' text and lists.
    pub template_bytes: u64,
    /// Which template each line has, and where each chapter's values start.
    pub sequence_bytes: u64,
    /// The columns of clocks.
    pub clock_bytes: u64,
    /// The columns of numbers.
    pub number_bytes: u64,
    /// The identifiers, and the columns that refer to them.
    pub identifier_bytes: u64,
}

impl TemplateSizes {
    /// A page that small columns share counts for the first of them.
    pub(crate) fn add(&mut self, templates: &Templates) -> Result<()> {
        let bytes_of = |arrays: &[Array]| {
            arrays.iter().flat_map(|&array| templates.pages_of(array)).map(|page| page.bytes.len() as u64).sum::<u64>()
        };
        let mut column = 1;
        for page in templates.pages_of(Array::Values) {
            while templates.places_of(column)?.end <= page.places().start {
                column += 1;
            }
            *match templates.class(templates.column_classes[column].into()) {
                Class::Number { .. } => &mut self.number_bytes,
                Class::Clock { .. } => &mut self.clock_bytes,
                Class::Identifier(_) => &mut self.identifier_bytes,
            } += page.bytes.len() as u64;
        }
        self.identifier_bytes +=
            templates.contents.identifier_tables().flatten().map(|table| table.len() as u64).sum::<u64>();
        self.sequence_bytes += bytes_of(&[Array::Sequence, Array::Shares]);
        let of_items = bytes_of(&[Array::Codewords, Array::ItemLengths, Array::ItemColumns, Array::ColumnClasses]);
        self.template_bytes += templates.first_page as u64 + of_items + bytes_of(&[Array::ListLengths, Array::Lists]);
        self.segments += 1;
        self.templates += templates.template_count() as u64;
        self.values += templates.value_count() as u64;
        Ok(())
    }
}
