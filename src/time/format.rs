//! Where a text's lines have their stamps, and how that is told from its content.

use std::sync::LazyLock;

use jiff::fmt::strtime::{self, BrokenDownTime};
use memchr::memmem::Finder;

use super::stamp::{Stamp, Style, read_by_format};
use crate::{Error, Result};

const KEYS: [&str; 4] = ["time", "ts", "timestamp", "@timestamp"];

/// A stamp with no key starts one of a line's first few fields.
const FIELDS: usize = 6;
const FIELD_REACH: usize = 160;
/// One in the user's format may start at any word or sign within so many bytes.
const FORMAT_REACH: usize = 1024;

/// So many lines vote on the format, from the first that has any stamp. That is within so many bytes.
const VOTERS: usize = 64;
const FIRST_STAMP_BYTES: u64 = 1 << 20;

/// What the user has said about the stamps.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hints {
    pub format: Option<String>,
    pub key: Option<String>,
}

impl Hints {
    /// Refuses a format by which no stamp could be read.
    pub(crate) fn check(&self) -> Result<()> {
        let Some(format) = &self.format else { return Ok(()) };
        let example = jiff::Timestamp::constant(1_700_000_000, 0).to_zoned_datetime(jiff::tz::TimeZone::UTC);
        let written = strtime::format(format, &example);
        let cause = match written.and_then(|text| BrokenDownTime::parse_prefix(format, &text).map(|_| text)) {
            Ok(text) if read_by_format(format, text.as_bytes()).is_some() => return Ok(()),
            Ok(_) => "it needs at least a month and a day".to_owned(),
            Err(error) => error.to_string(),
        };
        Err(Error::invalid(format_args!(
            "cannot read stamps by {format:?}: {cause}; give a strftime format such as '%y%m%d %H%M%S'"
        )))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StampFormat(Spot);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Spot {
    /// The value of a key in JSON or logfmt, in any style.
    Key(usize),
    Field(usize, Style),
    /// The first place at which the user's format fits. No archive stores this.
    Anywhere,
}

impl StampFormat {
    const COUNT: usize = KEYS.len() + FIELDS * Style::ALL.len() + 1;

    /// As an archive stores it.
    pub(crate) fn number(self) -> usize {
        match self.0 {
            Spot::Key(key) => key,
            Spot::Field(field, style) => KEYS.len() + field * Style::ALL.len() + style as usize,
            Spot::Anywhere => Self::COUNT - 1,
        }
    }

    pub(crate) fn of_number(number: usize) -> Option<Self> {
        let field = |rest: usize| match rest / Style::ALL.len() {
            FIELDS => Spot::Anywhere,
            field => Spot::Field(field, Style::ALL[rest % Style::ALL.len()]),
        };
        (number < Self::COUNT).then(|| Self(number.checked_sub(KEYS.len()).map_or(Spot::Key(number), field)))
    }

    #[inline]
    pub(super) fn stamp(self, line: &[u8], hints: &Hints) -> Option<Stamp> {
        static FINDERS: LazyLock<[Finder; 4]> = LazyLock::new(|| KEYS.map(Finder::new));
        match (self.0, &hints.key) {
            (Spot::Key(_), Some(key)) => {
                keyed(line, &Finder::new(key.rsplit('.').next().filter(|_| !has(line, key)).unwrap_or(key)), hints)
            }
            (Spot::Key(key), None) => keyed(line, &FINDERS[key], hints),
            (Spot::Field(field, style), _) => in_field(fields(line).nth(field)?, style, hints),
            (Spot::Anywhere, _) => anywhere(line, hints.format.as_ref()?),
        }
    }
}

fn has(line: &[u8], key: &str) -> bool {
    memchr::memmem::find(line, key.as_bytes()).is_some()
}

/// The line from each of its first fields on. An indented line has none, as it continues another.
#[inline]
fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_gap = |byte: u8| matches!(byte, b' ' | b'\t' | b',' | b';' | b'|');
    let line = without_colors(line);
    let reach = if matches!(line.first(), Some(b' ' | b'\t')) { 0 } else { line.len().min(FIELD_REACH) };
    (0..reach).filter(move |&at| !is_gap(line[at]) && (at == 0 || is_gap(line[at - 1]))).map(|at| &line[at..])
}

fn anywhere(line: &[u8], format: &str) -> Option<Stamp> {
    let reach = if matches!(line.first(), Some(b' ' | b'\t')) { 0 } else { line.len().min(FORMAT_REACH) };
    let goes_on = |is_kind: fn(&u8) -> bool, at: usize| at > 0 && line[at - 1..=at].iter().all(is_kind);
    let mut starts = (0..reach).filter(|&at| !goes_on(u8::is_ascii_digit, at) && !goes_on(u8::is_ascii_alphabetic, at));
    starts.find_map(|at| read_by_format(format, &line[at..]))
}

/// What follows any escape sequences for colours.
#[inline]
fn without_colors(mut text: &[u8]) -> &[u8] {
    while let [0x1b, b'[', rest @ ..] = text
        && let Some(end) = rest.iter().position(u8::is_ascii_alphabetic)
    {
        text = &rest[end + 1..];
    }
    text
}

#[inline]
fn in_field(field: &[u8], style: Style, hints: &Hints) -> Option<Stamp> {
    let field = without_colors(field);
    let bare = match field {
        [b'[' | b'(' | b'"', rest @ ..] => without_colors(rest),
        // The priority of a syslog message.
        [b'<', rest @ ..] => rest.iter().take(4).position(|&byte| byte == b'>').map_or(rest, |end| &rest[end + 1..]),
        _ => field,
    };
    match &hints.format {
        Some(format) => read_by_format(format, field).or_else(|| read_by_format(format, bare)),
        None => style.read(bare).map(|(stamp, _)| stamp),
    }
}

/// Of several such keys, the outermost counts.
#[inline]
fn keyed(line: &[u8], key: &Finder, hints: &Hints) -> Option<Stamp> {
    let mut stamps = key.find_iter(line).filter_map(|at| {
        let value = match (&line[..at], &line[at + key.needle().len()..]) {
            ([.., b'"'], [b'"', rest @ ..]) => rest.trim_ascii_start().strip_prefix(b":")?.trim_ascii_start(),
            ([] | [.., b' '], [b'=', rest @ ..]) if !matches!(line[0], b' ' | b'\t' | b'{') => rest,
            _ => return None,
        };
        let value = value.strip_prefix(b"\"").unwrap_or(value);
        let in_any_style = || Style::ALL.into_iter().find_map(|style| Some(style.read(value)?.0));
        Some((at, hints.format.as_ref().map_or_else(in_any_style, |format| read_by_format(format, value))?))
    });
    let first = stamps.next()?;
    let Some(second) = stamps.next() else { return Some(first.1) };
    [first, second].into_iter().chain(stamps).take(8).min_by_key(|&(at, _)| depth(&line[..at])).map(|(_, stamp)| stamp)
}

/// How many JSON objects and strings are open at the end of `json`.
fn depth(json: &[u8]) -> isize {
    let (mut depth, mut in_string, mut bytes) = (0, false, json.iter());
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => in_string = !in_string,
            b'{' if !in_string => depth += 1,
            b'}' if !in_string => depth -= 1,
            _ => {}
        }
    }
    depth + isize::from(in_string)
}

