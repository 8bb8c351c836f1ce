//! Walks a line for its stamp: the first that is its own, or else the first that it mentions.

use super::clues::first_clue;
use super::cursor::Cursor;
use super::hints::{Format, Hints};
use super::keys::{self, Expect, Keyed, Quotes};
use super::numbers;
use super::role::{self, Role};
use super::written::{self, LastDate, Parsed};
use crate::json;
use crate::time::nanos::{Nanos, SECOND};
use crate::time::stamp::{Day, Stamp};

/// A stamp starts at most so many bytes before the clue in its time of day.
const DATE_BYTES: usize = 48;

/// A stamp in the user's format starts within so many bytes.
const FORMAT_REACH: usize = 1024;

/// Colours are taken out of a line that has one within so many bytes.
const COLOR_REACH: usize = 256;

/// As a Unix time, a phone number of North America is after this, in 2033.
const PHONE_NUMBERS: Nanos = 2_000_000_000 * SECOND;

const ESCAPE: u8 = 0x1b;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::time) struct Found<'l> {
    pub stamp: Stamp<'l>,
    pub role: Role,
    pub place: Place<'l>,
    /// The example of its style.
    pub style: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::time) enum Place<'l> {
    /// In bytes from 0, without colours.
    Column(usize),
    Key(&'l [u8]),
}

impl Place<'_> {
    #[inline]
    pub fn is_key(self) -> bool {
        matches!(self, Self::Key(_))
    }
}

impl<'l> Found<'l> {
    #[inline]
    fn new(Parsed { stamp, style, .. }: Parsed<'l>, role: Role, place: Place<'l>) -> Self {
        // A date whose order is open cannot be compared with the stamp before it.
        let role = if role != Role::Own && matches!(stamp.day, Day::Numeric(_)) { Role::Mentioned } else { role };
        Self { stamp, role, place, style }
    }
}

#[derive(Clone, Default)]
pub(in crate::time) struct Reader {
    pub hints: Hints,
    last_date: LastDate,
    uncolored: Vec<u8>,
}

impl Reader {
    pub fn new(hints: &Hints) -> Self {
        Self { hints: hints.clone(), ..Self::default() }
    }

    /// The stamp of a line without its terminator.
    pub fn read<'l>(&'l mut self, line: &'l [u8]) -> Option<Found<'l>> {
        self.read_usual(line).or_else(|| self.search(line))
    }

    /// The first step of [`Self::read`]: a line's own stamp at its start, or under the first time key of its object.
    /// A hot loop takes the steps apart, as joining their results costs a third of this one's time.
    #[inline(always)]
    pub fn read_usual<'l>(&mut self, line: &'l [u8]) -> Option<Found<'l>> {
        let (place, text) = match line {
            _ if !self.hints.is_empty() => return None,
            [b'{', ..] => keys::first_usual(line).map(|(key, value)| (Place::Key(key), value))?,
            [b'[', rest @ ..] => (Place::Column(1), rest),
            _ => (Place::Column(0), line),
        };
        self.last_date.stamp(text).map(|parsed| Found::new(parsed, Role::Own, place))
    }

    /// The second step.
    pub fn search<'l>(&'l mut self, line: &'l [u8]) -> Option<Found<'l>> {
        if self.hints.is_empty() {
            first_clue(line)?;
        }
        // A log that was truncated under its writer has NULs before its next line.
        let line = &line[line.iter().take_while(|&&byte| byte == 0).count()..];
        let has_colors =
            !line.starts_with(b"{") && memchr::memchr(ESCAPE, &line[..line.len().min(COLOR_REACH)]).is_some();
        let line = if has_colors { without_colors(line, &mut self.uncolored) } else { line };
        match (&self.hints.key, &self.hints.format) {
            (None, None) => in_any_style(line),
            (None, Some(format)) => in_format(line, format),
            (Some(path), format) => in_field(line, path, format.as_ref(), self.hints.is_given_value),
        }
    }
}

/// Where a line has its own stamp, unless that is under a key.
pub(crate) fn place_of_stamp(line: &[u8], hints: &Hints) -> Option<std::ops::Range<usize>> {
    let found = match &hints.format {
        Some(format) => in_format(line, format),
        None => in_any_style(line),
    };
    let Found { place: Place::Column(at), role: Role::Own, .. } = found? else { return None };
    let parsed = hints.format.as_ref().map_or_else(|| stamp_at(line, at), |format| format.read(&line[at..]))?;
    Some(at..line.len() - parsed.rest.len())
}

