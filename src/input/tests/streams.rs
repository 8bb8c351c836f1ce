//! Each rule for compressed streams, tried on every format.

use std::io::Write;

use lz4_flex::frame::{BlockMode, BlockSize, FrameEncoder, FrameInfo};

use super::{Seen, drain, gzip, lines, zstd};
use crate::ErrorKind::{Damaged, Limit, Unsupported};

type Compress = fn(&[u8]) -> Vec<u8>;

const CHECKED: [(&str, Compress); 6] =
    [("gzip", gzip), ("zstd", zstd), ("xz", xz), ("bzip2", bzip2), ("lz4", lz4), ("linked lz4", linked_lz4)];

fn all_formats() -> impl Iterator<Item = (&'static str, Compress)> {
    CHECKED.into_iter().chain([("legacy lz4", legacy_lz4 as Compress)])
}

fn xz(text: &[u8]) -> Vec<u8> {
    drain(liblzma::read::XzEncoder::new(text, 0))
}

fn bzip2(text: &[u8]) -> Vec<u8> {
    drain(bzip2::read::BzEncoder::new(text, bzip2::Compression::fast()))
}

fn lz4_with(info: FrameInfo, text: &[u8]) -> Vec<u8> {
    let mut encoder = FrameEncoder::with_frame_info(info.content_checksum(true), Vec::new());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn lz4(text: &[u8]) -> Vec<u8> {
    lz4_with(FrameInfo::new().block_size(BlockSize::Max256KB), text)
}

fn linked_lz4(text: &[u8]) -> Vec<u8> {
    let info = FrameInfo::new().block_mode(BlockMode::Linked).block_size(BlockSize::Max64KB);
    lz4_with(info.block_checksums(true).content_size(Some(text.len() as u64)), text)
}

fn legacy_lz4(text: &[u8]) -> Vec<u8> {
    let block = lz4_flex::block::compress(text);
    [b"\x02\x21\x4c\x18", &(block.len() as u32).to_le_bytes(), &block[..]].concat()
}

const SKIPPABLE: &[u8] = b"\x53\x2a\x4d\x18\x05\0\0\0notes";

#[test]
fn texts_of_many_blocks_and_empty_ones_come_back() {
    for text in [lines(12_000), Vec::new()] {
        for (name, compress) in all_formats() {
            assert!(Seen::everywhere(&compress(&text)).sound().texts == [(String::new(), text.clone())], "{name}");
        }
    }
}

#[test]
fn streams_padding_and_skippable_frames_join_into_one_text() {
    for (first, compress) in all_formats() {
        for (second, compress_next) in all_formats() {
            // A legacy frame has no end mark, and gzip's magic number reads as the size of a block.
            if (first, second) == ("legacy lz4", "gzip") {
                continue;
            }
            let parts = [compress(b"red\ngre"), compress(b""), compress_next(b"en\n"), vec![0; 5], compress(b"grey\n")];
            let joined = [SKIPPABLE, &parts.concat(), SKIPPABLE, &compress(b"."), &[0; 3]].concat();
            assert_eq!(Seen::everywhere(&joined).sound().text(), b"red\ngreen\ngrey\n.", "{first} {second}");
        }
    }
}

#[test]
fn junk_and_torn_appends_are_damage_after_the_intact_text() {
    for (name, compress) in all_formats() {
        let whole = compress(b"k1\n");
        let torn = [&compress(b"k2\n")[..7], &whole].concat();
        for tail in [&b"k2\n"[..], b"x", b"a whole line of text\n", b"\0\0\0\0\0x", &torn, &SKIPPABLE[..10]] {
            let seen = Seen::everywhere(&[&whole, tail].concat());
            assert!(seen.text().starts_with(b"k1\n") && seen.errors.len() == 1, "{name} {tail:?}");
        }
    }
}

#[test]
fn every_cut_is_reported_after_a_true_prefix() {
    let text = lines(40);
    for (name, compress) in all_formats() {
        let whole = compress(&text);
        // One byte, or three letters, may as well be text. Four are an empty legacy frame.
        let shortest = match name {
            "bzip2" => 4,
            "legacy lz4" => 5,
            _ => 2,
        };
        for len in shortest..whole.len() {
            let seen = Seen::in_stream(&whole[..len]).failed(Damaged, "unexpected end");
            assert!(text.starts_with(&seen.text()), "{name} cut at {len}");
        }
        if name != "legacy lz4" {
            assert_eq!(Seen::everywhere(&whole[..whole.len() - 2]).text(), text, "{name}");
        }
    }
}

#[test]
fn a_cut_costs_only_the_text_near_it() {
    let text = lines(30_000);
    for (name, compress) in all_formats() {
        let whole = compress(&text);
        let intact = Seen::in_file(&whole[..whole.len() * 7 / 10]).failed(Damaged, "unexpected end").text();
        let block = if matches!(name, "zstd" | "bzip2") { 128 << 10 } else { 0 };
        assert!(text.starts_with(&intact) && intact.len() + block > text.len() * 68 / 100, "{name}: {}", intact.len());
    }
}

#[test]
fn no_flipped_bit_changes_the_text_in_silence() {
    let text = lines(12);
    for (name, compress) in CHECKED {
        let whole = compress(&text);
        // With its magic number gone, a file is not known for compressed.
        for position in 6..whole.len() {
            let mut damaged = whole.clone();
            damaged[position] ^= 1 << (position % 8);
            let seen = Seen::in_stream(&damaged);
            assert!(!seen.errors.is_empty() || seen.text() == text, "{name} at {position}");
        }
    }
}

#[test]
fn a_wrong_checksum_comes_after_all_of_the_text() {
    let text = lines(9_000);
    for ((name, compress), from_end) in CHECKED.into_iter().zip([8, 1, 10, 2, 1, 1]) {
        let mut damaged = compress(&text);
        let position = damaged.len() - from_end;
        damaged[position] ^= 1;
        assert!(Seen::in_file(&damaged).failed(Damaged, "corrupt").text() == text, "{name}");
    }
}

#[test]
fn text_may_begin_like_a_magic_number() {
    let texts: [&[u8]; 14] = [
        b"BZh hit\n",
        b"BZh",
        b"BZh9 hit\n",
        b"BZh9\n",
        b"BZh91AY&SY\n",
        b"BZh91AY&SY is how bzip2 begins, caf\xe9\n",
        b"PK hit\n",
        b"PK",
        b"(",
        b"(\xb5m) hit\n",
        b"P*M hit\n",
        b"\x1f hit\n",
        b"\x1f\x8b hit\n",
        b"\xfd7 hit\n",
    ];
    let ustar = [&[b'a'; 257][..], b"ustar  hit\n", &lines(30)].concat();
    for text in texts.into_iter().chain([&ustar[..]]) {
        assert_eq!(Seen::everywhere(text).sound().text(), text);
        assert_eq!(crate::input::Kind::of_head(b"", text), crate::input::Kind::Plain);
    }
}

#[test]
fn zstd_windows_are_taken_up_to_two_gib() {
    let frame = |window_log: u8| [b"\x28\xb5\x2f\xfd\0", &[(window_log - 10) << 3][..], b"\x21\0\0hit\n"].concat();
    assert_eq!(Seen::everywhere(&frame(31)).sound().text(), b"hit\n");
    Seen::everywhere(&frame(32)).failed(Limit, "window of more than 2 GiB");
    Seen::everywhere(b"\x28\xb5\x2f\xfd\x01\0\x07\x21\0\0hit\n").failed(Unsupported, "dictionary");
}

#[test]
fn xz_windows_are_taken_up_to_two_gib() {
    let with_window = |code| {
        let mut file = xz(b"hit\n");
        let header_end = 12 + usize::from(file[12]) * 4;
        file[16] = code;
        let checksum = crc32fast::hash(&file[12..header_end]);
        file[header_end..][..4].copy_from_slice(&checksum.to_le_bytes());
        Seen::in_stream(&file)
    };
    assert_eq!(with_window(38).sound().text(), b"hit\n");
    with_window(39).failed(Limit, "window of more than 2 GiB");
}

#[test]
fn four_layers_are_unwrapped_and_a_fifth_is_refused() {
    let four = gzip(&zstd(&xz(&lz4(b"hit\n"))));
    assert_eq!(Seen::everywhere(&four).sound().text(), b"hit\n");
    assert!(Seen::everywhere(&bzip2(&four)).failed(Limit, "nest more than 4 deep").texts.is_empty());
}
