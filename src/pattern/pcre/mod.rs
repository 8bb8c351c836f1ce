//! `-P`, by PCRE2 itself. It also confirms the lines of a POSIX pattern with back-references, as its JIT is quick.

mod relax;

use std::fmt::Write;
use std::ops::Range;

pub(super) use pcre2::bytes::CaptureLocations as Captures;
use pcre2::bytes::{Regex, RegexBuilder};

use super::options::PatternOptions;
use super::syntax::Parsed;
use crate::{Error, Result, limits};

/// It takes memory only as far as a match goes into it.
const STACK_BYTES: usize = 256 << 20;

pub(super) struct Pcre(Regex);

impl Pcre {
    /// With a tree that matches every line that the pattern does. That `backtracks` unless it is exact on ASCII.
    pub fn of_perl(pattern: &[u8], options: &PatternOptions) -> Result<(Self, Parsed)> {
        let source = source_of(pattern, options)?;
        builder(options).jit_if_available(false).build(&source).map_err(refusal)?;
        let source = if options.no_unicode { source } else { with_cases_as_properties(&source) };
        let (parsed, dollars) = relax::relax(&source, options);
        // As in GNU grep, `$` is only the very end, even of a record that ends with a newline.
        let mut source = source;
        dollars.into_iter().rev().for_each(|at| source.replace_range(at..=at, r"\z"));
        Ok((Self::in_setting(&source, options)?, parsed))
    }

    /// For the translation of a POSIX pattern, in which every literal is an escape.
    pub fn of_posix(translation: &str, options: &PatternOptions) -> Option<Self> {
        let source = translation.replace(r"\<", r"\b(?=\w)").replace(r"\>", r"\b(?<=\w)").replace('$', r"\z");
        // Beyond ASCII, PCRE2 has other word characters.
        let is_alike = options.no_unicode || !options.word && !source.contains(r"\b") && !source.contains(r"\B");
        Self::in_setting(&source, &PatternOptions { ignore_case: false, ..options.clone() }).ok().filter(|_| is_alike)
    }

    fn in_setting(source: &str, options: &PatternOptions) -> Result<Self> {
        let (before, after) = match (options.whole_line, options.word) {
            (true, _) => (r"\A(?:", r")\z"),
            (_, true) => (r"(?<!\w)(?:", r")(?!\w)"),
            _ => return builder(options).build(source).map(Self).map_err(refusal),
        };
        // Settings such as (*UCP) must stay in front, and the pattern may end inside \Q or a comment.
        let mut rest = source;
        while let Some((_, next)) =
            rest.strip_prefix("(*").and_then(|it| it.split_once(')')).filter(|(name, _)| is_setting(name))
        {
            rest = next;
        }
        let settings = &source[..source.len() - rest.len()];
        let build = |closer| builder(options).build(&format!("{settings}{before}{rest}{closer}{after}"));
        build(r"\E").or_else(|_| build("\n")).map(Self).map_err(refusal)
    }

    pub fn matches(&self, line: &[u8]) -> Result<bool> {
        self.0.is_match(line).map_err(gave_up)
    }

    pub fn group_names(&self) -> &[Option<String>] {
        self.0.capture_names()
    }

    pub fn captures(&self) -> Captures {
        self.0.capture_locations()
    }

    /// Whether it matches at `from` or later. If so, `captures` has the places of its groups.
    pub fn capture(&self, line: &[u8], from: usize, captures: &mut Captures) -> Result<bool> {
        Ok(self.0.captures_read_at(captures, line, from).map_err(gave_up)?.is_some())
    }

    pub fn find(&self, line: &[u8], from: usize) -> Result<Option<Range<usize>>> {
        Ok(self.0.find_at(line, from).map_err(gave_up)?.map(|found| found.start().max(from)..found.end().max(from)))
    }
}

fn is_setting(name: &str) -> bool {
    ["UTF", "UCP", "NO", "LIMIT_", "CR", "LF", "ANY", "NUL", "BSR_", "CASELESS_", "TURKISH_"]
        .iter()
        .any(|start| name.starts_with(start))
}

fn builder(options: &PatternOptions) -> RegexBuilder {
    let mut builder = RegexBuilder::new();
    builder.utf(!options.no_unicode).ucp(!options.no_unicode).caseless(options.ignore_case);
    builder.jit_if_available(true).max_jit_stack_size(Some(STACK_BYTES));
    builder
}

/// The crate takes only UTF-8, so as bytes the others are spelt as escapes.
fn source_of(pattern: &[u8], options: &PatternOptions) -> Result<String> {
    if pattern.len() > limits::PERL_PATTERN_BYTES {
        return Err(super::syntax::too_big());
    } else if !options.no_unicode {
        return String::from_utf8(pattern.into())
            .map_err(|_| Error::invalid("a -P pattern must be UTF-8, or use --no-unicode"));
    }
    let (mut source, mut is_quoted, mut is_escaped) = (String::new(), false, false);
    for &byte in pattern {
        let _ = match byte {
            ..0x80 => write!(source, "{}", char::from(byte)),
            _ if is_quoted => write!(source, r"\E\x{byte:X}\Q"),
            _ if is_escaped => write!(source, "x{byte:X}"),
            _ => write!(source, r"\x{byte:X}"),
        };
        is_quoted = if is_escaped && matches!(byte, b'Q' | b'E') { byte == b'Q' } else { is_quoted };
        is_escaped = byte == b'\\' && (is_quoted || !is_escaped);
    }
    Ok(source)
}

/// With Unicode classes, PCRE2 lets ignored case widen `\p{Lu}` but not `[:upper:]`, which Perl and GNU grep widen too.
/// It has accepted the pattern, so those names stand only in classes.
fn with_cases_as_properties(mut rest: &str) -> String {
    const CLASSES: [(&str, &str); 4] =
        [("[:upper:]", r"\p{Lu}"), ("[:lower:]", r"\p{Ll}"), ("[:^upper:]", r"\P{Lu}"), ("[:^lower:]", r"\P{Ll}")];
    let mut source = String::new();
    while !rest.is_empty() {
        let characters = |count| rest.char_indices().nth(count).map_or(rest.len(), |(at, _)| at);
        let class = CLASSES.iter().find(|(name, _)| rest.starts_with(name));
        let len = match rest.as_bytes() {
            [b'\\', b'Q', ..] => rest.find(r"\E").map_or(rest.len(), |end| end + 2),
            [b'\\', b'c', ..] => characters(3),
            [b'\\', ..] => characters(2),
            _ => class.map_or(characters(1), |(name, _)| name.len()),
        };
        source.push_str(class.map_or(&rest[..len], |(_, property)| property));
        rest = &rest[len..];
    }
    source
}

fn refusal(error: pcre2::Error) -> Error {
    let text = error.to_string();
    Error::invalid(
        text.split_once("compiling pattern")
            .and_then(|(_, rest)| rest.split_once(": "))
            .map_or(&text[..], |(_, cause)| cause),
    )
}

fn gave_up(error: pcre2::Error) -> Error {
    Error::limit(format_args!("a line needs too much backtracking; simplify the pattern ({error})"))
}
