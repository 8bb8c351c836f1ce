//! What all the threads of one search are asked.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::engine::route::Route;
use super::engine::states::{MAX_STATES, States};
use super::options::{Binary, Options, Report};
use crate::filter::Formula;
use crate::pattern::Pattern;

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
    /// Whether the selected lines go on to a refiner. It can't look back in a stream, so it gets all of one.
    pub is_refined: bool,
    /// What a filter is asked, if not what the pattern requires.
    pub given_requirement: Option<&'a Formula>,
    /// What is asked of text whose lines are all in the range of times, if those need no refining.
    pub when_in_range: Option<&'a Question<'a>>,
    /// What has the spans, if lines are selected by a field.
    pub pattern_of_values: Option<&'a Pattern>,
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
            is_refined: false,
            given_requirement: None,
            when_in_range: None,
            pattern_of_values: None,
            automata: Box::new(build_on_demand(pattern)),
            required: OnceLock::new(),
        }
    }

    pub(super) fn has_context(&self) -> bool {
        self.before > 0 || self.after > 0
    }

    /// Whether a text can be searched in parts that know nothing of each other's lines.
    pub(super) fn allows_cuts(&self) -> bool {
        self.terminator == b'\n' && !self.has_context() && self.limit == u64::MAX
    }

    /// Whether no more of a text need be read once so many of its lines are `selected`.
    pub(super) fn is_answered_by(&self, selected: u64) -> bool {
        selected >= self.limit && self.after == 0
    }

    /// What a filter can be asked, if anything. It knows only lines that newlines end.
    pub(super) fn required(&self) -> Option<&Formula> {
        (self.terminator == b'\n')
            .then(|| self.given_requirement.unwrap_or_else(|| self.required.get_or_init(|| self.pattern.required())))
            .filter(|&it| *it != Formula::ANYTHING)
    }

    pub(super) fn wants_whole_streams(&self) -> bool {
        self.is_refined && (self.options.needs_times() || self.options.records.is_some() || self.options.header)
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
