//! Damages small archives at every bit and every length, and large ones where it matters.

use super::*;
use crate::archive::format::directory::Directory;
use crate::archive::format::header::is_archive;
use crate::archive::format::record::{self, Record};
use crate::archive::{Decoded, FORMAT_VERSION};
use crate::search::{Input, Query};

/// Several members and commits, with a replaced member, a removed one and coded text.
fn small_archive(spec: &str, streamed: bool) -> Vec<u8> {
    let bytes = packed(spec, streamed, |new| {
        new.add("a", &b"to and fro\n".repeat(30)[..])?;
        new.add("empty", &b""[..])?;
        new.add("gone", &b"odd"[..])?;
        new.add("b", &b"old\n"[..])
    });
    let bytes = changed(&bytes, |change| change.append("a", &b"half a "[..]));
    let bytes = changed(&bytes, |change| change.add("b", &b"new\n"[..]).and_then(|()| change.remove("gone")));
    changed(&bytes, |change| change.append("a", &b"line\n"[..]))
}

/// The intact text of each member, and how many losses were reported.
fn salvaged(archive: &Archive) -> (Contents, usize) {
    let (mut found, mut losses) = (Contents::new(), 0);
    let mut collect = |decoded: Decoded<'_>| -> Result<()> {
        match decoded {
            Decoded::Begin(member) => found.push((member.name().into(), Vec::new())),
            Decoded::Text(text) => found.last_mut().unwrap().1.extend(text),
            Decoded::Damage(damage) => losses += usize::from(damage.lost().is_some()),
            Decoded::End => {}
        }
        Ok(())
    };
    archive.decode(archive.members().map(|member| (member, 0..u64::MAX)), 1, &mut collect).unwrap();
    (found, losses)
}

fn check_right_or_named(damaged: &[u8], expected: &Contents, what: std::fmt::Arguments<'_>) {
    assert!(is_archive(&damaged[..damaged.len().min(1024)]), "{what} hides that it is an archive");
    let archive = load(damaged).unwrap();
    assert!(!archive.verify().is_empty(), "verify missed {what}");
    let (found, losses) = salvaged(&archive);
    assert!(
        found == *expected || losses > 0 || archive.0.require_whole().is_err(),
        "{what} gave a wrong answer in silence"
    );
    assert_eq!(contents(&archive).is_err(), losses > 0, "the two readers disagree on {what}");
}

/// Two bad bytes are more than a second sum can mend.
#[test]
fn damage_to_templates_is_never_taken_for_no_match_and_mostly_costs_some_lines() {
    let line = |number: u64| {
        let random = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        format!("request {random:016x} took {} ms, and was served by a host with a long name\n", random % 100_003)
    };
    let text = String::from_iter((0..30_000).map(line)).into_bytes();
    let sound = packed("lzw-learned", false, |new| new.add("a", &text[..]));
    let (searcher, mut kept) = (Query::extended("77 ms|abc").threads(1).compile().unwrap(), Vec::new());
    let count = searcher.count_text(&text).unwrap();
    for start in (1000..sound.len() * 9 / 10).step_by(sound.len() / 23) {
        let mut bytes = sound.clone();
        bytes[start..start + 2].iter_mut().for_each(|byte| *byte ^= 0x21);
        let archive = load(&bytes).unwrap();
        let (intact, losses) = salvaged(&archive);
        let (found, damage): (Vec<_>, Vec<_>) = searcher.lines(Input::archive(&archive)).partition(Result::is_ok);
        assert!(losses > 0 && (found.len() as u64 == count || !damage.is_empty()), "at {start}");
        assert!(found.len() as u64 >= searcher.count_text(&intact[0].1).unwrap(), "at {start}");
        kept.push(intact[0].1.len());
    }
    assert!(kept.iter().filter(|&&len| len > text.len() * 2 / 3).count() > kept.len() * 3 / 4, "{kept:?}");
}

fn archives() -> [Vec<u8>; 5] {
    let only_streamed = packed("lzw", true, |new| new.add("a", &lines(0..9)[..]));
    [
        small_archive("lzw-learned,templates=never", false),
        small_archive("lzw-learned,templates=always", false),
        small_archive("lzw", true),
        small_archive("lzss", false),
        only_streamed,
    ]
}

