//! Selects the lines that match any of many branches. One automaton for them all may explode, so each can also be tried
//! alone, on the lines that hold a clue to it. Whichever way has cost less is taken.

use std::ops::Range;
use std::sync::OnceLock;

use super::Regular;
use super::selector::Selector;
use crate::pattern::clues::{ClueFinder, Clues};
use crate::pattern::tree::Node;
use crate::pattern::{required, runs};
use crate::{Result, lines};

/// Fewer branches are always matched together. Up to the second number they start so, as a vector search can then find
/// their factors.
const LEAST_BRANCHES: usize = 4;
const FEW_BRANCHES: usize = 20;

/// Rough cycles: for each byte that clues are sought in, and for trying a branch.
const CLUES_PER_BYTE: usize = 3;
const PER_SUSPECT: usize = 100;

/// What is feared of one automaton for many branches until it has been tried, in cycles a byte.
const UNTRIED_TOGETHER: f32 = 12.0;

/// A way's cost is an average over about this much text.
const MEMORY_BYTES: f32 = (1 << 20) as f32;

/// In a longer line, a branch's factors are sought before its automaton runs.
const LONG_LINE: usize = 2048;

/// An expression, and its branches once they are needed.
pub(in crate::pattern) struct Branched {
    pub whole: Regular,
    branches: OnceLock<Option<Branches>>,
}

impl Branched {
    pub fn new(whole: Regular) -> Box<Self> {
        Box::new(Self { whole, branches: OnceLock::new() })
    }

    fn branches(&self) -> Option<&Branches> {
        self.branches.get_or_init(|| Branches::of(&self.whole)).as_ref()
    }
}

struct Branches {
    clues: Clues,
    each: Vec<Regular>,
    /// Those that have no clue, together.
    others: Option<Regular>,
}

/// The branches of a tree that is an alternation between assertions, with the assertions before and after.
fn divide(tree: &Node) -> Option<(Vec<&Node>, [&[Node]; 2])> {
    let (items, is_look) = (tree.items(), |node: &Node| matches!(node, Node::Look(_)));
    let at = items.iter().position(|item| !is_look(item)).filter(|&at| items[at + 1..].iter().all(is_look))?;
    let (mut branches, mut pending) = (Vec::new(), vec![&items[at]]);
    while let Some(node) = pending.pop() {
        if let Node::Alternation(inner) = node { pending.extend(inner) } else { branches.push(node) }
    }
    (branches.len() >= LEAST_BRANCHES).then_some((branches, [&items[..at], &items[at + 1..]]))
}

impl Branches {
    /// `None` unless most of them have a clue.
    fn of(whole: &Regular) -> Option<Self> {
        // Where an invalid byte may match depends on the rest of the pattern.
        let (branches, [before, after]) =
            divide(&whole.core).filter(|_| !(whole.reading.unicode && whole.core.has_high_byte()))?;
        let clues = Clues::new(branches.iter().map(|it| required::telling_strings(it, Clues::suits)), whole.reading);
        let alone = |branch: Node| {
            let tree = Node::concat(before.iter().cloned().chain([branch]).chain(after.iter().cloned()));
            Regular::new(tree, whole.reading, whole.ordered).ok()
        };
        let others = match clues.clueless.len() {
            0 => None,
            count if 2 * count > branches.len() => return None,
            _ => Some(alone(Node::alternation(clues.clueless.iter().map(|&branch| branches[branch].clone())))?),
        };
        Some(Self { each: branches.into_iter().cloned().map(alone).collect::<Option<_>>()?, clues, others })
    }
}

/// One thread's state for an expression, which may have many branches.
pub(in crate::pattern) struct BranchSelector<'a> {
    regular: &'a Branched,
    together: Selector<'a>,
    /// The outer `None` is until it is first wanted.
    apart: Option<Option<Box<Apart<'a>>>>,
    /// The cycles a byte that each way has taken, or is expected to.
    together_cost: f32,
    apart_cost: f32,
}

impl<'a> BranchSelector<'a> {
    pub fn new(regular: &'a Branched) -> Self {
        let count = divide(&regular.whole.core).map(|(branches, _)| branches.len());
        Self {
            regular,
            together: Selector::new(&regular.whole),
            apart: count.is_none().then_some(None),
            together_cost: if count > Some(FEW_BRANCHES) { UNTRIED_TOGETHER } else { 0.0 },
            apart_cost: 2.0 * CLUES_PER_BYTE as f32,
        }
    }

