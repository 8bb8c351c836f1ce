//! The start of a body of templates, which says what follows it: the pages of each array, and the tables of identifiers.

use std::ops::Range;

use super::class::Class;
use super::pages::PAGE;
use crate::limits::{ARRAY_NUMBERS, SEGMENT_TEXT_BYTES};
use crate::wire::{Fields, Parsed, put_size, put_string, require};

/// The arrays of numbers, in the order in which they are stored.
#[derive(Clone, Copy)]
pub(super) enum Array {
    /// The items' text, in the dictionary's codewords.
    Codewords,
    /// For each item: its codewords, and its column. Column 0 stands for none.
    ItemLengths,
    ItemColumns,
    /// For each column from 1 on, its place among the classes.
    ColumnClasses,
    /// For each template its count of items, and then all their items.
    ListLengths,
    Lists,
    /// The template of each row.
    Sequence,
    /// For each column from 1 on and each chapter, how many of the column's values the chapter has.
    Shares,
    /// The columns, end to end.
    Values,
}

pub(super) const ARRAYS: usize = Array::Values as usize + 1;

pub(super) struct Page {
    /// Its places in its array.
    pub numbers: Range<u32>,
    /// Its place among the bytes that follow the contents.
    pub bytes: Range<u32>,
}

impl Page {
    pub fn places(&self) -> Range<usize> {
        self.numbers.start as usize..self.numbers.end as usize
    }
}

#[derive(Default)]
pub(super) struct Contents {
    /// Each with its count of identifiers, if it is of those.
    pub classes: Vec<(Class, usize)>,
    /// The stored form of the pair dictionary.
    pub table: Vec<u8>,
    pub arrays: [Vec<Page>; ARRAYS],
}

impl Contents {
    pub fn len_of(&self, array: Array) -> usize {
        self.arrays[array as usize].last().map_or(0, |page| page.numbers.end as usize)
    }

    /// For each class, the place of its identifiers, if it has any. They follow the pages.
    pub fn identifier_tables(&self) -> impl Iterator<Item = Option<Range<usize>>> {
        let mut end = self.arrays.iter().flatten().last().map_or(0, |page| page.bytes.end as usize);
        self.classes.iter().map(move |&(class, count)| {
            let Class::Identifier(form) = class else { return None };
            end += count * form.stride();
            Some(end - count * form.stride()..end)
        })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_size(&mut out, self.classes.len());
        for (class, count) in &self.classes {
            out.extend(class.to_bytes());
            if matches!(class, Class::Identifier(_)) {
                put_size(&mut out, *count);
            }
        }
        put_string(&mut out, &self.table);
        for pages in &self.arrays {
            put_size(&mut out, pages.len());
            for page in pages {
                put_size(&mut out, page.numbers.len() % PAGE);
                put_size(&mut out, page.bytes.len());
            }
        }
        out
    }

    pub fn parse(fields: &mut Fields<'_>) -> Parsed<Self> {
        let mut contents = Self::default();
        for _ in 0..fields.size(u16::MAX.into())? {
            let class = Class::parse(fields)?;
            let count = if matches!(class, Class::Identifier(_)) { fields.size(ARRAY_NUMBERS)? } else { 0 };
            contents.classes.push((class, count));
        }
        contents.table = fields.string()?.to_vec();
        let mut offset = 0;
        for pages in &mut contents.arrays {
            let mut first = 0;
            for _ in 0..fields.count()? {
                let count = (fields.size(PAGE - 1)? + PAGE - 1) % PAGE + 1;
                let end = offset + fields.size(SEGMENT_TEXT_BYTES)?;
                require(first + count <= ARRAY_NUMBERS && end <= 4 * SEGMENT_TEXT_BYTES)?;
                pages.push(Page { numbers: first as u32..(first + count) as u32, bytes: offset as u32..end as u32 });
                (first, offset) = (first + count, end);
            }
        }
        Ok(contents)
    }
}
