//! Round trips, the parser against an exhaustive search, and damaged tables.

use std::collections::HashSet;

use fastrand::Rng;

use super::parse::{STRETCH_BYTES, parse};
use super::phrases::Phrases;
use super::table::{TableForm, write_used};
use super::trie::Trie;
use super::*;
use crate::ErrorKind;
use crate::dictionary::ChapterReader;

/// Lines of made-up words, some much commoner than others.
fn prose(bytes: usize) -> Vec<u8> {
    let mut random = Rng::with_seed(1);
    let words: Vec<Vec<u8>> =
        (0..2000).map(|_| (0..random.usize(2..10)).map(|_| random.u8(b'a'..=b'z')).collect()).collect();
    let mut text = Vec::new();
    while text.len() < bytes {
        let common = 1 << random.u32(2..11);
        text.extend(&words[random.usize(..common)]);
        text.push(if random.u8(..10) == 0 { b'\n' } else { b' ' });
    }
    text.truncate(bytes);
    text
}

fn noise(bytes: usize) -> Vec<u8> {
    let mut text = vec![0; bytes];
    Rng::with_seed(2).fill(&mut text);
    text
}

/// Random digits four times over, which hold more phrases worth having than there are entries.
fn crowded(digits: usize) -> Vec<u8> {
    noise(digits).iter().map(|byte| b'0' + byte % 16).collect::<Vec<_>>().repeat(4)
}

fn write_table(form: TableForm, pairs: &[[u16; 2]], codes: &mut [u16]) -> Vec<u8> {
    let (table, numbers, _) = write_used(form, pairs, &mut vec![true; 256 + pairs.len()]);
    codes.iter_mut().for_each(|code| *code = numbers[usize::from(*code)]);
    table
}

fn stored_bytes(learned: &Learned) -> usize {
    learned.table.len() + 2 * learned.codes.len()
}

/// Encodes, and checks that each piece's codewords give back that piece.
fn round_trip(text: &[u8], piece_ends: &[usize], level: u8) -> Learned {
    let learned = encode(text, piece_ends, level, 1);
    assert_eq!((learned.table.len() % 2, learned.ends.len()), (0, piece_ends.len()));
    let dictionary = read_table(&learned.table).unwrap();
    dictionary.check(&learned.codes, 0).unwrap();
    let (mut reader, mut decoded, mut start) = (ChapterReader::default(), Vec::new(), 0);
    for (&end, &piece_end) in learned.ends.iter().zip(piece_ends) {
        reader.expand(&dictionary, &learned.codes[start..end], &mut decoded);
        assert_eq!(decoded.len(), piece_end);
        start = end;
    }
    assert!(decoded == text && start == learned.codes.len(), "{} bytes at level {level}", text.len());
    learned
}

#[test]
fn random_texts_and_pieces_round_trip_at_every_level() {
    let mut random = Rng::with_seed(3);
    for case in 0..270 {
        let (len, highest) = (random.usize(..1 << (case % 14)), [0, 1, 3, 40, 255][random.usize(..5)]);
        let mut text = Vec::new();
        while text.len() < len {
            let start = random.usize(..=text.len());
            text.extend_from_within(start..text.len().min(start + random.usize(..400)));
            text.extend((0..random.usize(1..30)).map(|_| random.u8(..=highest)));
        }
        let mut ends: Vec<_> = (0..random.usize(..40)).map(|_| random.usize(..=text.len())).collect();
        ends.push(text.len());
        ends.sort_unstable();
        round_trip(&text, &ends, (case % 9) as u8 + 1);
    }
}

#[test]
fn no_text_takes_no_codewords() {
    for ends in [&[][..], &[0], &[0, 0]] {
        assert_eq!(stored_bytes(&round_trip(b"", ends, 6)), 4);
    }
}

#[test]
fn a_small_text_shrinks() {
    assert!(stored_bytes(&round_trip(&prose(10_000), &[10_000], 6)) < 7000);
}

#[test]
fn higher_levels_are_smaller() {
    let text = crowded(200_000);
    let sizes = [1, 6, 9].map(|level| stored_bytes(&round_trip(&text, &[text.len()], level)));
    assert!(sizes.is_sorted_by(|a, b| a > b), "{sizes:?}");
}

