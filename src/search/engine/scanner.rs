//! Searches codewords without decoding them: label the dictionary, scan, then decode the hits' lines.

use std::sync::Arc;

use super::cut::{CANDIDATE_COST, CutChooser};
use super::effects::{Effects, Label};
use super::extract::Found;
use super::scan::{Hit, Labelled, Trace};
use super::sieve::Sieve;
use crate::search::states::States;

use crate::dictionary::{Code, Dictionary};
use crate::search::question::Question;
use crate::search::route::{Reason, Route};

/// Fewer codewords than this say too little about a route's cost to leave it.
pub(super) const TRIAL_CODEWORDS: usize = 8192;

/// One thread's labels and scanning state.
#[derive(Default)]
pub(super) struct Scanner {
    /// The best automaton that has not proved too costly, and its rank.
    automaton: Option<(Arc<States>, Effects)>,
    rank: usize,
    labels: Vec<Label>,
    /// The route for the current dictionary, once it is labelled.
    route: Option<Route>,
    cut: usize,
    chooser: CutChooser,
    sieve: Sieve,
    /// The codewords sieved with this dictionary, and the cost of that in steps of the full scan.
    sieved: usize,
    sieve_cost: usize,
    candidates: Vec<u32>,
    trace: Trace,
    hits: Vec<Hit>,
}

impl Scanner {
    /// Forgets the current dictionary.
    pub(super) fn reset(&mut self) {
        (self.route, self.sieved, self.sieve_cost) = (None, 0, 0);
    }

    /// Leaves the rest of this dictionary's codewords to the ordinary matcher.
    pub(super) fn give_up(&mut self, reason: Reason) {
        self.route = Some(Route::Match(reason));
    }

    /// Finds the codewords in which selected lines end, or says why the text has to be matched instead.
    pub(super) fn scan<C: Code>(
        &mut self,
        question: &Question,
        dictionary: &Dictionary<C>,
        codes: &[C],
    ) -> Result<Found<'_>, Reason> {
        let route = match self.route {
            Some(route) => route,
            None => self.prepare(question, dictionary, codes).unwrap_or_else(Route::Match),
        };
        self.route = Some(route);
        let (states, effects) = match (route, &self.automaton) {
            (Route::Match(reason), _) => return Err(reason),
            (_, automaton) => automaton.as_ref().ok_or(Reason::LargeAutomaton)?,
        };
        let labelled = Labelled { effects, labels: &self.labels, start: states.start };
        self.hits.clear();
        if route == Route::Sieve {
            self.sieve.find(codes, &mut self.candidates);
            let followed = labelled.scan_around(codes, &self.candidates, self.cut, &mut self.hits);
            self.sieved += codes.len();
            self.sieve_cost += self.candidates.len() * CANDIDATE_COST + followed * 4;
            if self.sieve_cost > self.sieved.max(TRIAL_CODEWORDS) && question.forced_route().is_none() {
                self.route = Some(Route::Scan);
            }
        } else {
            labelled.scan(codes, &mut self.trace, &mut self.hits);
        }
        Ok(Found { route, states, labelled, hits: &self.hits })
    }

    /// Labels the dictionary and chooses its route.
    fn prepare<C: Code>(
        &mut self,
        question: &Question,
        dictionary: &Dictionary<C>,
        codes: &[C],
    ) -> Result<Route, Reason> {
        if let Some(Route::Match(reason)) = question.forced_route() {
            return Err(reason);
        }
        self.labels.resize(dictionary.table_len().max(self.labels.len()), 0);
        let labels = &mut self.labels[..];
        let (states, effects) = loop {
            // Effects left by other dictionaries do not count against an automaton.
            let is_fresh = self.automaton.is_none();
            let (states, mut effects) = match self.automaton.take() {
                Some(automaton) => automaton,
                None => {
                    let none_left = if self.rank == 0 { Reason::LargeAutomaton } else { Reason::ManyEffects };
                    let states = question.automaton(self.rank).ok_or(none_left)?;
                    let effects = Effects::new(&states);
                    (states, effects)
                }
            };
            if effects.label(dictionary, labels).is_ok() {
                break &*self.automaton.insert((states, effects));
            }
            self.rank += usize::from(is_fresh);
            self.chooser = CutChooser::default();
        };

        let labelled = Labelled { effects, labels, start: states.start };
        let (cut, pays) = self.chooser.choose(labelled, dictionary.len(), codes);
        if !question.forced_route().map_or(pays, |route| route == Route::Sieve) {
            return Ok(Route::Scan);
        }
        self.cut = cut;
        self.chooser.crossers(labelled, dictionary.len(), cut, &mut self.sieve, &mut self.candidates);
        self.sieve.load::<C>(&self.candidates, labels.len());
        Ok(Route::Sieve)
    }
}
