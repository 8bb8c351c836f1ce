//! Finds a factor of a pattern: a few short byte strings, one of which lies in every match.

use super::frequencies::Frequencies;
use crate::pattern::set::{ByteSet, CharSet};
use crate::pattern::tree::Node;

const MOST_STRINGS: usize = 48;
const LONGEST_STRING: usize = 32;
/// How many places in one sequence are tried as the start of a factor.
const MOST_STARTS: usize = 32;
const MOST_FACTORS: usize = 4;
/// A factor that is expected at this share of places is not worth a search.
const HOPELESS_RATE: f32 = 0.05;
/// One that is expected at this share is as good as any.
const RARE_RATE: f32 = 1e-5;
/// How many bytes of a string count towards its rarity. A search tests about that many.
const TELLING_BYTES: usize = 4;

/// A byte from each set in turn.
pub(in crate::pattern) type ByteString = Vec<ByteSet>;

#[derive(Clone)]
pub(in crate::pattern) struct Factor {
    pub strings: Vec<ByteString>,
    /// The most characters of a match that come before the factor, if there is a bound.
    pub lead: Option<usize>,
    /// The bytes that those may have.
    pub lead_bytes: ByteSet,
}

/// Strings that together begin every match of what has been appended.
#[derive(Clone)]
struct Prefixes {
    /// Those that span all that has been appended, and can grow.
    growing: Vec<ByteString>,
    finished: Vec<ByteString>,
    /// `growing` is exactly the matches.
    exact: bool,
}

impl Prefixes {
    fn new() -> Self {
        Self { growing: vec![Vec::new()], finished: Vec::new(), exact: true }
    }

    fn len(&self) -> usize {
        self.growing.len() + self.finished.len()
    }

    fn finish(&mut self) {
        self.finished.append(&mut self.growing);
        self.exact = false;
    }

    fn append(&mut self, node: &Node) {
        if self.growing.is_empty() {
            return;
        }
        match node {
            Node::Set(set) => self.append_set(set),
            Node::Look(_) => self.exact = false,
            Node::Concat(items) => items.iter().for_each(|item| self.append(item)),
            Node::Alternation(branches) => self.append_any(branches),
            Node::Repeat(inner, count) if (count.min, count.max) == (0, Some(1)) => {
                self.append_any([&**inner, &Node::EMPTY]);
            }
            Node::Repeat(inner, count) => {
                self.append_times(inner, count.min);
                if count.max != Some(count.min) {
                    self.finish();
                }
            }
        }
    }

    fn append_times(&mut self, node: &Node, times: u32) {
        (0..times).take(LONGEST_STRING).for_each(|_| self.append(node));
        if times as usize > LONGEST_STRING {
            self.finish();
        }
    }

    fn append_set(&mut self, set: &CharSet) {
        if self.growing.iter().any(|string| string.len() >= LONGEST_STRING) {
            return self.finish();
        }
        let broad = set.is_broad();
        let mut forms: Vec<ByteString> = Vec::new();
        if !broad && !set.wide.is_empty() {
            // Spellings of one length are merged, or ignoring case would double the strings at each letter.
            forms.extend((!set.bytes.is_empty()).then(|| vec![set.bytes]));
            for spelling in set.spellings() {
                match forms.last_mut() {
                    Some(form) if form.len() == spelling.len() => {
                        self.exact &= form.iter().zip(&spelling).filter(|(old, new)| old != new).count() <= 1;
                        form.iter_mut().zip(spelling).for_each(|(old, new)| *old = old.or(new));
                    }
                    _ => forms.push(spelling),
                }
            }
        }
        if forms.is_empty() || self.finished.len() + self.growing.len() * forms.len() > MOST_STRINGS {
            self.growing.iter_mut().for_each(|string| string.push(set.first_bytes()));
            if !set.wide.is_empty() {
                self.finish();
            }
        } else {
            self.growing = joined(&self.growing, &forms);
        }
    }

    fn append_any<'a>(&mut self, branches: impl IntoIterator<Item = &'a Node>) {
        let mut tails = Self { growing: Vec::new(), ..Self::new() };
        for branch in branches {
            let mut tail = Self::new();
            tail.append(branch);
            tails.growing.append(&mut tail.growing);
            tails.finished.append(&mut tail.finished);
            tails.exact &= tail.exact;
            if tails.len() > MOST_STRINGS * MOST_STRINGS {
                return self.finish();
            }
        }
        let room = (MOST_STRINGS - self.finished.len()) / self.growing.len();
        let mut keep = LONGEST_STRING;
        while tails.len() > room {
            keep = keep * 2 / 3;
            if keep == 0 {
                return self.finish();
            }
            tails.finish();
            tails.finished.iter_mut().for_each(|string| string.truncate(keep));
            tails.finished.sort_unstable();
            tails.finished.dedup();
        }
        self.finished.extend(joined(&self.growing, &tails.finished));
        self.growing = joined(&self.growing, &tails.growing);
        self.exact &= tails.exact;
    }

    fn into_factor(mut self) -> Option<Factor> {
        self.finish();
        Factor::new(self.finished)
    }
}