#[test]
fn every_bit_flip_is_noticed_and_gives_no_wrong_answer() {
    for mut bytes in archives() {
        let expected = contents(&load(&bytes).unwrap()).unwrap();
        for bit in 0..8 * bytes.len() {
            bytes[bit / 8] ^= 1 << (bit % 8);
            check_right_or_named(&bytes, &expected, format_args!("a flip of bit {bit}"));
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn every_truncation_is_noticed_and_gives_no_wrong_answer() {
    for bytes in archives() {
        let expected = contents(&load(&bytes).unwrap()).unwrap();
        for len in 1..bytes.len() {
            check_right_or_named(&bytes[..len], &expected, format_args!("a cut at {len}"));
        }
    }
}

#[test]
fn a_damaged_header_does_not_roll_the_archive_back() {
    let bytes = small_archive("lzw", false);
    let expected = contents(&load(&bytes).unwrap()).unwrap();
    for wiped in [0..32, 32..HEADER_BYTES, 0..HEADER_BYTES] {
        let mut damaged = bytes.clone();
        damaged[wiped].fill(0);
        let archive = load(&damaged).unwrap();
        assert_eq!(archive.faults()[0].to_string(), "the header is damaged");
        assert_eq!(contents(&archive).unwrap(), expected);
        assert!(load(&changed(&damaged, |change| change.remove("b"))).unwrap().verify().is_empty());
    }
}

fn records(bytes: &[u8]) -> Vec<Record> {
    record::walk(&load(bytes).unwrap().0.storage, HEADER_BYTES as u64).map(Result::unwrap).collect()
}

#[test]
fn a_lost_index_is_rebuilt_from_the_segments() {
    let mut bytes = small_archive("lzw,bits=12", false);
    let expected = contents(&load(&bytes).unwrap()).unwrap();
    let index = records(&bytes).into_iter().find(|record| record.kind == record::INDEX).unwrap();
    bytes[index.offset as usize..index.end() as usize].fill(0);
    let archive = load(&bytes).unwrap();
    assert_eq!(salvaged(&archive), (expected, 0));
    assert_eq!(archive.codec().to_string(), "lzw,bits=12");
    assert_eq!(archive.faults().len(), 1);
}

#[test]
fn an_archive_stored_inside_is_not_taken_for_the_outer_one() {
    let inner = small_archive("lzw", false);
    let mut random = fastrand::Rng::with_seed(2);
    let noise: Vec<u8> = (0..40_000).map(|_| random.u8(..)).collect();
    let outer = packed("lzw", false, |_| Ok(()));
    let outer = changed(&outer, |change| change.add("inner.flz", inner.chain(&noise[..])));
    let mut outer = changed(&outer, |change| change.add("after", &b"after\n"[..]));
    assert!(memchr::memmem::find(&outer, &inner).is_some(), "the inner archive should be stored as it is");
    let holder = records(&outer)[1].offset as usize;
    outer[holder] ^= 1;
    assert_eq!(salvaged(&load(&outer).unwrap()).0, [(b"after".into(), b"after\n".into())]);
}

#[test]
fn text_after_a_lost_segment_keeps_its_place_and_never_joins_a_replaced_member() {
    let bytes = packed("lzw", false, |new| new.add("a", &b"stale\n"[..]));
    let bytes = changed(&bytes, |change| change.add("a", &b"one\ntwo\nthree\n"[..]));
    let mut bytes = changed(&bytes, |change| change.append("a", &b"four\n"[..]));
    let replacing = records(&bytes)[2].offset as usize;
    bytes[replacing] ^= 1;
    let archive = load(&bytes).unwrap();
    assert_eq!(salvaged(&archive), (vec![(b"a".into(), b"four\n".into())], 1));
    assert_eq!(archive.members().next().unwrap().reader().seek_line(4).unwrap(), 14);
    assert!(edit(&Arc::new(Memory::holding(&bytes))).commit(&options("lzw"), |change| change.remove("a")).is_err());
}

#[test]
fn one_bad_byte_costs_one_block_at_most() {
    let text = lines(0..30_000);
    for spec in ["lzw-learned", "lzw"] {
        let bytes = packed(spec, false, |new| new.add("a", &text[..]));
        let segment = records(&bytes)[0];
        for at in (segment.body_offset()..segment.end()).step_by(segment.body_len as usize / 23) {
            let mut damaged = bytes.clone();
            damaged[at as usize] ^= 0xa5;
            let archive = load(&damaged).unwrap();
            let (found, losses) = salvaged(&archive);
            let lost = text.len() - found[0].1.len();
            assert!(lost <= 128 << 10 && losses == usize::from(lost > 0), "{spec}: byte {at} cost {lost} bytes");
            let same = text.iter().zip(&found[0].1).take_while(|(a, b)| a == b).count();
            assert!(text[same + lost..] == found[0].1[same..]);
            assert_eq!(archive.verify().len(), 1);
        }
    }
}

#[test]
fn a_cut_file_keeps_the_blocks_before_the_cut() {
    let text = lines(0..60_000);
    for streamed in [false, true] {
        let bytes = packed("lzw-learned,templates=never", streamed, |new| new.add("a", &text[..]));
        let archive = load(&bytes[..records(&bytes)[0].end() as usize - 1000]).unwrap();
        let (found, losses) = salvaged(&archive);
        assert!(text.starts_with(&found[0].1) && text.len() - found[0].1.len() <= text.len() / 4);
        assert!(losses == 1 && archive.0.require_whole().is_err());
    }
}

#[test]
fn a_cut_in_templates_is_reported_and_keeps_the_segments_before_it() {
    let (early, late) = (lines(0..60_000), lines(60_000..120_000));
    let first = packed("lzw-learned,templates=always", false, |new| new.add("a", &early[..]));
    let bytes = changed(&first, |new| new.add("b", &late[..]));
    let archive = load(&bytes[..(first.len() + bytes.len()) / 2]).unwrap();
    assert!(salvaged(&archive).0[0].1 == early && archive.0.require_whole().is_err());
}

#[test]
fn a_second_archive_after_the_first_is_not_passed_over() {
    let bytes = small_archive("lzw", false).repeat(2);
    let texts =
        |bytes| contents(&load(bytes).unwrap()).unwrap().into_iter().flat_map(|(_, text)| text).collect::<Vec<_>>();
    assert_eq!(texts(&bytes), texts(&bytes[..bytes.len() / 2]).repeat(2));
}

#[test]
fn later_versions_and_unknown_records_are_refused_unless_skippable() {
    let mut bytes = packed("lzw", true, |new| new.add("a", &b"text\n"[..]));
    let index = records(&bytes)[1];
    let metadata = index.metadata(&load(&bytes).unwrap().0.storage).unwrap().to_vec();
    for (kind, is_read) in [(3, false), (u8::MAX, true)] {
        let mut later = bytes[..index.offset as usize].to_vec();
        later.extend(
            Record::build(later.len() as u64, (record::INDEX, Layout::Blocks), true, metadata.clone(), 0).unwrap(),
        );
        later.extend(Record::build(later.len() as u64, (kind, Layout::Blocks), true, b"new".into(), 0).unwrap());
        let commit = crate::archive::format::header::Commit { end: later.len() as u64, index: index.offset };
        later[..HEADER_BYTES].copy_from_slice(&commit.to_header());
        assert_eq!(load(&later).is_ok_and(|archive| archive.verify().is_empty()), is_read);
    }
    bytes[8] = FORMAT_VERSION as u8 + 1;
    let crc = crc32fast::hash(&bytes[..28]);
    bytes[28..32].copy_from_slice(&crc.to_le_bytes());
    assert_eq!(load(&bytes).unwrap_err().kind(), crate::ErrorKind::Unsupported);
}

#[test]
fn a_stream_of_no_bytes_is_not_taken_for_stored_text() {
    // One block, its two checksums, and one piece of two bytes and one codeword.
    let directory = |coded_len: u8| [&b"\x04lzss\x01"[..], &[0; 8], &[1, 2, 1, 1, coded_len]].concat();
    assert!(Directory::parse(&directory(2), 2, Layout::First).is_ok());
    assert!(Directory::parse(&directory(0), 2, Layout::First).is_err());
}
