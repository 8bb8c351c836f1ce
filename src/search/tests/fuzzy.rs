//! `--fuzzy` against the edit distance of every substring, worked out in full.

use super::*;

const LETTERS: [&[u8]; 16] = [
    b"a",
    b"b",
    b"c",
    b"e",
    b"k",
    b"n",
    b"s",
    b"A",
    b"K",
    b" ",
    b"-",
    b"\xc3\xbc",
    b"\xc3\x9c",
    b"\xe2\x84\xaa",
    b"\xfc",
    b"\xb0",
];

/// A character, or with the high bit of a `u32` a byte that is part of none.
fn characters(text: &[u8], flags: &PatternOptions) -> Vec<u32> {
    let stray = |byte: &u8| u32::from(*byte) | u32::from(!byte.is_ascii()) << 31;
    if flags.no_unicode {
        return text.iter().map(stray).collect();
    }
    text.utf8_chunks().flat_map(|it| it.valid().chars().map(u32::from).chain(it.invalid().iter().map(stray))).collect()
}

fn folded(character: u32, flags: &PatternOptions) -> u32 {
    let lower = char::from_u32(character).filter(|_| flags.ignore_case).and_then(|it| it.to_lowercase().next());
    lower.map_or(character, u32::from)
}

/// The distance from `word` to each prefix of `text`.
fn distances(word: &[u32], text: &[u32], flags: &PatternOptions) -> Vec<usize> {
    let mut row = Vec::from_iter(0..=text.len());
    for (done, &letter) in word.iter().enumerate() {
        let mut next = vec![done + 1];
        for (at, &character) in text.iter().enumerate() {
            let differs = folded(letter, flags) != folded(character, flags);
            next.push((row[at] + usize::from(differs)).min(row[at + 1] + 1).min(next[at] + 1));
        }
        row = next;
    }
    row
}

/// Every match of `words` in a line, as a range of its characters.
fn all_matches(words: &[Vec<u8>], line: &[u8], flags: &PatternOptions) -> Vec<Range<usize>> {
    let (line, edits) = (characters(line.strip_suffix(b"\r").unwrap_or(line), flags), usize::from(flags.edits));
    let is_edge = |beside: Option<&u32>| match beside {
        Some(_) if flags.whole_line => false,
        Some(&beside) if flags.word => !char::from_u32(beside).is_some_and(char::is_alphanumeric),
        _ => true,
    };
    let mut all = Vec::new();
    for word in words.iter().map(|word| characters(word, flags)) {
        for start in (0..=line.len()).filter(|&start| is_edge(line[..start].last())) {
            let row = distances(&word, &line[start..line.len().min(start + word.len() + edits)], flags);
            let ends = (start..).zip(row).filter(|&(end, distance)| distance <= edits && is_edge(line.get(end)));
            all.extend(ends.map(|(end, _)| start..end));
        }
    }
    all
}

struct Case {
    words: Vec<Vec<u8>>,
    flags: PatternOptions,
    /// Misspellings of the words among other text.
    lines: Vec<Vec<u8>>,
}

impl Case {
    fn new(random: &mut Rng) -> Self {
        let alphabet = &LETTERS[..*random.choice(&[3, 7, 11, 11, 14, 16]).unwrap()];
        let letter = |random: &mut Rng| *random.choice(alphabet).unwrap();
        let word = |random: &mut Rng| {
            let len = if random.u8(..20) == 0 { random.usize(60..70) } else { random.usize(1..16) };
            Vec::from_iter((0..len).map(|_| letter(random)))
        };
        let words = Vec::from_iter((0..*random.choice(&[1, 1, 1, 1, 2, 9]).unwrap()).map(|_| word(random)));
        let line = |random: &mut Rng| {
            let mut line = random.choice(&words).unwrap().clone();
            for _ in 0..random.usize(..6) {
                let at = random.usize(..=line.len());
                let (dropped, added) = (random.bool() && at < line.len(), random.bool().then(|| letter(random)));
                line.splice(at..at + usize::from(dropped), added);
            }
            let mut noise = || Vec::from_iter((0..*random.choice(&[0, 0, 1, 9]).unwrap()).map(|_| letter(random)));
            [noise(), line, noise(), vec![if random.u8(..9) == 0 { b"\r" } else { b"" }]].concat().concat()
        };
        let (lines, edits) = ((0..60).map(|_| line(random)).collect(), random.u8(1..=3));
        let [ignore_case, word, whole_line, invert, no_unicode] = [4, 4, 8, 5, 6].map(|odds| random.u8(..odds) == 0);
        let usual = PatternOptions { syntax: Syntax::Fixed, edits, ..PatternOptions::default() };
        let flags = PatternOptions { ignore_case, word, whole_line, invert, no_unicode, ..usual };
        Self { words: words.iter().map(|word| word.concat()).collect(), flags, lines }
    }

