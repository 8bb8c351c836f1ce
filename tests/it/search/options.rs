//! All that `flz grep` can ask, asked through the library.

use std::error::Error as _;
use std::io;
use std::ops::ControlFlow;

use flz::ErrorKind;
use flz::archive::{self, Archive, PackOptions};
use flz::search::{Input, Query};

use crate::support::{Scratch, log};

/// Each line as `NUMBER:SPANS:PATTERNS`, with `-` for context.
fn outline(query: Query, text: &'static str) -> String {
    let lines = query.spans(true).which(true).compile().unwrap().lines(Input::reader(text.as_bytes()));
    let outline = |line: flz::search::OwnedLine| {
        format!("{}{}{:?}{:?}", line.number, if line.is_selected { ':' } else { '-' }, line.spans, line.patterns)
    };
    lines.map(|line| outline(line.unwrap())).collect::<Vec<_>>().join(" ")
}

#[test]
fn lines_tell_their_context_their_spans_and_their_patterns() {
    let text = "pear\r\nplum and Pear\nfig\npears\nplum\n";
    let fruit = || Query::literals(["plum", "pear", "pe"]);
    assert_eq!(outline(fruit().max_count(Some(2)).after(1), text), "1:[0..4][1, 2] 2:[0..4][0] 3-[][]");
    assert_eq!(outline(fruit().ignore_case(true).word(true), text), "1:[0..4][1] 2:[0..4, 9..13][0, 1] 5:[0..4][0]");
    assert_eq!(
        outline(Query::extended("r$").or("^f").or("s\nz"), text),
        "1:[3..4][0] 2:[12..13][0] 3:[0..1][1] 4:[4..5][2]"
    );
    assert_eq!(outline(fruit().and("a").and_not("s").before(1), text), "1:[0..4][1, 2] 2:[0..4][0]");
    assert_eq!(outline(Query::literals(["x", "ask"]).ignore_case(true), "a\u{17f}\u{212a}\n"), "1:[0..6][1]");
}

#[test]
fn a_literal_with_a_newline_does_not_match_every_line() {
    for (literal, count) in [("b\n", 1), ("\nb", 1), ("a\n\nb", 2), ("\n", 0), ("", 3)] {
        assert_eq!(Query::literal(literal).compile().unwrap().count_text(b"a\nb\nc\n").unwrap(), count, "{literal:?}");
    }
}

#[test]
fn a_sole_member_has_its_name_and_a_callback_may_fail() {
    let mut bytes = Vec::new();
    archive::create_stream(&mut bytes, &PackOptions::new(), |new| new.add("only", &log(1, 500)[..])).unwrap();
    let (searcher, mut seen) = (Query::literal("INFO").compile().unwrap(), 0);
    let outcome = searcher.try_for_each(Input::archive(&Archive::from_bytes(bytes).unwrap()), |line| {
        assert_eq!((line.member, line.members.len()), (Some(&b"only"[..]), 0));
        seen += 1;
        if seen < 3 { Ok(ControlFlow::Continue(())) } else { Err(io::Error::from(io::ErrorKind::StorageFull)) }
    });
    assert_eq!((seen, outcome.unwrap_err().kind()), (3, io::ErrorKind::StorageFull));
}

#[test]
fn errors_tell_their_cause_and_the_text_that_they_cost() {
    let (scratch, text) = (Scratch::new(), log(1, 40_000));
    let (path, searcher) = (scratch.path("a.flz"), Query::literal("").compile().unwrap());
    let missing = searcher.count_file(&path).unwrap_err();
    assert_eq!(missing.source().unwrap().downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::NotFound);

    archive::create(&path, &PackOptions::new(), |new| new.add("log", &text[..])).unwrap();
    let mut bytes = scratch.read("a.flz");
    let hole = bytes.len() * 2 / 3;
    bytes[hole..hole + 30_000].fill(0);
    scratch.write("a.flz", bytes);
    let (lines, errors): (Vec<_>, Vec<_>) = searcher.lines(Input::file(&path)).partition(Result::is_ok);
    let errors: Vec<_> = errors.into_iter().map(Result::unwrap_err).collect();
    assert!(
        !errors.is_empty()
            && errors.iter().all(|error| error.kind() == ErrorKind::Damaged && error.path() == Some(&path))
    );
    let mut numbers: Vec<_> = errors.iter().filter_map(flz::Error::lost).flat_map(|lost| lost.lines.clone()).collect();
    numbers.extend(lines.into_iter().map(|line| line.unwrap().number));
    numbers.sort_unstable();
    assert!(numbers.into_iter().eq(1..=40_000));
}
