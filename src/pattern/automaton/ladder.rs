//! The automata that are offered for a pattern, from the most precise to the smallest.

use super::line::{LineAutomaton, Precision};
use crate::pattern::look::Bias;
use crate::pattern::regular::Regular;
use crate::pattern::rewrite;
use crate::pattern::scan::{Factor, Frequencies};
use crate::pattern::set::ByteSet;
use crate::pattern::term::Condition;
use crate::pattern::tree::Node;

/// Each `.` that is spelled in UTF-8 costs seven states or more.
const MOST_SPELLED_SETS: usize = 3;
const LARGEST_SPELLING: usize = 200;
/// Larger trees are not relaxed, as even that takes longer than it could save.
const LARGEST_RELAXED: usize = 100_000;
/// How far relaxed repeats count.
const SHORT_REPEAT: u32 = 3;
/// The lengths that a factor is cut to.
const FACTOR_LENGTHS: [usize; 3] = [24, 8, 4];
/// A relaxation that is expected to match at more places than this would pass too many lines.
const HIGHEST_RATE: f32 = 0.005;

/// Each automaton has fewer states than the last.
pub(in crate::pattern) fn automata(
    conditions: &[Condition],
    max_states: usize,
) -> impl Iterator<Item = LineAutomaton> + Send {
    let max_states = max_states.min(usize::from(u8::MAX));
    let several = conditions.len() > 1;
    let together = several.then_some(()).into_iter().filter_map(move |()| combined(conditions, max_states));
    let alone = conditions.iter().flat_map(move |condition| ladder(condition, max_states));
    let alone =
        alone.map(move |one| if several { LineAutomaton { precision: Precision::Superset, ..one } } else { one });
    let mut fewest = usize::MAX;
    together.chain(alone).filter(move |automaton| {
        let selects_all = automaton.states() == 1 && automaton.selects(0);
        let useful = automaton.states() < fewest && !(selects_all && automaton.precision != Precision::Exact);
        if useful {
            fewest = automaton.states();
        }
        useful
    })
}

/// The best automaton for as many of the conditions as fit together.
fn combined(conditions: &[Condition], max_states: usize) -> Option<LineAutomaton> {
    let (mut all, mut complete) = (None::<LineAutomaton>, true);
    for condition in conditions {
        let own = ladder(condition, max_states).next();
        let joined = match &all {
            Some(all) => own.and_then(|own| all.intersection(&own, max_states)),
            None => own,
        };
        complete &= joined.is_some();
        all = joined.or(all);
    }
    all.map(|all| if complete { all } else { LineAutomaton { precision: Precision::Superset, ..all } })
}

#[derive(Clone, Copy)]
enum Rung {
    Spelled,
    Approximated,
    PassingNonAscii,
    Relaxed,
}

fn ladder(condition: &Condition, max_states: usize) -> impl Iterator<Item = LineAutomaton> + Send {
    let wanted = condition.wanted;
    // What a superset fails to match says nothing about the lines that it matches.
    let usable = condition
        .term
        .as_regular()
        .filter(|(regular, exact)| (*exact || wanted) && regular.core.size() <= LARGEST_RELAXED);
    let fuzzy = condition.term.as_fuzzy().into_iter().flat_map(move |fuzzy| fuzzy.steps(wanted));
    let fuzzy = fuzzy.filter_map(move |steps| {
        let precision = if steps.is_exact_on_ascii { Precision::ExactOnAscii } else { Precision::Superset };
        LineAutomaton::from_steps(&steps, wanted, precision, max_states)
    });
    fuzzy.chain(usable.into_iter().flat_map(move |(regular, exact)| {
        let rungs = [Rung::Spelled, Rung::Approximated, Rung::PassingNonAscii, Rung::Relaxed];
        let trees = rungs
            .into_iter()
            .flat_map(move |rung| trees(regular, wanted, rung).into_iter().map(move |tree| (rung, tree)));
        let mut offered_any = false;
        trees.filter_map(move |(rung, tree)| {
            let precision = match rung {
                Rung::PassingNonAscii if offered_any => return None,
                Rung::Spelled if exact => Precision::Exact,
                Rung::Spelled | Rung::Approximated | Rung::PassingNonAscii if condition.term.is_exact_on_ascii() => {
                    Precision::ExactOnAscii
                }
                _ => Precision::Superset,
            };
            if precision == Precision::Superset
                && wanted
                && !matches!(rung, Rung::Relaxed)
                && !is_selective(&regular.core)
            {
                return None;
            }
            let automaton = LineAutomaton::from_tree(&tree, regular.reading, wanted, precision, max_states);
            offered_any |= automaton.is_some();
            automaton
        })
    }))
}

