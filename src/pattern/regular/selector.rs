//! Finds the lines of a block that match. There are three ways; it keeps count of what each has
//! cost on this text, and takes the cheapest.

use std::ops::Range;

use super::Regular;
use super::checker::Checker;
use crate::pattern::lines;
use crate::pattern::scan::{Factor, Frequencies, Sieve};
use crate::pattern::set::ByteSet;

/// How much text a way is judged on.
const TRIAL_BYTES: usize = 64 << 10;
/// After this much text the choices are made afresh, as the text may have changed.
const PLAN_BYTES: usize = 16 << 20;
/// Below this, the length of a match rules out too few lines.
const LONG_MATCH: usize = 32;

/// Rough costs in cycles.
const LANES_PER_BYTE: f32 = 1.5;
const PER_STOP: usize = 15;
const PER_LINE: usize = 60;

/// In the order that they are tried.
#[derive(Clone, Copy)]
enum Way {
    /// Check the lines that hold a factor of the pattern.
    Factor,
    /// Check the lines that are long enough.
    Length,
    /// Run the DFA over everything.
    Lanes,
}

const WAYS: [Way; 3] = [Way::Factor, Way::Length, Way::Lanes];

struct Plan {
    sieve: Option<Sieve>,
    /// A line that holds the factor needs no check.
    factor_decides: bool,
    shortest: usize,
    /// For each way, the cycles per byte that it took or is expected to take.
    costs: [f32; WAYS.len()],
    bytes_left: usize,
}

impl Plan {
    fn new(regular: &Regular, text: &[u8], bytes_left: usize) -> Self {
        let frequencies = Frequencies::sampled(text);
        let cr = regular.reading.strips_cr.then_some(b'\r');
        let line_ends: ByteSet = cr.into_iter().chain([regular.reading.terminator]).collect();
        let inside_line = |factor: &Factor| factor.strings.iter().flatten().all(|set| set.and(line_ends).is_empty());
        let whole = Factor::leading(&regular.core).filter(|(factor, exact)| *exact && inside_line(factor));
        let factor_decides = whole.is_some();
        let factor = whole.map(|(factor, _)| factor).or_else(|| Factor::rarest(&regular.core, &frequencies));
        let shortest = regular.core.shortest();
        let untried = |available: bool| if available { 0.0 } else { f32::INFINITY };
        Self {
            sieve: factor.as_ref().map(|factor| Sieve::new(factor, &frequencies)),
            factor_decides,
            shortest,
            costs: [untried(factor.is_some()), untried(shortest >= LONG_MATCH), LANES_PER_BYTE],
            bytes_left,
        }
    }

    fn cheapest(&self) -> Way {
        WAYS.into_iter()
            .min_by(|&a, &b| self.costs[a as usize].total_cmp(&self.costs[b as usize]))
            .unwrap_or(Way::Lanes)
    }
}

pub(in crate::pattern) struct Selector<'a> {
    regular: &'a Regular,
    checker: Checker<'a>,
    plan: Option<Plan>,
    /// The text read since the current way was last judged. `checker.work` is what it cost.
    trial_bytes: usize,
    line_ends: Vec<usize>,
}

impl<'a> Selector<'a> {
    pub fn new(regular: &'a Regular) -> Self {
        Self { regular, checker: Checker::new(regular), plan: None, trial_bytes: 0, line_ends: Vec::new() }
    }

    pub fn matches(&mut self, line: &[u8]) -> bool {
        let work = self.checker.work;
        let verdict = self.checker.matches(line);
        self.checker.work = work;
        verdict
    }

    /// Fills the empty `runs` with the matching lines.
    pub fn find_lines(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) {
        let mut plan = match self.plan.take() {
            Some(plan) if plan.bytes_left > 0 => plan,
            // A plan made from a scrap of text is soon replaced.
            None if text.len() < TRIAL_BYTES => Plan::new(self.regular, text, TRIAL_BYTES),
            _ => Plan::new(self.regular, text, PLAN_BYTES),
        };
        let way = plan.cheapest();
        match (way, &plan.sieve) {
            (Way::Factor, Some(sieve)) => self.by_factor(sieve, plan.factor_decides, text, runs),
            (Way::Length, _) => self.by_length(plan.shortest, text, runs),
            _ => self.by_lanes(text, runs),
        }
        plan.bytes_left = plan.bytes_left.saturating_sub(text.len());
        self.trial_bytes += text.len();
        if self.trial_bytes >= TRIAL_BYTES {
            let cost = std::mem::take(&mut self.checker.work) as f32 / std::mem::take(&mut self.trial_bytes) as f32;
            // One odd block should not rule a way out.
            let known = &mut plan.costs[way as usize];
            *known = if *known > 0.0 { 0.75 * *known + 0.25 * cost } else { cost };
        }
        self.plan = Some(plan);
    }

    fn check(&mut self, text: &[u8], line: Range<usize>, runs: &mut Vec<Range<usize>>) {
        if self.checker.matches(&text[line.start..line.end - 1]) {
            lines::push(runs, line);
        }
    }

    fn by_factor(&mut self, sieve: &Sieve, decides: bool, text: &[u8], runs: &mut Vec<Range<usize>>) {
        let mut occurrences = sieve.search(text);
        let mut from = 0;
        while let Some(at) = occurrences.next_from(from) {
            let line = lines::around(text, from, at, self.regular.reading.terminator);
            from = line.end;
            self.checker.work += PER_LINE;
            if decides { lines::push(runs, line) } else { self.check(text, line, runs) }
        }
        self.checker.work += occurrences.stops * PER_STOP;
    }

    fn by_length(&mut self, shortest: usize, text: &[u8], runs: &mut Vec<Range<usize>>) {
        let terminator = self.regular.reading.terminator;
        let mut start = 0;
        while let Some(head) = text[..text.len().saturating_sub(1)].get(start..start + shortest) {
            self.checker.work += PER_STOP;
            if let Some(end) = memchr::memrchr(terminator, head) {
                start += end + 1;
            } else {
                let line = start..lines::end_after(text, start + shortest, terminator);
                start = line.end;
                self.check(text, line, runs);
            }
        }
    }

    fn by_lanes(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) {
        let terminator = self.regular.reading.terminator;
        let mut ends = std::mem::take(&mut self.line_ends);
        ends.clear();
        if self.checker.accepted_line_ends(text, &mut ends).is_none() {
            return lines::within(text, 0..text.len(), terminator).for_each(|line| self.check(text, line, runs));
        }
        self.checker.work += (text.len() as f32 * LANES_PER_BYTE) as usize + ends.len() * PER_LINE;
        for &end in &ends {
            let line = memchr::memrchr(terminator, &text[..end]).map_or(0, |previous| previous + 1)..end + 1;
            if self.checker.bytes_decide(&text[line.clone()]) {
                lines::push(runs, line)
            } else {
                self.check(text, line, runs)
            }
        }
        self.line_ends = ends;
    }
}
