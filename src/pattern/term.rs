//! One list of patterns, of which any may match, and the engines that suit it.

use std::ops::Range;

use super::backtrack::Backtracker;
use super::fuzzy::{Fuzzy, FuzzyMatcher};
use super::literals::{LiteralMatcher, Literals};
use super::look::{Bias, Boundary, Look};
use super::machine::Reading;
use super::options::{PatternOptions, Syntax};
use super::pcre::Pcre;
use super::regular::{BranchSelector, Branched, Regular, Spanner};
use super::syntax::{self, Parsed, Reader};
use super::tree::Node;
use crate::filter::Formula;
use crate::lines;
use crate::pattern::{required, runs};
use crate::{ErrorKind, Result};

/// Up to this many plain strings, of this total size, are quicker as a regular expression.
const FEW_LITERALS: usize = 20;
const FEW_LITERAL_BYTES: usize = 1024;

enum Method {
    Regular(Box<Branched>),
    /// With the same strings as an expression, if that is small enough to be worth an automaton.
    Literals(Box<Literals>, Option<Box<Branched>>),
    /// With the pieces of its words, one of which every matching line holds.
    Fuzzy(Box<Fuzzy>, Box<Term>),
    Backtracking {
        /// Matches every line that any pattern does, and spares the rest the backtracker.
        superset: Box<Branched>,
        /// The patterns that need no backtracking.
        others: Option<Box<Branched>>,
        backtracker: Backtracker,
        /// Whether the superset is all that a line of ASCII needs.
        is_exact_on_ascii: bool,
    },
}

/// A selected line must match the term, or must not.
pub(super) struct Condition {
    pub term: Term,
    pub wanted: bool,
}

pub(super) struct Term {
    engine: Method,
    reading: Reading,
}

impl Term {
    pub fn new(patterns: &[Vec<u8>], options: &PatternOptions, warnings: &mut Vec<String>) -> Result<Self> {
        let patterns: Vec<&[u8]> = patterns.iter().flat_map(|pattern| alternatives(pattern, options.syntax)).collect();
        let sees_cr =
            options.keep_cr || options.null_data || patterns.iter().any(|p| syntax::mentions_cr(p, options.syntax));
        let reading = Reading { terminator: options.terminator(), strips_cr: !sees_cr, unicode: !options.no_unicode };
        if options.edits > 0 {
            let fuzzy = Fuzzy::new(&patterns, options, setting(options, None), reading, warnings)?;
            let anywhere = PatternOptions { edits: 0, word: false, whole_line: false, ..options.clone() };
            let pieces = Self::new(fuzzy.pieces(), &anywhere, warnings)?;
            return Ok(Self { engine: Method::Fuzzy(Box::new(fuzzy), Box::new(pieces)), reading });
        }
        let ordered = options.syntax == Syntax::Perl;
        let regular = |trees: Vec<Node>| {
            Regular::new(in_setting(Node::alternation(trees), options, None), reading, ordered).map(Branched::new)
        };

        let strings: Option<Vec<_>> =
            patterns.iter().map(|pattern| syntax::as_literal(pattern, options.syntax)).collect();
        if let Some(strings) = strings {
            let is_small = strings.iter().map(|string| string.len() + 1).sum::<usize>() <= FEW_LITERAL_BYTES;
            let as_regular =
                || regular(strings.iter().map(|s| Node::literal(s, options.ignore_case, reading.unicode)).collect());
            let engine = if is_small && strings.len() <= FEW_LITERALS {
                Method::Regular(as_regular()?)
            } else {
                // The two engines differ on where an invalid byte may match.
                let agrees = is_small && strings.iter().all(|string| str::from_utf8(string).is_ok());
                let regular = agrees.then(as_regular).transpose()?;
                Method::Literals(Box::new(Literals::new(strings, options, reading)), regular)
            };
            return Ok(Self { engine, reading });
        }

        let mut reader = Reader::new(options);
        let (mut trees, mut relaxed, mut irregular) = (Vec::new(), Vec::new(), Vec::new());
        let (mut perl, mut is_exact_on_ascii) = (Vec::new(), true);
        for pattern in patterns {
            let parsed = match ordered.then(|| Pcre::of_perl(pattern, options)) {
                Some(Ok((pcre, parsed))) => {
                    is_exact_on_ascii &= !parsed.backtracks;
                    perl.push(pcre);
                    relaxed.push(reader.count(parsed)?.tree);
                    continue;
                }
                Some(Err(refusal)) if refusal.kind() == ErrorKind::Invalid => {
                    let is_sound = |parsed: Parsed| {
                        if parsed.backtracks {
                            Backtracker::new(Vec::new(), &[pattern], options).map(|_| parsed)
                        } else {
                            Ok(parsed)
                        }
                    };
                    reader
                        .parse(pattern)
                        .and_then(is_sound)
                        .map_err(|error| if error.kind() == ErrorKind::Limit { error } else { refusal })?
                }
                _ => reader.parse(pattern)?,
            };
            irregular.extend(parsed.backtracks.then_some(pattern));
            if parsed.backtracks { &mut relaxed } else { &mut trees }.push(parsed.tree);
        }
        warnings.append(&mut reader.warnings);
        let engine = if irregular.is_empty() && perl.is_empty() {
            Method::Regular(regular(trees)?)
        } else {
            // Beyond ASCII, PCRE2 has other word characters.
            let bias = (!perl.is_empty() && reading.unicode).then_some(Bias::Over);
            let superset = in_setting(Node::alternation([&relaxed[..], &trees].concat()), options, bias);
            Method::Backtracking {
                is_exact_on_ascii: is_exact_on_ascii && irregular.is_empty(),
                superset: Branched::new(Regular::new(superset, reading, ordered)?),
                others: (!trees.is_empty()).then(|| regular(trees)).transpose()?,
                backtracker: Backtracker::new(perl, &irregular, options)?,
            }
        };
        Ok(Self { engine, reading })
    }

