//! The corners of the `.Z` format, on streams made code by code.

use std::io::{self, Read};

use super::*;
use crate::codec::bits::BitWriter;
use crate::{Error, ErrorKind};

const A: u32 = b'a' as u32;
const B: u32 = b'b' as u32;
const CLEAR: u32 = super::CLEAR as u32;

/// A header with `flags`, then each stretch of codes at its width.
fn stream(flags: u8, stretches: &[(u32, &[u32])]) -> Vec<u8> {
    let mut writer = BitWriter::default();
    [MAGIC[0], MAGIC[1], flags].into_iter().for_each(|byte| writer.push(byte.into(), 8));
    stretches.iter().for_each(|&(width, codes)| codes.iter().for_each(|&code| writer.push(code, width)));
    writer.finish()
}

struct ByteAtATime<'a>(&'a [u8]);

impl Read for ByteAtATime<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

fn read_all(reader: impl Read) -> (String, Option<ErrorKind>) {
    let mut text = Vec::new();
    let failure = Decoder::new(reader).read_to_end(&mut text).err();
    (String::from_utf8(text).unwrap(), failure.map(|error| Error::from(error).kind()))
}

#[track_caller]
fn check(stream: &[u8], text: &str, failure: Option<ErrorKind>) {
    assert_eq!(read_all(stream), (text.to_owned(), failure));
    assert_eq!(read_all(ByteAtATime(stream)), (text.to_owned(), failure));
}

const DAMAGED: Option<ErrorKind> = Some(ErrorKind::Damaged);

#[test]
fn a_header_alone_is_an_empty_text() {
    check(&stream(0x90, &[]), "", None);
    check(&stream(0xf0, &[(9, &[A])]), "a", None);
    check(&MAGIC, "", DAMAGED);
    check(b"abc", "", DAMAGED);
    check(&stream(0x91, &[]), "", Some(ErrorKind::Unsupported));
}

#[test]
fn padding_after_clear_is_skipped_whatever_it_holds() {
    check(&stream(0x90, &[(9, &[A, B, CLEAR]), (9, &[511; 5]), (9, &[B, 257])]), "abbbb", None);
    check(&stream(0x90, &[(9, &[A; 7]), (9, &[CLEAR, B])]), "aaaaaaab", None);
    check(&stream(0x90, &[(9, &[A; 7]), (9, &[CLEAR, CLEAR]), (9, &[7; 7]), (9, &[B, CLEAR, 9, 9])]), "aaaaaaab", None);
    check(&stream(0x90, &[(9, &[A; 255]), (9, &[CLEAR, B])]), &("a".repeat(255) + "b"), None);
    check(&stream(0x90, &[(9, &[A; 256]), (10, &[CLEAR; 8]), (9, &[B])]), &("a".repeat(256) + "b"), None);
}

#[test]
fn a_full_nine_bit_dictionary_still_widens() {
    check(&stream(0x89, &[(9, &[A; 256]), (10, &[B, 511])]), &("a".repeat(256) + "baa"), None);
    check(&stream(0x89, &[(9, &[A; 256]), (10, &[B, 512])]), &("a".repeat(256) + "b"), DAMAGED);
}

#[test]
fn without_block_mode_256_is_a_phrase_and_the_first_widening_pads() {
    check(&stream(0x10, &[(9, &[A, B, 256, 258])]), "abababa", None);
    check(
        &stream(0x10, &[(9, &[A; 257]), (9, &[511; 7]), (10, &[B; 512]), (11, &[A])]),
        &("a".repeat(257) + &"b".repeat(512) + "a"),
        None,
    );
    check(&stream(0x10, &[(9, &[A; 257]), (9, &[0; 3])]), &"a".repeat(257), None);
}

#[test]
fn damage_follows_the_intact_text() {
    check(&stream(0x90, &[(9, &[CLEAR, A])]), "", DAMAGED);
    check(&stream(0x90, &[(9, &[257])]), "", DAMAGED);
    check(&stream(0x10, &[(9, &[256])]), "", DAMAGED);
    check(&stream(0x90, &[(9, &[A, B, 259, CLEAR])]), "ab", DAMAGED);
    check(&stream(0x90, &[(9, &[A; 7]), (9, &[CLEAR, 257])]), "aaaaaaa", DAMAGED);
    check(&stream(0x90, &[(9, &[A; 8]), (8, &[A])]), "aaaaaaaa", DAMAGED);
}

#[test]
fn a_failed_read_follows_the_intact_text() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::TimedOut.into())
        }
    }
    let failure = Some(ErrorKind::Io(io::ErrorKind::TimedOut));
    assert_eq!(read_all(stream(0x90, &[(9, &[A; 10])]).chain(Failing)), ("a".repeat(10), failure));
}

#[test]
fn a_stream_without_clear_comes_in_bounded_runs_of_one_dictionary() {
    let endless = stream(0x8a, &[(9, &[A; 256]), (10, &[B; 512]), (10, &vec![257; 1_200_000])]);
    let portions: Vec<Portion> = Portions::new(&endless[..]).map(Result::unwrap).collect();
    assert_eq!(portions.len(), 3);
    assert!(
        portions.iter().all(|portion| portion.epoch().dictionary.pairs() == portions[0].epoch().dictionary.pairs())
    );
    assert!(read_all(&endless[..]) == ("a".repeat(256) + &"b".repeat(512) + &"a".repeat(2_400_000), None));
}
