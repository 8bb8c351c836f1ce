//! One value of a line of JSON, and how to find the lines in which it may match without parsing any.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use serde_json::value::RawValue;

use crate::Result;
use crate::filter::{Formula, ODD_CASES};
use crate::pattern::{Pattern, PatternOptions, Syntax};

pub(super) struct NotJson;

/// What patterns see of a line. They would take a NUL for the value's end.
pub(super) fn matched_value<'l>(line: &'l [u8], path: &str) -> Result<Option<Cow<'l, [u8]>>, NotJson> {
    let without_nuls = |value: &[u8]| value.iter().map(|&byte| byte.max(1)).collect();
    Ok(value_at(line, path)?.map(|value| if value.contains(&0) { without_nuls(&value) } else { value }))
}

/// The value at a dotted path: a string without its quotes and escapes, or anything else as it is written.
fn value_at<'l>(line: &'l [u8], path: &str) -> Result<Option<Cow<'l, [u8]>>, NotJson> {
    let Ok(line) = str::from_utf8(line) else {
        return Ok(value_at(String::from_utf8_lossy(line).as_bytes(), path)?.map(|value| value.into_owned().into()));
    };
    let json = serde_json::from_str(line).map_err(|_| NotJson)?;
    // jq starts a path with a dot.
    let found = find(json, path).or_else(|| find(json, path.strip_prefix('.')?)).map(RawValue::get);
    Ok(found.map(|json| match json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(string) if string.contains('\\') => unescape(string).into_bytes().into(),
        string => string.unwrap_or(json).as_bytes().into(),
    }))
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

/// Unlike serde_json, this reads on past half a surrogate pair, which cut-off text often has.
fn unescape(string: &str) -> String {
    let (mut units, mut rest) = (Vec::with_capacity(string.len()), string);
    while let Some((plain, escaped)) = rest.split_once('\\') {
        units.extend(plain.encode_utf16());
        let (unit, len) = match escaped.as_bytes()[0] {
            b'u' => (escaped.get(1..5).and_then(|digits| u16::from_str_radix(digits, 16).ok()).unwrap_or(0xfffd), 5),
            letter => (
                b"bfnrt".iter().position(|&known| known == letter).map_or(letter, |at| b"\x08\x0c\n\r\t"[at]).into(),
                1,
            ),
        };
        units.push(unit);
        rest = escaped.get(len..).unwrap_or_default();
    }
    units.extend(rest.encode_utf16());
    String::from_utf16_lossy(&units)
}

/// A pattern for the lines in which a value may match `pattern`, and what a filter can be asked about them.
///
/// Such a line holds a telling string as it is, or else one of its characters after `\u`.
pub(super) fn candidates(pattern: &Pattern) -> Result<(Pattern, Formula)> {
    let has_no_short_escape = |it: char| !it.is_control() && !"\"\\/\u{fffd}".contains(it);
    let is_long = |strings: &Vec<String>| strings.iter().all(|string| string.len() >= 4);
    let in_ascii =
        pattern.telling_strings(|it| it.is_ascii() && !it.is_control() && !"\"\\/".contains(it)).filter(is_long);
    let strings =
        in_ascii.or_else(|| pattern.telling_strings(has_no_short_escape)).unwrap_or_else(|| vec![String::new()]);

    let letters: BTreeSet<char> = strings.iter().flat_map(|string| string.chars()).collect();
    let mut cases = regex_syntax::hir::ClassUnicode::new(
        letters.into_iter().map(|it| regex_syntax::hir::ClassUnicodeRange::new(it, it)),
    );
    cases.case_fold_simple();
    let escapes = cases
        .iter()
        .flat_map(|range| range.start()..=range.end())
        .map(|it| format!("\\u{:04x}", it.encode_utf16(&mut [0; 2])[0]));
    let all: Vec<_> = strings.iter().cloned().chain(escapes).map(String::into_bytes).collect();

    // Text that escapes an ASCII word character has no filter.
    let is_gap = |it: char| !it.is_ascii_alphanumeric() && !"._-".contains(it) || ODD_CASES.contains(&it);
    let words = |string: &String| Formula::all(string.split(is_gap).map(|word| Formula::literal(word.as_bytes(), 32)));
    let options = PatternOptions { syntax: Syntax::Fixed, ignore_case: true, ..PatternOptions::default() };
    Ok((Pattern::new(&all, &options)?, Formula::one_of(strings.iter().map(words))))
}
