//! One value of a line of JSON: what patterns see of it, and where their matches are written.

mod candidates;

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use serde_json::value::RawValue;

pub(super) use self::candidates::candidates;
use crate::lines;
use crate::pattern::Matcher;

pub(super) struct NotJson;

/// What patterns see of a line.
pub(super) fn matched_value<'l>(line: &'l [u8], path: &str) -> Result<Option<Cow<'l, [u8]>>, NotJson> {
    let Ok(line) = str::from_utf8(line) else {
        let repaired = String::from_utf8_lossy(line);
        return Ok(Value::at(&repaired, path)?.map(|value| value.decoded().into_owned().into()));
    };
    Ok(Value::at(line, path)?.map(|value| value.decoded()))
}

/// Appends where the matches in the values of whole lines `text` are written. A line that is not UTF-8 has none.
pub(super) fn find_spans(
    text: &[u8],
    path: &str,
    matcher: &mut Matcher,
    spans: &mut Vec<Range<usize>>,
) -> crate::Result<()> {
    let mut decoded_spans = Vec::new();
    for line in lines::each(b'\n', text) {
        let Some(value) = str::from_utf8(&text[line]).ok().and_then(|line| Value::at(line, path).ok()?) else {
            continue;
        };
        matcher.spans(&value.decoded(), &mut decoded_spans)?;
        let (start, mut place) = (value.written.as_ptr().addr() - text.as_ptr().addr(), value.places());
        let written = decoded_spans.drain(..).map(|span| start + place(span.start)..start + place(span.end));
        spans.extend(written.filter(|span| !span.is_empty()));
    }
    Ok(())
}

/// A string without its quotes, or any other value whole.
struct Value<'l> {
    written: &'l str,
    has_escapes: bool,
}

impl<'l> Value<'l> {
    fn at(line: &'l str, path: &str) -> Result<Option<Self>, NotJson> {
        let json = serde_json::from_str(line).map_err(|_| NotJson)?;
        // jq starts a path with a dot.
        let found = find(json, path).or_else(|| find(json, path.strip_prefix('.')?)).map(RawValue::get);
        Ok(found.map(|json| match json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            Some(written) => Self { written, has_escapes: written.contains('\\') },
            None => Self { written: json, has_escapes: false },
        }))
    }

    fn decoded(&self) -> Cow<'l, [u8]> {
        if !self.has_escapes {
            return self.written.as_bytes().into();
        }
        let (mut decoded, mut rest) = (String::with_capacity(self.written.len()), self.written);
        while let Some(backslash) = rest.find('\\') {
            let (meant, len) = read_escape(&rest[backslash..]);
            decoded.push_str(&rest[..backslash]);
            // Patterns would take a NUL for the value's end.
            decoded.push(meant.max('\u{1}'));
            rest = &rest[backslash + len..];
        }
        (decoded + rest).into_bytes().into()
    }

    /// Turns ascending places in the decoded value into those in the written one.
    fn places(&self) -> impl FnMut(usize) -> usize {
        let (mut decoded, mut written) = (0, 0);
        move |place| {
            while decoded < place {
                let is_escape = self.has_escapes && self.written.as_bytes()[written] == b'\\';
                let escape = is_escape.then(|| read_escape(&self.written[written..]));
                decoded += escape.map_or(1, |(meant, _)| meant.len_utf8());
                written += escape.map_or(1, |(_, len)| len);
            }
            written
        }
    }
}

/// A key may itself hold dots.
fn find<'l>(json: &'l RawValue, path: &str) -> Option<&'l RawValue> {
    let children: HashMap<String, &RawValue> = match json.get().as_bytes().first()? {
        b'[' => serde_json::from_str::<Vec<_>>(json.get())
            .ok()?
            .into_iter()
            .enumerate()
            .map(|(at, item)| (at.to_string(), item))
            .collect(),
        _ => serde_json::from_str(json.get()).ok()?,
    };
    let inside = |(dot, _)| find(children.get(&path[..dot])?, &path[dot + 1..]);
    children.get(path).copied().or_else(|| path.match_indices('.').find_map(inside))
}

/// What the escape at the start of a valid string stands for, and its length. Unlike serde_json, this reads half a
/// surrogate pair, which cut-off text often has.
fn read_escape(string: &str) -> (char, usize) {
    const UNIT_BYTES: usize = r"\u0000".len();
    let unit = |at: usize| u16::from_str_radix(string.get(at..at + UNIT_BYTES)?.strip_prefix(r"\u")?, 16).ok();
    if let Some(first) = unit(0) {
        let meant = char::decode_utf16([first].into_iter().chain(unit(UNIT_BYTES))).next().and_then(Result::ok);
        let meant = meant.unwrap_or(char::REPLACEMENT_CHARACTER);
        return (meant, UNIT_BYTES * meant.len_utf16());
    }
    let letter = string.as_bytes()[1];
    (b"bfnrt".iter().position(|&known| known == letter).map_or(letter, |at| b"\x08\x0c\n\r\t"[at]).into(), 2)
}
