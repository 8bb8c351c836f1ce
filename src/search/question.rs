//! What all the threads of one search are asked.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::engine::route::Route;
use super::engine::states::{MAX_STATES, States};
use super::options::{Binary, Options, Report};
use super::scope::Conditions;
use crate::filter::Formula;
use crate::pattern::{Pattern, Which};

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
    /// Whether a NUL marks the text as binary. False under `-a` and `-z`.
    pub minds_nul: bool,
    /// What a filter is asked, if not what the pattern requires.
    pub given_requirement: Option<&'a Formula>,
    /// The user's question, if this one only finds the candidates that a refiner judges.
    pub refined_to: Option<&'a Question<'a>>,
    /// The user's patterns. Under `--field` and `--records` they are not about lines, and `pattern` stands in.
    pub matching: &'a Pattern,
    pub which: Option<&'a Which>,
    pub record_start: Option<&'a Pattern>,
    /// Under `--scope file`, what a whole text is judged by.
    pub conditions: Option<&'a Conditions>,
    /// Whether the user's patterns select whatever they see.
    pub matches_anything: bool,
    automata: Box<Automata<'a>>,
    required: OnceLock<Formula>,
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
            given_requirement: None,
            refined_to: None,
            matching: pattern,
            which: None,
            record_start: None,
            conditions: None,
            matches_anything: false,
            automata: Box::new(build_on_demand(pattern)),
            required: OnceLock::new(),
        }
    }

    pub(super) fn has_context(&self) -> bool {
        self.before > 0 || self.after > 0
    }

    /// Whether a text can be searched in parts that know nothing of each other's lines.
    pub(super) fn allows_cuts(&self) -> bool {
        self.terminator == b'\n' && !self.has_context() && self.limit == u64::MAX && !self.options.judges_texts
    }

    /// Whether a line's text is of no use unless the pattern selects it.
    pub(super) fn allows_unread_parts(&self) -> bool {
        self.terminator == b'\n' && self.refined_to.is_none() && !self.has_context()
    }

    /// Whether no more of a text need be read once so many of its lines are `selected`.
    pub(super) fn is_answered_by(&self, selected: u64) -> bool {
        self.conditions.is_none() && self.has_enough(selected)
    }

    /// Likewise, for a text that is known to meet its conditions.
    pub(super) fn has_enough(&self, selected: u64) -> bool {
        selected >= self.limit && self.after == 0
    }

    /// What a filter can be asked, if anything. It knows only lines that newlines end.
    pub(super) fn required(&self) -> Option<&Formula> {
        (self.terminator == b'\n' && !self.options.reads_from_start())
            .then(|| self.given_requirement.unwrap_or_else(|| self.required.get_or_init(|| self.pattern.required())))
            .filter(|&it| *it != Formula::ANYTHING)
    }

    /// The question that the user has asked.
    pub(super) fn asked(&'a self) -> &'a Self {
        self.refined_to.unwrap_or(self)
    }

    pub(super) fn reports_lines(&self) -> bool {
        self.options.report == Report::Lines
    }

    /// The pattern's automaton of this rank: each is looser and smaller than the one before.
    pub(super) fn automaton(&self, rank: usize) -> Option<Arc<States>> {
        (self.automata)(rank)
    }

    #[cfg(test)]
    pub(super) fn forced_route(&self) -> Option<Route> {
        self.options.forced_route
    }

    #[cfg(not(test))]
    pub(super) fn forced_route(&self) -> Option<Route> {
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
