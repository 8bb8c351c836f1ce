//! Labels a dictionary, and chooses how its codewords are scanned.

use std::sync::Arc;

use super::cut::{CANDIDATE_COST, CutChooser};
use super::effects::{Effects, Label};
use super::labelled::{Labelled, Sifting};
use super::route::{Reason, Route};
use super::sieve::Sieve;
use super::states::States;
use crate::dictionary::{Chapter, Code, Dictionary};
use crate::search::question::Question;

/// Fewer codewords than this say too little about a route's cost to leave it.
const TRIAL_CODEWORDS: usize = 8192;

/// Labelling all runs costs about this many steps of the full scan for each.
const RUN_COST: usize = 12;

/// The sieve takes at least so many codewords at a time. It leaves the end of a chapter until that is wanted.
const SIFTED_AHEAD: usize = 8192;

/// One thread's labels and sieve.
#[derive(Default)]
pub(super) struct Scanner {
    /// The best automaton that has not proved too costly, and its rank.
    automaton: Option<(Arc<States>, Effects)>,
    rank: usize,
    labels: Vec<Label>,
    /// The route for the current dictionary, once it is labelled; and for the current chapter, once it is entered.
    route: Option<Route>,
    chapter_route: Option<Route>,
    cut: usize,
    chooser: CutChooser,
    sieve: Sieve,
    /// What the sieve has cost with this dictionary, and what the full scan would have, in steps of that.
    sieve_cost: usize,
    scan_cost: usize,
    sifting: Sifting,
}

/// All that is needed to scan a chapter.
pub(super) struct Ready<'a, C: Code> {
    pub states: &'a Arc<States>,
    pub labelled: Labelled<'a, C>,
    /// Unless every codeword is to be stepped: the cut, and the position of each codeword that can cross it.
    pub sieved: Option<(usize, &'a [u32])>,
}

impl Scanner {
    pub(super) fn change_dictionary(&mut self) {
        (self.route, self.chapter_route, self.sieve_cost, self.scan_cost) = (None, None, 0, 0);
    }

    pub(super) fn change_chapter(&mut self) {
        self.chapter_route = None;
    }

    /// Leaves the rest of this dictionary's codewords to the ordinary matcher.
    pub(super) fn give_up(&mut self, reason: Reason) {
        (self.route, self.chapter_route) = (Some(Route::Match(reason)), None);
    }

    /// Notes that the scan had to follow so many codewords past the cut.
    pub(super) fn followed(&mut self, codewords: usize) {
        self.sieve_cost += 4 * codewords;
    }

