//! Every route, over every kind of storage, against matching the decoded text one line at a time.

mod fields;
mod fuzzy;
mod scope;

use std::fmt::Write;
use std::ops::ControlFlow;
use std::ops::Range;
use std::path::Path;

use fastrand::Rng;

use super::engine::route::{Reason, Route};
use super::options::Options;
use super::work::batch::UTF8_MARK;
use super::*;
use crate::archive::{self, PackOptions, Writer};
use crate::codec::Codec;
use crate::limits::BINARY_PROBE_BYTES;
use crate::pattern::{Pattern, PatternOptions};
use crate::templates::sample;

const ROUTES: [Option<Route>; 4] = [None, Some(Route::Sieve), Some(Route::Scan), Some(Route::Match(Reason::NoTrie))];

const CODECS: [&str; 8] = [
    "lzw-learned,templates=never",
    "lzw-learned,templates=always",
    "lzw-learned",
    "lzw",
    "lzw,bits=10,full=reset",
    "lzw,bits=18,codes=variable",
    "lzw,parse=fpa",
    "lzss",
];

const WORDS: [&str; 16] =
    ["a", "b", "ab", "abc", "cab", " ", " ", "needle", "nee", "dle", "Été", "x_1", "42", "hay stack ", "\r", "-"];

const PATTERNS: [&str; 20] = [
    "needle",
    "needleneedle",
    "abcab",
    "",
    "^$",
    "^a",
    "b$",
    "a.*needle.*42",
    "^(ab|c)+$",
    "été",
    "nee|42-|stack b",
    "[0-9]+ [a-c]{2}",
    r"\w+_1\b",
    r"(ab)\1",
    "^.{40,}$",
    "a.{9}b",
    "absent",
    "needle$",
    "^needle",
    "[^a-z]{3}",
];

/// Lines of a few words, so that phrases hold parts of matches, whole lines, and several lines.
fn random_text(random: &mut Rng, len: usize) -> Vec<u8> {
    let mut text = if random.u8(..5) == 0 { UTF8_MARK.to_vec() } else { Vec::new() };
    let (words_a_line, has_nuls) = (*random.choice(&[2, 8, 8, 30, 100_000]).unwrap(), random.u8(..5) == 0);
    while text.len() < len {
        match random.usize(..words_a_line) {
            0 => text.push(b'\n'),
            _ if has_nuls && random.usize(..len / 8 + 1) == 0 => text.push(0),
            _ => text.extend(random.choice(WORDS).unwrap().bytes()),
        }
    }
    text
}

type Source = (String, PatternOptions);

fn compile((source, flags): &Source) -> Pattern {
    Pattern::new(&[source.as_bytes().to_vec()], flags).unwrap()
}

fn random_question(random: &mut Rng, source: String) -> (Source, Options, String) {
    let mut one_in = |cases: u8| random.u8(..cases) == 0;
    let flags = PatternOptions {
        syntax: Syntax::Extended,
        ignore_case: one_in(5),
        word: one_in(6),
        invert: one_in(5),
        null_data: one_in(12),
        ..PatternOptions::default()
    };
    let (spans, line_numbers, byte_offsets) = (one_in(4), one_in(2), one_in(2));
    let options = Options {
        report: *random.choice(&[Report::Lines, Report::Lines, Report::Lines, Report::Count, Report::Any]).unwrap(),
        before: *random.choice(&[0, 0, 0, 1, 3, 5000]).unwrap(),
        after: *random.choice(&[0, 0, 0, 1, 3, 5000]).unwrap(),
        max_count: *random.choice(&[None, None, None, Some(1), Some(7), Some(900)]).unwrap(),
        binary: *random.choice(&[Binary::Withhold, Binary::Withhold, Binary::Text, Binary::Skip]).unwrap(),
        threads: random.usize(1..4),
        no_mmap: random.bool(),
        spans,
        line_numbers,
        byte_offsets,
        ..Options::default()
    };
    let Options { report, before, after, max_count, binary, .. } = options;
    let (v, z) = (flags.invert, flags.null_data);
    let label = format!("{source:?} v={v} z={z} {report:?} -B{before} -A{after} {max_count:?} {binary:?}");
    ((source, flags), options, label)
}

