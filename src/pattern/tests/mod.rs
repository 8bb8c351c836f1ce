//! Tests of the whole layer.

mod automata;
mod cases;
mod differential;
mod generate;
mod lists;

use std::ops::Range;

use super::{Pattern, PatternOptions, Syntax};

/// Reads grep's one-letter flags, and `A` for `--no-unicode`.
fn options(flags: &str) -> PatternOptions {
    let has = |flag| flags.contains(flag);
    let syntaxes = [('E', Syntax::Extended), ('F', Syntax::Fixed), ('P', Syntax::Perl)];
    PatternOptions {
        syntax: syntaxes.into_iter().find(|&(flag, _)| has(flag)).map_or(Syntax::Basic, |(_, syntax)| syntax),
        ignore_case: has('i'),
        word: has('w'),
        whole_line: has('x'),
        invert: has('v'),
        no_unicode: has('A'),
        keep_cr: has('U'),
        null_data: has('z'),
        ..PatternOptions::default()
    }
}

/// The lines of `text`, without their terminators.
fn lines(text: &[u8], terminator: u8) -> impl Iterator<Item = Range<usize>> {
    crate::lines::each(terminator, text)
}

/// The selected lines, once `select` and `is_selected` have agreed on them.
fn selected(pattern: &Pattern, text: &[u8]) -> Result<Vec<Range<usize>>, String> {
    let mut matcher = pattern.matcher();
    let mut chosen = Vec::new();
    let mut expected = Vec::new();
    for line in lines(text, pattern.terminator()) {
        if matcher.is_selected(&text[line.clone()]).map_err(|error| error.to_string())? {
            super::runs::push(&mut expected, line.start..line.end + 1);
            chosen.push(line);
        }
    }
    let mut runs = Vec::new();
    matcher.select(text, &mut runs).map_err(|error| error.to_string())?;
    if runs == expected { Ok(chosen) } else { Err(format!("select gave {runs:?}, is_selected {expected:?}")) }
}

/// The matches in each of `lines`, as ranges of `text`.
fn spans(pattern: &Pattern, text: &[u8], lines: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut matcher = pattern.matcher();
    let mut all = Vec::new();
    for line in lines {
        let mut spans = Vec::new();
        matcher.spans(&text[line.clone()], &mut spans).unwrap();
        all.extend(spans.into_iter().map(|span| line.start + span.start..line.start + span.end));
    }
    all
}

/// How many random cases to run: `usual`, times `FLZ_TEST_SCALE` for a longer hunt.
fn rounds(usual: u64) -> u64 {
    usual * std::env::var("FLZ_TEST_SCALE").map_or(1, |scale| scale.parse().expect("FLZ_TEST_SCALE is a number"))
}
