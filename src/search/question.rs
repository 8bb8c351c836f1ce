//! What all the threads of one search share: the question, and the paths that can answer it.
//!
//! Every path gives the same answer. The choice is made anew for each dictionary, by what it costs.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::engine::{MAX_STATES, States};
use super::options::{Binary, Options, Report};
use crate::pattern::Pattern;

/// A way to find the selected lines of a piece of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Path {
    /// Step the automaton only around the codewords that can matter.
    Sieve,
    /// Step the automaton at every codeword.
    Scan,
    /// Run an ordinary matcher on the text.
    Match(Reason),
}

/// Why the codewords were not scanned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reason {
    NoTrie,
    LargeAutomaton,
    ManyEffects,
    ManyCandidates,
    Nul,
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sieve => "labelled scan with a sieve: few phrases can matter to the pattern",
            Self::Scan => "labelled scan of every codeword: many phrases can matter to the pattern",
            Self::Match(Reason::NoTrie) => "match the text: it is not stored as phrases of a dictionary",
            Self::Match(Reason::LargeAutomaton) => "decode and match: the pattern has no small automaton",
            Self::Match(Reason::ManyEffects) => "decode and match: the phrases have too many different effects",
            Self::Match(Reason::ManyCandidates) => "decode and match: most of the text has to be decoded anyway",
            Self::Match(Reason::Nul) => "decode and match: the text holds NULs",
        })
    }
}

pub(super) struct Question<'a> {
    pub pattern: &'a Pattern,
    pub options: &'a Options,
    pub terminator: u8,
    /// Context lines to report, which is none unless lines are.
    pub before: usize,
    pub after: usize,
    /// How many selected lines are enough for one text.
    pub limit: u64,
    pub counts_lines: bool,
    pub counts_bytes: bool,
    /// Whether a NUL is more than a byte, and less than the terminator.
    pub minds_nul: bool,
    automata: Box<Automata<'a>>,
}

type Automata<'a> = dyn Fn(usize) -> Option<Arc<States>> + Sync + 'a;

impl<'a> Question<'a> {
    pub(super) fn new(pattern: &'a Pattern, options: &'a Options) -> Self {
        let terminator = pattern.terminator();
        let reports_lines = options.report == Report::Lines;
        let (before, after) = if reports_lines { (options.before, options.after) } else { (0, 0) };
        let enough = if options.report == Report::Any { 1 } else { u64::MAX };
        Self {
            pattern,
            options,
            terminator,
            before,
            after,
            limit: options.max_count.unwrap_or(u64::MAX).min(enough),
            counts_lines: reports_lines && options.line_numbers || before > 0 || after > 0 || terminator == 0,
            counts_bytes: reports_lines && options.byte_offsets,
            minds_nul: options.binary != Binary::Text && terminator != 0,
            automata: Box::new(build_on_demand(pattern)),
        }
    }

    pub(super) fn has_context(&self) -> bool {
        self.before > 0 || self.after > 0
    }

    pub(super) fn reports_lines(&self) -> bool {
        self.options.report == Report::Lines
    }

    /// The pattern's automaton of this rank: each is looser and smaller than the one before.
    pub(super) fn automaton(&self, rank: usize) -> Option<Arc<States>> {
        (self.automata)(rank)
    }

    #[cfg(test)]
    pub(super) fn forced_path(&self) -> Option<Path> {
        self.options.forced_path
    }

    #[cfg(not(test))]
    pub(super) fn forced_path(&self) -> Option<Path> {
        None
    }
}

/// Builds each automaton once, when a thread first asks for it.
fn build_on_demand(pattern: &Pattern) -> impl Fn(usize) -> Option<Arc<States>> + Sync {
    let progress = Mutex::new((Vec::new(), None));
    move |rank| {
        let (built, unbuilt) = &mut *progress.lock().unwrap_or_else(PoisonError::into_inner);
        let unbuilt = unbuilt.get_or_insert_with(|| pattern.automata(MAX_STATES).fuse());
        while built.len() <= rank {
            built.push(Arc::new(States::new(&unbuilt.next()?, pattern.terminator())));
        }
        Some(Arc::clone(&built[rank]))
    }
}
