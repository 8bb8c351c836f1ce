//! A match with the characters on either side, as a concordance shows it.

use std::borrow::Cow;
use std::ops::Range;

use crate::fields::{FieldReader, Schema};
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
    /// They stay within the value that the patterns see.
    pub fields: Option<&'a Schema>,
    pub goes_by_records: bool,
}

impl Reach<'_> {
    pub fn excerpts<'l>(self, line: &Line<'l>) -> impl Iterator<Item = Excerpt<'l>> + use<'l> {
        let Self { characters, unicode, .. } = self;
        let ((text, spans), line_offset) = (self.text_and_spans(line), line.offset);
        line.spans().zip(spans).map(move |(written, (span, within))| {
            let cut = |range: Range<usize>| match &text {
                Cow::Borrowed(text) => Cow::Borrowed(&text[range]),
                Cow::Owned(text) => Cow::Owned(text[range].to_vec()),
            };
            let most = characters.saturating_mul(char::MAX_LEN_UTF8);
            let (head, tail) =
                (&text[span.start.saturating_sub(most).max(within.start)..span.start], &text[span.end..within.end]);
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

    /// What the patterns have seen of a line, and its matches in that, each with the value that it is in.
    fn text_and_spans<'l>(self, line: &Line<'l>) -> (Cow<'l, [u8]>, Vec<Placed>) {
        let Some((schema, field)) = self.fields.and_then(|schema| Some((schema, schema.matched?))) else {
            let content = line.text.strip_suffix(b"\r").filter(|_| self.strips_cr).unwrap_or(line.text);
            return (content.into(), line.spans().map(|span| (span, 0..content.len())).collect());
        };
        let (unit, start) = if self.goes_by_records { (line.all, line.start) } else { (line.text, 0) };
        let (mut reader, mut text, mut placed) = (FieldReader::new(schema), Vec::new(), Vec::new());
        let mut spans = line.spans().map(|span| start + span.start..start + span.end).peekable();
        reader.read(unit, line.table);
        for (value, _) in reader.values.present(field) {
            let (first, mut done, mut own) = (text.len(), value.place.start, Vec::new());
            let mut decode_to = |end: usize| {
                value.escapes.decode(&unit[std::mem::replace(&mut done, end)..end], &mut text);
                text.len()
            };
            while let Some(span) = spans.next_if(|span| value.place.contains(&span.start)) {
                own.push(decode_to(span.start)..decode_to(span.end));
            }
            let within = first..decode_to(value.place.end);
            placed.extend(own.into_iter().map(|span| (span, within.clone())));
        }
        (text.into(), placed)
    }
}

type Placed = (Range<usize>, Range<usize>);

/// The length of each character. A byte that is part of none counts as one.
fn lengths(text: &[u8], unicode: bool) -> Vec<usize> {
    if !unicode {
        return vec![1; text.len()];
    }
    let chunks = text.utf8_chunks();
    chunks.flat_map(|it| it.valid().chars().map(char::len_utf8).chain(it.invalid().iter().map(|_| 1))).collect()
}
