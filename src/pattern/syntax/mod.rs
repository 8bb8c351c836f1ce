//! Reads pattern text, in any syntax, into a tree.

mod bracket;
mod perl;
mod posix;

pub(super) use bracket::word_characters;

use super::options::{PatternOptions, Syntax};
use super::tree::Node;
use crate::{Error, Result, limits};

pub(super) struct Parsed {
    pub tree: Node,
    /// The pattern is not regular, so the tree matches a superset.
    pub backtracks: bool,
}

/// The string that `pattern` stands for, if it uses no operator.
pub(super) fn as_literal(pattern: &[u8], syntax: Syntax) -> Option<Vec<u8>> {
    let operators: &[u8] = match syntax {
        Syntax::Fixed => return Some(pattern.to_vec()),
        Syntax::Basic => br"\.[*^$",
        Syntax::Perl if str::from_utf8(pattern).is_err() => return None,
        Syntax::Extended | Syntax::Perl => br"\.[*^$+?{|()",
    };
    let mut literal = Vec::with_capacity(pattern.len());
    let mut bytes = pattern.iter();
    while let Some(byte) = bytes.next() {
        literal.push(match byte {
            b'\\' => *bytes.next().filter(|next| operators.contains(next) || b"]/-".contains(next))?,
            _ if operators.contains(byte) => return None,
            _ => *byte,
        });
    }
    Some(literal)
}

/// Parses the patterns of one search, keeping their total within bounds.
pub(super) struct Reader<'a> {
    options: &'a PatternOptions,
    pub warnings: Vec<String>,
    classes: bracket::Classes,
    size: usize,
}

impl<'a> Reader<'a> {
    pub fn new(options: &'a PatternOptions) -> Self {
        Self { options, warnings: Vec::new(), classes: bracket::Classes::default(), size: 0 }
    }

    pub fn parse(&mut self, pattern: &[u8]) -> Result<Parsed> {
        let options = self.options;
        let longest = if options.syntax == Syntax::Perl { limits::PERL_PATTERN_BYTES } else { limits::PATTERN_STATES };
        if pattern.len() > longest {
            return Err(too_big());
        }
        let parsed = match options.syntax {
            Syntax::Fixed => {
                Parsed { tree: Node::literal(pattern, options.ignore_case, !options.no_unicode), backtracks: false }
            }
            Syntax::Basic | Syntax::Extended => posix::parse(pattern, self)?,
            Syntax::Perl => perl::parse(pattern, options, &mut self.classes)?,
        };
        self.size = self.size.saturating_add(parsed.tree.size());
        if self.size > limits::PATTERN_STATES { Err(too_big()) } else { Ok(parsed) }
    }
}

pub(super) fn too_big() -> Error {
    Error::limit("Regular expression too big")
}

/// A pattern that parsed, in the syntax of the backtracking engine.
pub(super) fn translate(pattern: &[u8], options: &PatternOptions) -> Result<String> {
    if options.syntax == Syntax::Perl { perl::as_text(pattern, options) } else { posix::translate(pattern, options) }
}

/// Whether the pattern speaks of a CR, and so wants to see the one that ends a line.
pub(super) fn mentions_cr(pattern: &[u8], syntax: Syntax) -> bool {
    pattern.contains(&b'\r') || syntax == Syntax::Perl && perl::escapes_cr(pattern)
}

fn too_deep() -> Error {
    Error::limit(format_args!("the pattern nests more than {} deep", limits::PATTERN_DEPTH))
}
