//! The search as the library offers it, and what the program's search costs.

mod filter;
mod long_lines;
mod options;
mod pipes;
mod units;

use std::ops::ControlFlow;

use flz::ErrorKind;
use flz::archive::{self, Archive, PackOptions, Writer};
use flz::codec::Codec;
use flz::search::{Line, Query};

use crate::support::{Scratch, log};

type Found = (Vec<Vec<u8>>, u64, u64, Vec<u8>);

fn keep_in(found: &mut Vec<Found>) -> impl FnMut(Line) -> ControlFlow<()> {
    |line| {
        found.push((line.members.to_vec(), line.number, line.offset, line.text.to_vec()));
        ControlFlow::Continue(())
    }
}

fn lines_with(word: &str, member: &str, text: &[u8]) -> Vec<Found> {
    let mut offset = 0;
    let lines = (1..).zip(text.split(|&byte| byte == b'\n')).map(|(number, line)| {
        offset += line.len() as u64 + 1;
        (vec![member.into()], number, offset - line.len() as u64 - 1, line.to_vec())
    });
    lines.filter(|line| String::from_utf8_lossy(&line.3).contains(word)).collect()
}

fn stat(stderr: &[u8], name: &str) -> u64 {
    let stderr = String::from_utf8_lossy(stderr);
    stderr.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim().parse().unwrap()
}

#[test]
fn the_segments_together_report_each_line_once() {
    let scratch = Scratch::new();
    let (path, options) = (scratch.path("logs.flz"), PackOptions::new().level(1));
    let texts = [log(1, 90_000), log(2, 300)];
    let mut writer = Writer::open(&path, &options).unwrap();
    // These cuts fall inside lines.
    for part in 0..3 {
        let part_of = |text| <[u8]>::chunks(text, <[u8]>::len(text) / 3 + 7).nth(part).unwrap();
        writer
            .commit(|change| change.append("a", part_of(&texts[0])).and(change.append("b", part_of(&texts[1]))))
            .unwrap();
    }
    let archive = Archive::open(&path).unwrap();
    assert!(archive.usage().segments >= 3);

    for word in ["ERROR", "id="] {
        let searcher = Query::literal(word).compile().unwrap();
        let expected = [lines_with(word, "a", &texts[0]), lines_with(word, "b", &texts[1])].concat();
        let (mut whole, mut parts) = (Vec::new(), Vec::new());
        searcher.search_archive(&archive, keep_in(&mut whole)).unwrap();
        for unit in searcher.plan(&archive, 1).unwrap() {
            let mut keep = keep_in(&mut parts);
            searcher
                .try_for_each(flz::search::Input::unit(&archive, &unit), |line| Ok::<_, flz::Error>(keep(line)))
                .unwrap();
        }
        parts.sort();
        assert!(whole == expected && parts == expected);
        assert_eq!(searcher.count_file(&path).unwrap(), expected.len() as u64);
    }
}

#[test]
fn a_search_reports_the_intact_lines_and_then_the_damage() {
    let scratch = Scratch::new();
    let (path, text) = (scratch.path("logs.flz"), log(3, 30_000));
    let options = PackOptions::new().codec("lzw-learned,templates=never".parse().unwrap());
    archive::create(&path, &options, |new| new.add("a", &text[..]).and(new.add("b", &b""[..]))).unwrap();
    let mut bytes = scratch.read("logs.flz");
    let inside_codewords = bytes.len() * 3 / 4;
    bytes[inside_codewords..][..2].iter_mut().for_each(|byte| *byte ^= 1);
    scratch.write("logs.flz", bytes);

    let mut found = Vec::new();
    let error = Query::literal("id=").compile().unwrap().search_file(&path, keep_in(&mut found)).unwrap_err();
    assert_eq!((error.kind(), error.file()), (ErrorKind::Damaged, path.to_str()));
    let message = error.to_string();
    let range = message.split_once("skipped lines ").unwrap().1.split_once(':').unwrap().0.split_once('-').unwrap();
    let skipped = range.0.parse::<u64>().unwrap()..=range.1.parse().unwrap();
    let mut expected = lines_with("id=", "a", &text);
    expected.retain(|line| !skipped.contains(&line.1));
    assert!(found == expected && found.len() > 15_000, "{message}");
}

