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
#[cfg(feature = "pcre")]
fn relaxing_a_perl_pattern_changes_no_answer_of_pcre2() {
    const PARTS: &str = r"a b k é É ² ि \x20 . \w \W \d \s \h \b \B \pL \R \X [a-k] [^a] [é-я] [[:alpha:]] [\w-] []a] \Q \E \Qa*\E \141 \1 \g1 \K
        ( ( (?: (?> (?= (?! (?<= (?i) (?-i) (?x) (?^) (?#.) ) ) ) ) | * + ? *+ +? {2} {1,} {,2} {0} { } ^ $ # \ (?1) \x{17f} \cA \N";
    let parts: Vec<_> = PARTS.split_whitespace().chain([" "]).collect();
    assert_none((0..rounds(4000)).filter_map(|seed| {
        let random = &mut Rng::with_seed(seed);
        let mut draw = |from: &[&str], most| {
            (0..random.usize(..most)).map(|_| from[random.usize(..from.len())]).collect::<String>()
        };
        let (source, text) = (
            draw(&parts, 7) + "(?#)",
            draw(&["a", "a", "b", "K", "\u{212a}", "s", "é", "É", "²", "ि", " ", "*", "1", "\n"], 200) + "\n",
        );
        let flags = ["P", "Pi", "Pw", "Px"][seed as usize % 4];
        let (oracle, _) = crate::pattern::pcre::Pcre::of_perl(source.as_bytes(), &options(flags)).ok()?;
        let expected: Vec<_> = lines(text.as_bytes(), b'\n')
            .filter(|line| oracle.matches(text[line.clone()].as_bytes()).unwrap())
            .collect();
        let case = Case { flags: flags.into(), patterns: vec![source.into()], text: text.into() };
        let pattern = Pattern::new(&case.patterns, &options(flags)).unwrap();
        difference(&case, &selected(&pattern, &case.text).unwrap(), &expected)
    }));
}