/// Tells a text's format from its first lines.
pub(crate) struct Detector<'h> {
    hints: &'h Hints,
    votes: [usize; StampFormat::COUNT],
    voters: usize,
    bytes: u64,
}

impl<'h> Detector<'h> {
    pub(crate) fn new(hints: &'h Hints) -> Self {
        Self { hints, votes: [0; StampFormat::COUNT], voters: 0, bytes: 0 }
    }

    /// Whether further lines would change nothing.
    pub(crate) fn is_settled(&self) -> bool {
        self.voters >= VOTERS || self.bytes >= FIRST_STAMP_BYTES
    }

    pub(crate) fn has_seen_a_stamp(&self) -> bool {
        self.voters > 0
    }

    pub(crate) fn take(&mut self, line: &[u8]) {
        let (hints, mut is_stamped) = (self.hints, false);
        let mut vote = |spot, weight| {
            (self.votes[StampFormat(spot).number()], is_stamped) =
                (self.votes[StampFormat(spot).number()] + weight, true)
        };
        if memchr::memchr2(b'"', b'=', line).is_some() {
            let keys = (0..if hints.key.is_some() { 1 } else { KEYS.len() }).map(Spot::Key);
            keys.filter(|&spot| StampFormat(spot).stamp(line, hints).is_some())
                .for_each(|spot| vote(spot, if line[0] == b'{' { 16 } else { 8 }));
        }
        let styles = &Style::ALL[..if hints.format.is_some() { 1 } else { Style::ALL.len() }];
        for (number, field) in fields(line).take(if hints.key.is_some() { 0 } else { FIELDS }).enumerate() {
            if let Some(&style) = styles.iter().find(|&&style| in_field(field, style, hints).is_some()) {
                // A stamp that starts its lines is likelier to be theirs than one that they quote, and a number in an
                // access log is a user's.
                vote(
                    Spot::Field(number, style),
                    if number == 0 { 12 } else { 4 + usize::from(style == Style::Access) },
                );
            }
        }
        if hints.key.is_none() && StampFormat(Spot::Anywhere).stamp(line, hints).is_some() {
            vote(Spot::Anywhere, 2);
        }
        self.voters += usize::from(is_stamped || self.voters > 0);
        self.bytes += line.len() as u64 + 1;
    }

    pub(crate) fn format(&self) -> Option<StampFormat> {
        let (number, _) =
            self.votes.iter().enumerate().rev().filter(|(_, votes)| **votes > 0).max_by_key(|(_, votes)| **votes)?;
        StampFormat::of_number(number)
    }
}