    fn selects(&self, line: &[u8]) -> bool {
        all_matches(&self.words, line, &self.flags).is_empty() == self.flags.invert
    }
}

#[test]
fn the_matcher_its_spans_and_each_automaton_agree_with_edit_distances() {
    let mut precisions = std::collections::BTreeSet::new();
    for seed in 0..std::env::var("FLZ_ROUNDS").map_or(600, |rounds| rounds.parse().unwrap()) {
        let case @ Case { words, flags, lines } = &Case::new(&mut Rng::with_seed(seed));
        let pattern = Pattern::new(words, flags).unwrap();
        let (mut matcher, automata) = (pattern.matcher(), Vec::from_iter(pattern.automata(127)));
        for line in lines {
            let (expected, label) = (case.selects(line), format!("seed {seed}: {}", line.escape_ascii()));
            let (mut runs, mut spans) = (Vec::new(), Vec::new());
            matcher.select(&[line, &b"\n"[..]].concat(), &mut runs).unwrap();
            assert_eq!([matcher.is_selected(line).unwrap(), !runs.is_empty()], [expected; 2], "{label}");

            matcher.spans(line, &mut spans).unwrap();
            let (matches, count) = (all_matches(words, line, flags), |end| characters(&line[..end], flags).len());
            assert!(spans.iter().all(|span| matches.contains(&(count(span.start)..count(span.end)))), "{label}");
            assert!(spans.is_sorted_by(|one, next| one.end <= next.start), "{label}");
            assert_eq!(spans.is_empty(), matches.iter().all(Range::is_empty), "{label}");

            for automaton in &automata {
                let selects = automaton.selects(line.iter().fold(0, |state, &byte| automaton.next(state, byte)));
                let may_err = automaton.precision() == crate::pattern::Precision::Superset || !line.is_ascii();
                assert!(selects == expected || selects && may_err, "{label}");
                precisions.insert((automaton.precision(), flags.invert));
            }
        }
    }
    assert_eq!(precisions.len(), 3, "{precisions:?}");
}

#[test]
fn every_route_selects_the_lines_within_the_edit_distance() {
    let folder = tempfile::tempdir().unwrap();
    let (archive, plain) = (folder.path().join("text.flz"), folder.path().join("text"));
    let mut routes_run = String::new();
    for seed in 0..std::env::var("FLZ_ROUNDS").map_or(56, |rounds| rounds.parse().unwrap()) {
        let random = &mut Rng::with_seed(seed);
        let mut case = Case::new(random);
        case.lines.extend((0..300).map(|_| format!("user {} left after {} s", random.u32(..), random.u8(..)).into()));
        let order = Vec::from_iter((0..*random.choice(&[40, 9000]).unwrap()).map(|_| random.usize(..case.lines.len())));
        let selects = Vec::from_iter(case.lines.iter().map(|line| case.selects(line)));
        let text = Vec::from_iter(order.iter().flat_map(|&line| case.lines[line].iter().copied().chain([b'\n'])));
        let expected = Vec::from_iter((1..).zip(order).filter(|&(_, line)| selects[line]).map(|(number, _)| number));
        std::fs::write(&plain, &text).unwrap();
        pack(random, &archive, &[text], CODECS[seed as usize % CODECS.len()].parse().unwrap());

        for (path, forced_route) in ROUTES.map(|route| (&archive, route)).into_iter().chain([(&plain, None)]) {
            let options = Options { forced_route, line_numbers: true, ..Options::default() };
            let searcher = Searcher::new(compiled::Compiled::new(&case.words, &case.flags, options).unwrap());
            let mut numbers = Vec::new();
            let stats = searcher.search([Input::file(path)], |event| {
                match event {
                    Event::Lines(lines) => numbers.extend(lines.iter().map(|line| line.number)),
                    Event::Failed(error) => return Err(error),
                    _ => {}
                }
                Ok(ControlFlow::Continue(()))
            });
            assert!(numbers == expected, "seed {seed}, {forced_route:?}");
            assert_eq!(searcher.count_file(path).unwrap(), expected.len() as u64, "seed {seed}, {forced_route:?}");
            routes_run += &stats.unwrap().routes.concat();
        }
    }
    assert!([Route::Sieve, Route::Scan, Route::Templates].iter().all(|route| routes_run.contains(&route.to_string())));
}