#[test]
fn raw_streams_are_counted_with_and_without_a_trie() {
    let (text, searcher) = (log(4, 5000), Query::extended("ERROR .*timeout").compile().unwrap());
    let expected = lines_with("timeout", "", &text).iter().filter(|line| line.3[9..].starts_with(b"ERROR")).count();
    for spec in ["lzw", "lzw,bits=24", "lzw,bits=11,codes=phase-in,full=reset", "compress", "lz77", "lzw-learned"] {
        let codec: Codec = spec.parse().unwrap();
        assert_eq!(searcher.count_raw(codec, &codec.encode(&text).unwrap()).unwrap(), expected as u64, "{spec}");
    }
}

#[test]
fn a_rare_term_decodes_under_a_hundredth_of_the_text() {
    let scratch = Scratch::new();
    let text = [log(5, 20_000), b"a needle\n".to_vec(), log(6, 20_000)].concat();
    scratch.write("log", &text);
    for codec in ["lzw", "lzw-learned", "lzw,bits=20,codes=variable"] {
        scratch.flz_ok(&["pack", "-f", "--codec", codec, "log"]);
        let output = scratch.flz(&["grep", "--stats", "-n", "needle", "log.flz"]);
        assert_eq!(output.stdout, b"20001:a needle\n");
        assert_eq!(stat(&output.stderr, "text bytes:"), text.len() as u64);
        if !codec.contains(',') {
            assert!(stat(&output.stderr, "decoded bytes:") < text.len() as u64 / 100, "{codec}");
        }
    }
}

#[test]
fn the_first_match_ends_a_search_that_wants_no_more() {
    let scratch = Scratch::new();
    let text = log(7, 60_000);
    scratch.write("log", &text);
    scratch.flz_ok(&["pack", "-1", "log"]);
    for (flag, file) in ["-q", "-l", "-m1"].into_iter().flat_map(|flag| [(flag, "log"), (flag, "log.flz")]) {
        let output = scratch.flz(&["grep", "--stats", "-j1", flag, "INFO", file]);
        assert!(output.status.success());
        assert!(stat(&output.stderr, "text bytes:") < text.len() as u64 / 8, "{flag} {file}");
    }
}

#[test]
fn damage_at_the_end_of_one_segment_does_not_hide_the_next() {
    let scratch = Scratch::new();
    let (path, options) = (scratch.path("logs.flz"), PackOptions::new());
    let mut noise = vec![0; 200_000];
    fastrand::Rng::with_seed(8).fill(&mut noise);
    archive::create(&path, &options, |new| new.add("a", &[&noise[..], b"cut "].concat()[..])).unwrap();
    Writer::open(&path, &options).unwrap().commit(|change| change.append("a", &b"word\nword\n"[..])).unwrap();
    let mut bytes = scratch.read("logs.flz");
    let last_stored = bytes.windows(8).position(|bytes| *bytes == noise[noise.len() - 8..]).unwrap();
    bytes[last_stored] ^= 1;
    scratch.write("logs.flz", bytes);

    let (archive, mut found) = (Archive::open(&path).unwrap(), Vec::new());
    let (searcher, mut keep) = (Query::literal("word").compile().unwrap(), keep_in(&mut found));
    let second = &searcher.plan(&archive, 1).unwrap()[1];
    let outcome =
        searcher.try_for_each(flz::search::Input::unit(&archive, second), move |line| Ok::<_, flz::Error>(keep(line)));
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Damaged);
    assert_eq!(found.iter().map(|line| line.2).collect::<Vec<_>>(), [200_009]);
}

#[test]
fn an_archive_that_has_lost_its_whole_header_is_not_taken_for_text() {
    let scratch = Scratch::new();
    scratch.write("log", log(9, 2000));
    scratch.flz_ok(&["pack", "log"]);
    let mut bytes = scratch.read("log.flz");
    bytes[..4096].fill(b' ');
    scratch.write("log.flz", bytes);
    scratch.write("empty.flz", "");
    for name in ["log.flz", "empty.flz"] {
        assert!(scratch.flz_error(&["grep", "absent", name]).contains(name));
    }
}