/// Writes down all that the options promise about one line.
fn describe(
    options: &Options,
    text: &[u8],
    spans: &[Range<usize>],
    [number, offset]: [u64; 2],
    [is_selected, follows]: [bool; 2],
) -> String {
    let (number, offset) = (options.line_numbers.then_some(number), options.byte_offsets.then_some(offset));
    let follows = (options.before + options.after > 0).then_some(follows);
    format!("{is_selected} {number:?} {offset:?} {follows:?} {} {} {spans:?}\n", text.len(), crc32fast::hash(text))
}

fn searched(source: &Source, options: &Options, files: &[&Path]) -> (String, Stats) {
    let mut transcript = String::new();
    let sink = |event: Event<'_>| {
        match event {
            Event::Lines(run) => transcript.extend(run.iter().enumerate().map(|(index, line)| {
                let flags = [line.is_selected, run.follows_last || index > 0];
                describe(options, line.text, &Vec::from_iter(line.spans()), [line.number, line.offset], flags)
            })),
            Event::End(_, summary) => writeln!(transcript, "end {} {}", summary.selected, summary.withheld).unwrap(),
            Event::Failed(error) | Event::Notice(error) => return Err(error),
            Event::Begin(_) | Event::Stamps(..) | Event::Totals(_) | Event::Idle => {}
        }
        Ok(ControlFlow::Continue(()))
    };
    let stats =
        Searcher::new(super::compiled::Compiled::new(&[source.0.clone().into()], &source.1, options.clone()).unwrap())
            .search(files.iter().map(Input::file), sink);
    (transcript, stats.unwrap())
}

/// The answer for one text, worked out with no chunks and no automaton.
fn expected(source: &Source, options: &Options, whole: &[u8]) -> String {
    let pattern = compile(source);
    let (terminator, mut matcher) = (pattern.terminator(), pattern.matcher());
    let minds_nul = terminator != 0 && options.binary != Binary::Text;
    let is_binary = minds_nul && whole.iter().take(BINARY_PROBE_BYTES).any(|&byte| byte == 0);
    let text = whole.strip_prefix(UTF8_MARK).unwrap_or(whole);
    let all: Vec<&[u8]> = text.split_inclusive(|&byte| byte == terminator).collect();
    let mut room = options.max_count.unwrap_or(u64::MAX).min(if options.report == Report::Any { 1 } else { u64::MAX });
    if is_binary && options.binary == Binary::Skip {
        room = 0;
    }

    let (mut count, mut withheld) = (0, false);
    let (mut selected, mut hidden, mut shown) =
        (vec![false; all.len()], vec![is_binary; all.len()], vec![false; all.len()]);
    for (index, line) in all.iter().enumerate() {
        let ends = |byte: &u8| *byte == terminator || minds_nul && *byte == 0;
        let parts =
            line.split_inclusive(ends).map(|part| &part[..part.len() - usize::from(part.last().is_some_and(ends))]);
        let matches = parts.filter(|part| matcher.is_selected(part).unwrap()).count() as u64;
        hidden[index] |= matches > 0 && minds_nul && line.contains(&0);
        if matches > 0 && count < room {
            count = room.min(count + matches);
            withheld |= hidden[index] && options.report == Report::Lines;
            selected[index] = !hidden[index];
        }
    }
    for (indexes, reach) in
        [((0..all.len()).collect::<Vec<_>>(), options.after), ((0..all.len()).rev().collect(), options.before)]
    {
        let mut nearest = None;
        for index in indexes {
            nearest = if selected[index] { Some(index) } else { nearest };
            shown[index] |= options.report == Report::Lines
                && !hidden[index]
                && nearest.is_some_and(|at| at.abs_diff(index) <= reach);
        }
    }

    let (mut transcript, mut offset) = (String::new(), (whole.len() - text.len()) as u64);
    for (index, line) in all.iter().enumerate() {
        if shown[index] {
            let (text, mut spans) = (line.strip_suffix(&[terminator]).unwrap_or(line), Vec::new());
            if options.spans {
                matcher.spans(text, &mut spans).unwrap();
            }
            let (number, follows_last) = (index as u64 + 1, index > 0 && shown[index - 1]);
            transcript += &describe(options, text, &spans, [number, offset], [selected[index], follows_last]);
        }
        offset += line.len() as u64;
    }
    // A search of binary text stops at the first line that it withholds.
    let count = if is_binary && options.report == Report::Lines { count.min(1) } else { count };
    transcript + &format!("end {count} {withheld}\n")
}

