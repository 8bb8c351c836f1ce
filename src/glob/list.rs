//! A list of globs, of which a name is tried only on those that it could match.

use std::cmp::Reverse;
use std::sync::OnceLock;

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use rustc_hash::FxHashMap;

use super::matcher::{Glob, shortest_string};

/// Trying so few globs in turn is as quick as a look-up.
const FEW_GLOBS: usize = 4;

/// Globs in order, each with what it says of a name that it matches.
#[derive(Clone)]
pub(super) struct GlobList<T> {
    globs: Vec<(Glob, T)>,
    index: OnceLock<Option<Index>>,
}

/// Finds globs by the plain strings in them.
#[derive(Clone)]
struct Index {
    strings: AhoCorasick,
    /// The glob that each string is from.
    owners: Vec<usize>,
    /// The globs with no plain string, which are always tried.
    others: Vec<usize>,
}

impl<T> Default for GlobList<T> {
    fn default() -> Self {
        Self { globs: Vec::new(), index: OnceLock::new() }
    }
}

impl<T: Copy> GlobList<T> {
    pub fn push(&mut self, glob: Glob, meaning: T) {
        self.globs.push((glob, meaning));
        self.index.take();
    }

    pub fn is_empty(&self) -> bool {
        self.globs.is_empty()
    }

    pub fn first(&self) -> Option<T> {
        self.globs.first().map(|&(_, meaning)| meaning)
    }

    /// The meaning of the last glob that `applies`, and matches any of a file's `names`.
    pub fn last_match(&self, names: &[&[u8]], applies: impl Fn(T) -> bool) -> Option<T> {
        let try_glob = |number: usize| {
            let (glob, meaning) = &self.globs[number];
            (applies(*meaning) && names.iter().any(|name| glob.matches(name))).then_some(*meaning)
        };
        match self.index.get_or_init(|| Index::of(&self.globs)) {
            Some(index) => index.candidates(names).into_iter().rev().find_map(try_glob),
            None => (0..self.globs.len()).rev().find_map(try_glob),
        }
    }
}

impl Index {
    fn of<T>(globs: &[(Glob, T)]) -> Option<Self> {
        if globs.len() <= FEW_GLOBS {
            return None;
        }
        let clues: Vec<_> = globs.iter().map(|(glob, _)| glob.clues()).collect();
        let mut uses = FxHashMap::<_, usize>::default();
        clues.iter().flatten().for_each(|clue| *uses.entry(clue).or_default() += 1);
        let (mut strings, mut owners, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for (number, own) in clues.iter().enumerate() {
            // A string that many globs share, such as their folder, would rule out none of them.
            match own.iter().min_by_key(|clue| (uses[clue], Reverse(shortest_string(clue)))) {
                Some(clue) => {
                    strings.extend(clue);
                    owners.resize(strings.len(), number);
                }
                None => others.push(number),
            }
        }
        let strings = AhoCorasick::builder().kind(Some(AhoCorasickKind::ContiguousNFA)).build(strings).ok()?;
        Some(Self { strings, owners, others })
    }

    /// In order.
    fn candidates(&self, names: &[&[u8]]) -> Vec<usize> {
        let found = names.iter().flat_map(|name| self.strings.find_overlapping_iter(name));
        let mut numbers: Vec<_> = found.map(|string| self.owners[string.pattern()]).collect();
        numbers.extend(&self.others);
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_gives_what_trying_every_glob_does() {
        const LETTERS: [&[u8]; 6] = [b"a", b"b", b"ab", b"/", "é".as_bytes(), b"\xE9"];
        const WILDCARDS: [&[u8]; 7] = [b"*", b"?", b"[ab]", b"**/", b"{a,b/}", b"{ab,*}", b"{a{b,/},bb}"];
        let (mut random, mut matched) = (fastrand::Rng::with_seed(1), 0);
        let mut draw = |pieces: &[&[u8]]| {
            Vec::from_iter((0..random.usize(1..5)).map(|_| pieces[random.usize(..pieces.len())])).concat()
        };
        for round in 0..200 {
            let mut list = GlobList::default();
            for number in 0..12 {
                let glob = draw(&[&LETTERS[..], &LETTERS, &WILDCARDS].concat());
                list.push(
                    if round % 2 == 0 { Glob::for_names(&glob) } else { Glob::for_paths(&glob).unwrap() },
                    number,
                );
            }
            for _ in 0..50 {
                let name = draw(&LETTERS);
                let expected = list.globs.iter().rposition(|(glob, _)| glob.matches(&name));
                assert_eq!(list.last_match(&[&name], |_| true), expected);
                matched += usize::from(expected.is_some());
            }
            assert!(matches!(list.index.get(), Some(Some(_))));
        }
        assert!((1000..9000).contains(&matched), "{matched}");
    }
}
