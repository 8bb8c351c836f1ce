//! Compressed files as they turn up: cut, joined, misnamed, empty, or from old writers.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;

use super::wrap::{self, STREAMS, dotz, gzip, numbers};
use crate::support::{FLZ, Scratch};

#[test]
fn a_cut_file_keeps_its_matches_and_its_neighbours() {
    let dir = Scratch::new();
    let whole = gzip(b"hit 2\nmiss\n");
    dir.write("a", gzip(b"hit 1\n"));
    dir.write("b", &whole[..whole.len() - 8]);
    dir.write("c", gzip(b"hit 3\n"));
    dir.grep("hit a b c").prints_and_says("a:hit 1\nb:hit 2\nc:hit 3\n", 2, "flz: b: ");
    dir.grep("-c hit b").prints_and_says("1\n", 2, "flz: b: ");
    dir.grep("absent b").prints_and_says("", 2, "flz: b: ");
    dir.grep("-s absent b").prints("", 2);
    dir.grep_piped("--label=feed absent", &dir.read("b")).prints_and_says("", 2, "flz: feed: ");
}

#[test]
fn joined_streams_are_one_text() {
    let dir = Scratch::new();
    for compress in STREAMS {
        dir.write("f", [compress(b"red\ngre"), compress(b""), compress(b"en\ngrey\n")].concat());
        dir.grep("-n gre f").prints("2:green\n3:grey\n", 0);
    }
}

#[test]
fn bytes_after_a_stream_are_damage_unless_they_are_zeros() {
    let dir = Scratch::new();
    let first = &gzip(b"k1\n")[..];
    dir.write("torn", [first, &gzip(b"k2\n")[..12], first].concat());
    dir.write("junk", [first, b"k2\n"].concat());
    dir.write("pad", [first, &[0; 512]].concat());
    dir.grep("k torn").prints_and_says("k1\n", 2, "flz: torn: ");
    dir.grep("k junk").prints_and_says("k1\n", 2, "flz: junk: ");
    dir.grep("k pad").prints("k1\n", 0);
}

#[test]
fn the_content_tells_the_format_not_the_name() {
    let dir = Scratch::new();
    dir.write("a.Z", gzip(b"hit\n"));
    dir.write("b.gz", dotz(b"hit\n", 16));
    dir.write("c.zst", "hit\n");
    dir.write("d", "BZh hit\n");
    dir.grep("hit a.Z b.gz c.zst d").prints("a.Z:hit\nb.gz:hit\nc.zst:hit\nd:BZh hit\n", 0);
    dir.grep_piped("-H --label=in hit", &dir.read("b.gz")).prints("in:hit\n", 0);
}

#[test]
fn an_empty_text_has_no_lines_and_no_damage() {
    let dir = Scratch::new();
    dir.write("a.gz", "");
    dir.write("b.gz", gzip(b""));
    dir.write("c.Z", b"\x1f\x9d\x90");
    dir.grep("-c '' a.gz b.gz c.Z").prints("a.gz:0\nb.gz:0\nc.Z:0\n", 1);
}

#[test]
fn zstd_may_declare_the_longest_window() {
    let dir = Scratch::new();
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(31).unwrap();
    encoder.write_all(b"hit\n").unwrap();
    let frame = encoder.finish().unwrap();
    assert_eq!(frame[5] >> 3, 31 - 10, "the frame's window exponent");
    dir.write("f", frame);
    dir.grep("hit f").prints("hit\n", 0);
}

/// A `.Z` file with this third header byte, and runs of codes, each with its width.
fn dotz_of(flags: u8, runs: &[(usize, &[u16])]) -> Vec<u8> {
    let bits: Vec<u8> = (runs.iter())
        .flat_map(|&(width, codes)| {
            codes.iter().flat_map(move |code| (0..width).map(move |bit| (code >> bit & 1) as u8))
        })
        .collect();
    let bytes = bits.chunks(8).map(|bits| bits.iter().rfold(0, |byte, bit| byte << 1 | bit));
    [0x1f, 0x9d, flags].into_iter().chain(bytes).collect()
}

fn literals(text: &str) -> Vec<u16> {
    text.bytes().map(u16::from).collect()
}

/// The block-mode codes of `text`, with a table that stops at 512 entries.
fn nine_bit_codes(text: &[u8]) -> Vec<u16> {
    let mut table = HashMap::new();
    let (mut codes, mut phrase) = (Vec::new(), u16::from(text[0]));
    for &byte in &text[1..] {
        phrase = table.get(&(phrase, byte)).copied().unwrap_or_else(|| {
            codes.push(phrase);
            if table.len() < 255 {
                table.insert((phrase, byte), 257 + table.len() as u16);
            }
            byte.into()
        });
    }
    codes.push(phrase);
    codes
}

#[test]
fn dotz_skips_the_padding_after_a_clear() {
    let dir = Scratch::new();
    dir.write("a.Z", dotz_of(0x90, &[(9, &[97, 98, 256]), (9, &[511; 5]), (9, &[99, 257, 10])]));
    dir.write("b.Z", dotz(&numbers(30_000), 10));
    dir.grep("'' a.Z").prints("abccc\n", 0);
    dir.grep("-nx 29999 b.Z").prints("29999:29999\n", 0);
}

