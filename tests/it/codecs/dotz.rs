//! `.Z` streams, against gzip and ncompress.

use std::fs;

use super::{decode, encode};
use crate::support::{Scratch, log, shared_data};

fn filter(program: &str, args: &[&str], input: &[u8]) -> Vec<u8> {
    let output = Scratch::new().command(program).args(args).write_stdin(input).output().unwrap();
    assert!(output.status.success(), "{program} {args:?}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// Changes character twice, so that a full dictionary stops paying at every width.
fn changing_text() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    [log(1, 8000), (0..200_000).map(|_| random.u8(..)).collect(), log(2, 3000)].concat()
}

#[test]
#[ignore = "needs gzip and compress"]
fn gzip_and_ncompress_read_what_we_write() {
    for text in [Vec::new(), b"a".to_vec(), changing_text()] {
        for bits in 10..=16 {
            let stream = encode(&format!("compress,bits={bits}"), &text);
            assert!(filter("gzip", &["-dc"], &stream) == text, "gzip, {bits} bits");
            assert!(filter("compress", &["-dc"], &stream) == text, "compress, {bits} bits");
        }
    }
}

#[test]
#[ignore = "needs compress"]
fn we_read_what_ncompress_writes_and_write_little_more() {
    let text = changing_text();
    for bits in 10..=16 {
        let theirs = filter("compress", &["-fc", &format!("-b{bits}")], &text);
        assert!(decode("compress", &theirs).unwrap() == text, "{bits} bits");
        let ours = encode(&format!("compress,bits={bits}"), &text);
        assert!(ours.len() < theirs.len() * 105 / 100, "{bits} bits: {} against {}", ours.len(), theirs.len());
    }
}

#[test]
#[ignore = "needs gzip and ../shared/data"]
fn files_from_the_wild_decode_as_gzip_decodes_them() {
    let paths: Vec<_> = fs::read_dir(shared_data("dotz")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let stream = fs::read(&path).unwrap();
        assert!(decode("compress", &stream).unwrap() == filter("gzip", &["-dc"], &stream), "{}", path.display());
    }
}
