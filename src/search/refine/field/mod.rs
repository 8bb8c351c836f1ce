//! One value of a line of JSON: what patterns see of it, and where their matches are written.

mod candidates;

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use serde_json::value::RawValue;

pub(in crate::search) use self::candidates::candidates;

pub(in crate::search) struct NotJson;

/// Decodes a part of a string that cuts no escape.
pub(in crate::search) fn unescape(mut written: &[u8]) -> Vec<u8> {
    let mut decoded = Vec::with_capacity(written.len());
    while let Some(backslash) = memchr::memchr(b'\\', written) {
        let (meant, len) = read_escape(&written[backslash..]);
        decoded.extend_from_slice(&written[..backslash]);
        decoded.extend_from_slice(meant.encode_utf8(&mut [0; 4]).as_bytes());
        written = &written[backslash + len..];
    }
    decoded.extend_from_slice(written);
    decoded
}

/// A string without its quotes, or any other value whole.
pub(in crate::search) struct Value<'l> {
    written: &'l [u8],
    pub has_escapes: bool,
    is_utf8: bool,
}

impl<'l> Value<'l> {
    pub fn at(line: &'l [u8], path: &str) -> Result<Option<Self>, NotJson> {
        let parsed = str::from_utf8(line).map_or_else(|_| with_stand_ins(line).into(), Cow::from);
        let json = serde_json::from_str(&parsed).map_err(|_| NotJson)?;
        // jq starts a path with a dot.
        let found = find(json, path).or_else(|| find(json, path.strip_prefix('.')?)).map(RawValue::get);
        Ok(found.map(|json| {
            let string = json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            let value = string.unwrap_or(json);
            Self {
                written: &line[value.as_ptr().addr() - parsed.as_ptr().addr()..][..value.len()],
                has_escapes: string.is_some_and(|string| string.contains('\\')),
                is_utf8: matches!(parsed, Cow::Borrowed(_)),
            }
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

    /// Turns ranges of the decoded value into those of the `line` in which it is written.
    pub fn place_spans(&self, line: &[u8], spans: &mut Vec<Range<usize>>) {
        let (start, mut place) = (self.written.as_ptr().addr() - line.as_ptr().addr(), self.places());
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
fn read_escape(string: &[u8]) -> (char, usize) {
    const UNIT_BYTES: usize = r"\u0000".len();
    let digits = |at: usize| str::from_utf8(string.get(at..at + UNIT_BYTES)?.strip_prefix(br"\u")?).ok();
    let unit = |at| u16::from_str_radix(digits(at)?, 16).ok();
    if let Some(first) = unit(0) {
        let meant = char::decode_utf16([first].into_iter().chain(unit(UNIT_BYTES))).next().and_then(Result::ok);
        let meant = meant.unwrap_or(char::REPLACEMENT_CHARACTER);
        return (meant, UNIT_BYTES * meant.len_utf16());
    }
    let letter = string[1];
    (b"bfnrt".iter().position(|&known| known == letter).map_or(letter, |at| b"\x08\x0c\n\r\t"[at]).into(), 2)
}
