//! Finds values in a line of JSON by their paths, without building anything.
//!
//! It checks no more syntax than it needs, so that a line which is cut short still gives its first members.

use std::borrow::Cow;

/// Where the first object with a key starts, as one may follow a prefix.
pub(crate) fn object_start(line: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'{', line).find(|&brace| line[brace + 1..].trim_ascii_start().starts_with(b"\""))
}

/// Whether a line is one object and nothing else, as far as its two ends show.
#[inline]
pub(crate) fn is_object(line: &[u8]) -> bool {
    let inside = line.strip_prefix(b"{").and_then(|rest| rest.trim_ascii_end().strip_suffix(b"}"));
    inside.is_some_and(|inside| matches!(inside.trim_ascii_start(), [] | [b'"', ..]))
}

/// The value at a dotted path, as it is written. A key may itself hold dots, and a number picks an element of an array.
pub(crate) fn find<'j>(json: &'j [u8], path: &str) -> Option<&'j [u8]> {
    // jq starts a path with a dot.
    descend(json, path).or_else(|| descend(json, path.strip_prefix('.')?))
}

fn descend<'j>(json: &'j [u8], path: &str) -> Option<&'j [u8]> {
    let inside = |(dot, _)| descend(child(json, &path[..dot])?, &path[dot + 1..]);
    child(json, path).or_else(|| path.match_indices('.').find_map(inside))
}

/// Of two members with one key, the later counts.
fn child<'j>(json: &'j [u8], name: &str) -> Option<&'j [u8]> {
    if json.starts_with(b"[") {
        return elements(json).nth(name.parse().ok().filter(|index: &usize| index.to_string() == name)?);
    }
    let decoded = |key: &'j [u8]| if key.contains(&b'\\') { Cow::from(unescape(key)) } else { Cow::from(key) };
    members(json).filter(|(key, _)| *decoded(key) == *name.as_bytes()).last().map(|(_, value)| value)
}

/// The keys and values of the object that `json` starts with, as they are written. The keys have no quotes.
#[inline]
pub(crate) fn members(json: &[u8]) -> Members<'_> {
    Members(json.strip_prefix(b"{").unwrap_or_default())
}

pub(crate) struct Members<'j>(&'j [u8]);

impl<'j> Iterator for Members<'j> {
    type Item = (&'j [u8], &'j [u8]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let Self(rest) = self;
        let key = take_value(rest)?.strip_prefix(b"\"")?.strip_suffix(b"\"")?;
        *rest = rest.trim_ascii_start().strip_prefix(b":")?;
        let value = take_value(rest)?;
        *rest = rest.trim_ascii_start().strip_prefix(b",").unwrap_or_default();
        Some((key, value))
    }
}

fn elements(json: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = json.strip_prefix(b"[").unwrap_or_default();
    std::iter::from_fn(move || {
        let value = take_value(&mut rest)?;
        rest = rest.trim_ascii_start().strip_prefix(b",").unwrap_or_default();
        Some(value)
    })
}

/// A string without its quotes, or any other value whole.
#[inline]
pub(crate) fn unquoted(value: &[u8]) -> &[u8] {
    value.strip_prefix(b"\"").map_or(value, |rest| rest.strip_suffix(b"\"").unwrap_or(rest))
}

#[inline(always)]
fn take_value<'j>(rest: &mut &'j [u8]) -> Option<&'j [u8]> {
    *rest = rest.trim_ascii_start();
    let len = match rest.first()? {
        b'"' => string_len(rest),
        b'{' | b'[' => nested_len(rest),
        _ => rest.iter().take_while(|byte| !matches!(byte, b',' | b'}' | b']' | ..=b' ')).count(),
    };
    rest.split_off(..len).filter(|value| !value.is_empty())
}

/// With both quotes.
#[inline(always)]
fn string_len(json: &[u8]) -> usize {
    let mut end = 1;
    while let Some(quote) = first_quote(&json[end..]) {
        end += quote + 1;
        if json[..end - 1].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 0 {
            return end;
        }
    }
    json.len()
}

