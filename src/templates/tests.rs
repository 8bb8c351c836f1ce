//! Round trips of any rows, and the filter against the text itself.

use std::ops::Range;

use fastrand::Rng;

use super::class::{SPELLING_BYTES, digit_count, spell_number};
use super::*;
use crate::filter::{Filter, Formula};

/// Cuts pieces at any byte, and chapters at any piece. Returns the rows of each chapter too.
fn pack(random: &mut Rng, text: &[u8]) -> (Templates, Filter, Vec<Vec<Range<usize>>>) {
    let (mut packer, mut chapters, mut start) = (Packer::new(text, &[], true).unwrap(), vec![Vec::new()], 0);
    while start < text.len() {
        let mut end = text.len().min(start + random.usize(1..60_000));
        if random.u8(..4) > 0 {
            end = crate::lines::end_of(b'\n', text, end - 1);
        }
        packer.add(start..end).unwrap();
        for row in text[start..end].split_inclusive(|&byte| byte == b'\n') {
            chapters.last_mut().unwrap().push(start..start + row.len());
            start += row.len();
        }
        if end == text.len() || random.bool() {
            packer.end_chapter();
            chapters.push(Vec::new());
        }
    }
    chapters.pop();
    let Packed { body, frame_ends, filter } = packer.finish(random.u8(1..10), true).unwrap();
    let chapter_ends =
        chapters.iter().scan(0, |end, rows| Some(std::mem::replace(end, *end + rows.len()) + rows.len()));
    (
        Templates::open(Frames::in_memory(body, &frame_ends), chapter_ends.collect(), text.len()).unwrap(),
        filter,
        chapters,
    )
}

#[test]
fn any_rows_of_any_bytes_come_back_in_any_order() {
    let mut reader = RowReader::default();
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let len = random.choice([1, 50, 5000, 200_000]).unwrap();
        let text = match seed % 4 {
            0 => (0..len)
                .map(|_| if random.bool() { random.u8(..) } else { b"0a9f:-\n.F5"[random.usize(..10)] })
                .collect(),
            _ => sample::log(random, len),
        };
        let (templates, _, chapters) = pack(random, &text);
        for round in 0..200 {
            let chapter = if round < chapters.len() { round } else { random.usize(..chapters.len()) };
            let (all, first) = (&chapters[chapter], templates.rows_of(chapter).start);
            let start = random.usize(..all.len());
            let own =
                if round < chapters.len() { 0..all.len() } else { start..all.len().min(start + random.usize(1..9)) };
            let (rows, bytes) = (first + own.start..first + own.end, all[own.start].start..all[own.end - 1].end);
            if round % 3 == 2 {
                assert_eq!(reader.measure(&templates, rows.clone()).unwrap(), bytes.len() as u64, "seed {seed}");
            }
            let (found, ends) = reader.rebuild(&templates, rows, bytes.len()).unwrap();
            assert!(found == &text[bytes.clone()], "seed {seed}");
            assert!(ends.iter().map(|&end| bytes.start + end as usize).eq(all[own].iter().map(|row| row.end)));
        }
    }
}

#[test]
fn the_filter_passes_all_that_a_row_holds_and_little_else() {
    let passes = |filter: &Filter, string: &[u8]| {
        let mut texts = vec![0];
        Formula::literal(string, 99).retain(&mut texts, &mut |gram, texts| {
            let is_set = |column: usize| filter.row(gram.row())[column / 8] >> (column % 8) & 1 != 0;
            texts.retain(|_| filter.shape.column(gram).is_none_or(is_set));
        });
        !texts.is_empty()
    };
    let (mut tried, mut passed) = (0, 0);
    for seed in 0..25 {
        let random = &mut Rng::with_seed(seed);
        let (text, other) = (sample::log(random, 600_000), sample::log(random, 50_000));
        let (_, filter, chapters) = pack(random, &text);
        let rows = chapters.concat();
        for _ in 0..4000 {
            let row = &text[random.choice(&rows).unwrap().clone()];
            let string = sample::excerpt(random, row);
            for string in [string.to_ascii_uppercase(), string] {
                assert!(passes(&filter, string.as_bytes()), "seed {seed}: {string}");
            }
        }
        for string in (0..200).map(|_| sample::excerpt(random, &other)).filter(|string| string.len() > 24) {
            (tried, passed) = (tried + 1, passed + usize::from(passes(&filter, string.as_bytes())));
        }
    }
    assert!(4 * passed < tried, "{passed} of {tried} strings of other logs passed");
}

#[test]
fn numbers_keep_their_leading_zeros_at_the_edge_of_every_length() {
    let mut out = [0; SPELLING_BYTES];
    for len in 1..=9 {
        for (value, digit) in [(FIRST_OF_LENGTH[len], "0"), (FIRST_OF_LENGTH[len] + 10u32.pow(len as u32) - 1, "9")] {
            assert_eq!((spell_number(value, &mut out), digit_count(value)), (len, len));
            assert_eq!(&out[..len], digit.repeat(len).as_bytes());
        }
    }
}
