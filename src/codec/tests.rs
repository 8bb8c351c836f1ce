//! Every codec and combination of options: round trips, epochs, segments and damage.

use fastrand::Rng;

use super::any::ranges;
use super::lzw::Lzw;
use super::spec::Method;
use super::*;
use crate::ErrorKind;
use crate::Result;
use crate::dictionary::ChapterReader;

pub(super) fn codec(spec: &str) -> Codec {
    spec.parse().unwrap()
}

/// Every spec there is, but for `lzw-learned`, which is slower to set up.
fn every_codec() -> Vec<Codec> {
    let mut specs = Vec::new();
    let mut add = |name: &str, options: &[(&str, Vec<String>)]| {
        specs.extend(options.iter().fold(vec![name.to_owned()], |specs, (key, values)| {
            specs.iter().flat_map(|spec| values.iter().map(move |value| format!("{spec},{key}={value}"))).collect()
        }));
    };
    let words = |words: &str| words.split(' ').map(String::from).collect::<Vec<_>>();
    let numbers = |range: std::ops::RangeInclusive<u32>| range.map(|number| number.to_string()).collect::<Vec<_>>();
    let (forms, parses) = (words("fixed variable phase-in aligned"), words("greedy flexible fpa"));
    add("lzw", &[("bits", numbers(9..=24)), ("codes", forms), ("full", words("freeze reset")), ("parse", parses)]);
    add(
        "lzss",
        &[
            ("bits", words("16 18")),
            ("codes", words("fixed variable")),
            ("match", words("longest hash")),
            ("shortest", words("3 2")),
        ],
    );
    add("lzss-wide", &[("symbol-bits", numbers(9..=32))]);
    add("lz77", &[("window-bits", words("8 9 10 11 12 13 14 15 16 20 24 28")), ("length-bits", numbers(1..=7))]);
    add("compress", &[("bits", numbers(10..=16))]);
    specs.iter().map(|spec| codec(spec)).collect()
}

/// Noise, runs and repeats over an alphabet of random size.
pub(super) fn mixed_text(random: &mut Rng, len: usize) -> Vec<u8> {
    let last_byte = [1, 2, 15, 255][random.usize(..4)];
    let mut text = Vec::new();
    while text.len() < len {
        match (random.u8(..8), random.usize(1..60)) {
            (0, count) => text.extend(std::iter::repeat_n(random.u8(..=last_byte), count)),
            (1..=3, count) if !text.is_empty() => {
                let start = random.usize(..text.len());
                (start..start + count).for_each(|at| text.push(text[at]));
            }
            (_, count) => text.extend((0..count).map(|_| random.u8(..=last_byte))),
        }
    }
    text.truncate(len);
    text
}

fn decode(codec: Codec, stream: &[u8], most_text: usize) -> (Vec<u8>, Result<()>) {
    let mut text = Vec::new();
    let outcome = codec.decode(stream, Capped::new(&mut text, most_text));
    (text, outcome)
}

fn expand_epochs(codec: Codec, stream: &[u8]) -> Option<(Vec<u8>, Result<()>)> {
    let mut text = Vec::new();
    let outcome = codec.epochs(stream, usize::MAX)?.try_for_each(|epoch| {
        match epoch? {
            AnyEpoch::Narrow(epoch) => {
                ChapterReader::default().expand(&epoch.dictionary, &[&epoch.codes, epoch.frozen].concat(), &mut text)
            }
            AnyEpoch::Wide(epoch) => {
                ChapterReader::default().expand(&epoch.dictionary, &[&epoch.codes, epoch.frozen].concat(), &mut text)
            }
        }
        Ok(())
    });
    Some((text, outcome))
}

#[track_caller]
fn check_round_trip(codec: Codec, text: &[u8]) {
    let stream = codec.encode(text).unwrap();
    for (decoded, outcome) in
        [Some(decode(codec, &stream, text.len())), expand_epochs(codec, &stream)].into_iter().flatten()
    {
        assert!(outcome.is_ok() && decoded == text, "{codec} on {} bytes: {outcome:?}", text.len());
    }
}

#[test]
fn every_combination_round_trips() {
    let mut random = Rng::with_seed(3);
    for codec in every_codec().into_iter().chain([Codec::default()]) {
        for len in [0, 1, 2, 3, random.usize(4..300), random.usize(300..12_000)] {
            check_round_trip(codec, &mixed_text(&mut random, len));
        }
        check_round_trip(codec, &vec![random.u8(..); random.usize(..3000)]);
    }
}

#[test]
fn a_text_may_end_at_any_point_around_a_full_dictionary() {
    let mut random = Rng::with_seed(4);
    let small = |codec: &Codec| matches!(codec.0.method(), Method::Lzw(Lzw { bits: 9, .. }));
    for codec in every_codec().into_iter().filter(small) {
        let text: Vec<u8> = (0..760).map(|_| random.u8(..6)).collect();
        (580..text.len()).for_each(|len| check_round_trip(codec, &text[..len]));
        (0..10).for_each(|_| check_round_trip(codec, &mixed_text(&mut random, 20_000)));
    }
}