    /// An expression that matches every line that the term does, and whether it matches no others.
    pub fn as_regular(&self) -> Option<(&Regular, bool)> {
        match &self.engine {
            Method::Regular(regular) => Some((&regular.whole, true)),
            Method::Literals(_, regular) => regular.as_deref().map(|regular| (&regular.whole, true)),
            Method::Fuzzy(_, pieces) => pieces.as_regular().map(|(regular, _)| (regular, false)),
            Method::Backtracking { superset, .. } => Some((&superset.whole, false)),
        }
    }

    pub fn as_fuzzy(&self) -> Option<&Fuzzy> {
        if let Method::Fuzzy(fuzzy, _) = &self.engine { Some(fuzzy) } else { None }
    }

    /// Whether that expression at least decides the lines of ASCII.
    pub fn is_exact_on_ascii(&self) -> bool {
        !matches!(self.engine, Method::Fuzzy(..) | Method::Backtracking { is_exact_on_ascii: false, .. })
    }

    pub fn required(&self) -> Formula {
        match &self.engine {
            Method::Regular(regular) | Method::Backtracking { superset: regular, .. } => {
                required::of_tree(&regular.whole.core)
            }
            Method::Literals(literals, _) => literals.required(),
            Method::Fuzzy(_, pieces) => pieces.required(),
        }
    }

    pub fn telling_strings(&self, suits: fn(char) -> bool) -> Option<Vec<String>> {
        match &self.engine {
            Method::Regular(regular) | Method::Backtracking { superset: regular, .. } => {
                required::telling_strings(&regular.whole.core, suits)
            }
            Method::Literals(literals, _) => literals.telling_strings(suits),
            Method::Fuzzy(_, pieces) => pieces.telling_strings(suits),
        }
    }

    pub fn strips_cr(&self) -> bool {
        self.reading.strips_cr
    }

    pub fn matcher(&self) -> TermMatcher<'_> {
        let state = match &self.engine {
            Method::Regular(regular) => TermState::Regular(RegularMatcher::new(regular)),
            Method::Literals(literals, _) => TermState::Literals(LiteralMatcher::new(literals)),
            Method::Fuzzy(fuzzy, pieces) => TermState::Fuzzy(Box::new(fuzzy.matcher()), Box::new(pieces.matcher())),
            Method::Backtracking { superset, others, backtracker, is_exact_on_ascii } => {
                TermState::Backtracking(BacktrackingMatcher {
                    is_exact_on_ascii: *is_exact_on_ascii,
                    superset: RegularMatcher::new(superset),
                    others: others.as_deref().map(RegularMatcher::new),
                    backtracker,
                })
            }
        };
        TermMatcher { state, reading: self.reading }
    }
}

/// A newline separates alternatives, as in grep. Beside a literal's newline there is no empty one, which
/// would match every line.
pub(super) fn alternatives(pattern: &[u8], syntax: Syntax) -> impl Iterator<Item = &[u8]> {
    let keeps_empty = syntax != Syntax::Fixed || pattern.is_empty();
    pattern.split(|&byte| byte == b'\n').filter(move |part| keeps_empty || !part.is_empty())
}

/// What `-x` or `-w` demands at a match's start and end.
fn setting(options: &PatternOptions, bias: Option<Bias>) -> Option<[Look; 2]> {
    let word = |boundary| bias.into_iter().fold(Look::word(boundary, !options.no_unicode), Look::on_bytes);
    match (options.whole_line, options.word) {
        (true, _) => Some([Look::start(false), Look::end(false)]),
        (_, true) => Some([word(Boundary::NoWordBefore), word(Boundary::NoWordAfter)]),
        _ => None,
    }
}

