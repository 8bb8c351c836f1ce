//! Sends each pattern to the parser of its syntax.

use super::parsed::{Parsed, too_big};
use super::{bracket, perl, posix};
use crate::pattern::options::{PatternOptions, Syntax};
use crate::pattern::tree::Node;
use crate::{Result, limits};

/// The string that `pattern` stands for, if it uses no operator.
pub(in crate::pattern) fn as_literal(pattern: &[u8], syntax: Syntax) -> Option<Vec<u8>> {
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
pub(in crate::pattern) struct Reader<'a> {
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
            Syntax::Basic | Syntax::Extended => posix::parse(pattern, options, &mut self.classes, &mut self.warnings)?,
            Syntax::Perl => perl::parse(pattern, options, &mut self.classes)?,
        };
        self.count(parsed)
    }

    /// Adds a pattern to the total.
    pub fn count(&mut self, parsed: Parsed) -> Result<Parsed> {
        self.size = self.size.saturating_add(parsed.tree.size());
        if self.size > limits::PATTERN_STATES { Err(too_big()) } else { Ok(parsed) }
    }
}

/// A pattern that parsed, in the syntax of the backtracking engine.
pub(in crate::pattern) fn translate(pattern: &[u8], options: &PatternOptions) -> Result<String> {
    if options.syntax == Syntax::Perl { perl::as_text(pattern, options) } else { posix::translate(pattern, options) }
}

/// Whether the pattern speaks of a CR, and so wants to see the one that ends a line.
pub(in crate::pattern) fn mentions_cr(pattern: &[u8], syntax: Syntax) -> bool {
    pattern.contains(&b'\r') || syntax == Syntax::Perl && perl::escapes_cr(pattern)
}
