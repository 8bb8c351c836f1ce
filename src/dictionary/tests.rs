//! Reading codewords, against expanding them by their definition.

use std::ops::Range;

use super::*;

/// A dictionary and, as the oracle, each of its phrases spelled out.
fn generate<C: Code>(
    entries: usize,
    mut halves: impl FnMut(&[Vec<u8>]) -> [usize; 2],
) -> (Dictionary<C>, Vec<Vec<u8>>) {
    let mut phrases: Vec<_> = (0..=u8::MAX).map(|byte| vec![byte]).collect();
    let mut pairs = Vec::new();
    while phrases.len() < entries {
        let pair = halves(&phrases);
        phrases.push([&phrases[pair[0]][..], &phrases[pair[1]]].concat());
        pairs.push(pair.map(C::from_index));
    }
    (Dictionary::built(pairs), phrases)
}

/// Asks for more and more, so that the reader has more and more phrases at hand.
fn check<C: Code>(reader: &mut ChapterReader, (dictionary, phrases): (Dictionary<C>, Vec<Vec<u8>>)) {
    let mut random = fastrand::Rng::with_seed(1);
    reader.change_dictionary();
    let (mut text, mut expected) = (b"kept".to_vec(), b"kept".to_vec());
    for count in [0, 1, 2, 9, 100, 200, 3000, 0, 1, 700] {
        let codes: Vec<_> = (0..count).map(|_| C::from_index(random.usize(..phrases.len()))).collect();
        codes.iter().for_each(|code| expected.extend(&phrases[code.index()]));
        reader.expand(&dictionary, &codes, &mut text);
        assert!(text == expected, "{count} codewords of {} entries", phrases.len());
        text.shrink_to_fit();
    }
}

#[test]
fn one_reader_serves_pair_tables_of_every_size() {
    let (mut random, mut reader) = (fastrand::Rng::with_seed(2), ChapterReader::default());
    for entries in [65_536, 256, 257, 5000] {
        let halves = |phrases: &[Vec<u8>]| [(); 2].map(|()| random.usize(..phrases.len()));
        check(&mut reader, generate::<u16>(entries, halves));
    }
}

#[test]
fn an_exact_reservation_is_not_outgrown() {
    let (dictionary, phrases) = generate::<u16>(400, |phrases| [phrases.len() - 1, 7]);
    let (codes, expected): (Vec<u16>, _) = ((0..400).collect(), phrases.concat());
    let mut text = Vec::with_capacity(expected.len());
    let capacity = text.capacity();
    ChapterReader::default().expand(&dictionary, &codes, &mut text);
    assert!(text == expected && text.capacity() == capacity);
}

#[test]
fn lzw_phrases_may_be_thousands_of_bytes_deep() {
    let spine = |phrases: &[Vec<u8>]| [phrases.len() - 1, phrases.len() % 251];
    check(&mut ChapterReader::default(), generate::<u16>(4000, spine));
}

#[test]
fn both_halves_may_be_too_long_to_flatten() {
    let doubling = |phrases: &[Vec<u8>]| [phrases.len() - 1, phrases.len() - 2];
    check(&mut ChapterReader::default(), generate::<u16>(276, doubling));
}

#[test]
fn a_wide_dictionary_may_outgrow_the_flat_table() {
    let mut random = fastrand::Rng::with_seed(3);
    let bushy = |phrases: &[Vec<u8>]| match phrases.len() {
        count @ ..500 => [count - 1, count % 256],
        count => [random.usize(490..count), random.usize(..256)],
    };
    let mut reader = ChapterReader::default();
    check(&mut reader, generate::<u32>(190_000, bushy));
}

/// Codewords with runs of runs, their table, and each codeword's text.
fn random_chapter(
    random: &mut fastrand::Rng,
    phrases: &[Vec<u8>],
    count: usize,
) -> (Vec<u16>, Vec<Range<u32>>, Vec<Vec<u8>>) {
    let (mut codes, mut runs, mut texts, mut known) = (Vec::new(), Vec::new(), Vec::<Vec<u8>>::new(), phrases.to_vec());
    while codes.len() < count {
        let code = if random.bool() { random.usize(..phrases.len()) } else { known.len() - 1 - random.usize(..40) };
        codes.push(code as u16);
        texts.push(known[code].clone());
        let source = codes.len().saturating_sub(random.usize(RUN_CODEWORDS))..codes.len();
        let text = texts[source.clone()].concat();
        if source.len() > 1 && text.len() < 900 && random.u8(..3) == 0 {
            runs.push(source.start as u32..source.end as u32);
            known.push(text);
        }
    }
    (codes, runs, texts)
}

