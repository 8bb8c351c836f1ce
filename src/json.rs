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

/// The first value at a path, as it is written.
pub(crate) fn find<'j>(json: &'j [u8], path: &str) -> Option<&'j [u8]> {
    let mut first = None;
    let mut walk = Walk::new(|value| first = first.or(value), None);
    // jq starts a path with a dot.
    let _ = walk.below(json, path) || path.strip_prefix('.').is_some_and(|path| walk.below(json, path));
    first
}

/// Follows paths such as `req.id`, `items.0`, `items[0]`, and `items[]` or `items.*` for every element. A key may itself
/// hold dots and brackets. Of two members with one key, the later counts.
pub(crate) struct Walk<F> {
    /// Takes each value as it is written, and `None` for an element that lacks the rest of the path.
    each: F,
    /// A byte that stands for unknown text, and whether a key on the way had it.
    unknown: Option<u8>,
    pub has_unknown_key: bool,
}

impl<'j, F: FnMut(Option<&'j [u8]>)> Walk<F> {
    pub fn new(each: F, unknown: Option<u8>) -> Self {
        Self { each, unknown, has_unknown_key: false }
    }

    /// Follows a path from an object or an array. Returns whether it leads to a value, or to the elements of one.
    pub fn below(&mut self, json: &'j [u8], path: &str) -> bool {
        if !json.starts_with(b"[") {
            return json.starts_with(b"{") && self.among(members(json), path);
        }
        let (step, rest) = first_step(path);
        match step.parse::<usize>() {
            Ok(index) if index.to_string() == step => elements(json).nth(index).is_some_and(|it| self.at(it, rest)),
            _ => is_wildcard(path) && self.at_each(elements(json), rest),
        }
    }

    /// As [`Self::below`], from an object's members. The whole path is tried as a key first, and then ever more of it.
    pub fn among(&mut self, members: impl Iterator<Item = (&'j [u8], &'j [u8])> + Clone, path: &str) -> bool {
        let mut least_rank = 0;
        loop {
            let mut best: Option<(usize, usize, &[u8])> = None;
            for (key, value) in members.clone() {
                self.has_unknown_key |= self.unknown.is_some_and(|unknown| key.contains(&unknown));
                let key = if key.contains(&b'\\') { Cow::from(unescape(key)) } else { Cow::from(key) };
                let rank = match path.as_bytes().strip_prefix(&*key) {
                    Some([]) => 0,
                    Some([b'.' | b'[', ..]) => key.len() + 1,
                    _ => continue,
                };
                if rank >= least_rank && best.is_none_or(|(best, ..)| rank <= best) {
                    best = Some((rank, key.len(), value));
                }
            }
            match best {
                Some((_, key_len, value)) if self.at(value, &path[key_len..]) => return true,
                Some((rank, ..)) => least_rank = rank + 1,
                None => return is_wildcard(path) && self.at_each(members.map(|(_, value)| value), first_step(path).1),
            }
        }
    }

    fn at(&mut self, value: &'j [u8], rest: &str) -> bool {
        if rest.is_empty() {
            (self.each)(Some(value));
            return true;
        }
        self.below(value, rest.strip_prefix('.').unwrap_or(rest))
    }

    fn at_each(&mut self, values: impl Iterator<Item = &'j [u8]>, rest: &str) -> bool {
        for value in values {
            if !self.at(value, rest) {
                (self.each)(None);
            }
        }
        true
    }
}

/// A path's first step without its brackets, and the rest.
fn first_step(path: &str) -> (&str, &str) {
    let in_brackets = path.strip_prefix('[').and_then(|rest| rest.split_once(']'));
    in_brackets.unwrap_or_else(|| path.split_at(path.find(['.', '[']).unwrap_or(path.len())))
}

fn is_wildcard(path: &str) -> bool {
    path.starts_with("[]") || first_step(path).0 == "*"
}

/// Whether a path has a step that stands for every element.
pub(crate) fn has_wildcard(path: &str) -> bool {
    path.contains("[]") || path.contains("[*]") || path.split('.').any(|step| step == "*")
}

/// The end of the last key of a path, which a line that has the path must spell in some way.
pub(crate) fn last_key(path: &str) -> &str {
    let is_key = |step: &&str| !step.bytes().all(|byte| byte.is_ascii_digit() || byte == b'*');
    path.rsplit(['.', '[', ']']).find(is_key).unwrap_or_default()
}

/// The keys and values of the object that `json` starts with, as they are written. The keys have no quotes.
#[inline]
pub(crate) fn members(json: &[u8]) -> Members<'_> {
    Members(json.strip_prefix(b"{").unwrap_or_default())
}

#[derive(Clone)]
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
pub(crate) fn string_len(json: &[u8]) -> usize {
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

pub(crate) fn nested_len(json: &[u8]) -> usize {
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
pub(crate) fn unescape(written: &[u8]) -> Vec<u8> {
    let mut decoded = Vec::with_capacity(written.len());
    unescape_into(written, &mut decoded);
    decoded
}

pub(crate) fn unescape_into(mut written: &[u8], decoded: &mut Vec<u8>) {
    while let Some(backslash) = memchr::memchr(b'\\', written) {
        let (meant, len) = read_escape(&written[backslash..]);
        decoded.extend_from_slice(&written[..backslash]);
        decoded.extend_from_slice(meant.encode_utf8(&mut [0; 4]).as_bytes());
        written = &written[backslash + len..];
    }
    decoded.extend_from_slice(written);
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
    // Before any other byte, as in a path of Windows, a backslash stands for itself.
    let known = string.get(1).and_then(|letter| br#"bfnrt"/\"#.iter().position(|known| known == letter));
    known.map_or(('\\', 1), |at| (b"\x08\x0c\n\r\t\"/\\"[at].into(), 2))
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
