//! The ways to search a chunk. All give the same answer, and the cheapest is chosen anew for each dictionary.

use std::fmt;

/// A way to find the selected lines of a piece of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::search) enum Route {
    /// Step the automaton only around the codewords that can matter.
    Sieve,
    /// Step the automaton at every codeword.
    Scan,
    /// Run it over templates, and over the values that can matter.
    Templates,
    /// Run an ordinary matcher on the text.
    Match(Reason),
}

/// Why the codewords were not scanned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::search) enum Reason {
    NoTrie,
    LargeAutomaton,
    ManyEffects,
    ManyCandidates,
    Nul,
    Damage,
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sieve => "labelled scan with a sieve: few phrases can matter to the pattern",
            Self::Scan => "labelled scan of every codeword: many phrases can matter to the pattern",
            Self::Templates => "labelled templates: only the values that can matter to the pattern are read",
            Self::Match(Reason::Damage) => "decode and match: some of the templates' columns are damaged",
            Self::Match(Reason::NoTrie) => "match the text: it is not stored as phrases of a dictionary",
            Self::Match(Reason::LargeAutomaton) => "decode and match: the pattern has no small automaton",
            Self::Match(Reason::ManyEffects) => "decode and match: the phrases have too many different effects",
            Self::Match(Reason::ManyCandidates) => "decode and match: most of the text has to be decoded anyway",
            Self::Match(Reason::Nul) => "decode and match: the text holds NULs",
        })
    }
}
