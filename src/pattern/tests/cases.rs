//! Particular patterns with known answers, the limits, and the paths that only large inputs take.

use fastrand::Rng;

use super::differential::gnu;
use super::generate::Case;
use super::{lines, options, selected, spans};
use crate::pattern::{Pattern, PatternOptions};
use crate::{ErrorKind, limits};

fn compile(flags: &str, pattern: impl AsRef<[u8]>) -> crate::Result<Pattern> {
    Pattern::new(&[pattern.as_ref().to_vec()], &options(flags))
}

/// The selected lines, or with `o` among the flags the matches, joined by `|`.
fn grep(flags: &str, pattern: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> String {
    let (pattern, text) = (compile(flags, pattern).unwrap(), text.as_ref());
    let mut found = selected(&pattern, text).unwrap();
    if flags.contains('o') {
        found = spans(&pattern, text, &found);
    }
    found.into_iter().map(|range| String::from_utf8_lossy(&text[range])).collect::<Vec<_>>().join("|")
}

/// Adds strings that match nothing, until the list is long enough to be hashed.
fn among_many(pattern: &str) -> String {
    (0..30).fold(pattern.to_owned(), |list, number| format!("{list}\nunused{number}"))
}

#[test]
fn a_trailing_cr_is_not_part_of_the_line() {
    let text = "ok\r\n\r\nnot ok\r\nok\r\r\n";
    assert_eq!(grep("G", "ok$", text), "ok\r|not ok\r");
    assert_eq!(grep("Gx", "", text), "\r");
    assert_eq!(grep("Go", "not.*", text), "not ok");
    assert_eq!(grep("G", "ok.", text), "ok\r\r");
    assert_eq!(grep("G", r"k\s", text), "ok\r\r");
    assert_eq!(grep("G", r"\(o\)\1*k$", text), "ok\r|not ok\r");
    assert_eq!(grep("Fx", among_many("ok"), text), "ok\r");
    assert_eq!(grep("GUx", "ok", text), "");
    assert_eq!(grep("G", "^ok\r$", text), "ok\r");
    assert_eq!(grep("P", r"^ok\r$", text), "ok\r");
}

#[test]
fn invalid_bytes_are_text_but_not_characters() {
    let text = b"caf\xE9 hit\n";
    assert_eq!(grep("G", "caf.*hit", text), "");
    assert_eq!(grep("GAo", "f. hit", text), "f\u{FFFD} hit");
    assert_eq!(grep("Go", b"f\xE9.h", text), "f\u{FFFD} h");
    assert_eq!(grep("Gwo", "caf", text), "caf");
    assert_eq!(grep("Eo", r"(.)\1", b"\xE9aa\xE9\xE9b\xE9b\n"), "aa");
    assert_eq!(grep("G", r"caf\>", text), "");
    assert_eq!(grep("F", b"\xA9", "é\ne\n"), "é");
}

#[test]
fn case_and_words_follow_unicode() {
    for list in [str::to_owned, among_many] {
        assert_eq!(grep("Gi", list("été"), "ÉTÉ\nété\n"), "ÉTÉ|été");
        assert_eq!(grep("GiA", list("été"), "ÉTÉ\nété\n"), "été");
        assert_eq!(grep("Gw", list("t"), "été\n«t»\n"), "«t»");
        assert_eq!(grep("Gio", list("ask"), "x\u{212A} Aſ\u{212A} ask\n"), "Aſ\u{212A}|ask");
    }
}

#[test]
fn an_empty_pattern_matches_every_line_and_an_empty_list_none() {
    assert_eq!(grep("G", "zz\n", "a\n\nb\n"), "a||b");
    assert_eq!(grep("G", among_many(""), "a\n\nb\n"), "a||b");
    assert_eq!(grep("Gvx", "", "a\n\nb\n"), "a|b");
    assert!(selected(&Pattern::new(&[], &options("G")).unwrap(), b"a\n\n").unwrap().is_empty());
    assert_eq!(selected(&Pattern::new(&[], &options("Gv")).unwrap(), b"a\n\n").unwrap(), [0..1, 2..2]);
}

#[test]
fn matches_are_leftmost_longest_except_in_perl_syntax() {
    assert_eq!(grep("Eo", "warn|warning", "warn warning\n"), "warn|warning");
    assert_eq!(grep("Po", "warn|warning", "warn warning\n"), "warn|warn");
    assert_eq!(grep("Eow", "ab(-c)?", "ab-cd\n"), "ab");
    assert_eq!(grep("Go", "a+b", "a+b aab\n"), "a+b");
    assert_eq!(grep("Eo", "(.)\\1\n(a)(b)\\2\nx|xy", "abb cc xy\n"), "abb|cc|xy");
    assert_eq!(grep("Po", r"(?<=id=)\d+(?!\d|%)", "id=12% id=34 56\n"), "34");
    assert_eq!(grep("Pio", r"KEY=\K\w+", "key=value\n"), "value");
}

#[test]
fn filters_apply_after_inversion() {
    let filters = PatternOptions { and: vec![b"a".into(), b"b".into()], not: vec![b"c".into()], ..options("Gv") };
    let pattern = Pattern::new(&[b"x".into()], &filters).unwrap();
    assert_eq!(selected(&pattern, b"ab\nabx\nabc\na\nba\n").unwrap(), [0..2, 13..15]);
}

#[test]
fn ranges_beyond_ascii_go_by_code_point() {
    assert_eq!(grep("Eo", "[а-я]+", "abc мир\n"), "мир");
}

#[test]
fn errors_and_warnings_are_gnu_greps() {
    let broken = [
        "[:space:]",
        "[b-a]",
        "[a-c-e]",
        "[]",
        "[",
        "[[:foo:]]",
        "[[.space.]]",
        r"a\{1",
        r"a\{2,1\}",
        r"\(a",
        r"a\)",
        r"a\",
        r"\(a\)\|\1",
        r"a\{32768\}",
    ];
    for pattern in broken {
        let theirs =
            gnu(&Case { flags: "G".into(), patterns: vec![pattern.into()], text: Vec::new() }, false).unwrap_err();
        let ours = compile("G", pattern).err().expect(pattern).to_string();
        assert!(theirs.trim_end().ends_with(&ours), "{pattern}: {ours} against {theirs}");
    }
    assert_eq!(
        compile("E", "*a|{1}b").unwrap().warnings(),
        ["* at start of expression", "{...} at start of expression"]
    );
    assert_eq!(compile("P", "(a").err().unwrap().kind(), ErrorKind::Invalid);
}

#[test]
fn patterns_past_a_limit_are_refused() {
    let depth = limits::PATTERN_DEPTH as usize;
    let nested = |depth| format!("{}a{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(grep("E", nested(depth), "a\nb\n"), "a");
    let refused = [
        ("E", nested(depth + 1)),
        ("P", nested(2 * depth)),
        ("E", "(".repeat(100_000)),
        ("E", format!("a{}", "*".repeat(100_000))),
        ("E", "((a{1000}){1000}){1000}".into()),
        ("E", "(((){30000}){30000}){30000}".into()),
        ("E", format!("({}){}", "a".repeat(200), r"\1".repeat(1_000_000))),
        ("E", format!(r"(a)\1{}", r"\w".repeat(100_000))),
        ("P", "a{4000000000}".into()),
        ("F", "a".repeat(limits::PATTERN_BYTES + 1)),
    ];
    for (flags, pattern) in refused {
        assert_eq!(compile(flags, &pattern).err().map(|error| error.kind()), Some(ErrorKind::Limit), "{pattern:.40}");
    }
}

#[test]
fn giving_up_on_backtracking_is_an_error() {
    let pattern = compile("E", r"^((a|aa)+)+(b|c)\3$").unwrap();
    let line = [b"a".repeat(200), b"bc".to_vec()].concat();
    assert_eq!(pattern.matcher().is_selected(&line).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn regular_patterns_beside_a_back_reference_do_not_backtrack() {
    let line = "xy".repeat(50);
    assert_eq!(grep("Eo", "((.{1,3}|[xy]*)+.)z\n(y).\\1", format!("{line}z\n")), format!("{line}z"));
}

#[test]
fn fifty_thousand_patterns_work() {
    let list = |prefix: &str| (1..=50_000).map(|half| format!("{prefix}{}", 2 * half)).collect::<Vec<_>>().join("\n");
    let text: String = (1..=1000).map(|number| format!("id{number}\n")).collect();
    for (flags, prefix, count) in [("F", "id", 845), ("Gwi", "ID", 500), ("Gx", "id", 500), ("E", r"\b\w.", 845)] {
        assert_eq!(grep(flags, list(prefix), &text).split('|').count(), count, "{flags}");
    }
}

/// Done naively, each of these takes 10^11 steps.
#[test]
fn matches_in_a_long_line_take_linear_time() {
    let line = "a".repeat(500_000);
    for (pattern, count) in [("a|a.*b", line.len()), ("a|(aa)*b", line.len()), ("a.*b", 0), ("a+", 1)] {
        let mut found = Vec::new();
        compile("E", pattern).unwrap().matcher().spans(line.as_bytes(), &mut found).unwrap();
        assert_eq!(found.len(), count, "{pattern}");
    }
    assert_eq!(grep("F", format!("{}b", &line[..100_000]), format!("{line}\n")), "");
}

/// Enough text for DFAs to explode or overflow, and for the way of searching to change midway.
#[test]
fn large_texts_agree_with_gnu_grep() {
    let random = &mut Rng::with_seed(7);
    let mut text = Vec::new();
    while text.len() < 300_000 {
        text.extend((0..random.usize(..260)).map(|_| b"aaabbbb c"[random.usize(..9)]).chain([b'\n']));
    }
    let mut words = |count, len: std::ops::Range<usize>| {
        let word =
            |_| (0..random.usize(len.clone())).map(|_| random.choice(['a', 'b', 'c']).unwrap()).collect::<String>();
        (0..count).map(word).collect::<Vec<_>>().join("\n")
    };
    let (medium, long) = (words(40, 7..12), words(400, 9..14));
    let alike = format!("aabb{}", words(300, 6..8).replace('\n', "\naabb"));
    let cases = [
        ("EA", "c[ab]{9}c"),
        ("EA", "^.{200,}$"),
        ("EA", "c[ a]c"),
        ("EA", "a[ab]{6}( |c)+$"),
        ("FA", &medium),
        ("FA", &long),
        ("FA", &alike),
        ("EA", "^c[ b]"),
        ("EA", "cc.$"),
        ("FAw", &long),
    ];
    for (flags, source) in cases {
        let case = Case { flags: flags.into(), patterns: vec![source.into()], text: text.clone() };
        let pattern = compile(&flags.replace('A', ""), source).unwrap();
        assert_eq!(selected_in_blocks(&pattern, &text), gnu(&case, false).unwrap(), "{flags} {source:.40}");
    }
    // GNU grep's own DFA would take minutes on these.
    for (gap, source) in [(30, r"c.{30}c\b"), (140, r"c.{140}c\b")] {
        let ends_word = |line: &[u8], at: usize| line[at] == b'c' && line.get(at + 1).is_none_or(|&next| next == b' ');
        let matches = |line: &[u8]| (gap + 1..line.len()).any(|at| line[at - gap - 1] == b'c' && ends_word(line, at));
        let expected: Vec<_> = lines(&text, b'\n').filter(|line| matches(&text[line.clone()])).collect();
        assert_eq!(selected_in_blocks(&compile("E", source).unwrap(), &text), expected, "{source}");
    }
}

fn selected_in_blocks(pattern: &Pattern, text: &[u8]) -> Vec<std::ops::Range<usize>> {
    let (mut matcher, mut chosen) = (pattern.matcher(), Vec::new());
    for block in lines(text, b'\n').collect::<Vec<_>>().chunks(300) {
        let (start, mut runs) = (block[0].start, Vec::new());
        matcher.select(&text[start..=block[block.len() - 1].end], &mut runs).unwrap();
        chosen.extend(block.iter().filter(|line| runs.iter().any(|run| run.contains(&(line.start - start)))).cloned());
    }
    chosen
}