/// Packs the texts a part at a time, so that segments end at any byte and hold several members.
fn pack(random: &mut Rng, path: &Path, texts: &[Vec<u8>], codec: Codec) {
    let options = PackOptions::new().codec(codec).level(1).overwrite(true);
    let mut rest: Vec<&[u8]> = texts.iter().map(Vec::as_slice).collect();
    archive::create(path, &options, |_| Ok(())).unwrap();
    let mut writer = Writer::open(path, &options).unwrap();
    for parts_left in (1..=random.usize(1..4)).rev() {
        let add_parts = |change: &mut archive::Transaction| {
            rest.iter_mut().enumerate().try_for_each(|(number, rest)| {
                let part = rest.split_off(..if parts_left == 1 { rest.len() } else { random.usize(..=rest.len()) });
                change.append(number.to_string(), part.unwrap())
            })
        };
        writer.commit(add_parts).unwrap();
    }
}

#[test]
fn every_route_and_storage_gives_the_answer_of_decoding_and_matching() {
    crate::storage::allow_maps();
    let rounds = std::env::var("FLZ_ROUNDS").map_or(48, |rounds| rounds.parse().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let [archive, plain, dotz] = ["texts.flz", "text", "text.Z"].map(|name| folder.path().join(name));
    let mut routes_run = std::collections::BTreeSet::new();
    for seed in 0..rounds {
        let random = &mut Rng::with_seed(seed);
        let lens: Vec<usize> =
            (0..random.usize(1..4)).map(|_| *random.choice(&[0, 9, 700, 50_000, 300_000]).unwrap()).collect();
        let texts: Vec<Vec<u8>> = lens.into_iter().map(|len| random_text(random, len)).collect();
        pack(random, &archive, &texts, CODECS[seed as usize % CODECS.len()].parse().unwrap());
        let compress: Codec = format!("compress,bits={}", random.u8(10..=16)).parse().unwrap();
        std::fs::write(&plain, &texts[0]).unwrap();
        std::fs::write(&dotz, compress.encode(&texts[0]).unwrap()).unwrap();

        for _ in 0..6 {
            let source = random.choice(PATTERNS).unwrap().into();
            let (pattern, mut options, label) = random_question(random, source);
            let answers: Vec<String> = texts.iter().map(|text| expected(&pattern, &options, text)).collect();
            let answer = [&answers[..], &answers[..1], &answers[..1]].concat().concat();
            for route in ROUTES {
                options.forced_route = route;
                let (transcript, stats) = searched(&pattern, &options, &[&archive, &plain, &dotz]);
                let difference =
                    transcript.lines().zip(answer.lines()).enumerate().find(|(_, (got, wanted))| got != wanted);
                assert!(transcript == answer, "seed {seed}, {label}, {route:?}: {difference:?}");
                routes_run.extend(stats.routes);
            }
        }
    }
    for route in [Route::Sieve, Route::Scan, Route::Match(Reason::Nul), Route::Match(Reason::ManyCandidates)] {
        assert!(routes_run.contains(&route.to_string()), "{route:?} never ran");
    }
}

/// A pattern from some bytes of a log, which may start or end inside a value, or span several.
fn pattern_over_values(random: &mut Rng, text: &[u8]) -> String {
    let loosens = random.u8(..3) == 0;
    let part = |random: &mut Rng| {
        let excerpt = sample::excerpt(random, text);
        let spell = |it: char| match random.u8(..12) {
            0 if loosens => ".".into(),
            1..4 if loosens && it.is_ascii_digit() => {
                random.choice(["[0-9]", "[0-9]+", "[0-4]", "[0-9]*"]).unwrap().into()
            }
            1..4 if loosens && it.is_ascii_hexdigit() => "[0-9a-f]".into(),
            _ => regex_syntax::escape(&it.to_string()).replace("\\-", "-"),
        };
        excerpt.chars().map(spell).collect::<String>()
    };
    let (first, second) = (part(random), part(random));
    match random.u8(..16) {
        0 => format!("{first}|{second}"),
        1 => format!("{first}.*{second}"),
        2 => format!("^{first}"),
        3 => format!("{first}$"),
        4 => format!("^.{{{}}}[0-7]", random.u8(..30)),
        5 => {
            random.choice([r"[0-9]{5}[a-f]", r"([0-9])\1\1", r"[0-9]+\.[0-9]+\.1", "1.{12}2", "[0-9]$"]).unwrap().into()
        }
        _ => first,
    }
}

#[test]
fn templates_give_the_answer_of_decoding_and_matching_for_patterns_over_values() {
    let rounds = std::env::var("FLZ_ROUNDS").map_or(30, |rounds| rounds.parse().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let (archive, mut unread) = (folder.path().join("logs.flz"), 0);
    for seed in 0..rounds {
        let random = &mut Rng::with_seed(seed);
        let lens = if seed % 10 == 9 { vec![2_400_000] } else { vec![random.usize(..400_000), random.usize(..9000)] };
        let texts: Vec<_> = lens.into_iter().map(|len| sample::log(random, len)).collect();
        pack(random, &archive, &texts, "lzw-learned,templates=always".parse().unwrap());
        for _ in 0..if seed % 10 == 9 { 12 } else { 40 } {
            let source = pattern_over_values(random, &texts[0]);
            let (pattern, options, label) = random_question(random, source);
            let answer = String::from_iter(texts.iter().map(|text| expected(&pattern, &options, text)));
            let (transcript, stats) = searched(&pattern, &options, &[&archive]);
            assert!(transcript == answer, "seed {seed}, {label}");
            unread +=
                u64::from(stats.routes == [Route::Templates.to_string()] && stats.decoded_bytes < stats.text_bytes / 9);
        }
    }
    assert!(unread > 8 * rounds, "only {unread} searches left most of the text alone");
}

#[test]
fn output_that_outgrows_its_batches_stays_in_order() {
    let folder = tempfile::tempdir().unwrap();
    let [archive, dotz, plain] = ["texts.flz", "text.Z", "text"].map(|name| folder.path().join(name));
    let line =
        |number: usize| format!("{} {}\n", ["rare", "dense"][number / 20_000 % 2], "stuffing ".repeat(10 + number % 9));
    let text: Vec<u8> = (0..130_000).flat_map(|number| line(number).into_bytes()).collect();
    archive::create(&archive, &PackOptions::new().level(1), |new| new.add("text", &text[..])).unwrap();
    std::fs::write(&dotz, "compress".parse::<Codec>().unwrap().encode(&text).unwrap()).unwrap();
    std::fs::write(&plain, &text).unwrap();
    let pattern = ("dense".into(), PatternOptions::default());
    for threads in [1, 4] {
        let options = Options { threads, line_numbers: true, before: 1, ..Options::default() };
        let answer = expected(&pattern, &options, &text).repeat(4);
        assert!(searched(&pattern, &options, &[&archive, &dotz, &plain, &archive]).0 == answer);
    }
}
