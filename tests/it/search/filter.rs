//! The filter for rare terms skips text, and never a line.

use std::ops::ControlFlow;

use fastrand::Rng;
use flz::archive::{Archive, PackOptions, Writer};
use flz::search::{Event, Input, Query, Report, Searcher, Stats, Syntax};

use crate::support::{Scratch, log};

/// All that a search says, and what it cost.
fn transcript<'i>(searcher: &Searcher, inputs: impl Iterator<Item = Input<'i>> + Send) -> (Vec<String>, Stats) {
    let mut said = Vec::new();
    let stats = searcher.search(inputs, |event| {
        match event {
            Event::Lines(lines) => said.extend(lines.iter().map(|line| {
                format!(
                    "{:?} {} {} {} {}",
                    line.member,
                    line.number,
                    line.offset,
                    line.is_selected,
                    crc32fast::hash(line.text)
                )
            })),
            Event::End(_, summary) => said.push(format!("end {}", summary.selected)),
            Event::Failed(error) => said.push(format!("failed {}", error.is_mended())),
            _ => {}
        }
        Ok::<_, ()>(ControlFlow::Continue(()))
    });
    (said, stats.unwrap())
}

/// A log with `terms` put in at any byte, and so across every kind of seam. Returns the offset of each one's middle.
fn sown(random: &mut Rng, lines: usize, terms: &[String]) -> (Vec<u8>, Vec<usize>) {
    let mut text = log(random.u64(..), lines);
    let mut places: Vec<_> = terms.iter().map(|_| random.usize(..text.len())).collect();
    places.sort_unstable();
    let mut sown = 0;
    for (place, term) in places.iter_mut().zip(terms) {
        text.splice(*place + sown..*place + sown, term.bytes());
        (*place, sown) = (*place + sown + term.len() / 2, sown + term.len());
    }
    (text, places)
}