fn with_chapter(dictionary: &Dictionary, codes: &[u16], runs: &[Range<u32>], test: impl FnOnce(Chapter)) {
    let mut table = Vec::new();
    write_run_table(runs, codes.len(), &mut table);
    test(Chapter { dictionary, codes, runs: RunIndex::new(&table, runs.len()).unwrap().of(&table) });
}

#[test]
fn any_parts_of_a_chapter_can_be_read_in_any_order() {
    let (mut random, mut reader) = (fastrand::Rng::with_seed(4), ChapterReader::default());
    let (dictionary, phrases) =
        generate::<u16>(600, |phrases| [phrases.len() * 7 % 300 % phrases.len(), phrases.len() / 3]);
    for count in [30, 5000, 2500] {
        let (codes, runs, texts) = random_chapter(&mut random, &phrases, count);
        reader.change_chapter();
        with_chapter(&dictionary, &codes, &runs, |chapter| {
            let (mut tally, mut next, mut end) = (dictionary.tally(|_| true), 0, 0);
            for _ in 0..60 {
                let start = if end < count && random.u8(..4) > 0 { end } else { random.usize(..count) };
                end = count.min(start + random.usize(1..1500));
                let expected = texts[start..end].concat();
                assert!(reader.text(&chapter, start..end, expected.len(), 1 << 22).unwrap() == expected);
                next = chapter.tally_runs(&mut tally, next, end);
                assert_eq!(
                    (total(&tally, &codes[start..end]), chapter.first_byte(codes[start]).unwrap()),
                    (expected.len(), expected[0])
                );
            }
        });
    }
}

#[test]
fn runs_that_look_ahead_loop_or_explode_are_refused() {
    let dictionary = Dictionary::built(Vec::new());
    let doubling: Vec<u16> = [1, 1].into_iter().chain((256..316).flat_map(|code| [code, code])).collect();
    let forgeries: [(&[u16], Vec<_>); 4] = [
        (&[1, 256, 2], vec![0..2, 1..3]),
        (&[256, 257, 256, 257], vec![0..2, 2..4]),
        (&[1, 2, 258], vec![0..2, 0..2]),
        (&doubling, (0..60).map(|run| 2 * run..2 * run + 2).collect()),
    ];
    for (codes, runs) in forgeries {
        with_chapter(&dictionary, codes, &runs, |chapter| {
            let (mut reader, all) = (ChapterReader::default(), 0..codes.len());
            assert!(reader.text(&chapter, all.clone(), 1 << 22, 1 << 22).is_err());
            assert!(reader.gather(&chapter, &[all], usize::MAX).is_err());
        });
    }
}

#[test]
fn a_run_that_ends_before_the_one_ahead_of_it_is_refused() {
    let (dictionary, codes) = (Dictionary::built(Vec::new()), [1; 40]);
    with_chapter(&dictionary, &codes, &[21..23, 7..16], |chapter| {
        let mut reader = ChapterReader::default();
        assert_eq!(reader.text(&chapter, 0..20, 20, 40).unwrap(), [1; 20]);
        assert!(reader.text(&chapter, 20..40, 20, 40).is_err());
    });
}

#[test]
fn a_chapter_that_changes_between_reads_gives_an_error_or_text_of_the_right_length() {
    let mut random = fastrand::Rng::with_seed(5);
    let (dictionary, phrases) = generate::<u16>(300, |phrases| [phrases.len() / 2, phrases.len() / 3]);
    let mut outcomes = [0; 2];
    for _ in 0..400 {
        let (mut codes, runs, texts) = random_chapter(&mut random, &phrases, 300);
        let mut table = Vec::new();
        write_run_table(&runs, codes.len(), &mut table);
        let (index, mut reader) = (RunIndex::new(&table, runs.len()).unwrap(), ChapterReader::default());
        let (mut tally, mut next_run, mut start) = (dictionary.tally(|_| true), 0, 0);
        while start < codes.len() {
            let end = codes.len().min(start + random.usize(1..40));
            let (chapter, len) = (
                Chapter { dictionary: &dictionary, codes: &codes, runs: index.of(&table) },
                texts[start..end].concat().len(),
            );
            let read = reader.text(&chapter, start..end, len, 1 << 20).map(|text| assert_eq!(text.len(), len));
            outcomes[usize::from(read.is_ok())] += 1;
            next_run = chapter.tally_runs(&mut tally, next_run, end);
            match random.u8(..8) {
                0 => random.fill(&mut table),
                1 => codes[random.usize(..300)] = random.u16(..),
                _ => {}
            }
            start = end;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 1000), "{outcomes:?}");
}
