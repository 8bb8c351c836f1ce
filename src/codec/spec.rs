//! Codec specs such as `lzw,bits=12,full=reset`: one table drives parsing, printing and errors.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::lzw::{CodeForm, Full, Lzw, Parse};
use super::window::{Lz77, Lzss, LzssWide};
use crate::{Error, Result};

/// The settings of a codec's options, in the table's order: a number, or the index of a word.
type Settings = [u8; 4];

/// A codec's family and options.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Spec {
    family: u8,
    settings: Settings,
}

/// What a spec means.
#[derive(Clone, Copy)]
pub(super) enum Method {
    Learned,
    Lzw(Lzw),
    Lzss(Lzss),
    LzssWide(LzssWide),
    Lz77(Lz77),
    Compress { bits: u32 },
}

/// When a segment is stored as templates and values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Templating {
    WhereItPays,
    Always,
    Never,
}

struct Family {
    name: &'static str,
    options: &'static [(&'static str, Choices)],
    method: fn([u32; 4]) -> Method,
}

enum Choices {
    /// The first is the default.
    Words(&'static [&'static str]),
    Numbers {
        default: u8,
        ranges: &'static [RangeInclusive<u8>],
    },
}

use Choices::{Numbers, Words};

/// Archives record specs without their defaults, so a default can never change.
const FAMILIES: &[Family] = &[
    Family {
        name: "lzw-learned",
        options: &[("templates", Words(&["auto", "always", "never"]))],
        method: |_| Method::Learned,
    },
    Family {
        name: "lzw",
        options: &[
            ("bits", Numbers { default: 16, ranges: &[9..=24] }),
            ("codes", Words(&["fixed", "variable", "phase-in", "aligned"])),
            ("full", Words(&["freeze", "reset"])),
            ("parse", Words(&["greedy", "flexible", "fpa"])),
        ],
        method: |[bits, codes, full, parse]| {
            Method::Lzw(Lzw {
                bits,
                codes: [CodeForm::Fixed, CodeForm::Variable, CodeForm::PhaseIn, CodeForm::Aligned][codes as usize],
                full: [Full::Freeze, Full::Reset][full as usize],
                parse: [Parse::Greedy, Parse::Flexible, Parse::Fpa][parse as usize],
            })
        },
    },
    Family {
        name: "lzss",
        options: &[
            ("bits", Numbers { default: 16, ranges: &[16..=16, 18..=18] }),
            ("codes", Words(&["fixed", "variable"])),
            ("match", Words(&["longest", "hash"])),
            ("shortest", Numbers { default: 3, ranges: &[2..=3] }),
        ],
        method: |[bits, codes, finder, shortest]| {
            Method::Lzss(Lzss {
                flag_bits: if bits == 16 { 1 } else { 2 },
                is_fixed: codes == 0,
                is_hashed: finder == 1,
                shortest: shortest as usize,
            })
        },
    },
    Family {
        name: "lzss-wide",
        options: &[("symbol-bits", Numbers { default: 16, ranges: &[9..=32] })],
        method: |[symbol_bits, ..]| Method::LzssWide(LzssWide { symbol_bits }),
    },
    Family {
        name: "lz77",
        options: &[
            ("window-bits", Numbers { default: 10, ranges: &[8..=16, 20..=20, 24..=24, 28..=28] }),
            ("length-bits", Numbers { default: 5, ranges: &[1..=7] }),
        ],
        method: |[window_bits, length_bits, ..]| Method::Lz77(Lz77 { window_bits, length_bits }),
    },
    Family {
        name: "compress",
        options: &[("bits", Numbers { default: 16, ranges: &[10..=16] })],
        method: |[bits, ..]| Method::Compress { bits },
    },
];

impl Choices {
    fn default(&self) -> u8 {
        match self {
            Words(_) => 0,
            Numbers { default, .. } => *default,
        }
    }

    fn parse(&self, value: &str) -> Option<u8> {
        match self {
            Words(words) => words.iter().position(|&word| word == value).map(|index| index as u8),
            Numbers { ranges, .. } => {
                value.parse().ok().filter(|number| ranges.iter().any(|range| range.contains(number)))
            }
        }
    }

    fn describe(&self) -> String {
        match self {
            Words(words) => one_of(words.iter()),
            Numbers { ranges, .. } => one_of(ranges.iter().map(|range| match (range.start(), range.end()) {
                (low, high) if low == high => low.to_string(),
                (low, high) => format!("{low} to {high}"),
            })),
        }
    }
}

/// `a, b or c`.
fn one_of(choices: impl Iterator<Item = impl ToString>) -> String {
    let mut choices: Vec<String> = choices.map(|choice| choice.to_string()).collect();
    let last = choices.pop().unwrap_or_default();
    if choices.is_empty() { last } else { format!("{} or {last}", choices.join(", ")) }
}

impl Spec {
    fn family(self) -> &'static Family {
        &FAMILIES[usize::from(self.family)]
    }

    pub(super) fn method(self) -> Method {
        (self.family().method)(self.settings.map(u32::from))
    }

    pub(super) fn templates(self) -> Templating {
        match (self.method(), self.settings[0]) {
            (Method::Learned, 0) => Templating::WhereItPays,
            (Method::Learned, 1) => Templating::Always,
            _ => Templating::Never,
        }
    }
}

impl FromStr for Spec {
    type Err = Error;

    fn from_str(spec: &str) -> Result<Self> {
        let mut parts = spec.split(',');
        let name = parts.next().unwrap_or_default();
        let Some(family) = FAMILIES.iter().position(|family| family.name == name) else {
            let names = one_of(FAMILIES.iter().map(|family| family.name));
            return Err(Error::invalid(format_args!("unknown codec {name:?}: choose {names}")));
        };
        let options = FAMILIES[family].options;
        let mut given = [None; 4];
        for part in parts {
            let (key, value) = part.split_once('=').unwrap_or((part, ""));
            let Some(index) = options.iter().position(|&(known, _)| known == key) else {
                let keys = one_of(options.iter().map(|(key, _)| key));
                return Err(Error::invalid(format_args!("{name} has no option {key:?}: it takes {keys}")));
            };
            let choices = &options[index].1;
            let setting = choices.parse(value).ok_or_else(|| {
                Error::invalid(format_args!("{name} cannot have {key}={value:?}: choose {}", choices.describe()))
            })?;
            if given[index].replace(setting).is_some() {
                return Err(Error::invalid(format_args!("{name} has {key} twice")));
            }
        }
        let default = |index: usize| options.get(index).map_or(0, |(_, choices)| choices.default());
        Ok(Self { family: family as u8, settings: std::array::from_fn(|index| given[index].unwrap_or(default(index))) })
    }
}

/// The shortest spec: the name, then the options that differ from their defaults.
impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut spec = self.family().name.to_owned();
        for ((key, choices), setting) in self.family().options.iter().zip(self.settings) {
            spec += &match choices {
                _ if setting == choices.default() => continue,
                Words(words) => format!(",{key}={}", words[usize::from(setting)]),
                Numbers { .. } => format!(",{key}={setting}"),
            };
        }
        f.pad(&spec)
    }
}