#[test]
fn long_texts_fill_wide_dictionaries_and_slide_windows() {
    let mut random = Rng::with_seed(5);
    let text: Vec<u8> = (0..9)
        .flat_map(|_| mixed_text(&mut random, 30_000))
        .chain((0..150_001u64).map(|at| (at * at % 65_521) as u8))
        .collect();
    let specs = "lzw lzw,full=reset lzw,codes=variable lzw,bits=17,codes=phase-in lzw,bits=17,codes=variable,full=reset \
        lzw,parse=fpa lzw,parse=flexible,full=reset lzss lzss,bits=18,codes=variable lzss-wide,symbol-bits=13 \
        lzss-wide,symbol-bits=21 lz77 lz77,window-bits=15,length-bits=7 compress compress,bits=11 lzw-learned";
    specs.split(' ').for_each(|spec| check_round_trip(codec(spec), &text));
}

#[test]
fn a_damaged_stream_gives_the_same_text_and_verdict_by_either_reader() {
    let mut random = Rng::with_seed(6);
    for codec in every_codec().into_iter().chain([Codec::default()]) {
        let text = mixed_text(&mut random, 1500);
        let stream = codec.encode(&text).unwrap();
        let cut = stream[..random.usize(..stream.len())].to_vec();
        assert!(
            text.starts_with(&decode(codec, &cut, text.len()).0) || matches!(codec.0.method(), Method::LzssWide(_)),
            "{codec}"
        );
        let noise = (0..random.usize(..200)).map(|_| random.u8(..)).collect();
        let flips = (0..6).map(|_| {
            let mut flipped = stream.clone();
            flipped[random.usize(..stream.len())] ^= 1 << random.u8(..8);
            flipped
        });
        for damaged in flips.chain([cut, noise]) {
            let (decoded, outcome) = decode(codec, &damaged, 1 << 20);
            if let Some((expanded, verdict)) = expand_epochs(codec, &damaged) {
                assert!(expanded == decoded && verdict.is_ok() == outcome.is_ok(), "{codec}");
            }
            assert!(
                outcome.is_ok() || matches!(outcome.unwrap_err().kind(), ErrorKind::Damaged | ErrorKind::Unsupported)
            );
        }
    }
}

#[test]
fn a_piece_must_hold_exactly_its_recorded_length() {
    for codec in ["lzw,bits=12", "lzw,parse=fpa", "lzss", "lzss-wide,symbol-bits=9", "lz77", "compress"].map(codec) {
        let stream = codec.encode(&[b'x'; 5000]).unwrap();
        for (recorded, is_right) in [(4999, false), (5000, true), (5001, false)] {
            let mut text = b"kept".to_vec();
            assert_eq!(codec.decode_stream(&stream, recorded, &mut text).is_ok(), is_right, "{codec}");
            assert_eq!(text.len(), 4 + recorded.min(5000), "{codec}");
        }
    }
    let flexible = codec("lzw,parse=flexible");
    assert!(flexible.epochs(&flexible.encode(&[b'x'; 5000]).unwrap(), 4000).unwrap().any(|epoch| epoch.is_err()));
}

#[test]
fn pieces_of_plain_lzw_share_the_dictionary_that_they_imply() {
    let mut random = Rng::with_seed(7);
    for len in [0, 1, 5000, 900_000] {
        let text = mixed_text(&mut random, len);
        let mut piece_ends: Vec<usize> = (0..300).map(|_| random.usize(..=len)).chain([len]).collect();
        piece_ends.sort_unstable();
        let segment = codec("lzw").encode_segment(&text, &piece_ends, DEFAULT_LEVEL, 1);
        let codes: Vec<u16> = segment.bytes.as_chunks().0.iter().map(|&word| u16::from_le_bytes(word)).collect();
        let dictionary = implied_dictionary(&codes[..codes.len().min(IMPLYING_CODEWORDS)]).unwrap();
        let mut reader = ChapterReader::default();
        for ((piece, coded), &codewords) in ranges(&piece_ends).zip(ranges(&segment.ends)).zip(&segment.codewords) {
            let mut decoded = Vec::new();
            reader.expand(&dictionary, &codes[coded.start / 2..][..codewords], &mut decoded);
            assert!(decoded == text[piece] && coded.len() == 2 * codewords);
        }
    }
    assert!(implied_dictionary(&[256]).is_err() && implied_dictionary(&[97, 257]).is_err());
}

#[test]
fn a_spec_prints_as_one_that_parses_to_the_same_codec() {
    every_codec().into_iter().for_each(|each| assert_eq!(codec(&each.to_string()), each));
    assert_eq!(codec("lzw,parse=greedy,full=reset,bits=16").to_string(), "lzw,full=reset");
    assert_eq!(Codec::default().to_string(), "lzw-learned");
}

#[test]
fn a_bad_spec_lists_the_choices() {
    for (spec, message) in [
        ("zip", r#"unknown codec "zip": choose lzw-learned, lzw, lzss, lzss-wide, lz77 or compress"#),
        ("lzw,width=9", r#"lzw has no option "width": it takes bits, codes, full or parse"#),
        ("lzw-learned,bits=9", r#"lzw-learned has no option "bits": it takes templates"#),
        ("lzw,codes", r#"lzw cannot have codes="": choose fixed, variable, phase-in or aligned"#),
        ("lz77,window-bits=17", r#"lz77 cannot have window-bits="17": choose 8 to 16, 20, 24 or 28"#),
        ("lzss,bits=16,bits=18", "lzss has bits twice"),
    ] {
        assert_eq!(spec.parse::<Codec>().unwrap_err().to_string(), message);
    }
}
