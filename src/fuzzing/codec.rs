//! Codec specs, raw streams and `.Z` files: a search must agree with the decoder, damage included.

use std::ops::ControlFlow;

use super::{MOST_TEXT_BYTES, SEARCHERS, as_file, is_plain, sample_text};
use crate::codec::{Capped, Codec};

const SPECS: &[&str] = &[
    "lzw-learned",
    "lzw",
    "lzw,bits=9",
    "lzw,bits=9,full=reset",
    "lzw,bits=10,codes=variable,full=reset,parse=fpa",
    "lzw,bits=9,codes=phase-in,parse=flexible",
    "lzw,bits=9,full=reset,parse=flexible",
    "lzw,bits=17,codes=phase-in",
    "lzw,bits=24",
    "lzw,bits=24,codes=variable,parse=fpa",
    "lzss",
    "lzss,bits=18,match=hash",
    "lzss,codes=variable",
    "lzss,bits=18,codes=variable",
    "lzss-wide",
    "lzss-wide,symbol-bits=9",
    "lzss-wide,symbol-bits=21",
    "lzss-wide,symbol-bits=32",
    "lz77",
    "lz77,window-bits=8,length-bits=1",
    "lz77,window-bits=28,length-bits=7",
    "compress,bits=10",
];

fn parse(spec: &[u8]) -> Option<Codec> {
    String::from_utf8_lossy(spec).parse().ok()
}

pub(super) fn spec_seeds() -> Vec<Vec<u8>> {
    SPECS.iter().map(|spec| spec.as_bytes().to_vec()).collect()
}

pub(super) fn check_spec(spec: &[u8]) {
    let Some(codec) = parse(spec) else { return };
    assert_eq!(parse(codec.to_string().as_bytes()), Some(codec));
    // The spec is a text like any other, and whatever it allows must work.
    assert_eq!(decode(codec, &codec.encode(spec).unwrap()), Some((spec.to_vec(), true)));
}

/// A spec, a newline, and a stream.
pub(super) fn raw_seeds() -> Vec<Vec<u8>> {
    let seed = |spec: &str, text: &[u8]| {
        [spec.as_bytes(), b"\n", &parse(spec.as_bytes()).unwrap().encode(text).unwrap()].concat()
    };
    SPECS.iter().flat_map(|spec| [seed(spec, b"line 7\r\neeeeeeeee"), seed(spec, &sample_text(120))]).collect()
}

pub(super) fn check_raw(input: &[u8]) {
    let mut parts = input.splitn(2, |&byte| byte == b'\n');
    let (Some(codec), Some(stream)) = (parts.next().and_then(parse), parts.next()) else { return };
    let Some((text, is_sound)) = decode(codec, stream) else { return };
    for searcher in &*SEARCHERS {
        let expected = is_sound.then(|| searcher.count_text(&text).unwrap());
        assert_eq!(searcher.count_raw(codec, stream).ok(), expected, "{codec}");
    }
}

pub(super) fn dotz_seeds() -> Vec<Vec<u8>> {
    let compress = |spec: &[u8], lines| parse(spec).unwrap().encode(&sample_text(lines)).unwrap();
    let cleared = b"\x1f\x9d\x90\x61\xc4\x00\x04\0\0\0\0\0\x63\x02\x2a\x00".to_vec();
    let mut seeds =
        vec![cleared, compress(b"compress", 9), compress(b"compress", 150), compress(b"compress,bits=10", 300)];
    // The same codes under other headers: nine bits at most, and no block mode.
    seeds.extend([0x89, 0x10, 0x09].map(|flags| [&[0x1f, 0x9d, flags][..], &seeds[2][3..]].concat()));
    seeds
}

pub(super) fn check_dotz(stream: &[u8]) {
    let Some((text, is_sound)) = decode(parse(b"compress").unwrap(), stream) else { return };
    if !stream.starts_with(b"\x1f\x9d") || !is_plain(&text) {
        return;
    }
    // A line that damage cuts short is not matched.
    let text = if is_sound { &text } else { &text[..memchr::memrchr(b'\n', &text).map_or(0, |end| end + 1)] };
    let file = as_file(stream);
    for searcher in &*SEARCHERS {
        let mut count = 0;
        let outcome = searcher.search_file(&file, |line| {
            assert!(text[line.offset as usize..].starts_with(line.text));
            count += 1;
            ControlFlow::Continue(())
        });
        assert_eq!((count, outcome.is_ok()), (searcher.count_text(text).unwrap(), is_sound));
    }
}

/// The intact text and whether that is all, unless it is too long.
fn decode(codec: Codec, stream: &[u8]) -> Option<(Vec<u8>, bool)> {
    let mut text = Vec::new();
    let is_sound = codec.decode(stream, Capped::new(&mut text, MOST_TEXT_BYTES)).is_ok();
    (text.len() < MOST_TEXT_BYTES).then_some((text, is_sound))
}
