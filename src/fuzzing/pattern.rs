//! Patterns: each is refused or accepted without a panic, and all its engines agree on every line.

use crate::pattern::{Pattern, PatternOptions, Precision, Syntax};

/// An input is two bytes of flags, then a pattern, a text and any filters, with this between them.
const SEPARATOR: u8 = 1;

pub(super) fn seeds() -> Vec<Vec<u8>> {
    const TEXT: &str = "ab abab\n\nÉté_1 x-y\r\nab\nK{2} a+b\n";
    let patterns = [
        r"^a\(b*\)\{1,2\}\|\<x\>$",
        r"\(ab\)\1\|a\+\?",
        r"(a|ab)(c|bab)?{,2}+$",
        r"[^]a-f[:digit:]][[=e=][.-.]]\w\S\B",
        r"\bét.\W*|^$|\`k\'",
        r"(?i:é)\p{L}+?(?=_)|(?<!a)\x62\d{0,3}",
        "ab\nx-y\n\u{212a}",
    ];
    let seed = |(index, pattern): (usize, &str), syntax: u8| {
        let flags = [syntax | 2 << (index % 7) & !3, index as u8];
        [&flags, pattern.as_bytes(), &[SEPARATOR], TEXT.as_bytes(), b"\xe9b\x01b"].concat()
    };
    patterns.into_iter().enumerate().flat_map(|pattern| (0..4).map(move |syntax| seed(pattern, syntax))).collect()
}

pub(super) fn check(input: &[u8]) {
    let Some((&flags, rest)) = input.split_first_chunk() else { return };
    let flags = u16::from_le_bytes(flags);
    let flag = |bit: u32| flags >> bit & 1 != 0;
    let mut parts = rest.split(|&byte| byte == SEPARATOR).map(<[u8]>::to_vec);
    let (pattern, mut text) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    let options = PatternOptions {
        edits: if flags & 3 == 2 { (flags >> 11 & 3) as u8 } else { 0 },
        syntax: [Syntax::Basic, Syntax::Extended, Syntax::Fixed, Syntax::Perl][usize::from(flags & 3)],
        ignore_case: flag(2),
        word: flag(3),
        whole_line: flag(4),
        invert: flag(5),
        no_unicode: flag(6),
        keep_cr: flag(7),
        null_data: flag(10),
        and: parts.clone().filter(|_| flag(8)).collect(),
        not: parts.filter(|_| flag(9)).collect(),
    };
    if let Ok(pattern) = Pattern::new(&[pattern], &options) {
        text.push(pattern.terminator());
        // A matcher may give up on a line, and says so.
        let _ = compare_engines(&pattern, &text);
    }
}

fn compare_engines(pattern: &Pattern, text: &[u8]) -> crate::Result<()> {
    let automata: Vec<_> = pattern.automata(255).collect();
    let (mut matcher, mut runs, mut start) = (pattern.matcher(), Vec::new(), 0);
    matcher.select(text, &mut runs)?;
    for end in memchr::memchr_iter(pattern.terminator(), text) {
        let line = &text[start..end];
        let is_selected = matcher.is_selected(line)?;
        assert_eq!(runs.iter().any(|run| run.contains(&start)), is_selected, "select, on {}", line.escape_ascii());
        for automaton in &automata {
            let selects = automaton.selects(line.iter().fold(0, |state, &byte| automaton.next(state, byte)));
            let is_exact = match automaton.precision() {
                Precision::Exact => true,
                Precision::ExactOnAscii => line.is_ascii(),
                Precision::Superset => false,
            };
            assert!(selects == is_selected || selects && !is_exact, "an automaton, on {}", line.escape_ascii());
        }
        let mut spans = Vec::new();
        matcher.spans(line, &mut spans)?;
        assert!(spans.iter().all(|span| !span.is_empty() && span.end <= line.len()));
        assert!(spans.is_sorted_by(|one, next| one.end <= next.start));
        start = end + 1;
    }
    Ok(())
}
