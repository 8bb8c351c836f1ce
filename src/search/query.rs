//! Describes which lines to look for.

use super::searcher::Searcher;
use crate::Result;
use crate::pattern::{Pattern, PatternOptions, Syntax};

/// The patterns of a search, and the flags that change their meaning, as in `flz grep`.
///
/// ```
/// let searcher = flz::search::Query::literal("warn").or("error").ignore_case(true).word(true).compile()?;
/// assert_eq!(searcher.count_text(b"WARN: disk\nwarning\nan error\n")?, 2);
/// # Ok::<(), flz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    patterns: Vec<Vec<u8>>,
    options: PatternOptions,
    threads: usize,
}

impl Query {
    /// Selects the lines that hold these bytes (`-F`).
    pub fn literal(pattern: impl AsRef<[u8]>) -> Self {
        Self::new(Syntax::Fixed).or(pattern)
    }

    /// Selects the lines that match a POSIX basic regular expression, as grep does by default.
    pub fn basic(pattern: impl AsRef<[u8]>) -> Self {
        Self::new(Syntax::Basic).or(pattern)
    }

    /// Selects the lines that match a POSIX extended regular expression (`-E`).
    pub fn extended(pattern: impl AsRef<[u8]>) -> Self {
        Self::new(Syntax::Extended).or(pattern)
    }

    /// Selects the lines that match in the `regex` crate's syntax, with look-around and back-references (`-P`).
    pub fn perl(pattern: impl AsRef<[u8]>) -> Self {
        Self::new(Syntax::Perl).or(pattern)
    }

    fn new(syntax: Syntax) -> Self {
        Self { patterns: Vec::new(), options: PatternOptions { syntax, ..PatternOptions::default() }, threads: 0 }
    }

    /// Also selects the lines that match another pattern of the same syntax (`-e`).
    pub fn or(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.patterns.push(pattern.as_ref().to_vec());
        self
    }

    /// Ignores case (`-i`).
    pub fn ignore_case(mut self, yes: bool) -> Self {
        self.options.ignore_case = yes;
        self
    }

    /// Matches whole words only (`-w`).
    pub fn word(mut self, yes: bool) -> Self {
        self.options.word = yes;
        self
    }

    /// Matches whole lines only (`-x`).
    pub fn whole_line(mut self, yes: bool) -> Self {
        self.options.whole_line = yes;
        self
    }

    /// Selects the lines that do not match (`-v`).
    pub fn invert(mut self, yes: bool) -> Self {
        self.options.invert = yes;
        self
    }

    /// Searches on this many threads. The default, 0, means all cores.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Checks the patterns.
    ///
    /// # Errors
    /// If a pattern is not valid in its syntax, or is past the limits on size or nesting.
    pub fn compile(&self) -> Result<Searcher> {
        Ok(Searcher::new(Pattern::new(&self.patterns, &self.options)?, self.threads))
    }
}
