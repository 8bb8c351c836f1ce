//! What patterns see of a value, and where their matches are written.

use std::borrow::Cow;
use std::ops::Range;

use super::values::{Escapes, Written};
use crate::json::read_escape;

/// A decoded value, made fit for patterns that a NUL ends.
pub(crate) struct Subject<'v>(Cow<'v, [u8]>);

impl<'v> Subject<'v> {
    /// What is not UTF-8 becomes U+FFFD, so that `.` matches it.
    #[inline]
    pub fn new(decoded: &'v [u8]) -> Self {
        let mut text = Cow::from(decoded);
        if !decoded.is_ascii() && str::from_utf8(decoded).is_err() {
            text = String::from_utf8_lossy(decoded).into_owned().into_bytes().into();
        }
        if memchr::memchr(0, &text).is_some() {
            text.to_mut().iter_mut().for_each(|byte| *byte = (*byte).max(1));
        }
        Self(text)
    }

    /// The texts to match, of which any may. If the patterns `mind_end`, it is first taken without a last newline, so that
    /// `$` matches before one.
    #[inline]
    pub fn readings(&self, mind_end: bool) -> impl Iterator<Item = &[u8]> {
        self.0.strip_suffix(b"\n").filter(|_| mind_end).into_iter().chain([&self.0[..]])
    }

    /// Turns ascending places in a subject into those in the `text` where its value is written.
    pub fn placer(written: &Written, text: &[u8]) -> impl FnMut(Range<usize>) -> Range<usize> {
        let (mut decoded, mut at) = (0, written.place.start);
        move |span| {
            let [start, end] = [span.start, span.end].map(|place| {
                while decoded < place && at < written.place.end {
                    let (meant, len) = first_character(&text[at..written.place.end], written.escapes);
                    (decoded, at) = (decoded + meant.len_utf8(), at + len);
                }
                at
            });
            start..end
        }
    }
}

/// The character that `rest` starts with, and its written length.
fn first_character(rest: &[u8], escapes: Escapes) -> (char, usize) {
    match (escapes, rest) {
        (Escapes::Backslashes, [b'\\', ..]) => return read_escape(rest),
        (Escapes::DoubledQuotes, [b'"', b'"', ..]) => return ('"', 2),
        _ => {}
    }
    let chunk = rest[..rest.len().min(4)].utf8_chunks().next().expect("a character is left");
    let first = chunk.valid().chars().next();
    first.map_or((char::REPLACEMENT_CHARACTER, chunk.invalid().len()), |first| (first, first.len_utf8()))
}

/// Whether a pattern may ask for the end of its subject.
pub(super) fn minds_end(pattern: &[u8]) -> bool {
    pattern.contains(&b'$') || pattern.windows(2).any(|pair| matches!(pair, [b'\\', b'\'' | b'z' | b'Z']))
}