#[test]
fn dotz_of_nine_bits_still_widens_to_ten() {
    let dir = Scratch::new();
    dir.write("old.Z", dotz_of(0x89, &[(9, &literals(&"a\n".repeat(128))), (10, &literals("b\n"))]));
    dir.write("bad.Z", dotz_of(0x89, &[(9, &nine_bit_codes(&numbers(400)))]));
    dir.grep("-nx b old.Z").prints("129:b\n", 0);
    dir.grep("-x -e 7 -e 399 bad.Z").prints_and_says("7\n", 2, "flz: bad.Z: ");
}

#[test]
fn dotz_without_block_mode_has_no_clear_code() {
    let dir = Scratch::new();
    dir.write("a.Z", dotz_of(0x10, &[(9, &[97, 98, 256, 258, 10])]));
    dir.write(
        "b.Z",
        dotz_of(0x10, &[(9, &literals(&("a\n".repeat(128) + "b"))), (9, &[0; 7]), (10, &literals("c\n"))]),
    );
    dir.write("bad.Z", dotz_of(0x10, &[(9, &nine_bit_codes(b"abababa\n"))]));
    dir.grep("-n b a.Z b.Z").prints("a.Z:1:abababa\nb.Z:129:bc\n", 0);
    dir.grep("zz bad.Z").prints_and_says("", 2, "flz: bad.Z: ");
}

#[test]
fn dotz_damage_is_reported_where_it_shows() {
    let dir = Scratch::new();
    dir.write("a.Z", dotz_of(0x90, &[(9, &[97, 10, 300, 98, 10])]));
    dir.write("cut.Z", &dotz(&numbers(30_000), 16)[..1001]);
    dir.grep("a a.Z").prints_and_says("a\n", 2, "flz: a.Z: ");
    dir.grep("-x 496 cut.Z").prints_and_says("496\n", 2, "flz: cut.Z: ");
}

#[test]
fn each_member_is_a_text_of_its_own() {
    let dir = Scratch::new();
    let members: &wrap::Members = &[("a", b"x\nhit"), ("b", b"hit\n")];
    dir.write("b", "hit\n");
    for (two, one) in wrap::archives(members).into_iter().zip(wrap::archives(&members[..1])) {
        dir.write("two", two);
        dir.write("one", one);
        dir.grep("-n -B1 hit two").prints("a-1-x\na:2:hit\n--\nb:1:hit\n", 0);
        dir.grep("-c hithit two").prints("a:0\nb:0\n", 1);
        dir.grep("-n hit one").prints("2:hit\n", 0);
        dir.grep("-l hit two b").prints("two{a}\ntwo{b}\nb\n", 0);
        dir.grep("-H hit two").prints("two{a}:hit\ntwo{b}:hit\n", 0);
        dir.grep("-h hit two").prints("hit\nhit\n", 0);
    }
}

#[test]
fn an_inner_archive_adds_its_own_braces() {
    let dir = Scratch::new();
    let inner = wrap::zip(&[("a", b"hit\n"), ("b", b"miss\n")]);
    dir.write("outer", wrap::flz("lzw", &[("c.gz", &gzip(b"hit\n")), ("inner", &inner)]));
    dir.grep("hit outer").prints("c.gz:hit\ninner{a}:hit\n", 0);
    dir.grep("-H hit outer").prints("outer{c.gz}:hit\nouter{inner}{a}:hit\n", 0);
}

#[test]
fn names_are_printed_as_the_bytes_they_are() {
    let dir = Scratch::new();
    let names = [&b"a\nb"[..], b"\xe9:&", b"-v"].map(OsStr::from_bytes);
    names.iter().for_each(|name| dir.write(name, gzip(b"hit\n")));
    let mut command = dir.command(FLZ);
    command.args(["grep", "-lZ", "hit", "--"]).args(names).assert().success().stdout(&b"a\nb\0\xe9:&\0-v\0"[..]);
}

#[test]
fn appended_lines_continue_the_numbering() {
    let dir = Scratch::new();
    dir.write("n.flz", wrap::flz("lzw-learned", &[("n", &numbers(100_000))]));
    dir.command(FLZ).args(["append", "n.flz", "n"]).write_stdin("more\nend").assert().success();
    assert_eq!(dir.flz_ok(&["cat", "--lines", "100001", "n.flz"]), b"more\n");
    assert_eq!(dir.flz_ok(&["tail", "-n", "3", "n.flz"]), b"100000\nmore\nend");
    dir.grep("-n end n.flz").prints("100002:end\n", 0);
}

#[test]
fn z_typed_to_mean_decompress_gets_one_hint() {
    let dir = Scratch::new();
    dir.write("plain", "a\nb\n");
    dir.write("records.gz", gzip(b"a\0b\0"));
    dir.grep("-z a plain").prints("a\nb\n\0", 0);
    dir.grep("-z a records.gz").prints("a\0", 0);
    for packed in [gzip(b"a\nb\n"), dotz(b"a\nb\n", 16), wrap::flz("lzw-learned", &[("f", b"a\nb\n")])] {
        dir.write("f", packed);
        let run = dir.grep("-zh a f f");
        run.prints_and_says("a\nb\n\0a\nb\n\0", 0, "-z isn't needed");
        assert_eq!(run.messages().lines().count(), 1);
    }
}
