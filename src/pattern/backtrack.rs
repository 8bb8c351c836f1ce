//! Back-references and look-around, which no automaton can decide, through `fancy-regex`.

use std::ops::Range;

use fancy_regex::{BytesMode, Regex, RegexBuilder, RegexInput};

use super::options::{PatternOptions, Syntax};
use super::set::Unit;
use super::syntax;
use crate::{Error, Result};

/// The most times that the search of one line may go back on a choice: a few seconds' work.
const MOST_BACKTRACKS: usize = 100_000_000;

pub(super) struct Backtracker {
    /// Each pattern that backtracks numbers its own groups, so it needs a regex to itself.
    regexes: Vec<Regex>,
    longest: bool,
    unicode: bool,
}

impl Backtracker {
    /// Each pattern comes with whether it needs backtracking.
    pub fn new(patterns: &[(&[u8], bool)], options: &PatternOptions) -> Result<Self> {
        // The engine cannot mix invalid bytes with Unicode, so such a pattern is read as bytes.
        let no_unicode = options.no_unicode || patterns.iter().any(|(text, _)| str::from_utf8(text).is_err());
        let options = &PatternOptions { no_unicode, ..options.clone() };
        let (mut sources, mut regular) = (Vec::new(), Vec::new());
        for &(pattern, backtracks) in patterns {
            let source = format!("(?:{})", syntax::translate(pattern, options)?);
            if backtracks { &mut sources } else { &mut regular }.push(source);
        }
        if !regular.is_empty() {
            sources.push(format!("(?:{})", regular.join("|")));
        }
        let longest = options.syntax != Syntax::Perl;
        let build = |source: &String| {
            let source = match (options.whole_line, options.word) {
                (true, _) => format!("^{source}$"),
                (_, true) => format!(r"(?<!\w){source}(?!\w)"),
                _ => source.clone(),
            };
            RegexBuilder::new(&source)
                .bytes_mode(if no_unicode { BytesMode::Ascii } else { BytesMode::UnicodeBytes })
                .case_insensitive(options.ignore_case && !longest)
                .leftmost_longest(longest)
                .backtrack_limit(MOST_BACKTRACKS)
                .build()
                .map_err(Error::invalid)
        };
        Ok(Self { regexes: sources.iter().map(build).collect::<Result<_>>()?, longest, unicode: !no_unicode })
    }

    /// Calls `search` on each stretch of `line` that a match can lie in, until it returns true.
    fn any_stretch(&self, line: &[u8], mut search: impl FnMut(&[u8], Range<usize>) -> Result<bool>) -> Result<bool> {
        if !self.unicode || str::from_utf8(line).is_ok() {
            return search(line, 0..line.len());
        }
        // The engine would take an invalid byte for the start of a character and step over what follows.
        let (mut mended, mut stretches) = (Vec::with_capacity(line.len()), Vec::new());
        for chunk in line.utf8_chunks() {
            stretches.push(mended.len()..mended.len() + chunk.valid().len());
            mended.extend(chunk.valid().bytes().chain(chunk.invalid().iter().map(|_| b'\n')));
        }
        stretches.extend(stretches.last().filter(|last| last.end < line.len()).map(|_| line.len()..line.len()));
        for stretch in stretches {
            if search(&mended, stretch)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn matches(&self, line: &[u8]) -> Result<bool> {
        self.any_stretch(line, |line, stretch| {
            for regex in &self.regexes {
                if regex.is_match_input(input(line, stretch.clone())).map_err(gave_up)? {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }

    pub fn spans(&self, line: &[u8], spans: &mut Vec<Range<usize>>) -> Result<()> {
        self.any_stretch(line, |line, stretch| self.spans_within(line, stretch, spans).map(|()| false)).map(drop)
    }

    fn spans_within(&self, line: &[u8], stretch: Range<usize>, spans: &mut Vec<Range<usize>>) -> Result<()> {
        let find = |regex: &Regex, from| {
            let found = regex.find_input(input(line, stretch.clone()).from_pos(from)).map_err(gave_up)?;
            Ok(found.map(|found| found.range()))
        };
        let mut upcoming = self.regexes.iter().map(|regex| find(regex, stretch.start)).collect::<Result<Vec<_>>>()?;
        let rank = |span: &&Range<usize>| (span.start, if self.longest { usize::MAX - span.end } else { 0 });
        while let Some(span) = upcoming.iter().flatten().min_by_key(rank).cloned()
            && span.start < stretch.end
        {
            let mut from = span.end;
            if span.is_empty() {
                from += Unit::first(&line[from..], self.unicode).1;
            } else {
                spans.push(span);
            }
            for (regex, next) in self.regexes.iter().zip(&mut upcoming) {
                if next.as_ref().is_some_and(|next| next.start < from) {
                    *next = find(regex, from)?;
                }
            }
        }
        Ok(())
    }
}

fn input(line: &[u8], stretch: Range<usize>) -> RegexInput<'_, [u8]> {
    RegexInput::new(line).from_pos(stretch.start).range(stretch)
}

fn gave_up(_: fancy_regex::Error) -> Error {
    Error::limit("a line needs too much backtracking; simplify the back-references or look-around")
}
