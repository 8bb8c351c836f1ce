//! The values that one line has for each field of a query.

use std::ops::Range;

use super::row::Form;
use crate::json;

/// How a value spells the bytes that would end it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Escapes {
    #[default]
    None,
    /// As in JSON.
    Backslashes,
    /// As in a table.
    DoubledQuotes,
}

impl Escapes {
    /// Appends what a part of a value stands for. It must cut no escape.
    #[inline]
    pub fn decode(self, mut written: &[u8], out: &mut Vec<u8>) {
        match self {
            Self::None => out.extend_from_slice(written),
            Self::Backslashes => json::unescape_into(written, out),
            Self::DoubledQuotes => {
                while let Some(quote) = memchr::memchr(b'"', written) {
                    out.extend_from_slice(&written[..=quote]);
                    written = written[quote + 1..].strip_prefix(b"\"").unwrap_or(&written[quote + 1..]);
                }
                out.extend_from_slice(written);
            }
        }
    }
}

/// A value in its line: a string without its quotes, or any other whole.
#[derive(Clone, Debug)]
pub(crate) struct Written {
    pub place: Range<usize>,
    pub form: Form,
    pub escapes: Escapes,
}

impl Written {
    /// Stands for an element that lacks the rest of a path, so that the values of two paths stay side by side.
    pub(super) const MISSING: Self = Self { place: 0..0, form: Form::Missing, escapes: Escapes::None };

    pub(super) fn plain(place: Range<usize>, form: Form) -> Self {
        Self { place, form, escapes: Escapes::None }
    }
}

/// A field has several values if its path has a wildcard, or its line several objects.
#[derive(Default)]
pub(crate) struct Values {
    /// By field. Each comes with its place in `decoded`.
    lists: Vec<Vec<(Written, Range<usize>)>>,
    decoded: Vec<u8>,
}

impl Values {
    #[inline]
    pub fn clear(&mut self, fields: usize) {
        self.lists.resize_with(fields, Vec::new);
        self.lists.iter_mut().for_each(Vec::clear);
        self.decoded.clear();
    }

    /// Adds a value that is written in `text`.
    #[inline]
    pub fn add(&mut self, field: usize, text: &[u8], written: Written) {
        let start = self.decoded.len();
        written.escapes.decode(&text[written.place.clone()], &mut self.decoded);
        self.lists[field].push((written, start..self.decoded.len()));
    }

    /// Adds a value that is no part of the line.
    pub fn add_text(&mut self, field: usize, text: &[u8], form: Form) {
        self.add(field, text, Written::plain(0..text.len(), form));
    }

    pub fn count(&self, field: usize) -> usize {
        self.lists[field].len()
    }

    #[inline]
    pub fn get(&self, field: usize, index: usize) -> (Form, &[u8]) {
        let value = self.lists[field].get(index);
        value.map_or((Form::Missing, &[]), |(written, text)| (written.form, &self.decoded[text.clone()]))
    }

    /// The values of a field, each with its decoded text.
    #[inline]
    pub fn of(&self, field: usize) -> impl Iterator<Item = (&Written, &[u8])> {
        self.lists[field].iter().map(|(written, text)| (written, &self.decoded[text.clone()]))
    }

    /// Those that the line really has.
    #[inline]
    pub fn present(&self, field: usize) -> impl Iterator<Item = (&Written, &[u8])> {
        self.of(field).filter(|(written, _)| written.form != Form::Missing)
    }
}
