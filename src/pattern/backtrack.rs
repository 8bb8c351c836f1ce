//! Back-references and look-around, which no automaton can decide, through PCRE2 and `fancy-regex`.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use fancy_regex::{BytesMode, Regex, RegexBuilder, RegexInput};

use super::options::{PatternOptions, Syntax};
use super::pcre::Pcre;
use super::regular::Spanner;
use super::set::Character;
use super::syntax;
use crate::{Error, Result, limits};

pub(super) struct Backtracker {
    /// The `-P` patterns that PCRE2 takes. The other fields are about the rest.
    perl: Vec<Pcre>,
    /// For POSIX syntax, quicker ways to select lines of ASCII, and other valid lines.
    quick: [Option<Vec<Pcre>>; 2],
    /// Each pattern numbers its own groups, so it needs a regex to itself.
    builders: Vec<RegexBuilder>,
    /// These stop at the first match.
    first: Vec<Regex>,
    /// For POSIX syntax. These try every path, so they are kept for finding spans.
    longest: Option<OnceLock<Result<Vec<Regex>>>>,
    unicode: bool,
}

impl Backtracker {
    pub fn new(perl: Vec<Pcre>, patterns: &[&[u8]], options: &PatternOptions) -> Result<Self> {
        // The engine cannot mix invalid bytes with Unicode, so such a pattern is read as bytes.
        let no_unicode = options.no_unicode || patterns.iter().any(|pattern| str::from_utf8(pattern).is_err());
        let options = &PatternOptions { no_unicode, ..options.clone() };
        let posix = options.syntax != Syntax::Perl;
        let (mut builders, mut first) = (Vec::new(), Vec::new());
        for pattern in patterns {
            let source = syntax::translate(pattern, options)?;
            let mut builder = RegexBuilder::new(&match (options.whole_line, options.word) {
                (true, _) => format!("^(?:{source})$"),
                (_, true) => format!(r"(?<!\w)(?:{source})(?!\w)"),
                _ => source,
            });
            builder
                .bytes_mode(if no_unicode { BytesMode::Ascii } else { BytesMode::UnicodeBytes })
                .case_insensitive(options.ignore_case && !posix)
                .backtrack_limit(limits::BACKTRACKS);
            first.push(builder.build().map_err(Error::invalid)?);
            builder.leftmost_longest(true);
            builders.push(builder);
        }
        let quick = [true, no_unicode].map(|no_unicode| {
            let (suits, options) = (
                posix && (no_unicode == options.no_unicode || patterns.iter().all(|it| it.is_ascii())),
                PatternOptions { no_unicode, ..options.clone() },
            );
            suits.then(|| {
                patterns
                    .iter()
                    .map(|pattern| Pcre::of_posix(&syntax::translate(pattern, &options).ok()?, &options))
                    .collect()
            })?
        });
        Ok(Self { perl, quick, builders, first, longest: posix.then(OnceLock::new), unicode: !no_unicode })
    }

    pub fn matches(&self, line: &[u8]) -> Result<bool> {
        let any = |all: &[Pcre]| {
            all.iter().map(|pcre| pcre.matches(line)).find(|found| !matches!(found, Ok(false))).unwrap_or(Ok(false))
        };
        let is_matched = any(&self.perl)?;
        if is_matched || self.first.is_empty() {
            return Ok(is_matched);
        }
        let quick = match &self.quick {
            [Some(ascii), _] if line.is_ascii() => Some(ascii),
            [_, Some(all)] if !self.unicode || str::from_utf8(line).is_ok() => Some(all),
            _ => None,
        };
        if let Some(Ok(verdict)) = quick.map(|quick| any(quick)) {
            return Ok(verdict);
        }
        let subject = Subject::new(line, self.unicode);
        for regex in &self.first {
            for input in subject.inputs(0) {
                if regex.is_match_input(input).map_err(gave_up)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Appends the non-empty matches of these patterns and of `others`, taken as one list.
    pub fn spans(&self, line: &[u8], mut others: Option<&mut Spanner>, spans: &mut Vec<Range<usize>>) -> Result<()> {
        let build = || self.builders.iter().map(|builder| builder.build().map_err(Error::invalid)).collect();
        let regexes = match &self.longest {
            Some(longest) => longest.get_or_init(build).as_ref().map_err(Error::clone)?,
            None => &self.first,
        };
        let subject = Subject::new(line, self.unicode && !regexes.is_empty());
        let mut find =
            |index: usize, from| match (self.perl.get(index), regexes.get(index.wrapping_sub(self.perl.len()))) {
                (Some(pcre), _) => pcre.find(line, from),
                (_, Some(regex)) => subject.find(regex, from),
                _ => Ok(others.as_mut().and_then(|others| others.spans(line, from).next())),
            };
        let mut upcoming =
            (0..=self.perl.len() + regexes.len()).map(|index| find(index, 0)).collect::<Result<Vec<_>>>()?;
        let rank = |span: &&Range<usize>| (span.start, self.longest.as_ref().map(|_| usize::MAX - span.end));
        while let Some(span) = upcoming.iter().flatten().min_by_key(rank).cloned()
            && span.start < line.len()
        {
            let mut from = span.end;
            if span.is_empty() {
                from += Character::first(&line[from..], self.unicode).1;
            } else {
                spans.push(span);
            }
            for (index, next) in upcoming.iter_mut().enumerate() {
                if next.as_ref().is_some_and(|next| next.start < from) {
                    *next = find(index, from)?;
                }
            }
        }
        Ok(())
    }
}

/// A line made safe for the engine, which would take an invalid byte for the start of a character
/// and step over what follows it.
struct Subject<'a> {
    /// The line, with newlines in place of invalid bytes.
    text: Cow<'a, [u8]>,
    /// The stretches between those, in which matches can lie.
    stretches: Vec<Range<usize>>,
}

impl<'a> Subject<'a> {
    fn new(line: &'a [u8], unicode: bool) -> Self {
        let (mut text, mut stretches) = (Cow::Borrowed(line), Vec::new());
        let mut start = 0;
        while unicode && let Err(error) = str::from_utf8(&line[start..]) {
            let invalid = start + error.valid_up_to();
            text.to_mut()[invalid] = b'\n';
            stretches.push(start..invalid);
            start = invalid + 1;
        }
        stretches.push(start..line.len());
        Self { text, stretches }
    }

    fn inputs(&self, from: usize) -> impl Iterator<Item = RegexInput<'_, [u8]>> {
        let ahead = &self.stretches[self.stretches.partition_point(|stretch| stretch.end < from)..];
        ahead
            .iter()
            .map(move |stretch| RegexInput::new(&*self.text).from_pos(from.max(stretch.start)).range(stretch.clone()))
    }

    fn find(&self, regex: &Regex, from: usize) -> Result<Option<Range<usize>>> {
        let found = self.inputs(from).find_map(|input| regex.find_input(input).transpose());
        Ok(found.transpose().map_err(gave_up)?.map(|found| found.range()))
    }
}

fn gave_up(_: fancy_regex::Error) -> Error {
    Error::limit("a line needs too much backtracking; simplify the back-references or look-around")
}
