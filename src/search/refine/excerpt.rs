//! A match with the characters on either side, as a concordance shows it.

use std::borrow::Cow;
use std::ops::Range;

use super::field::Value;
use crate::json;
use crate::search::event::Line;

/// One match in its context: see [`Searcher::excerpts`](crate::search::Searcher::excerpts).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Excerpt<'a> {
    /// The offset of the match in its file or member.
    pub offset: u64,
    /// The characters before it.
    pub before: Cow<'a, [u8]>,
    /// The match.
    pub matched: Cow<'a, [u8]>,
    /// The characters after it.
    pub after: Cow<'a, [u8]>,
}

/// How far excerpts reach.
#[derive(Clone, Copy)]
pub(in crate::search) struct Reach<'a> {
    pub characters: usize,
    pub unicode: bool,
    pub strips_cr: bool,
    /// The field that they stay within.
    pub field: Option<&'a str>,
}

impl Reach<'_> {
    pub fn excerpts<'l>(self, line: &Line<'l>) -> impl Iterator<Item = Excerpt<'l>> + use<'l> {
        let Self { characters, unicode, .. } = self;
        let ((text, spans), line_offset) = (self.text_and_spans(line), line.offset);
        line.spans().zip(spans).map(move |(written, span)| {
            let cut = |range: Range<usize>| match &text {
                Cow::Borrowed(text) => Cow::Borrowed(&text[range]),
                Cow::Owned(text) => Cow::Owned(text[range].to_vec()),
            };
            let most = characters.saturating_mul(char::MAX_LEN_UTF8);
            let (head, tail) = (&text[span.start.saturating_sub(most)..span.start], &text[span.end..]);
            let before: usize = lengths(head, unicode).iter().rev().take(characters).sum();
            let after: usize = lengths(&tail[..tail.len().min(most)], unicode).iter().take(characters).sum();
            Excerpt {
                offset: line_offset + written.start as u64,
                before: cut(span.start - before..span.start),
                after: cut(span.end..span.end + after),
                matched: cut(span),
            }
        })
    }

    /// What the patterns have seen of a line, and its matches in that.
    fn text_and_spans<'l>(self, line: &Line<'l>) -> (Cow<'l, [u8]>, Vec<Range<usize>>) {
        let Some(value) = self.field.and_then(|path| Value::at(line.text, path).ok()?) else {
            let content = line.text.strip_suffix(b"\r").filter(|_| self.strips_cr).unwrap_or(line.text);
            return (content.into(), line.spans().collect());
        };
        let (whole, mut text) = (value.place_in(line.text), Vec::new());
        let mut done = whole.start;
        let mut decode_to = |end: usize| {
            let written = &line.text[std::mem::replace(&mut done, end)..end];
            text.extend(if value.has_escapes { json::unescape(written) } else { written.to_vec() });
            text.len()
        };
        let spans = line.spans().map(|span| decode_to(span.start)..decode_to(span.end)).collect();
        decode_to(whole.end);
        (text.into(), spans)
    }
}

/// The length of each character. A byte that is part of none counts as one.
fn lengths(text: &[u8], unicode: bool) -> Vec<usize> {
    if !unicode {
        return vec![1; text.len()];
    }
    let chunks = text.utf8_chunks();
    chunks.flat_map(|it| it.valid().chars().map(char::len_utf8).chain(it.invalid().iter().map(|_| 1))).collect()
}