/// Most strings end sooner than a vector search starts.
#[inline(always)]
fn first_quote(text: &[u8]) -> Option<usize> {
    let Some(&head) = text.first_chunk() else { return text.iter().position(|&byte| byte == b'"') };
    const ONES: u64 = u64::MAX / 255;
    // A quote becomes a zero byte, and the lowest of those is the first to borrow.
    let others = u64::from_le_bytes(head) ^ (ONES * u64::from(b'"'));
    let quotes = others.wrapping_sub(ONES) & !others & (ONES << 7);
    if quotes != 0 { Some(quotes.trailing_zeros() as usize / 8) } else { memchr::memchr(b'"', text) }
}

fn nested_len(json: &[u8]) -> usize {
    let (mut depth, mut end) = (0usize, 0);
    while let Some(&byte) = json.get(end) {
        end += if byte == b'"' { string_len(&json[end..]) } else { 1 };
        match byte {
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth == 1 => break,
            b'}' | b']' => depth -= 1,
            _ => {}
        }
    }
    end
}

/// Decodes a part of a string that cuts no escape.
pub(crate) fn unescape(mut written: &[u8]) -> Vec<u8> {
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

/// What the escape at the start of a string stands for, and its length. Unlike serde_json, this reads half a
/// surrogate pair, which cut-off text often has.
pub(crate) fn read_escape(string: &[u8]) -> (char, usize) {
    const UNIT_BYTES: usize = r"\u0000".len();
    let digits = |at: usize| str::from_utf8(string.get(at..at + UNIT_BYTES)?.strip_prefix(br"\u")?).ok();
    let unit = |at| u16::from_str_radix(digits(at)?, 16).ok();
    if let Some(first) = unit(0) {
        let meant = char::decode_utf16([first].into_iter().chain(unit(UNIT_BYTES))).next().and_then(Result::ok);
        let meant = meant.unwrap_or(char::REPLACEMENT_CHARACTER);
        return (meant, UNIT_BYTES * meant.len_utf16());
    }
    let Some(&letter) = string.get(1) else { return ('\\', 1) };
    (b"bfnrt".iter().position(|&known| known == letter).map_or(letter, |at| b"\x08\x0c\n\r\t"[at]).into(), 2)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn generate(random: &mut fastrand::Rng, depth: usize) -> Value {
        let text = |random: &mut fastrand::Rng| {
            String::from_iter(
                (0..random.usize(1..4)).map(|_| random.choice(*b"ab\"\\{}[],: \n").map(char::from).unwrap()),
            )
        };
        match random.u32(..if depth == 0 { 3 } else { 6 }) {
            0 => json!(text(random)),
            1 => json!(random.i32(..)),
            2 => Value::Null,
            3 => (0..random.usize(..4)).map(|_| generate(random, depth - 1)).collect(),
            _ => (0..random.usize(..4)).map(|_| (text(random), generate(random, depth - 1))).collect(),
        }
    }

    fn check(text: &str, value: &Value, prefix: &str) {
        let children: Vec<(String, &Value)> = match value {
            Value::Array(all) => all.iter().enumerate().map(|(index, child)| (index.to_string(), child)).collect(),
            Value::Object(all) => all.iter().map(|(key, child)| (key.clone(), child)).collect(),
            _ => Vec::new(),
        };
        assert_eq!(find(text.as_bytes(), &format!("{prefix}9")), None, "{text}");
        for (name, child) in children {
            let found = find(text.as_bytes(), &format!("{prefix}{name}")).expect(text);
            assert_eq!(serde_json::from_slice::<Value>(found).unwrap(), *child, "{text}");
            check(text, child, &format!("{prefix}{name}."));
        }
    }

    #[test]
    fn every_path_leads_to_the_value_that_serde_json_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let value = generate(&mut random, 3);
            check(&format!("{value}"), &value, "");
            check(&format!("{value:#}"), &value, ".");
        }
    }

    #[test]
    fn a_line_that_is_cut_short_gives_its_first_members() {
        let line = br#"{"a.b":1,"c":{"d":["e\\","f\"g"]}}"#;
        for len in 0..line.len() {
            assert_eq!(find(&line[..len], "a.b"), (len >= 8).then_some(&b"1"[..]));
            assert_eq!(find(&line[..len], "c.d.1").is_some(), len > 25);
        }
    }
}