fn is_selective(tree: &Node) -> bool {
    Frequencies::typical().of_matches(tree) <= HIGHEST_RATE
}

/// The trees over bytes to try on one rung.
fn trees(regular: &Regular, wanted: bool, rung: Rung) -> Vec<Node> {
    let core = &regular.core;
    let is_cheap_to_spell = || {
        let broad_size = |leaf: &Node| match leaf {
            Node::Set(set) if set.is_broad() => rewrite::spelled_size(leaf),
            _ => 0,
        };
        !core.has_word_look()
            && rewrite::broad_sets(core) <= MOST_SPELLED_SETS
            && core.total(&broad_size) <= LARGEST_SPELLING
    };
    match rung {
        Rung::Spelled if regular.exact_on_bytes || is_cheap_to_spell() => vec![rewrite::spell(core)],
        Rung::Approximated if !regular.exact_on_bytes => {
            vec![regular.on_bytes(core, if wanted { Bias::Over } else { Bias::Under })]
        }
        // Not knowing where words start among high bytes can make the last rung explode.
        Rung::PassingNonAscii if wanted && !regular.exact_on_bytes && core.has_word_look() => {
            vec![Node::alternation([rewrite::ascii_part(core), Node::bytes(ByteSet::HIGH)])]
        }
        Rung::Relaxed if wanted => relaxations(regular),
        _ => Vec::new(),
    }
}

/// Supersets of the pattern, the most selective first.
fn relaxations(regular: &Regular) -> Vec<Node> {
    let frequencies = Frequencies::typical();
    let plain = rewrite::trim(&rewrite::drop_looks(&regular.core, true));
    // It is a count that begins after something else that explodes: `a.{9}b`, but not `.{9}b`.
    let is_long_count =
        |item: &Node| matches!(item, Node::Repeat(_, count) if count.max.unwrap_or(count.min) > SHORT_REPEAT);
    let from_count = plain.items().iter().rposition(is_long_count).map(|at| Node::concat(plain.items()[at..].to_vec()));
    let shortened = rewrite::shorten_repeats(&plain, SHORT_REPEAT);
    let factors = Factor::rarest(&plain, &frequencies);
    let factors = factors.iter().take(1).flat_map(|factor| FACTOR_LENGTHS.map(|len| factor.to_tree(len)));

    let mut rated: Vec<(f32, Node)> = Vec::new();
    let whole = [Some(plain), from_count, Some(shortened)].into_iter().flatten().map(|tree| rewrite::trim(&tree));
    let whole = whole
        .filter(|tree| *tree != regular.core)
        .map(|tree| (frequencies.of_matches(&tree), regular.on_bytes(&tree, Bias::Over)));
    for (rate, tree) in whole.chain(factors.map(|tree| (frequencies.of_matches(&tree), tree))) {
        if rate <= HIGHEST_RATE && rated.iter().all(|(_, seen)| *seen != tree) {
            rated.push((rate, tree));
        }
    }
    rated.sort_by(|a, b| a.0.total_cmp(&b.0));
    rated.into_iter().map(|(_, tree)| tree).collect()
}