#[test]
fn templates_select_the_lines_with_a_misspelt_value() {
    let folder = tempfile::tempdir().unwrap();
    let (archive, mut labelled) = (folder.path().join("log.flz"), 0);
    for seed in 0..std::env::var("FLZ_ROUNDS").map_or(6, |rounds| rounds.parse().unwrap()) {
        let random = &mut Rng::with_seed(seed);
        let text = sample::log(random, 20_000);
        pack(random, &archive, std::slice::from_ref(&text), "lzw-learned,templates=always".parse().unwrap());
        for _ in 0..12 {
            let mut word = Vec::from_iter(sample::excerpt(random, &text).chars().take(14).chain(['7']));
            let at = random.usize(..word.len());
            word[at] = random.alphanumeric();
            let words = vec![String::from_iter(word).replace(['\r', '\n'], "").into_bytes()];
            let flags = PatternOptions { syntax: Syntax::Fixed, edits: random.u8(1..=3), ..PatternOptions::default() };
            let searcher = Searcher::new(
                compiled::Compiled::new(&words, &flags, Options { binary: Binary::Text, ..Options::default() })
                    .unwrap(),
            );
            let (case, mut found) = (Case { words, flags, lines: Vec::new() }, 0);
            let lines = text.strip_prefix(UTF8_MARK).unwrap_or(&text).split_inclusive(|&byte| byte == b'\n');
            let expected = lines.filter(|line| case.selects(line.strip_suffix(b"\n").unwrap_or(line))).count();
            let stats = searcher.search([Input::file(&archive)], |event| {
                found += if let Event::End(_, summary) = event { summary.selected } else { 0 };
                Ok::<_, ()>(ControlFlow::Continue(()))
            });
            assert_eq!(found, expected as u64, "seed {seed}, {}", case.words[0].escape_ascii());
            labelled += usize::from(stats.unwrap().routes.concat().contains(&Route::Templates.to_string()));
        }
    }
    assert!(labelled > 20, "{labelled}");
}

#[test]
fn the_filter_skips_the_text_that_has_no_piece_of_the_word() {
    let (mut random, mut packed) = (Rng::with_seed(1), Vec::new());
    let filler = String::from_iter((0..300_000).map(|_| format!("user {} left\n", random.u16(..))));
    let text = format!("Konstantinople\n{filler}{filler}Constantinopel\nConstantinoble\n");
    let options = PackOptions::new().level(1).codec("lzw-learned,templates=never".parse().unwrap());
    archive::create_stream(&mut packed, &options, |new| new.add("text", text.as_bytes())).unwrap();
    let (searcher, mut found) = (Query::literal("Constantinople").fuzzy(1).compile().unwrap(), Vec::new());
    let stats = searcher.search([Input::archive(&archive::Archive::from_bytes(packed).unwrap())], |event| {
        found.extend_from_slice(if let Event::Lines(lines) = event { lines.text } else { b"" });
        Ok::<_, ()>(ControlFlow::Continue(()))
    });
    assert_eq!(found, b"Konstantinople\nConstantinopel\nConstantinoble\n");
    assert!(stats.unwrap().filtered_bytes > 0);
}

#[test]
fn a_match_has_the_fewest_edits_and_no_needless_punctuation() {
    for (words, line, expected) in [
        (&["Muller"][..], "Mr Muller, Fuller and Mulle, (uller) Mueller", "Muller|Fuller|Mulle|uller|Mueller"),
        (&["Muller"], "Mullers MullerMuller", "Muller|Muller|Muller"),
        (&["Miller", "Mullers"], "Mullers Miller", "Mullers|Miller"),
    ] {
        let searcher = Query::literals(words).fuzzy(1).spans(true).compile().unwrap();
        let found = searcher.lines(Input::reader(line.as_bytes())).next().unwrap().unwrap();
        assert_eq!(Vec::from_iter(found.spans.into_iter().map(|span| &line[span])).join("|"), expected);
    }
}
