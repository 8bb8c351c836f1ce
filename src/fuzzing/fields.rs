//! Stamps, time formats, records, fields, conditions, tables, kinds, globs and URLs: each is refused or read without a panic.

use std::ops::ControlFlow;
use std::time::{Duration, SystemTime};

use crate::glob::Globs;
use crate::search::{Input, Query};
use crate::time::{Bounds, Zone, parse_duration};

/// An input is a word that a user might type, this, and a text.
const SEPARATOR: u8 = 1;

pub(super) fn seeds() -> Vec<Vec<u8>> {
    let words = [
        "2024-05-01 14:02+02:00",
        "90m",
        "%y%m%d %H%M%S",
        "a.b",
        "a.c[]>=1e0",
        "**/[!a-c[:digit:]]?{x,y}*",
        "https://u:p@h/k?q",
        "-03:30",
    ];
    let texts = [
        "2024-05-01T14:02:03.5Z one\n\tat two\n2024-05-01 14:02:04,120 three\n",
        "May  1 14:02:03 host one\nDec 31 23:59:60 host two\n",
        "Title\r\nid;a.b\r\n1,5;\"one \"\"e\"\"\nthe end\"\r\n",
        "a.b=\"one \\\"e\" c={\"d\":[1]} e=\n",
        "081109 203615 one\n[Sun Dec 04 04:47:44 2005] two\n",
        r#"{"a":{"b":"\u00e9\ud83d\ude00\/","c":[1,{}]},"ts":1714572123.25}"#,
        "h - - [01/May/2024:14:02:03 +0200] one\nI0501 14:02:03.1 two\n17/06/09 20:10:40 three\n",
    ];
    let seed = |word: &str, text: &str| [word.as_bytes(), &[SEPARATOR], text.as_bytes()].concat();
    words.iter().flat_map(|word| texts.map(|text| seed(word, text))).collect()
}

pub(super) fn check(input: &[u8]) {
    let (bytes, text) = input.split_at(memchr::memchr(SEPARATOR, input).unwrap_or(input.len()));
    let (word, text) = (String::from_utf8_lossy(bytes), text.get(1..).unwrap_or_default());
    let zone = Zone::named("+02:00").unwrap();
    let since = zone.parse(&word).unwrap_or(SystemTime::UNIX_EPOCH + Duration::from_secs(1 << 30));
    let _ = (parse_duration(&word), zone.format(&word, since), crate::remote::shown(&word), Bounds::read_all(text));

    let bounds = Bounds::write_all(&[Bounds::of(text)]);
    assert_eq!(Bounds::write_all(&Bounds::read_all(&bounds)), bounds);

    let mut globs = Globs::default();
    globs.include(bytes);
    let _ = globs.add_path(bytes);
    globs.admits_member(text, None);

    let query = || Query::literal("e").zone(&zone).threads(1);
    let queries = [
        query().since(since).records(true),
        query().times(true).time_format(&*word),
        query().or("😀").field(&*word).spans(true).merge(true),
        query().or("").condition(bytes).select([&*word, "@time"]),
        query().or("").csv(true).field(&*word).spans(true),
        query().or("").count_by([&*word]).csv(text.len() % 2 == 0),
        query().or("").kinds(true),
    ];
    for searcher in queries.iter().filter_map(|query| query.compile().ok()) {
        let _ = searcher.totals([Input::reader(text)]).map(|totals| (totals.kinds(), totals.groups().is_some()));
        let _ = searcher.try_for_each(Input::reader(text), |line| {
            searcher.excerpts(&line, 3).for_each(drop);
            assert!(line.matches().all(|matched| !matched.is_empty()));
            Ok::<_, crate::Error>(ControlFlow::Continue(()))
        });
    }
}
