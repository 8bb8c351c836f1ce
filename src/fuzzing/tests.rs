//! A quick run of every target on seeded mutations, and the cases that the fuzzer has found.

use std::panic::catch_unwind;

use fastrand::Rng;

use super::reseal::reseal;
use super::{TARGETS, archive, as_file};
use crate::archive::{Archive, PackOptions, create_stream};

fn mutate(random: &mut Rng, bytes: &mut Vec<u8>, other: &[u8]) {
    let at = random.usize(..=bytes.len());
    let end = bytes.len().min(at + random.usize(1..8));
    let from = random.usize(..other.len());
    match (random.u8(..12), bytes.get_mut(at)) {
        (0..=3, Some(byte)) => *byte ^= 1 << random.u8(..8),
        (4..=5, Some(byte)) => *byte = byte.wrapping_add([1, 255][random.usize(..2)]),
        (6..=7, Some(byte)) => *byte = [0, 0x7f, 0x80, 0xff, random.u8(..)][random.usize(..5)],
        (8, _) => bytes.truncate(at),
        (9, _) => _ = bytes.drain(at..end),
        _ => _ = bytes.splice(at..end, other[from..].iter().copied().take(random.usize(1..8))),
    }
}

#[test]
fn every_target_survives_its_seeds_and_mutations_of_them() {
    for target in TARGETS {
        let (seeds, mut random) = ((target.seeds)(), Rng::with_seed(1));
        for round in 0..300 {
            let mut input = seeds[round % seeds.len()].clone();
            for _ in 0..if round < seeds.len() { 0 } else { random.usize(1..4) } {
                let other = &seeds[random.usize(..seeds.len())];
                mutate(&mut random, &mut input, other);
            }
            assert!(catch_unwind(|| (target.check)(&input)).is_ok(), "{}: {}", target.name, input.escape_ascii());
        }
    }
}

#[test]
fn resealing_leaves_a_sound_archive_and_hides_damage_from_the_stored_checksums() {
    for seed in [archive::seeds(), archive::template_seeds()].concat() {
        let mut bytes = seed.clone();
        reseal(&mut bytes);
        assert!(bytes == seed);
        // The record after the header, with its two checksums wiped.
        let first = if bytes[8] == 1 { 544 } else { 64 };
        bytes[first + 12..first + 20].fill(0);
        assert!(!Archive::salvage(as_file(&bytes)).unwrap().verify().is_empty());
        reseal(&mut bytes);
        assert!(bytes == seed);
    }
}

#[test]
fn verify_notices_an_index_that_names_a_summary_where_there_is_none() {
    let (mut random, mut bytes) = (Rng::with_seed(1), Vec::new());
    let text = String::from_iter((0..9000).map(|_| format!("user {:016x} left\n", random.u64(..))));
    create_stream(&mut bytes, &PackOptions::new(), |new| new.add("a", text.as_bytes())).unwrap();
    let start_of = |head: &[u8]| memchr::memmem::rfind(&bytes, head).unwrap();
    let (summary, index, mut varint) = (start_of(b"\xf5R\x81"), start_of(b"\xf5R\x02"), Vec::new());
    crate::wire::put_size(&mut varint, summary);
    let place = index + memchr::memmem::find(&bytes[index..], &varint).unwrap();
    bytes[place] ^= 2;
    reseal(&mut bytes);
    assert_eq!(Archive::salvage(as_file(&bytes)).unwrap().verify().len(), 1);
}
