//! Random texts over few letters, so that random patterns match some lines and miss others.

use fastrand::Rng;

use super::{one_in, pick};
use crate::grep::wrap::utf16;

pub const WORDS: [&str; 16] =
    ["a", "b", "ab", "abc", "aab", "ba", "cab", "Ab", "ABC", "foo", "foo_bar", "bar", "x", "0", "10", "2024"];
/// The C library and the `regex` crate agree on the classes and cases of these.
pub const WIDE_WORDS: [&str; 7] = ["é", "É", "été", "яб", "ЯБ", "日本", "a€"];
pub const RARE_WORDS: [&str; 3] = ["needle", "Quartz", "z9"];
const GAPS: [&str; 16] = [" ", " ", " ", " ", " ", "", "", "", "-", ".", ", ", "\t", "_", "+", "(*)", "[$^\\]"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ascii,
    Utf8,
    InvalidUtf8,
    /// With a NUL near the start.
    Binary,
    /// CRs in and after some lines, which only `-U` treats as GNU does.
    StrayCr,
    Crlf,
    Utf8Mark,
    Utf16,
}

impl Kind {
    pub fn new(random: &mut Rng) -> Self {
        use Kind::*;
        pick(random, &[Ascii, Ascii, Ascii, Utf8, Utf8, Utf8, InvalidUtf8, Binary, StrayCr, Crlf, Utf8Mark, Utf16])
    }

    /// Whether flz promises the matches of a cleaner text than the saved one.
    pub fn is_cleaned(self) -> bool {
        matches!(self, Self::Crlf | Self::Utf8Mark | Self::Utf16)
    }
}

pub struct Text {
    pub saved: Vec<u8>,
    pub clean: Vec<u8>,
}

impl Text {
    pub fn new(random: &mut Rng, kind: Kind, size: usize) -> Self {
        let mut clean = Vec::new();
        let longest_line = pick(random, &[3, 8, 8, 20]);
        while clean.len() < size {
            let words =
                if one_in(random, 400) { random.usize(..size.min(2000)) } else { random.usize(..=longest_line) };
            for word in 0..words {
                if word > 0 || one_in(random, 8) {
                    clean.extend(pick(random, &GAPS).bytes());
                }
                clean.extend(word_of(random, kind));
            }
            clean.push(b'\n');
        }
        match kind {
            Kind::Binary => clean.insert(clean.iter().take(200).rposition(u8::is_ascii).unwrap_or(0), 0),
            Kind::Utf16 if clean.is_empty() => clean.push(b'\n'),
            Kind::Crlf | Kind::Utf16 => {}
            _ if one_in(random, 4) => drop(clean.pop()),
            _ => {}
        }
        let text = || str::from_utf8(&clean).unwrap();
        let saved = match kind {
            Kind::Crlf => text().replace('\n', "\r\n").into_bytes(),
            Kind::Utf8Mark => format!("\u{feff}{}", text()).into_bytes(),
            Kind::Utf16 => utf16(text(), pick(random, &[u16::to_le_bytes, u16::to_be_bytes])),
            _ => clean.clone(),
        };
        Self { saved, clean }
    }
}

fn word_of(random: &mut Rng, kind: Kind) -> &'static [u8] {
    match (kind, random.u32(..1000)) {
        (_, 0..3) => pick(random, &RARE_WORDS).as_bytes(),
        (Kind::InvalidUtf8, 3..60) => pick(random, &[b"\xe9", b"\xff", b"\x80", b"\xe6\x97"]),
        (Kind::Binary, 3..60) => pick(random, &[b"\0", b"\0\0\0"]),
        (Kind::StrayCr, 3..200) => b"\r",
        (_, 850..) if kind != Kind::Ascii => pick(random, &WIDE_WORDS).as_bytes(),
        _ => pick(random, &WORDS).as_bytes(),
    }
}
