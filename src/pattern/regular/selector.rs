//! Finds the lines of a block that match. There are several ways; it keeps count of what each has
//! cost on this text, and takes the cheapest.

use std::cell::LazyCell;
use std::ops::Range;

use super::Regular;
use super::checker::Checker;
use crate::lines;
use crate::pattern::rewrite;
use crate::pattern::runs;
use crate::pattern::scan::probes::Probe;
use crate::pattern::scan::{Factor, FactorScan, Frequencies, Marker};
use crate::pattern::set::{self, ByteSet};
use crate::pattern::tree::Node;

/// How much text a way is judged on.
const TRIAL_BYTES: usize = 64 << 10;
/// After this many cycles the ways are tried afresh, as the text may have changed.
const PLAN_WORK: usize = 20_000_000;
/// Below this, the length of a match rules out too few lines.
const LONG_MATCH: usize = 32;

/// Rough costs in cycles.
const PER_MISS: usize = 50;
const PER_LINE: usize = 100;
const PER_LANE_HIT: usize = 250;
const LANES_PER_BYTE: f32 = 1.5;
const LINES_PER_BYTE: f32 = 2.0;
const MARKS_PER_BYTE: f32 = 0.6;
/// What is hoped of a way that has not been tried. None is tried while another does better than this.
const UNTRIED_PER_BYTE: f32 = 0.15;

/// What an occurrence of a factor says.
#[derive(Clone, Copy)]
enum Sign {
    Match,
    /// A match may start earlier in the line, by at most so many characters if there is a bound.
    Within(Option<usize>),
    /// A match may start the line. An occurrence that begins with a terminator is about the next line.
    LineStart,
}

enum Way {
    /// Check the lines that hold a factor of the pattern.
    Factor(Factor, Sign, Option<FactorScan>),
    /// Mark every match, for a pattern that is short and very common.
    Marks(Vec<Probe>, Marker),
    /// Check the lines that are as long as the shortest match.
    Length(usize),
    /// Check every line, which is quick where its first bytes decide.
    Lines,
    /// Run the DFA over everything.
    Lanes,
}

struct Choice {
    way: Way,
    /// The cycles per byte that it took, or is expected to take.
    cost: f32,
    needs_ascii: bool,
}

struct Strategy {
    choices: Vec<Choice>,
    frequencies: Frequencies,
    work_left: usize,
}

impl Strategy {
    fn new(regular: &Regular, text: &[u8]) -> Self {
        let mut plan = Self { choices: Vec::new(), frequencies: Frequencies::sampled(text), work_left: PLAN_WORK };
        // In ASCII a character is one byte, so a factor can run on through `.` and `\d`.
        if !plan.add_factors(regular, &regular.core, false) && rewrite::broad_sets(&regular.core) > 0 {
            plan.add_factors(regular, &rewrite::ascii_part(&regular.core), true);
        }
        let shortest = regular.core.shortest();
        let length = (shortest >= LONG_MATCH).then_some((Way::Length(shortest), UNTRIED_PER_BYTE));
        for (way, cost) in length.into_iter().chain([(Way::Lanes, LANES_PER_BYTE), (Way::Lines, LINES_PER_BYTE)]) {
            plan.choices.push(Choice { way, cost, needs_ascii: false });
        }
        plan
    }

    /// Says whether one factor is the whole of `tree`.
    fn add_factors(&mut self, regular: &Regular, tree: &Node, needs_ascii: bool) -> bool {
        let terminator = ByteSet::of(regular.reading.terminator);
        let line_ends = terminator.or(regular.reading.strips_cr.then_some(b'\r').into_iter().collect());
        let mut add = |way, cost| self.choices.push(Choice { way, cost, needs_ascii });
        let inside_line = |factor: &Factor| factor.strings.iter().flatten().all(|set| set.and(line_ends).is_empty());
        if let Some((factor, _)) = Factor::leading(tree).filter(|(factor, exact)| *exact && inside_line(factor)) {
            let sieve = FactorScan::new(&factor, &self.frequencies);
            if let Some(probes) = sieve.exact_probes() {
                add(Way::Marks(probes, Marker::default()), MARKS_PER_BYTE);
            }
            add(Way::Factor(factor, Sign::Match, Some(sieve)), UNTRIED_PER_BYTE);
            return true;
        }
        for factor in Factor::rarest(&rewrite::spell_anchors(tree, terminator, line_ends), &self.frequencies) {
            let sign = if tree.is_anchored() { Sign::LineStart } else { Sign::Within(factor.lead) };
            add(Way::Factor(factor, sign, None), UNTRIED_PER_BYTE);
        }
        false
    }
}

/// The cheapest of the choices that are right for `text`.
fn choose<'a>(choices: &'a mut [Choice], text: &[u8]) -> &'a mut Choice {
    let ascii = LazyCell::new(|| text.is_ascii());
    choices.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    choices.iter_mut().find(|choice| !choice.needs_ascii || *ascii).expect("lanes suit any text")
}

pub(super) struct Selector<'a> {
    regular: &'a Regular,
    checker: Checker<'a>,
    plan: Option<Box<Strategy>>,
    /// The text read since the current way was last judged. `checker.work` is what it cost.
    trial_bytes: usize,
    /// The work before that.
    earlier_work: usize,
    line_ends: Vec<usize>,
}

