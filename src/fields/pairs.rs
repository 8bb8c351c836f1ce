//! Finds the objects of JSON and the pairs of logfmt in a line, in one pass.

use std::ops::Range;

use super::row::Form;
use super::values::{Escapes, Written};
use crate::json::{self, Walk};

type Pair = [Range<usize>; 2];

/// The places of the keys and values in the line that it last read.
#[derive(Default)]
pub(crate) struct Pairs {
    members: Vec<Pair>,
    /// The members of each object, and whether it is a value of logfmt.
    objects: Vec<(Range<usize>, bool)>,
    logfmt: Vec<Pair>,
    /// Set if the line is one array.
    array: Option<Range<usize>>,
    /// A byte that stands for text that is not known, and whether a search has passed a key with it.
    pub unknown: Option<u8>,
    pub has_unknown_key: bool,
}

fn place_in(line: &[u8], part: &[u8]) -> Range<usize> {
    let start = part.as_ptr().addr() - line.as_ptr().addr();
    start..start + part.len()
}

impl Pairs {
    pub fn read(&mut self, line: &[u8]) {
        self.members.clear();
        self.objects.clear();
        self.logfmt.clear();
        let trimmed = line.trim_ascii();
        let is_array = matches!(trimmed, [b'[', .., b']']) && json::nested_len(trimmed) == trimmed.len();
        (self.array, self.has_unknown_key) = (is_array.then(|| place_in(line, trimmed)), false);
        let (mut at, mut is_json) = (0, false);
        while let Some(found) = memchr::memchr2(b'{', b'=', &line[at..]).map(|found| at + found) {
            let end = if line[found] == b'{' {
                let end = self.read_object(line, found, false);
                is_json |= end.is_some() && found == place_in(line, trimmed).start;
                end
            } else if is_json {
                None
            } else {
                self.read_pair(line, at, found)
            };
            at = end.unwrap_or(found + 1);
        }
    }

    /// Returns where the object ends, if one with a member starts here.
    fn read_object(&mut self, line: &[u8], start: usize, is_value: bool) -> Option<usize> {
        line[start..].strip_prefix(b"{")?.trim_ascii_start().strip_prefix(b"\"")?;
        let first = self.members.len();
        let members = json::members(&line[start..]);
        self.members.extend(members.map(|(key, value)| [place_in(line, key), place_in(line, value)]));
        let [_, last] = self.members[first..].last()?;
        self.objects.push((first..self.members.len(), is_value));
        Some(line[last.end..].trim_ascii_start().strip_prefix(b"}").map_or(last.end, |rest| line.len() - rest.len()))
    }

    /// Returns where the pair ends that has this `sign`, if its key is a word that starts at `floor` or later.
    fn read_pair(&mut self, line: &[u8], floor: usize, sign: usize) -> Option<usize> {
        let is_in_word = |byte: &&u8| **byte > b' ';
        let key = sign - line[floor..sign].iter().rev().take_while(is_in_word).count()..sign;
        if key.is_empty() || line[..key.start].last().iter().any(is_in_word) || line[key.clone()].contains(&b'"') {
            return None;
        }
        let (start, rest) = (sign + 1, &line[sign + 1..]);
        let end = self.read_object(line, start, true).unwrap_or_else(|| match rest {
            [b'"', ..] => start + json::string_len(rest),
            _ => start + rest.iter().take_while(is_in_word).count(),
        });
        self.logfmt.push([key, start..end]);
        Some(end)
    }

    /// Whether the line has no field at all.
    pub fn is_empty(&self) -> bool {
        self.objects.is_empty() && self.logfmt.is_empty() && self.array.is_none()
    }

    /// Passes `each` the values of a field: in all the objects that have it, or else in the first such pair of logfmt.
    /// Returns whether the line has it, if only as an empty array.
    pub fn find(&mut self, line: &[u8], path: &str, mut each: impl FnMut(Written)) -> bool {
        let Self { members, objects, logfmt, array, .. } = &*self;
        let (mut has_value, mut has_gap) = (false, false);
        let take = |value: Option<&[u8]>| {
            (has_value, has_gap) = (has_value || value.is_some(), has_gap || value.is_none());
            each(value.map_or(Written::MISSING, |value| written(line, value, logfmt)))
        };
        let mut walk = Walk::new(take, self.unknown);
        let texts = |[key, value]: &Pair| (&line[key.clone()], &line[value.clone()]);
        let in_objects = |walk: &mut Walk<_>, path: &str, are_values: bool| {
            let own = objects.iter().filter(|(_, is_value)| *is_value == are_values);
            own.filter(|(own, _)| walk.among(members[own.clone()].iter().map(texts), path)).count() > 0
        };
        let mut follow = |path: &str| {
            array.as_ref().is_some_and(|array| walk.below(&line[array.clone()], path))
                || in_objects(&mut walk, path, false)
                || !logfmt.is_empty() && walk.among(logfmt.iter().rev().map(texts), path)
                || in_objects(&mut walk, path, true)
        };
        // jq starts a path with a dot.
        let is_found = follow(path) || path.strip_prefix('.').is_some_and(follow);
        self.has_unknown_key |= walk.has_unknown_key;
        is_found && (has_value || !has_gap)
    }

    /// The line's keys, and the paths one step below them.
    pub fn names(&self, line: &[u8]) -> Vec<String> {
        let name = |key: &[u8]| String::from_utf8_lossy(&json::unescape(key)).into_owned();
        let pairs = || self.members.iter().chain(&self.logfmt).map(|pair| pair.clone().map(|part| &line[part]));
        let inner = pairs().flat_map(|[key, value]| {
            let in_array = value.strip_prefix(b"[").map(<[u8]>::trim_ascii_start);
            let joint = if in_array.is_some() { "[]." } else { "." };
            json::members(in_array.unwrap_or(value)).map(move |(inner, _)| [name(key), name(inner)].join(joint))
        });
        pairs().map(|[key, _]| name(key)).chain(inner).collect()
    }
}

#[inline]
fn written(line: &[u8], value: &[u8], logfmt: &[Pair]) -> Written {
    let place = place_in(line, value);
    if value.starts_with(b"\"") {
        let string = json::unquoted(value);
        let escapes = if memchr::memchr(b'\\', string).is_some() { Escapes::Backslashes } else { Escapes::None };
        return Written { place: place_in(line, string), form: Form::String, escapes };
    }
    let is_bare = !value.starts_with(b"{\"") && logfmt.binary_search_by_key(&place.start, |[_, own]| own.start).is_ok();
    Written::plain(place, if is_bare { Form::Plain } else { Form::Json })
}
