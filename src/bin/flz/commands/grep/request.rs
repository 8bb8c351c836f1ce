//! What the command line asks for, flag by flag, and the readers of the flags' values.

use std::ffi::OsString;
use std::num::IntErrorKind;

use crate::times::Times;
use flz::glob::Globs;
use flz::search::{Binary, Scope, Syntax};
use flz::{Error, Result};

pub(in crate::commands::grep) enum PatternSource {
    Text(Vec<u8>),
    File(Vec<u8>),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::commands::grep) enum Folders {
    /// Which fails, and says why.
    #[default]
    Read,
    Recurse,
    Skip,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::commands::grep) enum When {
    #[default]
    Never,
    Auto,
    Always,
}

/// The flags that change which lines the patterns select.
#[derive(Default)]
pub(in crate::commands::grep) struct Matching {
    pub ignore_case: bool,
    pub edits: Option<usize>,
    pub word: bool,
    pub whole_line: bool,
    pub invert: bool,
    pub no_unicode: bool,
    pub keep_cr: bool,
    pub null_data: bool,
    pub and: Vec<Vec<u8>>,
    pub not: Vec<Vec<u8>>,
    pub scope: Scope,
}

#[derive(Default)]
pub(in crate::commands::grep) struct Request {
    pub help: bool,
    pub version: bool,
    /// The pattern, unless `patterns` has one, and then the files.
    pub operands: Vec<OsString>,

    pub patterns: Vec<PatternSource>,
    /// Each file of patterns, and their places among all.
    pub pattern_lists: Vec<(Vec<u8>, std::ops::Range<usize>)>,
    pub syntaxes: Vec<Syntax>,
    pub matching: Matching,

    pub quiet: bool,
    /// Lists the names of the texts that have a selected line (`true`) or have none.
    pub list: Option<bool>,
    pub count: bool,
    pub count_matches: bool,
    pub count_patterns: bool,
    pub histogram: Option<String>,
    pub only_matching: bool,
    pub around: Option<usize>,
    pub json: bool,
    pub max_count: Option<u64>,
    pub no_messages: bool,
    pub stats: bool,

    pub with_name: Option<bool>,
    pub label: Option<Vec<u8>>,
    pub line_numbers: bool,
    pub byte_offsets: bool,
    pub initial_tab: bool,
    pub null_after_name: bool,
    pub line_buffered: bool,
    pub color: When,

    pub before: Option<usize>,
    pub after: Option<usize>,
    /// Stands in for `before` and `after`, whatever the order of the flags.
    pub context: Option<usize>,
    /// `Some(None)` turns the separator off.
    pub group_separator: Option<Option<Vec<u8>>>,

    pub times: Times,
    pub merge: bool,
    pub last: Option<u64>,
    pub records: bool,
    pub record_start: Vec<Vec<u8>>,
    pub fields: Vec<String>,
    pub conditions: Vec<Vec<u8>>,
    pub select: Vec<String>,
    pub count_by: Vec<String>,
    pub kinds: bool,
    pub against: Option<String>,
    pub top: Option<usize>,
    pub csv: bool,
    pub header: bool,

    pub binary: Binary,
    pub folders: Folders,
    pub follow_links: bool,
    /// Unless set, devices are read where they are operands or links are followed.
    pub read_devices: Option<bool>,
    pub globs: Globs,
    pub threads: usize,
    pub no_mmap: bool,
}

impl Request {
    /// Whether the answer depends on the lines' stamps.
    pub(in crate::commands::grep) fn needs_stamps(&self) -> bool {
        let names_time = self.select.iter().chain(&self.count_by).any(|name| name == "@time")
            || self.conditions.iter().any(|it| {
                it.strip_prefix(b"@time").is_some_and(|rest| rest.first().is_some_and(|sign| b" =!<>~".contains(sign)))
            });
        let has_records = self.records && self.record_start.is_empty();
        self.times.has_range() || self.merge || self.histogram.is_some() || has_records || names_time
    }

    /// Whether the output is rows of values.
    pub(in crate::commands::grep) fn has_columns(&self) -> bool {
        !self.select.is_empty() || self.has_groups()
    }

    pub(in crate::commands::grep) fn has_groups(&self) -> bool {
        !self.count_by.is_empty() || self.kinds
    }
}

/// The names of fields, with commas between.
pub(in crate::commands::grep) fn names(value: &[u8]) -> Result<Vec<String>> {
    Ok(text(value)?.iter().flat_map(|list| list.split(',')).map(|name| name.trim().into()).collect())
}

pub(in crate::commands::grep) fn text(value: &[u8]) -> Result<Option<String>> {
    str::from_utf8(value).map(|text| Some(text.into())).map_err(|_| bad_value("value", value, "UTF-8"))
}

/// A decimal number. One too large to hold is as good as the largest.
fn integer(value: &[u8]) -> Option<i64> {
    match str::from_utf8(value).ok()?.trim_ascii_start().parse() {
        Ok(number) => Some(number),
        Err(error) if *error.kind() == IntErrorKind::PosOverflow => Some(i64::MAX),
        Err(error) => (*error.kind() == IntErrorKind::NegOverflow).then_some(i64::MIN),
    }
}

fn bad_value(what: &str, value: &[u8], expected: &str) -> Error {
    Error::invalid(format_args!("invalid {what} '{}': expected {expected}", String::from_utf8_lossy(value)))
}

pub(in crate::commands::grep) fn natural(what: &str, value: &[u8]) -> Result<usize> {
    let number =
        integer(value).filter(|&number| number >= 0).ok_or_else(|| bad_value(what, value, "a number from 0 up"))?;
    Ok(usize::try_from(number).unwrap_or(usize::MAX))
}

pub(in crate::commands::grep) fn context_length(value: &[u8]) -> Result<usize> {
    natural("context length", value)
}

/// A negative count means no limit.
pub(in crate::commands::grep) fn max_count(value: &[u8]) -> Result<Option<u64>> {
    Ok(u64::try_from(integer(value).ok_or_else(|| bad_value("max count", value, "a number"))?).ok())
}

/// The choice with this name, or the only one whose name starts so.
pub(in crate::commands::grep) fn choice<T: Copy>(what: &str, value: &[u8], choices: &[(&str, T)]) -> Result<T> {
    let mut candidates = choices.iter().filter(|(name, _)| name.as_bytes().starts_with(value));
    match (candidates.next(), candidates.next()) {
        (Some(&(_, choice)), None) => Ok(choice),
        _ => {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            Err(bad_value(what, value, &format!("one of {}", names.join(", "))))
        }
    }
}

pub(in crate::commands::grep) fn when(value: &[u8]) -> Result<When> {
    match &value.to_ascii_lowercase()[..] {
        b"never" | b"no" | b"none" => Ok(When::Never),
        b"auto" | b"tty" | b"if-tty" => Ok(When::Auto),
        b"always" | b"yes" | b"force" => Ok(When::Always),
        _ => Err(bad_value("colour mode", value, "one of never, auto, always")),
    }
}