impl<'a> Selector<'a> {
    pub fn new(regular: &'a Regular) -> Self {
        Self {
            regular,
            checker: Checker::new(regular),
            plan: None,
            trial_bytes: 0,
            earlier_work: 0,
            line_ends: Vec::new(),
        }
    }

    pub fn matches(&mut self, line: &[u8]) -> bool {
        let work = self.checker.work;
        let verdict = self.checker.matches(line, 0);
        self.earlier_work += std::mem::replace(&mut self.checker.work, work) - work;
        verdict
    }

    /// Roughly all the cycles that it has taken.
    pub fn spent(&self) -> usize {
        self.earlier_work + self.checker.work + self.checker.effort()
    }

    /// Fills the empty `runs` with the matching lines.
    pub fn find_lines(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) {
        if self.regular.core == Node::EMPTY {
            return runs.extend((!text.is_empty()).then_some(0..text.len()));
        }
        let current = self.plan.take().filter(|plan| plan.work_left > 0);
        let mut plan = current.unwrap_or_else(|| Box::new(Strategy::new(self.regular, text)));
        let Choice { way, cost, .. } = choose(&mut plan.choices, text);
        let mut improved = false;
        match way {
            Way::Factor(factor, sign, sieve) => {
                let sieve = sieve.get_or_insert_with(|| FactorScan::new(factor, &plan.frequencies));
                improved = self.by_factor(sieve, *sign, text, runs);
            }
            Way::Marks(probes, marker) => {
                marker.lines_holding(probes, text, self.regular.reading.terminator, runs);
                self.checker.work += (text.len() as f32 * MARKS_PER_BYTE) as usize;
            }
            Way::Length(shortest) => self.by_length(*shortest, text, runs),
            Way::Lines => self.by_line(text, runs),
            Way::Lanes => self.by_lanes(text, runs),
        }
        self.trial_bytes += text.len();
        if self.trial_bytes >= TRIAL_BYTES {
            let (work, bytes) = (std::mem::take(&mut self.checker.work), std::mem::take(&mut self.trial_bytes));
            (plan.work_left, self.earlier_work) = (plan.work_left.saturating_sub(work), self.earlier_work + work);
            if !improved {
                // One odd block should not rule a way out.
                *cost += (work as f32 / bytes as f32 - *cost) / 4.0;
            }
        }
        self.plan = Some(plan);
    }

    /// Adds `line` to `runs` if it matches. No match starts before `from`.
    fn check(&mut self, text: &[u8], line: Range<usize>, from: usize, runs: &mut Vec<Range<usize>>) {
        if self.checker.matches(&text[line.start..line.end - 1], from - line.start) {
            runs::push(runs, line);
        }
    }

    /// Says whether the sieve learned something.
    fn by_factor(&mut self, sieve: &mut FactorScan, sign: Sign, text: &[u8], runs: &mut Vec<Range<usize>>) -> bool {
        let terminator = self.regular.reading.terminator;
        let mut occurrences = sieve.search(text);
        let mut from = 0;
        // No terminator comes before the first line to announce it.
        let mut next = if let Sign::LineStart = sign { Some(0) } else { occurrences.next_from(0) };
        while let Some(at) = next.filter(|&at| at < text.len()) {
            let line = lines::around(terminator, text, from, at);
            from = line.end;
            self.checker.work += PER_LINE;
            match sign {
                Sign::Match => runs::push(runs, line),
                Sign::Within(Some(lead)) => {
                    let start = line.start + set::back_up(&text[line.start..at], lead);
                    self.check(text, line, start, runs);
                }
                _ => self.check(text, line.clone(), line.start, runs),
            }
            next = match sign {
                Sign::LineStart => occurrences.next_from(from - 1).map(|at| at + usize::from(text[at] == terminator)),
                _ => occurrences.next_from(from),
            };
        }
        let misses = occurrences.misses;
        self.checker.work += misses.count * PER_MISS;
        sieve.learn(text, &misses)
    }

    fn by_line(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) {
        for line in lines::within(self.regular.reading.terminator, text, 0..text.len()) {
            self.checker.work += PER_LINE / 2;
            self.check(text, line.clone(), line.start, runs);
        }
    }

    fn by_length(&mut self, shortest: usize, text: &[u8], runs: &mut Vec<Range<usize>>) {
        let terminator = self.regular.reading.terminator;
        let mut start = 0;
        while let Some(head) = text[..text.len().saturating_sub(1)].get(start..start + shortest) {
            self.checker.work += PER_MISS;
            if let Some(end) = memchr::memrchr(terminator, head) {
                start += end + 1;
            } else {
                let end = lines::end_of(terminator, text, start + shortest);
                self.check(text, start..end, start, runs);
                start = end;
            }
        }
    }

    fn by_lanes(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) {
        let terminator = self.regular.reading.terminator;
        let mut ends = std::mem::take(&mut self.line_ends);
        ends.clear();
        if self.checker.accepted_line_ends(text, &mut ends).is_none() {
            return self.by_line(text, runs);
        }
        self.checker.work += (text.len() as f32 * LANES_PER_BYTE) as usize + ends.len() * PER_LANE_HIT;
        for &end in &ends {
            let start = memchr::memrchr(terminator, &text[..end]).map_or(0, |previous| previous + 1);
            if self.checker.bytes_decide(&text[start..end]) {
                runs::push(runs, start..end + 1);
            } else {
                self.check(text, start..end + 1, start, runs);
            }
        }
        self.line_ends = ends;
    }
}