fn in_setting(tree: Node, options: &PatternOptions, bias: Option<Bias>) -> Node {
    match setting(options, bias) {
        Some([before, after]) => Node::concat([Node::Look(before), tree, Node::Look(after)]),
        None => tree,
    }
}

/// The state that one thread needs for an expression.
struct RegularMatcher<'a> {
    regular: &'a Regular,
    selector: BranchSelector<'a>,
    spanner: Option<Spanner<'a>>,
}

impl<'a> RegularMatcher<'a> {
    fn new(regular: &'a Branched) -> Box<Self> {
        Box::new(Self { regular: &regular.whole, selector: BranchSelector::new(regular), spanner: None })
    }

    fn spanner(&mut self, content: &[u8]) -> &mut Spanner<'a> {
        self.spanner.get_or_insert_with(|| Spanner::new(self.regular, content))
    }
}

struct BacktrackingMatcher<'a> {
    superset: Box<RegularMatcher<'a>>,
    others: Option<Box<RegularMatcher<'a>>>,
    backtracker: &'a Backtracker,
    is_exact_on_ascii: bool,
}

impl BacktrackingMatcher<'_> {
    /// Decides a line that the superset matches.
    fn confirms(&mut self, line: &[u8]) -> Result<bool> {
        let content = self.superset.regular.reading.content(line);
        Ok(self.is_exact_on_ascii && line.is_ascii()
            || self.others.as_mut().map_or(Ok(false), |others| others.selector.matches(line))?
            || self.backtracker.matches(content)?)
    }
}

enum TermState<'a> {
    Regular(Box<RegularMatcher<'a>>),
    Literals(LiteralMatcher<'a>),
    Fuzzy(Box<FuzzyMatcher<'a>>, Box<TermMatcher<'a>>),
    Backtracking(BacktrackingMatcher<'a>),
}

pub(super) struct TermMatcher<'a> {
    state: TermState<'a>,
    reading: Reading,
}

impl TermMatcher<'_> {
    /// Replaces `runs` with the matching lines of `text`, which is whole lines.
    pub fn find_lines(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) -> Result<()> {
        runs.clear();
        match &mut self.state {
            TermState::Regular(matcher) => matcher.selector.find_lines(text, runs)?,
            TermState::Literals(matcher) => matcher.find_lines(text, runs)?,
            TermState::Fuzzy(matcher, pieces) => {
                let mut candidates = Vec::new();
                pieces.find_lines(text, &mut candidates)?;
                confirm(text, self.reading, candidates, |line| matcher.matches(line), runs)?
            }
            TermState::Backtracking(matcher) => {
                let mut candidates = Vec::new();
                matcher.superset.selector.find_lines(text, &mut candidates)?;
                confirm(text, self.reading, candidates, |line| matcher.confirms(line), runs)?
            }
        }
        Ok(())
    }

    pub fn matches(&mut self, line: &[u8]) -> Result<bool> {
        match &mut self.state {
            TermState::Regular(matcher) => matcher.selector.matches(line),
            TermState::Literals(matcher) => matcher.matches(line),
            TermState::Fuzzy(matcher, _) => matcher.matches(line),
            TermState::Backtracking(matcher) => Ok(matcher.superset.selector.matches(line)? && matcher.confirms(line)?),
        }
    }

    pub fn spans(&mut self, line: &[u8], spans: &mut Vec<Range<usize>>) -> Result<()> {
        let content = self.reading.content(line);
        match &mut self.state {
            TermState::Regular(matcher) => spans.extend(matcher.spanner(content).spans(content, 0)),
            TermState::Literals(matcher) => matcher.spans(line, spans)?,
            TermState::Fuzzy(matcher, _) => matcher.spans(line, spans)?,
            TermState::Backtracking(BacktrackingMatcher { others, backtracker, .. }) => {
                backtracker.spans(content, others.as_mut().map(|others| others.spanner(content)), spans)?;
            }
        }
        Ok(())
    }
}

/// Appends to `runs` each line of the `candidates` that `matches`.
fn confirm(
    text: &[u8],
    reading: Reading,
    candidates: Vec<Range<usize>>,
    mut matches: impl FnMut(&[u8]) -> Result<bool>,
    runs: &mut Vec<Range<usize>>,
) -> Result<()> {
    for line in candidates.into_iter().flat_map(|run| lines::within(reading.terminator, text, run)) {
        if matches(&text[line.start..line.end - 1])? {
            runs::push(runs, line);
        }
    }
    Ok(())
}
