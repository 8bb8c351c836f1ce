//! Finds a stamp under a key of JSON or logfmt.

use super::cursor::Cursor;
use super::role::Role;
use super::written::Parsed;
use crate::json;

/// Keys are sought no deeper than this. Each level reads its objects again.
const DEEPEST: usize = 8;

/// How surely a key holds its line's time, the surest first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rank {
    Usual,
    Likely,
}

/// Case and signs do not count, so `@timestamp` and `TimeStamp` are `timestamp`.
#[inline]
fn rank(key: &[u8]) -> Option<Rank> {
    let (mut letters, mut len) = ([0; 24], 0);
    for letter in key.iter().filter(|byte| byte.is_ascii_alphanumeric()) {
        *letters.get_mut(len)? = letter.to_ascii_lowercase();
        len += 1;
    }
    match &letters[..len] {
        b"time"
        | b"ts"
        | b"timestamp"
        | b"t"
        | b"datetime"
        | b"asctime"
        | b"instant"
        | b"logtime"
        | b"eventtime"
        | b"realtimetimestamp"
        | b"timelocal"
        | b"timeiso8601"
        | b"timemillis"
        | b"timeunixnano"
        | b"timestampms"
        | b"timegenerated"
        | b"timecreated"
        | b"edgestarttimestamp" => Some(Rank::Usual),
        b"date"
        | b"created"
        | b"createdat"
        | b"startedat"
        | b"starttime"
        | b"startutc"
        | b"loggedat"
        | b"epoch"
        | b"eventdate"
        | b"eventtimestamp"
        | b"requesttime"
        | b"timestampusec"
        | b"receivedat"
        | b"occurredat"
        | b"edgeendtimestamp"
        | b"requestreceivedtimestamp"
        | b"unixtime"
        | b"msec" => Some(Rank::Likely),
        _ => None,
    }
}

#[inline]
fn is_usual(key: &[u8]) -> bool {
    matches!(key, b"time" | b"ts") || rank(key) == Some(Rank::Usual)
}

/// The first usual key at an object's top level, and its value.
#[inline(always)]
pub(super) fn first_usual(object: &[u8]) -> Option<(&[u8], &[u8])> {
    for (key, value) in json::members(object) {
        if is_usual(key) {
            return Some((key, json::unquoted(value)));
        }
    }
    None
}

/// What a value is taken for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Expect {
    /// Its key says that it is a time, so it may be a number.
    Time,
    Anything,
}

/// A stamp with its key.
pub(super) struct Keyed<'l> {
    pub parsed: Parsed<'l>,
    pub key: &'l [u8],
    pub role: Role,
}

/// The stamp of an object: under a usual key at its top level, a likely one there, a usual one deeper in, or any key at
/// the top. Only the first is surely its own.
#[inline]
pub(super) fn in_object<'l>(
    object: &'l [u8],
    read: impl Fn(&'l [u8], Expect) -> Option<Parsed<'l>> + Copy,
) -> Option<Keyed<'l>> {
    let ranked = |wanted: Rank, (key, value)| {
        (rank(key) == Some(wanted)).then(|| Some((key, value_of(value, |text| read(text, Expect::Time))?)))?
    };
    if let Some((key, parsed)) = json::members(object).find_map(|member| ranked(Rank::Usual, member)) {
        return Some(Keyed { parsed, key, role: Role::Own });
    }
    let any_string =
        |(key, value): (&'l [u8], &'l [u8])| Some((key, read(value.strip_prefix(b"\"")?, Expect::Anything)?));
    let (key, parsed) = json::members(object)
        .find_map(|member| ranked(Rank::Likely, member))
        .or_else(|| deeper(object, |inner| json::members(inner).find_map(|member| ranked(Rank::Usual, member))))
        .or_else(|| json::members(object).find_map(any_string))?;
    Some(Keyed { parsed, key, role: Role::Likely })
}

/// The stamp at a path. A key that the top level lacks may be deeper in.
pub(super) fn at_path<'l>(
    object: &'l [u8],
    path: &str,
    read: impl Fn(&'l [u8]) -> Option<Parsed<'l>>,
) -> Option<Parsed<'l>> {
    let value = json::find(object, path).or_else(|| deeper(object, |inner| json::find(inner, path)));
    value_of(value?, read)
}