#[test]
fn thousands_of_small_pieces_cost_little_more_than_one() {
    let text = prose(600_000);
    let ends: Vec<_> = (1..=2000).map(|piece| piece * 300).collect();
    let [many, one] = [&ends[..], &[text.len()]].map(|ends| stored_bytes(&round_trip(&text, ends, 3)));
    assert!(many < one + one / 15, "{many} against {one}");
}

#[test]
fn periodic_text_gets_long_phrases() {
    for period in [vec![0], b"abcdefg".to_vec(), noise(1000)] {
        let text: Vec<_> = period.iter().copied().cycle().take(1_100_000).collect();
        let size = stored_bytes(&round_trip(&text, &[text.len()], 6));
        assert!(size < text.len() / 40, "{size} bytes for a period of {}", period.len());
    }
}

#[test]
fn noise_takes_no_entries_from_the_text_beside_it() {
    let part = 10 * STRETCH_BYTES;
    let text = [prose(part), noise(2 * part), prose(part)].concat();
    let mixed = round_trip(&text, &[part, 3 * part, 4 * part], 3);
    let alone = round_trip(&prose(part).repeat(2), &[part, 2 * part], 3);
    assert!(mixed.table.len() < alone.table.len() * 5 / 4, "{} against {}", mixed.table.len(), alone.table.len());
    round_trip(&noise(4 * part), &[4 * part], 6);
}

#[test]
fn a_full_dictionary_is_the_same_on_any_number_of_threads() {
    let text = crowded(400_000);
    let learned = round_trip(&text, &[text.len()], 4);
    assert!(read_table(&learned.table).unwrap().len() > 60_000);
    assert!(learned == encode(&text, &[text.len()], 4, 3));
}

/// Phrases over three letters, so that many match at any place.
fn random_phrases(random: &mut Rng, joins: usize) -> Phrases {
    let mut phrases = Phrases::with_capacity(joins);
    let mut pool = vec![0, 1, 255];
    for _ in 0..joins {
        let pair = [pool.len(), pool.len().min(9)].map(|count| pool[random.usize(..count)]);
        pool.extend(phrases.join(pair));
    }
    phrases
}

#[test]
fn parses_lie_between_the_greedy_one_and_the_shortest() {
    let mut random = Rng::with_seed(4);
    let phrases = random_phrases(&mut random, 600);
    let texts: Vec<_> = phrases.entries().map(|entry| phrases.text(entry)).collect();
    let text = (0..500).map(|_| texts[random.usize(256..texts.len())]).collect::<Vec<_>>().concat();
    let known: HashSet<_> = texts.iter().copied().collect();
    let (mut greedy, mut fewest) = (vec![0; text.len() + 1], vec![0; text.len() + 1]);
    for start in (0..text.len()).rev() {
        let ends: Vec<_> =
            (start + 1..=text.len().min(start + 64)).filter(|&end| known.contains(&text[start..end])).collect();
        greedy[start] = 1 + greedy[ends[ends.len() - 1]];
        fewest[start] = 1 + ends.iter().map(|&end| fewest[end]).min().unwrap();
    }
    assert!((17..=64).contains(&texts.iter().map(|text| text.len()).max().unwrap()));

    let trie = Trie::new(&phrases, &vec![1; phrases.len()]);
    let counts = [1, 2, 3, 4, 8].map(|width| {
        let codes = parse(&trie, &text, std::slice::from_ref(&(0..text.len() as u32)), width, 1).codes;
        assert!(codes.iter().flat_map(|&code| phrases.text(code)).eq(&text));
        codes.len()
    });
    assert!(counts.is_sorted_by(|a, b| a >= b) && counts[0] > counts[1], "{counts:?}");
    assert_eq!([counts[0], counts[4]], [greedy[0], fewest[0]]);
}

#[test]
fn all_forms_keep_their_documented_bytes() {
    let pairs = [[b'a'.into(), b'b'.into()], [256, b'c'.into()]];
    let plain = [0, 0, b'a', 0, b'b', 0, 0, 1, b'c', 0];
    // Steps at bits 98 + 0 and 256 + 1; then 'a' above order 1 in 9 bits, and 'c' above order 0 in 10.
    let mut packed = [&[1, 0, 33, 0][..], &[0; 33], &[0xc3, 0x8c, 0x01]].concat();
    (packed[4 + 12], packed[4 + 32]) = (1 << 2, 1 << 1);
    let planes = [&[2, 0, 2, 0, b'a', 0, b'c', 0, 0b01][..], &packed[4..37]].concat();
    for (form, table) in [(TableForm::Plain, &plain[..]), (TableForm::Packed, &packed), (TableForm::Planes, &planes)] {
        assert_eq!(write_table(form, &pairs, &mut []), table);
        let shifted = [&[0], table].concat();
        for table in [table, &shifted[1..]] {
            assert_eq!(read_table(table).unwrap().pairs(), pairs);
        }
    }
}

