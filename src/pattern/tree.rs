//! The parsed form of a regular expression, and what can be read off it.

use super::look::Look;
use super::set::{ByteSet, CharSet, Character};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Set(CharSet),
    Look(Look),
    /// Never directly holds another. With no items it matches the empty string.
    Concat(Vec<Node>),
    /// With no branches it matches nothing.
    Alternation(Vec<Node>),
    Repeat(Box<Node>, Count),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Count {
    pub min: u32,
    pub max: Option<u32>,
    pub greedy: bool,
}

impl Count {
    pub fn new(min: u32, max: Option<u32>) -> Self {
        Self { min, max, greedy: true }
    }

    pub fn exactly(times: u32) -> Self {
        Self::new(times, Some(times))
    }
}

impl Node {
    pub const EMPTY: Self = Self::Concat(Vec::new());

    pub fn bytes(set: ByteSet) -> Self {
        Self::Set(set.into())
    }

    pub fn literal(text: &[u8], ignore_case: bool, unicode: bool) -> Self {
        Self::concat(Character::all(text, unicode).map(|unit| Self::Set(CharSet::of(unit, ignore_case, unicode))))
    }

    /// Any run of characters.
    pub fn anything(unicode: bool) -> Self {
        let wide = if unicode { [('\u{80}', char::MAX)].into() } else { [].into() };
        Self::Set(CharSet { bytes: ByteSet::ALL, wide }).repeat(Count::new(0, None))
    }

    pub fn concat(nodes: impl IntoIterator<Item = Self>) -> Self {
        let mut items = Vec::new();
        for node in nodes {
            match node {
                Self::Concat(inner) => items.extend(inner),
                other => items.push(other),
            }
        }
        <[Self; 1]>::try_from(items).map_or_else(Self::Concat, |[only]| only)
    }

    pub fn alternation(nodes: impl IntoIterator<Item = Self>) -> Self {
        <[Self; 1]>::try_from(Vec::from_iter(nodes)).map_or_else(Self::Alternation, |[only]| only)
    }

    pub fn repeat(self, count: Count) -> Self {
        match (count.min, count.max) {
            (_, Some(0)) => Self::EMPTY,
            (1, Some(1)) => self,
            _ => Self::Repeat(Box::new(self), count),
        }
    }

    /// The node as things that match one after another.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::Concat(items) => items,
            other => std::slice::from_ref(other),
        }
    }

    /// Rebuilds the tree from the leaves up, passing each node through `change`.
    pub fn map(&self, change: &mut impl FnMut(Self) -> Self) -> Self {
        let node = match self {
            Self::Set(_) | Self::Look(_) => self.clone(),
            Self::Concat(items) => Self::concat(items.iter().map(|item| item.map(change))),
            Self::Alternation(branches) => Self::Alternation(branches.iter().map(|node| node.map(change)).collect()),
            Self::Repeat(node, count) => node.map(change).repeat(*count),
        };
        change(node)
    }

    /// Adds up `weight` over the sets and assertions, with repeats written out.
    pub fn total(&self, weight: &impl Fn(&Self) -> usize) -> usize {
        match self {
            Self::Set(_) | Self::Look(_) => weight(self),
            Self::Concat(nodes) | Self::Alternation(nodes) => {
                nodes.iter().map(|node| node.total(weight)).fold(0, usize::saturating_add)
            }
            Self::Repeat(node, count) => {
                node.total(weight).saturating_mul(count.max.unwrap_or(count.min).max(1) as usize)
            }
        }
    }

    pub fn has(&self, wanted: impl Fn(&Self) -> bool) -> bool {
        self.total(&|leaf| usize::from(wanted(leaf))) > 0
    }

    pub fn has_word_look(&self) -> bool {
        self.has(|leaf| matches!(leaf, Self::Look(look) if look.is_about_words()))
    }

    pub fn has_high_byte(&self) -> bool {
        self.has(|leaf| matches!(leaf, Self::Set(set) if !set.bytes.and(ByteSet::HIGH).is_empty()))
    }

    /// A superset of the bytes in any match.
    pub fn all_bytes(&self) -> ByteSet {
        match self {
            Self::Set(set) if set.wide.is_empty() => set.bytes,
            Self::Set(set) => set.bytes.or(ByteSet::HIGH),
            Self::Look(_) => ByteSet::default(),
            Self::Concat(nodes) | Self::Alternation(nodes) => {
                nodes.iter().map(Self::all_bytes).fold(ByteSet::default(), ByteSet::or)
            }
            Self::Repeat(node, _) => node.all_bytes(),
        }
    }

    /// An upper bound on the states of the node's NFA, and on the steps taken to build it.
    pub fn size(&self) -> usize {
        match self {
            Self::Set(_) | Self::Look(_) => 1,
            Self::Concat(items) => items.iter().map(Self::size).fold(0, usize::saturating_add).max(1),
            Self::Alternation(branches) => {
                branches.iter().map(Self::size).fold(branches.len() + 1, usize::saturating_add)
            }
            Self::Repeat(node, count) => {
                node.size().saturating_add(1).saturating_mul(count.max.unwrap_or(count.min).max(1) as usize)
            }
        }
    }

    /// The fewest characters in a match.
    pub fn shortest(&self) -> usize {
        match self {
            Self::Set(_) => 1,
            Self::Look(_) => 0,
            Self::Concat(items) => items.iter().map(Self::shortest).sum(),
            Self::Alternation(branches) => branches.iter().map(Self::shortest).min().unwrap_or(0),
            Self::Repeat(node, count) => node.shortest() * count.min as usize,
        }
    }

    /// The most characters in a match, if there is a bound.
    pub fn longest(&self) -> Option<usize> {
        match self {
            Self::Set(_) => Some(1),
            Self::Look(_) => Some(0),
            Self::Concat(items) => items.iter().map(Self::longest).sum(),
            Self::Alternation(branches) => {
                branches.iter().try_fold(0, |most, branch| Some(branch.longest()?.max(most)))
            }
            Self::Repeat(node, count) => Some(node.longest()? * count.max? as usize),
        }
    }

    /// Whether every match begins at the start of the line.
    pub fn is_anchored(&self) -> bool {
        match self {
            Self::Set(_) => false,
            Self::Look(look) => *look == Look::start(false),
            Self::Concat(items) => items.iter().any(Self::is_anchored),
            Self::Alternation(branches) => branches.iter().all(Self::is_anchored),
            Self::Repeat(node, count) => count.min > 0 && node.is_anchored(),
        }
    }
}