fn without_colors<'b>(mut line: &[u8], buffer: &'b mut Vec<u8>) -> &'b [u8] {
    buffer.clear();
    while let Some(escape) = memchr::memchr(ESCAPE, line) {
        buffer.extend_from_slice(&line[..escape]);
        line = match &line[escape + 1..] {
            [b'[', rest @ ..] => {
                &rest[rest.iter().position(u8::is_ascii_alphabetic).map_or(rest.len(), |last| last + 1)..]
            }
            [b'(', _, rest @ ..] | rest => rest,
        };
    }
    buffer.extend_from_slice(line);
    buffer
}

/// The stamp that a value starts with.
#[inline]
fn in_value(text: &[u8], expect: Expect) -> Option<Parsed<'_>> {
    let is_time = expect == Expect::Time;
    let text = text.strip_prefix(b"[").unwrap_or(text);
    written::stamp(text, is_time).or_else(|| is_time.then(|| numbers::unix(text, false))?)
}

/// As [`in_value`], where the user says that there is one. It may be a date alone.
fn in_named_value(text: &[u8]) -> Option<Parsed<'_>> {
    in_value(text, Expect::Time)
        .or_else(|| numbers::unix(text, true))
        .or_else(|| numbers::tai(text))
        .or_else(|| written::date(text))
}

/// The stamp or the date that is all of `text`.
pub(in crate::time) fn whole_stamp(text: &[u8]) -> Option<Stamp<'_>> {
    in_named_value(text).filter(|parsed| parsed.rest.is_empty()).map(|parsed| parsed.stamp)
}

fn in_field<'l>(line: &'l [u8], path: &'l str, format: Option<&Format>, is_value: bool) -> Option<Found<'l>> {
    let read = |text| match format {
        Some(format) => format.read(text),
        None => in_named_value(text),
    };
    if is_value {
        return Some(Found::new(read(line.trim_ascii())?, Role::Own, Place::Key(path.as_bytes())));
    }
    let in_object = json::object_start(line).and_then(|start| keys::at_path(&line[start..], path, read));
    let parsed = in_object.or_else(|| (!json::is_object(line)).then(|| keys::after_key(line, path, read))?)?;
    Some(Found::new(parsed, Role::Own, Place::Key(path.as_bytes())))
}

fn in_format<'l>(line: &'l [u8], format: &Format) -> Option<Found<'l>> {
    let goes_on = |is_kind: fn(&u8) -> bool, at: usize| at > 0 && line[at - 1..=at].iter().all(is_kind);
    let starts = (0..line.len().min(FORMAT_REACH)).filter(|&at| {
        format.may_start_with(line[at]) && !goes_on(u8::is_ascii_digit, at) && !goes_on(u8::is_ascii_alphabetic, at)
    });
    let read_value = |text, expect| (expect == Expect::Time).then(|| format.read(text))?;
    choose(line, starts.filter_map(|at| Some((at, format.read(&line[at..])?))), read_value)
}

fn in_any_style(line: &[u8]) -> Option<Found<'_>> {
    // What the strings of an object mention says nothing of its time.
    let text = if line.starts_with(b"{") && json::object_start(line) == Some(0) { &[] } else { line };
    choose(line, Starts::new(text).filter_map(|at| Some((at, stamp_at(line, at)?))), in_value)
}

fn stamp_at(line: &[u8], at: usize) -> Option<Parsed<'_>> {
    let (prefix, text) = line.split_at(at);
    let digits = Cursor(text).digit_count();
    if let Some(number) = numbers::unix(text, false) {
        let has_fraction = text.len() - number.rest.len() > digits;
        // `SET timestamp=1716300123;` is a statement, and no pair of logfmt.
        let is_keyed = || keys::time_key_before(prefix).is_some() && !number.rest.starts_with(b";");
        return (role::is_place_of_number(prefix, has_fraction, number.rest) || is_keyed()).then_some(number);
    }
    let is_start = role::is_line_start(prefix);
    let parsed = written::stamp(text, is_start || keys::time_key_before(prefix).is_some())
        .or_else(|| is_start.then(|| numbers::tai(text))?)?;
    // After `app-` or `app_`, a stamp with no space in it is part of a name.
    (!is_joined(prefix) || text[..text.len() - parsed.rest.len()].contains(&b' ')).then_some(parsed)
}

