//! The flags that decide what a pattern means.

/// The language that patterns are written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// POSIX basic expressions, with GNU's additions.
    #[default]
    Basic,
    /// POSIX extended expressions, with GNU's additions.
    Extended,
    /// Plain strings.
    Fixed,
    /// PCRE2's syntax. What that refuses, or all without the `pcre` feature, is read as the `regex` crate's, with
    /// look-around and back-references.
    Perl,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct PatternOptions {
    pub syntax: Syntax,
    pub ignore_case: bool,
    /// How many characters of a plain string may be changed, missing or added.
    pub edits: u8,
    /// A match must not touch a word character on either side.
    pub word: bool,
    /// A match of the main patterns must be the whole line. Overrides `word`.
    pub whole_line: bool,
    pub invert: bool,
    /// Every byte is a character, and only ASCII has letters.
    pub no_unicode: bool,
    /// A CR before the line's end is part of the line.
    pub keep_cr: bool,
    /// NUL ends a line.
    pub null_data: bool,
    /// Patterns that a selected line must match too.
    pub and: Vec<Vec<u8>>,
    /// Patterns that a selected line must not match.
    pub not: Vec<Vec<u8>>,
}

impl PatternOptions {
    pub fn terminator(&self) -> u8 {
        if self.null_data { 0 } else { b'\n' }
    }
}
