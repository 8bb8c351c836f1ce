//! Fixed against variable codewords: searching, unpacking and packing raw streams on one thread.
//!
//! The text is the file that `FLZ_BENCH_TEXT` names, or else made-up prose.

use std::hint::black_box;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, BenchmarkId, Criterion, SamplingMode, Throughput};
use flz::codec::Codec;
use flz::search::Query;

/// Each fixed-length codec, then its rivals.
const PAIRS: &str = "lzw,bits=12 lzw,bits=12,codes=variable \
    lzw,bits=12,full=reset lzw,bits=12,codes=variable,full=reset \
    lzw lzw,codes=variable \
    lzw,full=reset lzw,codes=variable,full=reset lzw,codes=phase-in,full=reset \
    lzw,bits=18 lzw,bits=18,codes=variable \
    lzw,bits=24 lzw,bits=24,codes=variable \
    lzss lzss,codes=variable \
    lzss,bits=18 lzss,bits=18,codes=variable";

const OTHERS: &str = "lzw,parse=flexible lzw,parse=fpa lzss,match=hash lzss-wide lz77 lz77,window-bits=24 compress";

/// Four megabytes of invented words, the common ones far more common, as in a language.
fn made_up_prose() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    let letters = b"eeettaaooiinnsshhrrdlcumwfgypb";
    let words: Vec<Vec<u8>> = (0..20_000)
        .map(|_| (0..random.usize(2..10)).map(|_| letters[random.usize(..letters.len())]).collect())
        .collect();
    let mut text = Vec::new();
    while text.len() < 4 << 20 {
        text.extend(&words[(words.len() as f64).powf(random.f64()) as usize - 1]);
        text.push(if random.u8(..12) == 0 { b'\n' } else { b' ' });
    }
    text
}

fn group<'a>(criterion: &'a mut Criterion, name: &str, text: &[u8]) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::BytesDecimal(text.len() as u64)).sampling_mode(SamplingMode::Flat);
    group
}

fn codecs(specs: &str) -> impl Iterator<Item = Codec> {
    specs.split(' ').map(|spec| spec.parse().unwrap())
}

fn decode(codec: Codec, stream: &[u8], text: &mut Vec<u8>) {
    text.clear();
    codec.decode(black_box(stream), text).unwrap();
}

fn search(criterion: &mut Criterion, text: &[u8]) {
    let searcher = Query::extended("th[a-z]+ed").threads(1).compile().unwrap();
    let (expected, mut decoded) = (searcher.count_text(text).unwrap(), Vec::new());
    let mut group = group(criterion, "search", text);
    for codec in codecs(PAIRS) {
        let stream = std::cell::LazyCell::new(|| codec.encode(text).unwrap());
        if codec.to_string().starts_with("lzw") {
            group.bench_function(BenchmarkId::new("on the trie", codec), |bencher| {
                let stream = stream.as_slice();
                bencher.iter(|| assert_eq!(searcher.count_raw(codec, black_box(stream)).unwrap(), expected));
            });
        }
        group.bench_function(BenchmarkId::new("after decoding", codec), |bencher| {
            let stream = stream.as_slice();
            bencher.iter(|| {
                decode(codec, stream, &mut decoded);
                assert_eq!(searcher.count_text(&decoded).unwrap(), expected);
            });
        });
    }
}

fn pack_and_unpack(criterion: &mut Criterion, text: &[u8]) {
    let (mut group, mut decoded) = (group(criterion, "codec", text), Vec::new());
    for codec in codecs(PAIRS).chain(codecs(OTHERS)) {
        group.bench_function(BenchmarkId::new("pack", codec), |bencher| bencher.iter(|| codec.encode(black_box(text))));
        let stream = std::cell::LazyCell::new(|| codec.encode(text).unwrap());
        group.bench_function(BenchmarkId::new("unpack", codec), |bencher| {
            let stream = stream.as_slice();
            bencher.iter(|| decode(codec, stream, &mut decoded));
            assert!(decoded == text);
        });
    }
}

fn main() {
    let text = std::env::var_os("FLZ_BENCH_TEXT").map_or_else(made_up_prose, |path| std::fs::read(path).unwrap());
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    search(&mut criterion, &text);
    pack_and_unpack(&mut criterion, &text);
    criterion.final_summary();
}
