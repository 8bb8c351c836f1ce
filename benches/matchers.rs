//! flz's own matchers against the regex-automata and aho-corasick crates, on plain text and one thread.
//!
//!     cargo bench --bench matchers -- FILE FLAGS PATTERN [FILE FLAGS PATTERN]...
//!
//! FLAGS are some of the letters `EFfiow`, as in grep, and `f` makes PATTERN a file of strings. Each side compiles
//! the pattern and counts the selected lines, or with `o` the matches in them.

use std::error::Error;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use flz::search::{Binary, Input, Query, Syntax};
use regex_automata::meta::Regex;
use regex_automata::util::syntax;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Enough to leave the caches, and little enough for the slowest side.
const TEXT_BYTES: usize = 16 << 20;

fn own(text: &[u8], flags: &str, patterns: &[&str]) -> Outcome<u64> {
    let query =
        patterns.iter().fold(Query::new(if flags.contains('F') { Syntax::Fixed } else { Syntax::Extended }), Query::or);
    let searcher = query
        .ignore_case(flags.contains('i'))
        .word(flags.contains('w'))
        .spans(flags.contains('o'))
        .binary(Binary::Text)
        .threads(1)
        .compile()?;
    if !flags.contains('o') {
        return Ok(searcher.count_text(text)?);
    }
    let mut matches = 0;
    searcher.try_for_each(Input::reader(text), |line| {
        matches += line.spans().len() as u64;
        Ok::<_, flz::Error>(ControlFlow::Continue(()))
    })?;
    Ok(matches)
}

/// Adds up `count` over the lines in which `find`, given a place to start, ends a match.
fn count_in_lines(text: &[u8], mut find: impl FnMut(usize) -> Option<usize>, count: impl Fn(&[u8]) -> usize) -> u64 {
    let (mut sum, mut next) = (0, 0);
    while let Some(end) = (next < text.len()).then(|| find(next)).flatten() {
        let start = memchr::memrchr(b'\n', &text[next..end]).map_or(next, |at| next + at + 1);
        next = memchr::memchr(b'\n', &text[end..]).map_or(text.len(), |at| end + at + 1);
        sum += count(&text[start..next]) as u64;
    }
    sum
}

fn crates(text: &[u8], flags: &str, patterns: &[&str]) -> Outcome<u64> {
    if flags.contains('f') {
        let automaton = AhoCorasick::builder().kind(Some(AhoCorasickKind::DFA)).build(patterns)?;
        let is_word = |at: usize| text.get(at).is_some_and(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let fits = |found: &aho_corasick::Match| {
            !flags.contains('w') || !is_word(found.start().wrapping_sub(1)) && !is_word(found.end())
        };
        let first = |from| automaton.find_overlapping_iter(aho_corasick::Input::new(text).range(from..)).find(fits);
        return Ok(count_in_lines(text, |from| first(from).map(|found| found.end()), |_| 1));
    }
    let pattern =
        if flags.contains('F') { regex_syntax::escape(patterns[0]) } else { patterns[0].replace("[^", r"[^\n") };
    let pattern = if flags.contains('w') { format!(r"\b(?:{pattern})\b") } else { pattern };
    let config = syntax::Config::new().multi_line(true).case_insensitive(flags.contains('i'));
    let regex = Regex::builder().syntax(config).build(&pattern)?;
    let count = |line: &[u8]| if flags.contains('o') { regex.find_iter(line).count() } else { 1 };
    let from = |from| regex_automata::Input::new(text).range(from..).earliest(true);
    Ok(count_in_lines(text, |start| regex.search_half(&from(start)).map(|found| found.offset()), count))
}

fn main() -> Outcome<()> {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    for [file, flags, pattern] in args.as_chunks().0 {
        let mut text = std::fs::read(file)?;
        text.truncate(memchr::memrchr(b'\n', &text[..text.len().min(TEXT_BYTES)]).map_or(0, |end| end + 1));
        let list = if flags.contains('f') { std::fs::read_to_string(pattern)? } else { pattern.clone() };
        let (patterns, mut best, mut counts) = (Vec::from_iter(list.lines()), [Duration::MAX; 2], [0; 2]);
        for side in [0, 1].repeat(5) {
            let start = Instant::now();
            counts[side] = [own, crates][side](&text, flags, &patterns)?;
            best[side] = best[side].min(start.elapsed());
        }
        let [own, crates] = best.map(|time| time.as_secs_f64() * 1e3);
        println!(
            "flz {own:7.1} ms  crate {crates:7.1} ms  {:6.1} times  counts {counts:?}  -{flags} {pattern}",
            crates / own
        );
    }
    Ok(())
}