fn joined(heads: &[ByteString], tails: &[ByteString]) -> Vec<ByteString> {
    heads.iter().flat_map(|head| tails.iter().map(move |tail| [&head[..], tail].concat())).collect()
}

impl Factor {
    fn new(mut strings: Vec<ByteString>) -> Option<Self> {
        // Sorting puts a string just before those that it begins, which add nothing.
        strings.sort_unstable();
        strings.dedup_by(|longer, shorter| longer.starts_with(shorter));
        let usable = (1..=MOST_STRINGS).contains(&strings.len()) && !strings[0].is_empty();
        usable.then_some(Self { strings, lead: None, lead_bytes: ByteSet::ALL })
    }

    /// The factor that every match starts with, and whether each of its occurrences is a match.
    pub fn leading(node: &Node) -> Option<(Self, bool)> {
        let mut prefixes = Prefixes::new();
        prefixes.append(node);
        let exact = prefixes.exact;
        Some((prefixes.into_factor()?, exact))
    }

    /// The factor that best tells where matches start: the leading one, unless another is much rarer.
    pub fn near_starts(node: &Node, frequencies: &Frequencies) -> Option<Self> {
        let leading = Self::leading(node).map(|(it, _)| Self { lead: Some(0), lead_bytes: ByteSet::default(), ..it });
        let bound = leading.as_ref().map_or(f32::MAX, |leading| leading.rate(frequencies) / 8.0);
        let inner = || Self::rarest(node, frequencies).into_iter().next();
        (bound > RARE_RATE).then(inner).flatten().filter(|inner| inner.rate(frequencies) < bound).or(leading)
    }

    /// A few factors, those that are likely to occur least first.
    pub fn rarest(node: &Node, frequencies: &Frequencies) -> Vec<Self> {
        let rarest = |node| Self::rarest(node, frequencies).into_iter().next();
        let items = node.items();
        let continues_run = |at: usize| at > 0 && matches!(&items[at - 1], Node::Set(set) if !set.is_broad());
        let starts_run =
            |&at: &usize| !continues_run(at) || at % LONGEST_STRING == 0 || !matches!(items[at], Node::Set(_));
        let mut candidates = Vec::new();
        for at in (0..items.len()).filter(starts_run).take(MOST_STARTS) {
            let mut prefixes = Prefixes::new();
            let mut inner = None;
            match &items[at] {
                // A run ends as it begins: with its minimum of copies.
                Node::Repeat(repeated, count) if count.min > 0 => {
                    prefixes.append_times(repeated, count.min.min(LONGEST_STRING as u32 / 2));
                    inner = rarest(repeated);
                }
                Node::Alternation(branches) if branches.len() <= MOST_STRINGS => {
                    prefixes.append(&items[at]);
                    let each: Option<Vec<_>> = branches.iter().map(rarest).collect();
                    inner =
                        each.and_then(|each| Self::new(each.into_iter().flat_map(|factor| factor.strings).collect()));
                }
                first => prefixes.append(first),
            }
            items[at + 1..].iter().take(LONGEST_STRING).for_each(|item| prefixes.append(item));
            let lead = items[..=at].iter().map(Node::longest).sum();
            let lead_bytes = items[..=at].iter().map(Node::all_bytes).fold(ByteSet::default(), ByteSet::or);
            let own = prefixes.into_factor().into_iter().chain(inner);
            candidates.extend(own.map(|factor| Self { lead, lead_bytes, ..factor }));
        }
        let mut rated: Vec<_> = candidates.into_iter().map(|factor| (factor.rate(frequencies), factor)).collect();
        rated.sort_by(|a, b| a.0.total_cmp(&b.0));
        rated.dedup_by(|a, b| a.1.strings == b.1.strings);
        rated
            .into_iter()
            .take_while(|(rate, _)| *rate < HOPELESS_RATE)
            .take(MOST_FACTORS)
            .map(|(_, factor)| factor)
            .collect()
    }

    pub fn shortest(&self) -> usize {
        self.strings.iter().map(Vec::len).min().unwrap_or(0)
    }

    /// The share of places where a search for the factor is likely to stop.
    fn rate(&self, frequencies: &Frequencies) -> f32 {
        let shortest = self.shortest();
        let rate = |string: &ByteString| {
            let mut shares: Vec<f32> = string[..shortest].iter().map(|&set| frequencies.of(set)).collect();
            shares.sort_unstable_by(f32::total_cmp);
            // Further bytes do not stop the search, but they spare a check of the line.
            shares
                .iter()
                .enumerate()
                .map(|(rank, &share)| if rank < TELLING_BYTES { share } else { share.max(0.8) })
                .product::<f32>()
        };
        self.strings.iter().map(rate).sum()
    }

    /// A tree over bytes for the first `len` bytes of each string.
    pub fn to_tree(&self, len: usize) -> Node {
        Node::alternation(
            self.strings.iter().map(|string| Node::concat(string.iter().take(len).copied().map(Node::bytes))),
        )
    }
}
