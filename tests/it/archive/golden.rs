//! Archives written by released versions, which every later version must read.

use std::fs;
use std::path::Path;

use super::info;
use crate::support::Scratch;

#[test]
fn every_golden_archive_reads_as_it_was_written() {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden");
    let text = fs::read_to_string(golden.join("text.txt")).unwrap();
    let mut families = std::collections::BTreeSet::new();
    for version in 1..=flz::archive::FORMAT_VERSION {
        for entry in fs::read_dir(golden.join(format!("v{version}"))).unwrap() {
            let (scratch, path) = (Scratch::new(), entry.unwrap().path());
            let archive = path.to_str().unwrap();
            scratch.flz_ok(&["verify", archive]);
            assert_eq!(scratch.flz_ok(&["list", "--all", archive]), b"d/\nd/empty\nd/link\nd/text.txt\n", "{archive}");
            scratch.flz_ok(&["unpack", archive]);
            assert_eq!(scratch.read("d/link"), format!("{text}one more line\n").as_bytes(), "{archive}");
            let matches = text.lines().filter(|line| line.contains("timeout")).count();
            let counted = scratch.flz_ok(&["grep", "-hc", "--include=text.txt", "timeout", archive]);
            assert_eq!(counted, format!("{matches}\n").as_bytes(), "{archive}");
            let totals = info(&scratch, archive);
            assert!(totals["codewords"].as_u64().unwrap() > 0, "{archive} holds no coded text");
            families.insert(totals["codec"].as_str().unwrap().split(',').next().unwrap().to_string());
        }
    }
    assert!(families.iter().eq(["compress", "lz77", "lzss", "lzss-wide", "lzw", "lzw-learned"]));
}
