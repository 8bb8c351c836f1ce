//! Compares selected lines and matches with GNU grep's, and `-P` with `regex-automata`'s.

use std::io::{Seek, Write};
use std::ops::Range;
use std::process::Command;

use fastrand::Rng;

use super::generate::{self, Case, ODDITIES};
use super::{lines, options, rounds, selected, spans};
use crate::pattern::Pattern;

/// The ranges of the text that GNU grep prints, or its complaint.
pub fn gnu(case: &Case, only_matching: bool) -> Result<Vec<Range<usize>>, String> {
    let mut patterns = tempfile::NamedTempFile::new().unwrap();
    patterns.write_all(&[case.patterns.join(&b'\n'), vec![b'\n']].concat()).unwrap();
    let mut text = tempfile::tempfile().unwrap();
    text.write_all(&case.text).unwrap();
    text.rewind().unwrap();
    let output = Command::new("grep")
        .env("LC_ALL", if case.flags.contains('A') { "C" } else { "C.UTF-8" })
        .arg(format!("-ab{}{}f", case.flags.replace('A', ""), if only_matching { "o" } else { "" }))
        .arg(patterns.path())
        .stdin(text)
        .output()
        .expect("GNU grep is installed");
    if !matches!(output.status.code(), Some(0 | 1)) {
        return Err(String::from_utf8_lossy(&output.stderr).into_owned());
    }
    let printed = lines(&output.stdout, options(&case.flags).terminator()).map(|line| {
        let line = &output.stdout[line];
        let colon = memchr::memchr(b':', line).unwrap_or_else(|| panic!("{case:?}: {}", output.stdout.escape_ascii()));
        let start: usize = str::from_utf8(&line[..colon]).unwrap().parse().unwrap();
        start..start + line.len() - colon - 1
    });
    Ok(printed.collect())
}

/// Describes the first range that only one side has.
fn difference(case: &Case, ours: &[Range<usize>], theirs: &[Range<usize>]) -> Option<String> {
    let lone = ours.iter().filter(|range| !theirs.contains(range)).chain(theirs.iter().filter(|r| !ours.contains(r)));
    let range = lone.min_by_key(|range| range.start)?;
    let line = lines(&case.text, options(&case.flags).terminator()).find(|line| line.end >= range.start)?;
    let show = |range: Range<usize>| String::from_utf8_lossy(&case.text[range]).into_owned();
    let side = if ours.contains(range) { "we alone" } else { "the oracle alone" };
    Some(format!("{case:?}: {side} gave {:?} at {} of {:?}", show(range.clone()), range.start - line.start, show(line)))
}

fn compare_with_gnu(case: &Case, with_spans: bool) -> Option<String> {
    let (pattern, expected) = match (Pattern::new(&case.patterns, &options(&case.flags)), gnu(case, false)) {
        (Ok(pattern), Ok(expected)) => (pattern, expected),
        (Err(_), Err(_)) => return None,
        (ours, theirs) => return Some(format!("{case:?}: {:?} against {:?}", ours.err(), theirs.err())),
    };
    let lines = match selected(&pattern, &case.text) {
        Ok(lines) => lines,
        Err(error) => return Some(format!("{case:?}: {error}")),
    };
    difference(case, &lines, &expected).or_else(|| {
        let mut expected = (with_spans && !case.flags.contains('v')).then(|| gnu(case, true).unwrap())?;
        let mut found = spans(&pattern, &case.text, &lines);
        // After a line's first match, GNU grep 3.8 misjudges word boundaries for -w.
        if case.flags.contains('w') {
            for spans in [&mut found, &mut expected] {
                spans.dedup_by_key(|span| lines.partition_point(|line| line.end < span.end));
            }
        }
        difference(case, &found, &expected).map(|text| format!("-o {text}"))
    })
}

fn assert_none(differences: impl Iterator<Item = String>) {
    let differences: Vec<_> = differences.take(25).collect();
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
fn random_patterns_agree_with_gnu_grep() {
    assert_none((0..rounds(300)).filter_map(|seed| {
        let case = generate::case(&mut Rng::with_seed(seed), &['G', 'E', 'E', 'F'], &ODDITIES[..1]);
        compare_with_gnu(&case, true)
    }));
}

#[test]
fn random_punctuation_is_read_as_gnu_grep_reads_it() {
    const TOKENS: [&str; 30] = [
        "a",
        "a",
        "b",
        "*",
        "+",
        "?",
        "{",
        "}",
        "{1}",
        "1",
        ",",
        "(",
        ")",
        "|",
        "^",
        "$",
        "[",
        "]",
        "-",
        ":",
        ".",
        r"\(",
        r"\)",
        r"\{",
        r"\}",
        r"\|",
        r"\+",
        r"\1",
        "[:alpha:]",
        "[=a=]",
    ];
    assert_none((0..rounds(300)).filter_map(|seed| {
        let random = &mut Rng::with_seed(seed);
        let pattern: String = (0..random.usize(1..6)).map(|_| generate::pick(random, &TOKENS)).collect();
        let mut text = format!("{pattern}\n{}\n", pattern.replace('\\', ""));
        for _ in 0..60 {
            text.extend((0..random.usize(..4)).map(|_| generate::pick(random, &TOKENS[..21])).chain(["\n"]));
        }
        let flags = generate::pick(random, &["G", "E", "GA", "EA"]).to_owned();
        compare_with_gnu(&Case { flags, patterns: vec![pattern.into()], text: text.into() }, false)
    }));
}

#[test]
fn perl_patterns_agree_with_regex_automata() {
    assert_none((0..rounds(150)).filter_map(|seed| {
        let random = &mut Rng::with_seed(seed);
        let mut case = generate::case(random, &['P'], &[]);
        let source = String::from_utf8(case.patterns.swap_remove(0)).unwrap().replace(r"\1", "");
        let source = if random.bool() { source.replace('*', "*?") } else { source };
        (case.flags, case.patterns) = ("P".to_owned(), vec![source.clone().into()]);
        case.text = generate::text(random, b'\n', &[]);
        let oracle = regex_automata::nfa::thompson::pikevm::PikeVM::new(&source).unwrap();
        let mut cache = oracle.create_cache();
        let (mut expected_lines, mut expected_spans) = (Vec::new(), Vec::new());
        for line in lines(&case.text, b'\n') {
            let found: Vec<_> = oracle.find_iter(&mut cache, &case.text[line.clone()]).collect();
            expected_spans
                .extend(found.iter().filter(|m| !m.is_empty()).map(|m| line.start + m.start()..line.start + m.end()));
            expected_lines.extend((!found.is_empty()).then_some(line));
        }
        let pattern = Pattern::new(&case.patterns, &options("P")).unwrap();
        let lines = selected(&pattern, &case.text).unwrap();
        difference(&case, &lines, &expected_lines)
            .or_else(|| difference(&case, &spans(&pattern, &case.text, &lines), &expected_spans))
    }));
}
