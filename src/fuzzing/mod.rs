//! What the fuzzer does to each parser, and the seeds that it starts from.
//!
//! The programs in `fuzz/` run these checks under coverage guidance, and `cargo test` runs them on
//! seeded mutations. A check panics on a wrong answer; an error is a right answer to bad input.

mod archive;
mod codec;
mod fields;
#[cfg(feature = "formats")]
mod input;
mod pattern;
mod reseal;
#[cfg(test)]
mod tests;

use std::io::Write;
use std::sync::LazyLock;

use tempfile::NamedTempFile;

use crate::search::{Query, Searcher};

/// A few bytes can stand for gigabytes, and the rest of such a text teaches nothing.
const MOST_TEXT_BYTES: usize = 1 << 20;

pub struct Target {
    pub name: &'static str,
    pub check: fn(&[u8]),
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const TARGETS: &[Target] = &[
    Target { name: "archive", check: archive::check, seeds: archive::seeds },
    Target { name: "templates", check: archive::check, seeds: archive::template_seeds },
    Target { name: "codec", check: codec::check_raw, seeds: codec::raw_seeds },
    Target { name: "dotz", check: codec::check_dotz, seeds: codec::dotz_seeds },
    Target { name: "spec", check: codec::check_spec, seeds: codec::spec_seeds },
    Target { name: "fields", check: fields::check, seeds: fields::seeds },
    Target { name: "pattern", check: pattern::check, seeds: pattern::seeds },
    #[cfg(feature = "formats")]
    Target { name: "input", check: input::check, seeds: input::seeds },
];

/// A rare literal, a pattern that most phrases matter to, and one that spans values. They take different paths.
static SEARCHERS: LazyLock<[Searcher; 3]> = LazyLock::new(|| {
    [Query::literal("line 7"), Query::extended("^l.*[2-5]$|e{2}"), Query::extended("1 [0-9]* 5|4000-8|2:0")]
        .map(|query| query.threads(1).compile().unwrap())
});

fn sample_text(lines: usize) -> Vec<u8> {
    (0..lines).flat_map(|line| format!("line {line} of {}\n", line * line * 7919 % 1009).into_bytes()).collect()
}

fn as_file(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

/// Whether a search would take `text` as it stands, neither unwrapping it nor dropping a mark.
fn is_plain(text: &[u8]) -> bool {
    crate::input::Kind::of_head(b"", text) == crate::input::Kind::Plain && !text.starts_with("\u{feff}".as_bytes())
}