/// What is `wanted` of the first object below the top level that has it, level by level.
fn deeper<'l, T>(object: &'l [u8], wanted: impl Fn(&'l [u8]) -> Option<T>) -> Option<T> {
    let inside = |object| json::members(object).map(|(_, value)| value).filter(|value: &&[u8]| value.starts_with(b"{"));
    let mut level = Vec::from_iter(inside(object));
    for _ in 0..DEEPEST {
        if let Some(found) = level.iter().copied().find_map(&wanted) {
            return Some(found);
        }
        level = level.into_iter().flat_map(inside).collect();
    }
    None
}

/// MongoDB wraps a time in an object, and Log4j and protobuf split it in one.
#[inline]
fn value_of<'l>(value: &'l [u8], read: impl Fn(&'l [u8]) -> Option<Parsed<'l>>) -> Option<Parsed<'l>> {
    if !value.starts_with(b"{") {
        return read(json::unquoted(value));
    }
    let part = |paths: &[&str]| paths.iter().find_map(|path| json::find(value, path)).map(json::unquoted);
    let mut parsed = read(part(&["$date.$numberLong", "$date", "epochSecond", "seconds", "secs_since_epoch"])?)?;
    let nanos = part(&["nanoOfSecond", "nanos", "nanos_since_epoch"]).filter(|digits| digits.len() <= 9);
    parsed.stamp.nanos += nanos.and_then(|digits| Cursor(digits).digits(digits.len())).unwrap_or(0);
    Some(parsed)
}

/// The time key whose value starts after `prefix`, as in `key=`, `key="` or `"key": "`, and where it starts.
pub(super) fn time_key_before(prefix: &[u8]) -> Option<(usize, &[u8])> {
    let is_quote = |byte: &u8| matches!(byte, b'"' | b'\'');
    let prefix = prefix.split_last().filter(|(last, _)| is_quote(last)).map_or(prefix, |(_, rest)| rest);
    let (head, quotes) = match prefix.strip_suffix(b" ").unwrap_or(prefix) {
        [head @ .., b'='] if prefix.ends_with(b"=") => (head, 0),
        [head @ .., quote, b':'] if is_quote(quote) => (head, 1),
        _ => return None,
    };
    let len = head.iter().rev().take_while(|byte| byte.is_ascii_alphanumeric() || b"_@.-".contains(byte)).count();
    let start = (head.len() - len).checked_sub(quotes)?;
    // In a URL it follows a sign.
    let starts_pair = matches!(head[..start].last(), None | Some(b' ' | b'\t' | b',' | b'{' | b'[' | b'('));
    let key = &head[head.len() - len..];
    // Fortinet writes `date=… time=…`.
    (starts_pair && (is_usual(key) || key == b"date")).then_some((start, key))
}

/// Tells which places of a line are inside double quotes. They must be asked about in order.
#[derive(Default)]
pub(super) struct Quotes {
    seen: usize,
    is_open: bool,
}

impl Quotes {
    pub fn enclose(&mut self, line: &[u8], at: usize) -> bool {
        let unseen = self.seen..at.max(self.seen);
        let quotes = memchr::memchr_iter(b'"', &line[unseen.clone()]).map(|quote| unseen.start + quote);
        self.is_open ^= quotes.filter(|&quote| !line[..quote].ends_with(b"\\")).count() % 2 == 1;
        self.seen = unseen.end;
        self.is_open
    }
}

/// The stamp under a key of logfmt, or of an object that is spread over lines.
pub(super) fn after_key<'l>(
    line: &'l [u8],
    key: &str,
    read: impl Fn(&'l [u8]) -> Option<Parsed<'l>>,
) -> Option<Parsed<'l>> {
    let mut quotes = Quotes::default();
    memchr::memmem::find_iter(line, key).find_map(|at| {
        let (start, value) = match (&line[..at], &line[at + key.len()..]) {
            ([.., b'"'], [b'"', rest @ ..]) => (at - 1, rest.trim_ascii_start().strip_prefix(b":")?.trim_ascii_start()),
            ([] | [.., b' ' | b'\t' | b','], [b'=', rest @ ..]) => (at, rest),
            _ => return None,
        };
        (!quotes.enclose(line, start)).then(|| read(value.strip_prefix(b"\"").unwrap_or(value)))?
    })
}