/// Packs texts with and without filters. The first is committed in parts, which end inside some of its terms.
fn pack_both(scratch: &Scratch, random: &mut Rng, terms: &[String]) -> [Archive; 2] {
    let (mut main, middles) = sown(random, 100_000, terms);
    let (crlf, _) = sown(random, 20_000, &terms[..4]);
    let crlf = String::from_utf8_lossy(&crlf).replace('\n', "\r\n");
    let utf16: Vec<u8> = [0xfeff].into_iter().chain(crlf.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let mut long = sown(random, 100_000, &terms[4..8]).0;
    long.iter_mut().filter(|byte| **byte == b'\n').take(95_000).for_each(|byte| *byte = b' ');
    main.extend(b"the last line has no end, and holds zq-unended");
    [true, false].map(|index| {
        let path = scratch.path(format!("{index}.flz"));
        let mut writer = Writer::open(&path, &PackOptions::new().level(3).index(index)).unwrap();
        let mut done = 0;
        for end in middles.iter().copied().step_by(5).chain([main.len()]) {
            writer.commit(|change| change.append("main", &main[std::mem::replace(&mut done, end)..end])).unwrap();
        }
        let marked = [b"\xef\xbb\xbf", &log(9, 20_000)[..]].concat();
        for (name, text) in [("crlf", crlf.as_bytes()), ("utf16", &utf16), ("long", &long), ("marked", &marked)] {
            writer.commit(|change| change.add(name, text)).unwrap();
        }
        Archive::open(path).unwrap()
    })
}

#[test]
fn answers_are_the_same_with_and_without_it() {
    let (scratch, random) = (Scratch::new(), &mut Rng::with_seed(1));
    let mut terms: Vec<_> = (0..24).map(|_| format!("zq{:x}", random.u64(..) >> random.u32(..40))).collect();
    terms[20..]
        .clone_from_slice(&["zq\u{212a}elvin", "zqpa\u{17f}\u{17f}word", "zqЯнварь", "zq Straße"].map(String::from));
    let [with, without] = pack_both(&scratch, random, &terms);
    assert!(with.usage().index_bytes > 0 && with.usage().index_bytes * 20 <= with.usage().stored_bytes);
    assert_eq!(without.usage().index_bytes, 0);

    let others = ["zqKELVIN", "zqpassword", "ZQЯНВАРЬ", "zq straße", "zq-unended", "zqabsent"].map(String::from);
    let mut helped = 0;
    for (number, term) in terms.iter().chain(&others).enumerate() {
        let other = &terms[random.usize(..20)];
        let query = match number % 6 {
            _ if number >= terms.len() => Query::literal(term).ignore_case(true),
            0 => Query::literal(term),
            1 => Query::extended(format!("({term}|{other})+.*$")),
            2 => Query::literals((0..40).map(|more| format!("zqnone{more}")).chain([term.to_uppercase()]))
                .ignore_case(true),
            3 => Query::new(Syntax::Perl).or("").and(term).and_not(other),
            4 => Query::basic(format!("{}[{}x]{}", &term[..1], &term[1..2], &term[2..])),
            _ => Query::extended(format!(r"(.)\1*{term}|nowhere{{2}}")),
        };
        let context = [0, 0, 2, 4000][random.usize(..4)];
        for query in [query.clone().before(context).after(context / 2), query.clone().report(Report::Count)] {
            let searcher = query.compile().unwrap();
            let (said, stats) = transcript(&searcher, [Input::archive(&with)].into_iter());
            assert!(said == transcript(&searcher, [Input::archive(&without)].into_iter()).0, "{query:?}");
            helped += usize::from(stats.filtered_bytes > 2_000_000);
            let by_units = searcher
                .plan(&with, 1)
                .unwrap()
                .into_iter()
                .map(|unit| flz::search::Unit::from_bytes(&unit.to_bytes()).unwrap());
            let lines =
                |said: Vec<String>| said.into_iter().filter(|line| !line.starts_with("end")).collect::<Vec<_>>();
            assert!(
                lines(transcript(&searcher, by_units.map(|unit| Input::unit(&with, &unit))).0) == lines(said),
                "{query:?}"
            );
        }
    }
    assert!(helped > 40, "{helped}");
}

#[test]
fn a_damaged_filter_is_reported_and_passes_everything() {
    let scratch = Scratch::new();
    scratch.write("log", [&log(1, 30_000)[..], b"zq12345678\n"].concat());
    let mut bytes = scratch.flz_ok(&["pack", "--codec", "lzw-learned,templates=never", "-o", "-", "log"]);
    let usage = Archive::from_bytes(bytes.clone()).unwrap().usage();
    assert!(usage.index_bytes > 3000 && usage.parity_bytes == 0, "{usage:?}");
    let end = bytes.len() - 100;
    bytes[end + 150 - usage.index_bytes as usize..end].fill(0);
    scratch.write("log.flz", bytes);
    let output = scratch.flz(&["grep", "zq12345678", "log.flz"]);
    assert_eq!((&output.stdout[..], output.status.code()), (&b"zq12345678\n"[..], Some(2)));
    assert!(String::from_utf8_lossy(&output.stderr).contains("the filter at byte"));
    scratch.flz_ok(&["repair", "-o", "new.flz", "log.flz"]);
    assert_eq!(Archive::open(scratch.path("new.flz")).unwrap().usage().index_bytes, usage.index_bytes);
}

#[test]
fn it_is_kept_when_dead_space_is_reclaimed() {
    let scratch = Scratch::new();
    let mut writer = Writer::open(scratch.path("a.flz"), &PackOptions::new().level(1)).unwrap();
    writer.commit(|change| change.add("kept", &log(1, 30_000)[..])).unwrap();
    writer.commit(|change| change.add("dropped", &log(2, 400_000)[..])).unwrap();
    let size = scratch.read("a.flz").len();
    writer.commit(|change| change.remove("dropped")).unwrap();
    (0..70).for_each(|_| writer.commit(|change| change.append("live", &b"line\n"[..])).unwrap());
    assert!(scratch.read("a.flz").len() < size / 4);
    let searcher = Query::literal("zq12345678abcdef").compile().unwrap();
    assert!(transcript(&searcher, [Input::file(scratch.path("a.flz"))].into_iter()).1.filtered_bytes > 1_000_000);
}