#[test]
fn all_forms_hold_the_largest_dictionary() {
    let mut random = Rng::with_seed(5);
    let pairs: Vec<_> = (256..=u16::MAX).map(|entry| [random.u16(..entry), random.u16(..256)]).collect();
    let [plain, packed, planes] = [TableForm::Plain, TableForm::Packed, TableForm::Planes].map(|form| {
        let mut codes: Vec<_> = (0..=u16::MAX).collect();
        let (table, mut text) = (write_table(form, &pairs, &mut codes), Vec::new());
        ChapterReader::default().expand(&read_table(&table).unwrap(), &codes, &mut text);
        (table.len(), text)
    });
    assert!(plain.1 == packed.1 && plain.1 == planes.1 && packed.0 < plain.0 * 6 / 10);
}

#[test]
fn tables_that_loop_look_ahead_or_overflow_are_refused() {
    let refusal = |table: &[u8]| read_table(table).map(drop).unwrap_err();
    let plain = |pairs: &[[u16; 2]]| [&[0, 0], bytemuck::cast_slice::<_, u8>(pairs)].concat();
    let doubling: Vec<_> = (255..263).map(|entry| [entry; 2]).collect();
    assert!(read_table(&plain(&doubling[..7])).is_ok());
    for table in [
        plain(&[[256, 0]]),
        plain(&[[0, 257], [0, 0]]),
        plain(&doubling),
        plain(&vec![[0, 0]; 65_281]),
        write_table(TableForm::Packed, &doubling, &mut []),
        // One pair whose later half is 256, one whose later half is 65,536, and 65,536 pairs.
        [&[1, 0, 33, 0][..], &[0; 32], &[1, 0, 0, 0]].concat(),
        [&[1, 0, 1, 32][..], &[0; 8192], &[1, 0, 0, 0]].concat(),
        [&[1, 0, 0, 32][..], &[0xff; 8192], &[0; 73_728]].concat(),
    ] {
        assert_eq!(refusal(&table).kind(), ErrorKind::Damaged);
    }
    assert_eq!(refusal(&[3, 0]).kind(), ErrorKind::Unsupported);
}

#[test]
fn a_cut_or_flipped_packed_table_never_panics() {
    let table = encode(&prose(3000), &[3000], 6, 1).table;
    assert!(read_table(&[&table[..], &[0, 0]].concat()).is_err());
    for index in 0..table.len() {
        assert!(read_table(&table[..index]).is_err(), "cut at {index}");
        let mut flipped = table.clone();
        flipped[index] ^= 1 << (index % 8);
        if let Ok(dictionary) = read_table(&flipped) {
            let (codes, mut text): (Vec<_>, _) = ((0..dictionary.len() as u16).collect(), Vec::new());
            ChapterReader::default().expand(&dictionary, &codes, &mut text);
            assert!(text.len() <= 255 * codes.len());
        }
    }
}

#[test]
fn a_filter_made_from_codewords_is_that_of_the_text() {
    let digits = noise(20_000).into_iter().map(|byte| b"0123456789.-_ \xc3\xa9"[usize::from(byte % 16)]);
    let text = [prose(400_000), digits.collect(), prose(90_000).to_ascii_uppercase()].concat();
    let group = encode_group(&text, &[text.len()], 3, true, 1);
    let [chapter] = &group.chapters[..] else { panic!("{} chapters", group.chapters.len()) };
    let made = chapter.filter.as_ref().unwrap();
    let mut expected = crate::filter::Filter::empty(made.shape);
    crate::filter::Formula::literal(&text, usize::MAX).for_each_gram(&mut |gram| {
        made.shape.column(gram).into_iter().for_each(|column| expected.set(gram.row(), column));
    });
    assert!(!chapter.runs.is_empty() && made.bits == expected.bits);
}
