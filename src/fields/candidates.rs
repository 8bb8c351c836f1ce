//! Finds the lines in which a value may match, without parsing any.

use std::collections::BTreeSet;

use crate::Result;
use crate::filter::{Formula, ODD_CASES};
use crate::pattern::{Pattern, PatternOptions, Syntax};

/// The lines in which a value may match a pattern.
pub(crate) struct Candidates {
    pub lines: Pattern,
    /// What a filter can be asked about them.
    pub required: Formula,
    /// The length of the shortest string that makes a line one of them. At 0, all are.
    pub sharpness: usize,
}

impl Candidates {
    /// For the lines in which a value or a key may hold a string.
    pub fn of_string(string: &[u8], reading: &PatternOptions) -> Result<Self> {
        let options = PatternOptions { syntax: Syntax::Fixed, null_data: true, ..PatternOptions::default() };
        candidates(&Pattern::new(&[string.into()], &options)?, reading)
    }
}

/// A line in which a value matches `pattern` holds a telling string as it is, or else one of its characters after `\u`.
/// `reading` says what ends a line.
pub(crate) fn candidates(pattern: &Pattern, reading: &PatternOptions) -> Result<Candidates> {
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
    let null_data = reading.null_data;
    let options = PatternOptions { syntax: Syntax::Fixed, ignore_case: true, null_data, ..PatternOptions::default() };
    Ok(Candidates {
        lines: Pattern::new(&all, &options)?,
        required: Formula::one_of(strings.iter().map(words)),
        sharpness: strings.iter().map(String::len).min().unwrap_or(usize::MAX),
    })
}
