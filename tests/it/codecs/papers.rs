//! The sizes in `docs/papers.md`. Each must be within 1% of an independent implementation's.
//! `--nocapture` prints them.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::sync::LazyLock;

use super::{decode, encode};
use crate::support::shared_data;

/// The test files, by their names without folders.
static CORPORA: LazyLock<HashMap<String, Vec<u8>>> = LazyLock::new(|| {
    let xz = liblzma::read::XzDecoder::new(File::open(shared_data("paper-corpora.tar.xz")).unwrap());
    let mut files = HashMap::new();
    for entry in tar::Archive::new(xz).entries().unwrap() {
        let (mut entry, mut text) = (entry.unwrap(), Vec::new());
        entry.read_to_end(&mut text).unwrap();
        files.insert(entry.path().unwrap().file_name().unwrap_or_default().to_string_lossy().into_owned(), text);
    }
    files
});

fn stream_bytes(spec: &str, text: &[u8]) -> f64 {
    let stream = encode(spec, text);
    assert!(decode(spec, &stream).unwrap() == text, "{spec}");
    stream.len() as f64
}

/// Takes a file, a spec and the bytes expected.
fn check_sizes<'a>(rows: impl IntoIterator<Item = (&'a str, &'a str, f64)>) {
    let mut misses = Vec::new();
    for (file, spec, expected) in rows {
        let bytes = stream_bytes(spec, &CORPORA[file]);
        let (ratio, error) = (bytes / CORPORA[file].len() as f64, 100.0 * (bytes / expected - 1.0));
        let row = format!("{file} {spec}: {bytes} bytes, ratio {ratio:.4}, {error:+.2}% from the check");
        println!("{row}");
        misses.extend((error.abs() > 1.0).then_some(row));
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
#[ignore = "needs ../shared/data"]
fn klein_and_shapiras_tables() {
    let file = "old-testament.txt";
    let ratios = [
        ("lzw,bits=12", 0.445),
        ("lzw,bits=12,codes=variable", 0.445),
        ("lzw,bits=16", 0.341),
        ("lzw,bits=16,codes=variable", 0.338),
        ("lzw,bits=18", 0.315),
        ("lzw,bits=18,codes=variable", 0.305),
        ("lzss,bits=16", 0.399),
        ("lzss,bits=16,codes=variable", 0.389),
        ("lzss,bits=16,codes=variable,shortest=2", 0.3993),
        ("lzss,bits=18", 0.346),
        ("lzss,bits=18,codes=variable", 0.340),
    ];
    let text = &CORPORA[file];
    check_sizes(ratios.map(|(spec, ratio)| (file, spec, ratio * text.len() as f64)));
    for (bits, codewords) in [(12, 890_036), (16, 511_230), (18, 420_349)] {
        assert_eq!(encode(&format!("lzw,bits={bits}"), text).len() * 8 / bits, codewords);
    }
    for (spec, papers_ratio) in [("lzss,bits=16,match=hash", 0.664), ("lzss,bits=18,match=hash", 0.694)] {
        let ratio = stream_bytes(spec, text) / text.len() as f64;
        println!("{file} {spec}: ratio {ratio:.4}");
        // The paper leaves the details of this form open, and there is no check figure.
        assert!((ratio / papers_ratio - 1.0).abs() < 0.03);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn acharya_and_jajas_table() {
    let kilobytes = [
        ("bib", 64.3, 45.6),
        ("book1", 446.4, 346.0),
        ("book2", 346.5, 259.2),
        ("geo", 84.5, 78.0),
        ("news", 246.6, 188.4),
        ("obj1", 14.7, 13.4),
        ("obj2", 143.4, 123.2),
        ("paper1", 31.0, 24.3),
        ("paper2", 45.5, 35.3),
        ("progc", 22.5, 18.3),
        ("progl", 32.6, 25.9),
        ("progp", 22.9, 18.1),
        ("trans", 50.1, 36.3),
    ];
    check_sizes(kilobytes.into_iter().flat_map(|(file, fixed, phase_in)| {
        [(file, "lzw,bits=12,full=reset", 1e3 * fixed), (file, "lzw,bits=15,codes=phase-in,full=reset", 1e3 * phase_in)]
    }));
}

const PARSES: [&str; 3] =
    ["lzw,bits=24,codes=variable", "lzw,bits=24,codes=variable,parse=flexible", "lzw,bits=24,codes=variable,parse=fpa"];

#[test]
#[ignore = "needs ../shared/data"]
fn matias_rajpoot_and_sahinalps_table() {
    let bytes = [
        ("bible.txt", [1_241_872, 1_189_467, 1_135_345]),
        ("world192.txt", [795_207, 741_781, 677_150]),
        ("paper1", [25_072, 23_908, 23_422]),
        ("trans", [38_236, 35_494, 33_006]),
        ("bib", [46_523, 44_168, 41_954]),
    ];
    check_sizes(
        bytes.into_iter().flat_map(|(file, sizes)| (0..3).map(move |parse| (file, PARSES[parse], sizes[parse].into()))),
    );
}

#[test]
fn each_parse_nears_the_entropy_of_biased_bits_and_fpa_fastest() {
    for chance in [0.7f64, 0.9, 0.97] {
        let mut random = fastrand::Rng::with_seed(1);
        let text: Vec<u8> = (0..1 << 21).map(|_| u8::from(random.f64() < chance)).collect();
        let entropy = -chance * chance.log2() - (1.0 - chance) * (1.0 - chance).log2();
        let mut previous = [f64::MAX; 3];
        for len in [1 << 13, 1 << 17, 1 << 21] {
            let rates = PARSES.map(|spec| 8.0 * encode(spec, &text[..len]).len() as f64 / len as f64);
            println!("chance {chance}, entropy {entropy:.3}, {len} symbols: {rates:.3?} bits each");
            assert!(entropy < rates[2] && rates[2] < rates[1] && rates[1] < rates[0]);
            assert!(rates.iter().zip(previous).all(|(&rate, previous)| rate < previous));
            previous = rates;
        }
    }
}
