//! One value of a line of JSON: what patterns see of it, and where their matches are written.

mod candidates;

use std::borrow::Cow;
use std::ops::Range;

use serde_json::value::RawValue;

pub(in crate::search) use self::candidates::candidates;
use crate::json::{self, read_escape, unescape};

pub(in crate::search) struct NotJson;

/// A string without its quotes, or any other value whole.
pub(in crate::search) struct Value<'l> {
    written: &'l [u8],
    pub has_escapes: bool,
    is_utf8: bool,
}

impl<'l> Value<'l> {
    pub fn at(line: &'l [u8], path: &str) -> Result<Option<Self>, NotJson> {
        let parsed = str::from_utf8(line).map_or_else(|_| with_stand_ins(line).into(), Cow::from);
        let whole: &RawValue = serde_json::from_str(&parsed).map_err(|_| NotJson)?;
        let start = whole.get().as_ptr().addr() - parsed.as_ptr().addr();
        Ok(json::find(&line[start..], path).map(|value| Self {
            written: json::unquoted(value),
            has_escapes: value.starts_with(b"\"") && value.contains(&b'\\'),
            is_utf8: matches!(parsed, Cow::Borrowed(_)),
        }))
    }

    /// What is not UTF-8 becomes U+FFFD, so that `.` matches it.
    pub fn decoded(&self) -> Cow<'l, [u8]> {
        let mut decoded = Cow::from(self.written);
        if self.has_escapes {
            // Patterns would take a NUL for the value's end.
            decoded = unescape(self.written).into_iter().map(|byte| byte.max(1)).collect();
        }
        if self.is_utf8 { decoded } else { String::from_utf8_lossy(&decoded).into_owned().into_bytes().into() }
    }

    /// Where it is written in its `line`.
    pub fn place_in(&self, line: &[u8]) -> Range<usize> {
        let start = self.written.as_ptr().addr() - line.as_ptr().addr();
        start..start + self.written.len()
    }

    /// Turns ranges of the decoded value into those of the `line` in which it is written.
    pub fn place_spans(&self, line: &[u8], spans: &mut Vec<Range<usize>>) {
        let (start, mut place) = (self.place_in(line).start, self.places());
        spans.iter_mut().for_each(|span| *span = start + place(span.start)..start + place(span.end));
        spans.retain(|span| !span.is_empty());
    }

    /// Turns ascending places in the decoded value into those in the written one.
    fn places(&self) -> impl FnMut(usize) -> usize {
        let (mut decoded, mut written) = (0, 0);
        move |place| {
            while decoded < place {
                let (meant, len) = self.first_character(&self.written[written..]);
                (decoded, written) = (decoded + meant.len_utf8(), written + len);
            }
            written
        }
    }

    /// The character that `rest` starts with, and its written length.
    fn first_character(&self, rest: &[u8]) -> (char, usize) {
        if self.has_escapes && rest[0] == b'\\' {
            return read_escape(rest);
        }
        let chunk = rest[..rest.len().min(4)].utf8_chunks().next().expect("a decoded character was written");
        let first = chunk.valid().chars().next();
        first.map_or((char::REPLACEMENT_CHARACTER, chunk.invalid().len()), |first| (first, first.len_utf8()))
    }
}

/// The line with DEL, which a string may hold, for each byte that is not UTF-8.
fn with_stand_ins(line: &[u8]) -> String {
    line.utf8_chunks().flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(|_| '\x7f'))).collect()
}
