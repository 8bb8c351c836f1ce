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

/// A reader that took a filter or a bound for something else would hide lines, and report no damage.
#[test]
fn the_filters_bounds_and_parity_of_a_large_golden_archive_keep_their_meaning() {
    for version in 2..=flz::archive::FORMAT_VERSION {
        let scratch = Scratch::new();
        let mut bytes = fs::read(format!("{}/tests/golden/large/v{version}.flz", env!("CARGO_MANIFEST_DIR"))).unwrap();
        scratch.write("old.flz", &bytes);
        scratch.shell_ok("flz verify old.flz; flz unpack old.flz");
        let skipped_bytes = |flags: &str, cause: &str| -> u64 {
            let expected = scratch.shell_ok(&format!("flz grep -rn {flags} logs"));
            let script = format!("flz grep -n --stats {flags} old.flz 2>stats");
            assert!(scratch.shell_ok(&script) == expected, "{flags}");
            scratch.shell_ok(&format!("sed -n 's/.*skipped by {cause}: //p' stats")).trim().parse().unwrap()
        };
        for term in scratch.shell_ok("grep -ohE '[0-9a-f]{14}|port=[0-9]+' logs/[it]* | sed -n 1~701p").lines() {
            let skipped = skipped_bytes(&format!("-i {}", term.to_uppercase()), "the filter");
            assert!(skipped > 0 || term.starts_with("port"), "{term}");
        }
        skipped_bytes("'évincé 7 '", "the filter");
        for since in ["2024-04-30T22:01Z", "2024-05-01T00:01Z", "2024-05-01T22:00Z"] {
            let until = since.replace('Z', ":30Z");
            // The bounds of version 2 were found by other rules, so they must skip nothing.
            let skipped = skipped_bytes(&format!("--since {since} --until {until} ''"), "time");
            assert!(if version == 2 { skipped == 0 } else { skipped > 1 << 20 }, "{since}");
        }
        scratch.shell_ok("flz compact old.flz");
        assert!(skipped_bytes("--since 2024-05-01T22:00Z --until +30s ''", "time") > 1 << 20);

        bytes[100_000..][..4096].fill(0);
        scratch.write("holed.flz", bytes);
        scratch.expect("flz cat holed.flz | cmp - <(flz cat old.flz)", "", 0, "holed.flz");
    }
}
