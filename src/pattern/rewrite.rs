//! Rewrites of a tree into one that is cheaper to run: the same, or erring in a known direction.

use super::look::{Bias, Look};
use super::set::{ByteSet, CharSet};
use super::tree::{Count, Node};

/// Cuts the repeats at either end to their minimum, which matches the same lines: `.*a+` becomes `a`.
pub(super) fn trim(node: &Node) -> Node {
    trim_side(trim_side(node.clone(), Side::Start), Side::End)
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Start,
    End,
}

fn trim_side(node: Node, side: Side) -> Node {
    match node {
        Node::Repeat(inner, count) if count.min == 1 => trim_side(*inner, side),
        Node::Repeat(inner, count) => inner.repeat(Count::exactly(count.min)),
        Node::Alternation(branches) => Node::alternation(branches.into_iter().map(|node| trim_side(node, side))),
        Node::Concat(mut items) => {
            let face_side = |items: &mut Vec<Node>| {
                if side == Side::Start {
                    items.reverse();
                }
            };
            face_side(&mut items);
            while let Some(outermost) = items.pop() {
                let trimmed = trim_side(outermost, side);
                if trimmed != Node::EMPTY {
                    items.push(trimmed);
                    break;
                }
            }
            face_side(&mut items);
            Node::concat(items)
        }
        leaf => leaf,
    }
}

fn spell_set(set: &CharSet) -> Node {
    let narrow = (!set.bytes.is_empty() || set.wide.is_empty()).then(|| Node::bytes(set.bytes));
    let wide = set.spellings().map(|spelling| Node::concat(spelling.into_iter().map(Node::bytes)));
    Node::alternation(narrow.into_iter().chain(wide))
}

/// Spells every character in UTF-8 bytes. Exact unless the tree asks about words.
pub(super) fn spell(node: &Node) -> Node {
    node.map(&mut |node| match node {
        Node::Set(set) => spell_set(&set),
        other => other,
    })
}

/// Roughly the size of the tree that `spell` would make.
pub(super) fn spelled_size(node: &Node) -> usize {
    node.total(&|leaf| if let Node::Set(set) = leaf { 1 + 8 * set.wide.len() } else { 1 })
}

/// How many times the tree uses a set that is costly to spell.
pub(super) fn broad_sets(node: &Node) -> usize {
    node.total(&|leaf| usize::from(matches!(leaf, Node::Set(set) if set.is_broad())))
}

/// A small tree over bytes that is exact on ASCII lines, and on all lines if the original has no
/// broad set and does not ask about words.
pub(super) fn approximate(node: &Node, bias: Bias) -> Node {
    node.map(&mut |node| match (node, bias) {
        (Node::Set(set), Bias::Over) if set.is_broad() => {
            // Letting continuation bytes follow ASCII too saves a state for each set.
            Node::concat([
                Node::bytes(set.first_bytes()),
                Node::bytes(ByteSet::CONTINUATION).repeat(Count::new(0, None)),
            ])
        }
        (Node::Set(set), Bias::Under) if set.is_broad() => Node::bytes(set.bytes.and(ByteSet::ASCII)),
        // A high byte in a set over characters matches only where it is invalid.
        (Node::Set(set), Bias::Under) => spell_set(&CharSet { bytes: set.bytes.and(ByteSet::ASCII), ..set }),
        (Node::Set(set), Bias::Over) => spell_set(&set),
        (Node::Look(look), _) if look.is_about_words() => Node::Look(look.on_bytes(bias)),
        (other, _) => other,
    })
}

/// A tree over bytes that is exact on ASCII lines, and says nothing of others.
pub(super) fn ascii_part(node: &Node) -> Node {
    node.map(&mut |node| match node {
        Node::Set(set) => Node::bytes(set.bytes.and(ByteSet::ASCII)),
        other => other,
    })
}

/// Turns a leading `^` and a trailing `$` into the bytes that lie there in a block of lines.
pub(super) fn spell_anchors(node: &Node, before_line: ByteSet, after_line: ByteSet) -> Node {
    let mut items = node.items().to_vec();
    if let Some(first) = items.first_mut().filter(|first| **first == Node::Look(Look::start(false))) {
        *first = Node::bytes(before_line);
    }
    if let Some(last) = items.last_mut().filter(|last| **last == Node::Look(Look::end(false))) {
        *last = Node::bytes(after_line);
    }
    Node::concat(items)
}

pub(super) fn drop_looks(node: &Node, only_words: bool) -> Node {
    node.map(&mut |node| match node {
        Node::Look(look) if look.is_about_words() || !only_words => Node::EMPTY,
        other => other,
    })
}

/// Makes repeats count no further than `most`, keeping every match: `a{20}` becomes `a{3,}`.
pub(super) fn shorten_repeats(node: &Node, most: u32) -> Node {
    node.map(&mut |node| match node {
        Node::Repeat(inner, count) if count.max.unwrap_or(count.min) > most => {
            inner.repeat(Count::new(count.min.min(most), None))
        }
        other => other,
    })
}
