//! Any lost 4 KiB of a large enough archive costs no text.

use std::io;
use std::ops::Range;

use super::*;
use crate::archive::Decoded;
use crate::search::{Input, Query};

/// Lines that hardly shrink, so that a few of them make a large archive.
fn hashes(seed: u64, count: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).flat_map(|_| format!("request {:032x} served\n", random.u128(..)).into_bytes()).collect()
}

/// Has a hole that reads as zeros, or refuses to be read.
struct Holed(Arc<Vec<u8>>, Range<usize>, bool);

impl ReadRanges for Holed {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let (Self(all, hole, refuses), start) = (self, offset as usize);
        bytes.copy_from_slice(&all[start..][..bytes.len()]);
        let lost = hole.start.saturating_sub(start).min(bytes.len())..hole.end.saturating_sub(start).min(bytes.len());
        bytes[lost.clone()].fill(0);
        if *refuses && !lost.is_empty() { Err(io::Error::from_raw_os_error(libc::EIO)) } else { Ok(()) }
    }
}

fn check_holes(bytes: Vec<u8>, starts: impl Iterator<Item = usize>) {
    let expected: Vec<u8> = contents(&load(&bytes).unwrap()).unwrap().into_iter().flat_map(|(_, text)| text).collect();
    let searcher = Query::literal("abc").threads(1).compile().unwrap();
    let (count, bytes) = (searcher.count_text(&expected).unwrap(), Arc::new(bytes));
    for (number, start) in starts.enumerate() {
        let open = || Archive::from_ranges(Holed(Arc::clone(&bytes), start..start + 4096, number % 3 == 0)).unwrap();
        let (archive, mut text) = (open(), Vec::new());
        let decoded =
            archive.decode(archive.members().map(|member| (member, 0..u64::MAX)), 1, |decoded| match decoded {
                Decoded::Text(more) => {
                    text.extend_from_slice(more);
                    Ok(())
                }
                Decoded::Damage(damage) if !damage.is_mended() => Err(damage),
                _ => Ok(()),
            });
        assert!(decoded.is_ok() && text == expected, "a hole at {start}: {decoded:?}");
        if number % 8 == 0 {
            let (lines, damage): (Vec<_>, Vec<_>) = searcher.lines(Input::archive(&open())).partition(Result::is_ok);
            assert!(lines.len() as u64 == count && damage.into_iter().all(|damage| damage.unwrap_err().is_mended()));
            let damage = open().verify();
            assert!(!damage.is_empty() && damage.iter().all(crate::Error::is_mended), "a hole at {start}: {damage:?}");
        }
    }
}

#[test]
fn every_sector_can_be_lost() {
    let bytes = packed("lzw-learned,templates=never", false, |new| new.add("log", &hashes(1, 55_000)[..]));
    let usage = load(&bytes).unwrap().usage();
    assert!(usage.stored_bytes > 1_000_000 && usage.parity_bytes * 50 <= usage.stored_bytes, "{usage:?}");
    let len = bytes.len();
    check_holes(bytes, (0..len).step_by(4096));
}

/// Its size is far below what 2% of parity would need.
#[test]
fn every_sector_of_a_log_of_five_megabytes_can_be_lost() {
    let line = |number: u64| format!("{} of a rather long line that does not change\n", number * number % 1009);
    let text = String::from_iter((0..105_000).map(line)).into_bytes();
    let bytes = packed("lzw-learned", false, |new| new.add("log", &text[..]));
    assert!(text.len() < 5 << 20 && bytes.len() < 100_000 && load(&bytes).unwrap().usage().templates.segments == 1);
    let len = bytes.len();
    check_holes(bytes, (0..len).step_by(4096));
}

#[test]
fn a_hole_can_lie_across_any_edge_of_a_stream_or_of_later_commits() {
    let streamed = packed("lzw", true, |new| new.add("log", &hashes(1, 50_000)[..]));
    let grown = changed(&streamed, |change| change.append("log", &hashes(2, 3)[..]));
    let grown = changed(&grown, |change| change.add("more", &hashes(3, 20_000)[..]));
    for bytes in [streamed, grown] {
        let storage = load(&bytes).unwrap().0.storage.clone();
        let edges: Vec<_> = crate::archive::format::record::walk(&storage, HEADER_BYTES as u64)
            .map(|it| it.unwrap().offset as usize)
            .collect();
        check_holes(
            bytes,
            edges.into_iter().flat_map(|edge| [4090, 2500, 1500, 3].map(|back| edge.saturating_sub(back))),
        );
    }
}

#[test]
fn a_sector_that_a_copy_dropped_or_bytes_that_it_added_cost_no_text() {
    let bytes = packed("lzw", false, |new| new.add("log", &hashes(1, 50_000)[..]));
    let bytes = changed(&bytes, |change| change.add("more", &hashes(3, 20_000)[..]));
    let (expected, mut random) = (contents(&load(&bytes).unwrap()).unwrap(), fastrand::Rng::with_seed(1));
    let last_parity =
        crate::archive::format::record::walk(&load(&bytes).unwrap().0.storage, 64).last().unwrap().unwrap();
    for round in 0..40 {
        let (mut copy, len) = (bytes.clone(), [1, 511, 2048][round % 3]);
        let at = if round < 6 { 0 } else { random.usize(..last_parity.offset as usize - len) };
        match round % 2 {
            0 => drop(copy.drain(at..at + len)),
            _ => drop(copy.splice(at..at, std::iter::repeat_with(|| random.u8(..)).take(len))),
        }
        let archive = load(&copy).unwrap();
        assert!(contents(&archive).is_ok_and(|found| found == expected), "{len} bytes at {at} in round {round}");
        assert!(archive.faults()[0].to_string().starts_with(&format!("{len} bytes")), "{:?}", archive.faults());
        let refused = edit(&Arc::new(Memory::holding(&copy))).commit(&options("lzw"), |change| change.remove("log"));
        assert!(refused.unwrap_err().to_string().contains("repair it first"));
    }
}

#[test]
fn an_archive_inside_a_damaged_one_is_not_taken_for_its_records() {
    let inner = packed("lzw", false, |new| new.add("inner", &hashes(1, 3000)[..]));
    let outer = packed("lzw", false, |new| new.add("first", &lines(0..9)[..]));
    let mut outer = changed(&changed(&outer, |new| new.add("nested", &inner[..])), |new| new.add("last", &b"x"[..]));
    let inner_start = memchr::memmem::find(&outer, &inner[..100]).expect("it is stored as it is");
    outer[..inner_start].fill(0);
    let names: Vec<_> = load(&outer).unwrap().members().map(|member| member.name().to_vec()).collect();
    assert_eq!(names, [b"last"]);
}

/// Logs that shrink very far get parity past 2% of the file, which must not cost later commits theirs.
#[test]
fn a_large_commit_gets_parity_whatever_came_before() {
    let log = b"a line that never changes, and so takes no room\n".repeat(100_000);
    let first = packed("lzw-learned", false, |new| new.add("0", &log[..]));
    let bytes = ["1", "2"].iter().fold(first, |bytes, name| changed(&bytes, |change| change.add(name, &log[..])));
    let (start, bytes) = (bytes.len(), changed(&bytes, |change| change.add("hashes", &hashes(1, 32_000)[..])));
    let usage = load(&bytes).unwrap().usage();
    assert!(usage.parity_bytes * 25 > usage.stored_bytes, "{usage:?}");
    check_holes(bytes, [start + 10_000, start + 300_000].into_iter());
}