    /// Readies a chapter for a scan up to `end`, or says why its text has to be matched instead.
    pub(super) fn ready<'a, C: Code>(
        &'a mut self,
        question: &Question,
        chapter: Chapter<'a, C>,
        end: usize,
    ) -> Result<Ready<'a, C>, Reason> {
        let mut route =
            self.chapter_route.unwrap_or_else(|| self.enter(question, chapter).unwrap_or_else(Route::Match));
        if route == Route::Sieve && self.sifting.done < end {
            route = self.sift(chapter, end.max(self.sifting.done + SIFTED_AHEAD)).unwrap_or_else(Route::Match);
        }
        self.chapter_route = Some(route);
        if let Route::Match(reason) = route {
            self.route = Some(route);
            return Err(reason);
        }
        let (states, effects) = self.automaton.as_mut().ok_or(Reason::LargeAutomaton)?;
        let labelled = labelled(chapter, states, effects, &mut self.labels);
        Ok(Ready { states, labelled, sieved: (route == Route::Sieve).then_some((self.cut, &self.sifting.found)) })
    }

    fn enter<C: Code>(&mut self, question: &Question, chapter: Chapter<C>) -> Result<Route, Reason> {
        let is_forced = question.forced_route().is_some();
        let route = match self.route {
            None => self.label_dictionary(question, chapter)?,
            Some(Route::Match(reason)) => return Err(reason),
            Some(Route::Sieve) if self.sieve_cost > self.scan_cost.max(TRIAL_CODEWORDS) && !is_forced => Route::Scan,
            Some(route) => route,
        };
        self.route = Some(route);
        let (states, effects) = self.automaton.as_mut().ok_or(Reason::LargeAutomaton)?;
        let mut labelled = labelled(chapter, states, effects, &mut self.labels);
        if route == Route::Sieve {
            let scan_cost = chapter.codes.len() + RUN_COST * chapter.runs.len();
            let budget = if is_forced { usize::MAX } else { 2 * scan_cost.max(TRIAL_CODEWORDS) / CANDIDATE_COST };
            (self.sifting.done, self.sifting.budget) = (0, budget);
            self.sifting.found.clear();
            self.sieve.rewind();
            self.scan_cost += scan_cost;
            labelled.unlabel_runs();
        } else {
            labelled.label_runs();
        }
        if labelled.has_failed { Err(Reason::ManyEffects) } else { Ok(route) }
    }

    /// Sifts on to `end`, or leaves the rest of the chapter to the full scan.
    fn sift<C: Code>(&mut self, chapter: Chapter<C>, end: usize) -> Result<Route, Reason> {
        let (states, effects) = self.automaton.as_mut().ok_or(Reason::LargeAutomaton)?;
        let (mut labelled, known) = (labelled(chapter, states, effects, &mut self.labels), self.sifting.found.len());
        let pays = labelled.sift(&mut self.sieve, self.cut, end, &mut self.sifting);
        self.sieve_cost += (self.sifting.found.len() - known + labelled.labelled_runs) * CANDIDATE_COST;
        if !pays {
            labelled.label_runs();
        }
        match (labelled.has_failed, pays) {
            (true, _) => Err(Reason::ManyEffects),
            (false, true) => Ok(Route::Sieve),
            (false, false) => Ok(Route::Scan),
        }
    }

    /// Labels a dictionary's entries, with the best automaton that does not prove too costly.
    pub(super) fn label<C: Code>(
        &mut self,
        question: &Question,
        dictionary: &Dictionary<C>,
    ) -> Result<(&Arc<States>, &mut Effects, &[Label]), Reason> {
        if let Some(Route::Match(reason)) = question.forced_route() {
            return Err(reason);
        }
        loop {
            // Effects left by other dictionaries do not count against an automaton.
            let is_fresh = self.automaton.is_none();
            let (states, mut effects) = match self.automaton.take() {
                Some(automaton) => automaton,
                None => {
                    let none_left = if self.rank == 0 { Reason::LargeAutomaton } else { Reason::ManyEffects };
                    let states = question.automaton(self.rank).ok_or(none_left)?;
                    // No label may outlive its effects.
                    self.labels.clear();
                    let effects = Effects::new(&states);
                    (states, effects)
                }
            };
            self.labels.resize(dictionary.table_len().max(self.labels.len()), 0);
            if effects.label(dictionary, &mut self.labels).is_ok() {
                let (states, effects) = self.automaton.insert((states, effects));
                return Ok((states, effects, &self.labels));
            }
            self.rank += usize::from(is_fresh);
            self.chooser = CutChooser::default();
        }
    }

    /// Labels the dictionary and chooses its route.
    fn label_dictionary<C: Code>(&mut self, question: &Question, chapter: Chapter<C>) -> Result<Route, Reason> {
        self.label(question, chapter.dictionary)?;
        let (states, effects) = self.automaton.as_mut().ok_or(Reason::LargeAutomaton)?;
        let labelled = labelled(chapter, states, effects, &mut self.labels);
        let (cut, pays) = self.chooser.choose(states, &labelled, chapter.codes);
        if !question.forced_route().map_or(pays, |route| route == Route::Sieve) {
            return Ok(Route::Scan);
        }
        self.cut = cut;
        self.chooser.crossers(&labelled, cut, &mut self.sieve, &mut self.sifting.found);
        self.sieve.load::<C>(&self.sifting.found, labelled.labels.len());
        Ok(Route::Sieve)
    }
}

fn labelled<'a, C: Code>(
    chapter: Chapter<'a, C>,
    states: &States,
    effects: &'a mut Effects,
    labels: &'a mut [Label],
) -> Labelled<'a, C> {
    Labelled { chapter, effects, labels, start: states.start, labelled_runs: 0, has_failed: false }
}