fn is_joined(prefix: &[u8]) -> bool {
    matches!(prefix, [.., last, b'-' | b'_'] if last.is_ascii_alphabetic())
}

/// Picks among the stamps of a line, which come in order, and that of an object in it.
#[inline]
fn choose<'l>(
    line: &'l [u8],
    stamps: impl Iterator<Item = (usize, Parsed<'l>)>,
    read_value: impl Fn(&'l [u8], Expect) -> Option<Parsed<'l>> + Copy,
) -> Option<Found<'l>> {
    let in_object = |start: usize| {
        let Keyed { parsed, key, role } = keys::in_object(&line[start..], read_value)?;
        let outer = if start == 0 { Role::Own } else { role::role(&line[..start], &line[start..]) };
        Some(Found::new(parsed, if outer == Role::Own { role } else { outer }, Place::Key(key)))
    };
    let (mut object, mut quotes, mut end, mut first) = (json::object_start(line), Quotes::default(), 0, None);
    // Once the message has begun, only a time key can still tell the line's own stamp.
    let mut is_in_message = false;
    if object.take_if(|start| *start == 0).is_some() {
        match in_object(0) {
            None => is_in_message = true,
            found => return found,
        }
    }
    for (at, parsed) in stamps {
        if let Some(start) = object.take_if(|start| *start < at) {
            match in_object(start) {
                Some(found) if found.role == Role::Own && !is_in_message => return Some(found),
                found => (first, is_in_message) = (first.or(found), true),
            }
        }
        if at < end {
            continue;
        }
        end = line.len() - parsed.rest.len();
        let (prefix, is_number) = (&line[..at], parsed.style == numbers::UNIX);
        let (role, place) = match keys::time_key_before(prefix) {
            Some((start, key)) if !(quotes.enclose(line, start) || is_in_message && line[start] == b'"') => {
                (if role::is_indented(prefix) { Role::Mentioned } else { Role::Own }, Place::Key(key))
            }
            _ if is_in_message => (Role::Mentioned, Place::Column(at)),
            None if is_joined(prefix) || is_number && end - at == 10 && parsed.stamp.nanos >= PHONE_NUMBERS => {
                first = first.or(Some(Found::new(parsed, Role::Mentioned, Place::Column(at))));
                continue;
            }
            None if is_number => (role::role_of_number(parsed.rest), Place::Column(at)),
            _ => (role::role(prefix, parsed.rest), Place::Column(at)),
        };
        if role == Role::Own {
            return Some(Found::new(parsed, role, place));
        }
        (first, is_in_message) = (first.or(Some(Found::new(parsed, role, place))), true);
    }
    first.or_else(|| in_object(object?))
}

/// The starts of the words and numbers that come shortly before a clue.
struct Starts<'l> {
    line: &'l [u8],
    next: usize,
    /// The place after the last clue.
    end: usize,
}

impl<'l> Starts<'l> {
    fn new(line: &'l [u8]) -> Self {
        Self { line, next: 0, end: 0 }
    }

    fn is_start(&self, at: usize) -> bool {
        let is_first = self.line[at].is_ascii_alphanumeric() || self.line[at] == b'@';
        is_first
            && match self.line[..at] {
                [.., last, b'-' | b'_'] => !last.is_ascii_digit(),
                [.., last, b'.' | b'/'] | [.., last] => !last.is_ascii_alphanumeric(),
                [] => true,
            }
    }
}

impl Iterator for Starts<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        loop {
            if self.next == self.end {
                // Of the digits that follow a clue, only the last can be a clue to another stamp.
                let run = if self.end == 0 { 0 } else { Cursor(&self.line[self.end..]).digit_count() };
                let from = self.end + run.saturating_sub(1);
                let clue = from + first_clue(&self.line[from..])?;
                (self.next, self.end) = (self.next.max(clue.saturating_sub(DATE_BYTES)), clue + 1);
            }
            self.next += 1;
            if self.is_start(self.next - 1) {
                return Some(self.next - 1);
            }
        }
    }
}