    /// Reads so many bytes in the way that has been cheaper, and notes what that took.
    fn choose<T>(
        &mut self,
        len: usize,
        together: impl FnOnce(&mut Selector<'a>) -> T,
        apart: impl FnOnce(&mut Apart<'a>) -> Result<T>,
    ) -> Result<T> {
        if matches!(self.apart, Some(None)) {
            return Ok(together(&mut self.together));
        }
        let note =
            |cost: &mut f32, work: usize| *cost += (work as f32 - *cost * len as f32) / MEMORY_BYTES.max(len as f32);
        if self.apart_cost < self.together_cost
            && let Some(own) = self.apart.get_or_insert_with(|| self.regular.branches().map(Apart::new))
        {
            let outcome = apart(own);
            note(&mut self.apart_cost, std::mem::take(&mut own.work));
            return outcome;
        }
        let (before, outcome) = (self.together.spent(), together(&mut self.together));
        note(&mut self.together_cost, self.together.spent() - before);
        Ok(outcome)
    }

    /// Whether a line without its terminator matches.
    pub fn matches(&mut self, line: &[u8]) -> Result<bool> {
        if line.len() > LONG_LINE {
            return Ok(self.together.matches(line));
        }
        self.choose(
            line.len(),
            |together| together.matches(line),
            |apart| {
                Ok(apart.others.as_mut().is_some_and(|others| others.matches(line)) || apart.tries(line, line.len())?)
            },
        )
    }

    /// Fills the empty `runs` with the matching lines.
    pub fn find_lines(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) -> Result<()> {
        let terminator = self.regular.whole.reading.terminator;
        let apart = self.choose(
            text.len(),
            |together| {
                together.find_lines(text, runs);
                Vec::new()
            },
            |apart| apart.find_lines(text, terminator),
        )?;
        apart.into_iter().for_each(|lines| runs::push(runs, lines));
        Ok(())
    }
}

struct Apart<'a> {
    branches: &'a [Regular],
    clues: ClueFinder<'a>,
    each: Vec<Option<Box<Selector<'a>>>>,
    others: Option<Selector<'a>>,
    suspects: Vec<usize>,
    /// Roughly the cycles since it was last asked.
    work: usize,
}

impl<'a> Apart<'a> {
    fn new(Branches { clues, each, others }: &'a Branches) -> Box<Self> {
        Box::new(Self {
            branches: each,
            clues: clues.finder(),
            each: each.iter().map(|_| None).collect(),
            others: others.as_ref().map(Selector::new),
            suspects: Vec::new(),
            work: 0,
        })
    }

    /// The matching lines, by their starts. Some may overlap.
    fn find_lines(&mut self, text: &[u8], terminator: u8) -> Result<Vec<Range<usize>>> {
        let (mut found, mut candidates) = (Vec::new(), Vec::new());
        if let Some(others) = &mut self.others {
            let before = others.spent();
            others.find_lines(text, &mut found);
            self.work += others.spent() - before;
        }
        self.clues.find_lines(text, &mut candidates)?;
        self.work += text.len() * CLUES_PER_BYTE;
        for line in candidates.into_iter().flat_map(|run| lines::within(terminator, text, run)) {
            found.extend(self.tries(&text[line.clone()], line.len() - 1)?.then_some(line));
        }
        found.sort_by_key(|lines| lines.start);
        Ok(found)
    }

    /// Tries each branch to which a line holds a clue. If it is long, its terminator must follow its `len` bytes.
    fn tries(&mut self, line: &[u8], len: usize) -> Result<bool> {
        self.clues.suspects(&line[..len], &mut self.suspects)?;
        self.work += len * CLUES_PER_BYTE;
        Ok(self.suspects.iter().any(|&branch| {
            let selector = self.each[branch].get_or_insert_with(|| Box::new(Selector::new(&self.branches[branch])));
            let (before, mut found) = (selector.spent(), Vec::new());
            if len > LONG_LINE {
                selector.find_lines(line, &mut found);
            }
            let matches = !found.is_empty() || len <= LONG_LINE && selector.matches(&line[..len]);
            self.work += PER_SUSPECT + selector.spent() - before;
            matches
        }))
    }
}
