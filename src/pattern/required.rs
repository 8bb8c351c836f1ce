//! Reads off a pattern the literals that every match holds.

use super::set::CharSet;
use super::tree::Node;
use crate::filter::{Formula, ODD_CASES, VALUE_GRAM_BYTES};

/// A literal is followed through small classes and alternatives for as long as it has this few spellings.
const MOST_SPELLINGS: usize = 16;

/// More grams of one literal, or of each in a list, would rule out little more.
const GRAMS: usize = 32;
const GRAMS_IN_A_LIST: usize = 12;
/// Some string of a longer list would pass every chapter by chance.
const MOST_STRINGS: usize = 10_000;

type Spellings = Vec<Vec<u8>>;

pub(super) fn of_tree(node: &Node) -> Formula {
    let (mut parts, mut current) = (Vec::new(), vec![Vec::new()]);
    let mut close = |current: &mut Spellings, inner: Formula| {
        parts.extend([Formula::one_of(current.iter().map(|string| Formula::literal(string, GRAMS))), inner]);
        *current = vec![Vec::new()];
    };
    for item in node.items() {
        match (spellings(item), item) {
            (Some(next), _) => {
                if current.len() * next.len() > MOST_SPELLINGS {
                    close(&mut current, Formula::ANYTHING);
                }
                append(&mut current, &next);
            }
            (None, Node::Alternation(branches)) => close(&mut current, Formula::one_of(branches.iter().map(of_tree))),
            (None, Node::Repeat(inner, count)) if count.min > 0 => close(&mut current, of_tree(inner)),
            (None, _) => close(&mut current, Formula::ANYTHING),
        }
    }
    close(&mut current, Formula::ANYTHING);
    Formula::all(parts)
}

/// Where case is ignored, only the ASCII of a string is sure to be in the text.
pub(super) fn of_strings(strings: &[Vec<u8>], ignore_case: bool) -> Formula {
    if strings.len() > MOST_STRINGS {
        return Formula::ANYTHING;
    }
    let sure_parts = |string: &Vec<u8>| {
        Formula::all(
            string.split(|byte| ignore_case && !byte.is_ascii()).map(|part| Formula::literal(part, GRAMS_IN_A_LIST)),
        )
    };
    Formula::one_of(strings.iter().map(sure_parts))
}

/// All that a node can match, with ASCII in lower case, if that is a few strings.
fn spellings(node: &Node) -> Option<Spellings> {
    let of_sequence = |items: &mut dyn Iterator<Item = &Node>| {
        let mut all = vec![Vec::new()];
        for item in items {
            append(&mut all, &spellings(item)?);
            (all.len() <= MOST_SPELLINGS).then_some(())?;
        }
        Some(all)
    };
    let mut all = match node {
        Node::Set(set) => spellings_of_set(set),
        Node::Look(_) => vec![Vec::new()],
        Node::Concat(items) => of_sequence(&mut items.iter())?,
        Node::Alternation(branches) if branches.len() > MOST_SPELLINGS => return None,
        Node::Alternation(branches) => branches.iter().map(spellings).collect::<Option<Vec<_>>>()?.concat(),
        Node::Repeat(inner, count) => {
            let times = count.max.filter(|&max| {
                max == count.min && max as usize <= VALUE_GRAM_BYTES && matches!(**inner, Node::Set(_))
            })?;
            of_sequence(&mut std::iter::repeat_n(&**inner, times as usize))?
        }
    };
    all.sort_unstable();
    all.dedup();
    Some(all).filter(|all| all.len() <= MOST_SPELLINGS / if matches!(node, Node::Set(_)) { 4 } else { 1 })
}

/// It stops short in a set that is too large anyway.
fn spellings_of_set(set: &CharSet) -> Spellings {
    let wide = set.wide.iter().flat_map(|&(first, last)| first..=last).filter(|wide| !ODD_CASES.contains(wide));
    let members = set.bytes.iter().map(|byte| vec![byte]).chain(wide.map(|wide| wide.to_string().into_bytes()));
    members.take(8 * MOST_SPELLINGS).map(|member| member.to_ascii_lowercase()).collect()
}

fn append(heads: &mut Spellings, tails: &Spellings) {
    match &tails[..] {
        [only] => heads.iter_mut().for_each(|head| head.extend(only)),
        _ => *heads = heads.iter().flat_map(|head| tails.iter().map(move |tail| [&head[..], tail].concat())).collect(),
    }
}

/// Some strings, of which every match holds one if case is ignored. They hold only characters that `suit`.
pub(super) fn telling_strings(node: &Node, suits: fn(char) -> bool) -> Option<Vec<String>> {
    let only = |set: &CharSet| {
        let wide = set.wide.iter().flat_map(|&(first, last)| first..=last).filter(|wide| !ODD_CASES.contains(wide));
        let mut members =
            set.bytes.iter().map(|byte| byte.is_ascii().then_some(char::from(byte))).chain(wide.map(Some));
        let first = members.next()??;
        (suits(first)
            && members.all(|other| {
                other.is_some_and(|other| {
                    other.to_lowercase().eq(first.to_lowercase()) && other.to_uppercase().eq(first.to_uppercase())
                })
            }))
        .then_some(first)
    };
    let (mut choices, mut current) = (Vec::new(), String::new());
    for item in node.items() {
        match item {
            Node::Set(set) if only(set).is_some() => current.extend(only(set)),
            Node::Look(_) => {}
            _ => {
                choices.push(vec![std::mem::take(&mut current)]);
                choices.extend(match item {
                    Node::Alternation(branches) => branches
                        .iter()
                        .map(|it| telling_strings(it, suits))
                        .collect::<Option<Vec<_>>>()
                        .map(|all| all.concat()),
                    Node::Repeat(inner, count) if count.min > 0 => telling_strings(inner, suits),
                    _ => None,
                });
            }
        }
    }
    let shortest = |strings: &Vec<String>| strings.iter().map(String::len).min().unwrap_or(usize::MAX);
    choices.into_iter().chain([vec![current]]).max_by_key(shortest).filter(|strings| shortest(strings) > 0)
}
