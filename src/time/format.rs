//! Where a text's lines have their stamps, and how that is told from its content.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::stamp::{Stamp, Style, read_by_format};

const KEYS: [&str; 4] = ["time", "ts", "timestamp", "@timestamp"];

/// A stamp with no key starts one of a line's first few fields.
const FIELDS: usize = 6;
const FIELD_REACH: usize = 160;

/// So many lines vote on the format, from the first that has any stamp. That is within so many bytes.
const VOTERS: usize = 64;
const FIRST_STAMP_BYTES: u64 = 1 << 20;

/// What the user has said about the stamps.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hints {
    pub format: Option<String>,
    pub key: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StampFormat(Spot);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Spot {
    /// The value of a key in JSON or logfmt, in any style.
    Key(usize),
    Field(usize, Style),
}

impl StampFormat {
    const COUNT: usize = KEYS.len() + FIELDS * Style::ALL.len();

    /// As an archive stores it.
    pub(crate) fn number(self) -> usize {
        match self.0 {
            Spot::Key(key) => key,
            Spot::Field(field, style) => KEYS.len() + field * Style::ALL.len() + style as usize,
        }
    }

    pub(crate) fn of_number(number: usize) -> Option<Self> {
        let field = |rest: usize| Spot::Field(rest / Style::ALL.len(), Style::ALL[rest % Style::ALL.len()]);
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
    let reach = if matches!(line.first(), Some(b' ' | b'\t')) { 0 } else { line.len().min(FIELD_REACH) };
    (0..reach).filter(move |&at| !is_gap(line[at]) && (at == 0 || is_gap(line[at - 1]))).map(|at| &line[at..])
}

#[inline]
fn in_field(field: &[u8], style: Style, hints: &Hints) -> Option<Stamp> {
    let bare = match field {
        [b'[' | b'(' | b'"', rest @ ..] => rest,
        // The priority of a syslog message.
        [b'<', rest @ ..] => rest.iter().take(4).position(|&byte| byte == b'>').map_or(rest, |end| &rest[end + 1..]),
        _ => field,
    };
    match &hints.format {
        Some(format) => read_by_format(format, field).or_else(|| read_by_format(format, bare)),
        None => style.read(bare).map(|(stamp, _)| stamp),
    }
}

/// Of several such keys in JSON, the outermost counts.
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

/// How many JSON objects are open at the end of `json`.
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
    depth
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
                .for_each(|spot| vote(spot, if line[0] == b'{' { 4 } else { 2 }));
        }
        let styles = &Style::ALL[..if hints.format.is_some() { 1 } else { Style::ALL.len() }];
        for (number, field) in fields(line).take(if hints.key.is_some() { 0 } else { FIELDS }).enumerate() {
            if let Some(&style) = styles.iter().find(|&&style| in_field(field, style, hints).is_some()) {
                // A stamp that starts its lines is likelier to be theirs than one that they quote.
                vote(Spot::Field(number, style), if number == 0 { 3 } else { 1 });
            }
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
