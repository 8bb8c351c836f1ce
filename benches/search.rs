//! The scan and the decoder on one thread, beside the floor of merely reading the stored bytes.
//!
//! Set `FLZ_BENCH_TEXT` to measure a file of your own instead of a generated log.

use std::hint::black_box;
use std::io::Read;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use flz::archive::{self, Archive, PackOptions};
use flz::search::Query;

/// Few phrases can matter to the first, and many to the second.
const PATTERNS: [(&str, &str); 2] =
    [("rare literal", "needle in a haystack"), ("common classes", "[a-z] [a-z]+ [0-9] ")];

fn text() -> Vec<u8> {
    if let Some(path) = std::env::var_os("FLZ_BENCH_TEXT") {
        return std::fs::read(path).expect("FLZ_BENCH_TEXT names a readable file");
    }
    let mut random = fastrand::Rng::with_seed(1);
    let words: Vec<String> =
        (0..20_000).map(|_| (0..random.usize(2..10)).map(|_| random.lowercase()).collect()).collect();
    let mut text = String::new();
    while text.len() < 48 << 20 {
        // Nested bounds make some words far more common than others.
        let bound = 1 << random.u32(1..15);
        text += &words[random.usize(..bound)];
        text.push(if random.u8(..12) == 0 { '\n' } else { ' ' });
    }
    text.into_bytes()
}

fn search(criterion: &mut Criterion) {
    let (text, folder) = (text(), tempfile::tempdir().unwrap());
    for codec in ["lzw-learned", "lzw"] {
        let path = folder.path().join(codec);
        let options = PackOptions::new().codec(codec.parse().unwrap());
        archive::create(&path, &options, |new| new.add("text", &text[..])).unwrap();
        let mut group = criterion.benchmark_group(codec);
        group.throughput(Throughput::Bytes(text.len() as u64)).sample_size(10);
        group.warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));

        let stored = std::fs::read(&path).unwrap();
        group.bench_function("read", |bencher| {
            bencher
                .iter(|| black_box(&stored).as_chunks().0.iter().fold(0, |all, &word| all ^ u64::from_le_bytes(word)));
        });
        for (name, pattern) in PATTERNS {
            let searcher = Query::extended(pattern).threads(1).compile().unwrap();
            assert_eq!(searcher.count_file(&path).unwrap(), searcher.count_text(&text).unwrap());
            group.bench_function(format!("scan, {name}"), |bencher| {
                bencher.iter(|| searcher.count_file(&path).unwrap())
            });
        }

        let (archive, mut decoded) = (Archive::open(&path).unwrap(), Vec::new());
        let decode = |decoded: &mut Vec<u8>| {
            decoded.clear();
            archive.member("text").unwrap().reader().read_to_end(decoded).unwrap()
        };
        decode(&mut decoded);
        assert!(decoded == text);
        group.bench_function("decode", |bencher| bencher.iter(|| decode(&mut decoded)));
    }
}

criterion_group!(benches, search);
criterion_main!(benches);
