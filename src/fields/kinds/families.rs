//! Joins the shapes that differ only in words that vary, such as names of users and hosts.
//!
//! A word varies if, with all else alike, several others stand in its place, or a number does. That is the clue of IPLoM
//! (Makanju and others, 2009) and Drain (He and others, 2017), but here no shape is judged before another.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};

use super::wording::{ANY, Token, Wording};

/// So many different words in one place make it vary.
const VARIETY: usize = 3;

/// A kind keeps at least so many words.
const FIXED_WORDS: usize = 2;

/// Each round can free one more word of a message.
const ROUNDS: usize = 8;

/// Words that say how grave a message is or how something went. They tell kinds apart wherever they stand.
const VERDICTS: [&str; 24] = [
    "trace", "debug", "info", "notice", "warn", "warning", "err", "error", "severe", "crit", "critical", "alert",
    "fatal", "panic", "ok", "success", "failure", "fail", "timeout", "up", "down", "start", "stop", "not",
];

/// Verbs and the names of exceptions do so too.
const ENDINGS: [&str; 4] = ["ed", "ing", "exception", "error"];

const UNITS: &str = "b bytes kb mb gb tb kib mib gib tib ns us ms s sec min h";

fn tells_kinds_apart(word: &[u8]) -> bool {
    let ends_with =
        |end: &&str| word.len() > end.len() + 1 && word[word.len() - end.len()..].eq_ignore_ascii_case(end.as_bytes());
    VERDICTS.iter().any(|it| word.eq_ignore_ascii_case(it.as_bytes())) || ENDINGS.iter().any(ends_with)
}

struct Family<'s> {
    wording: Wording<'s>,
    members: Vec<usize>,
    /// A hash of its length and its signs, plus one for each word in its place.
    hash: u64,
}

fn hash_of_word(place: usize, word: &[u8]) -> u64 {
    // Sums of a hash that is nearly linear would often be equal.
    let hash = FxBuildHasher.hash_one((place, word));
    (hash ^ hash >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
}

impl<'s> Family<'s> {
    fn new(wording: Wording<'s>, members: Vec<usize>) -> Self {
        let mut signs = FxHasher::default();
        for token in &wording.0 {
            token.plain_signs().fold(0u64, |own, sign| own.rotate_left(8) ^ u64::from(sign)).hash(&mut signs);
        }
        let words = wording.0.iter().enumerate().map(|(place, token)| hash_of_word(place, token.word));
        Self { hash: words.fold(signs.finish(), u64::wrapping_add), wording, members }
    }

    fn tokens(&self) -> &[Token<'s>] {
        &self.wording.0
    }

    fn free(&mut self, place: usize) {
        let word = std::mem::replace(&mut self.wording.0[place].word, ANY);
        self.hash = self.hash.wrapping_sub(hash_of_word(place, word)).wrapping_add(hash_of_word(place, ANY));
    }

    fn is_like(&self, other: &Self) -> bool {
        let is_same =
            |(a, b): (&Token, &Token)| a.word == b.word && (a.signs == b.signs || a.plain_signs().eq(b.plain_signs()));
        self.tokens().len() == other.tokens().len() && self.tokens().iter().zip(other.tokens()).all(is_same)
    }
}

/// Joins those with one wording, into the first.
fn join_equals(all: Vec<Family<'_>>) -> Vec<Family<'_>> {
    let (mut joined, mut places) = (Vec::<Family>::new(), FxHashMap::default());
    for family in all {
        let place = *places.entry(family.hash).or_insert(joined.len());
        match joined.get_mut(place).filter(|known| known.is_like(&family)) {
            Some(known) => known.members.extend(family.members),
            None => joined.push(family),
        }
    }
    joined
}

/// Frees the words that vary among families of one length. Returns whether there were any.
fn free_words(all: &mut Vec<Family<'_>>) -> bool {
    let (mut has_freed, mut alike) = (false, FxHashMap::<u64, (usize, bool)>::default());
    for place in (0..all.first().map_or(0, |first| first.tokens().len())).rev() {
        if all.iter().all(|family| family.tokens()[place].word == all[0].tokens()[place].word) {
            continue;
        }
        let rest = |family: &Family| family.hash.wrapping_sub(hash_of_word(place, family.tokens()[place].word));
        alike.clear();
        for family in &*all {
            let (count, has_any) = alike.entry(rest(family)).or_default();
            (*count, *has_any) = (*count + 1, *has_any || family.tokens()[place].word == ANY);
        }
        let mut is_changed = false;
        for family in all.iter_mut() {
            let (count, has_any) = alike[&rest(family)];
            if count > 1 && varies(family.tokens(), place, count, has_any) {
                family.free(place);
                is_changed = true;
            }
        }
        if is_changed {
            (*all, has_freed) = (join_equals(std::mem::take(all)), true);
        }
    }
    has_freed
}

/// Whether a word is a value, given how many stand in its place, and whether `*` is among them.
fn varies(tokens: &[Token], place: usize, count: usize, has_any: bool) -> bool {
    let Token { word, signs, .. } = tokens[place];
    let is_fixed = |token: &&Token| token.word != ANY && !token.word.is_empty();
    let is_key = signs.starts_with(b"=") || signs.starts_with(b"\":");
    if word == ANY || is_key || tells_kinds_apart(word) || tokens.iter().filter(is_fixed).count() <= FIXED_WORDS {
        return false;
    }
    // Paths, addresses and names of hosts.
    let is_name = word.contains(&b'/') || word.contains(&b'@') || word.iter().filter(|&&byte| byte == b'.').count() > 1;
    let is_unit = place > 0
        && tokens[place - 1].word == ANY
        && UNITS.split(' ').any(|it| word.eq_ignore_ascii_case(it.as_bytes()));
    has_any
        || is_name
        || is_unit
        || count >= VARIETY && !word.is_empty() && tokens[..place].iter().any(|token| is_fixed(&token))
}

/// The wording of each kind, with the places of its shapes in order.
pub(crate) fn families<'s>(shapes: impl Iterator<Item = &'s [u8]>) -> Vec<(Wording<'s>, Vec<usize>)> {
    let mut buffer = Vec::new();
    let mut wordings = Vec::from_iter(shapes.map(|shape| Wording::of(shape, &mut buffer)));
    let mut by_length = FxHashMap::<usize, Vec<Family>>::default();
    for (place, wording) in wordings.iter().enumerate() {
        let family = Family::new(wording.without_lists(), vec![place]);
        by_length.entry(family.tokens().len()).or_default().push(family);
    }
    let mut kinds = Vec::new();
    for all in by_length.into_values() {
        let mut all = join_equals(all);
        let _ = (0..ROUNDS).all(|_| free_words(&mut all));
        for Family { mut members, .. } in all {
            members.sort_unstable();
            let wording = match members[..] {
                [only] => std::mem::take(&mut wordings[only]),
                _ => common_wording(&members, &wordings),
            };
            kinds.push((wording, members));
        }
    }
    kinds
}

/// Lists stay as they are if they are alike in all `members`.
fn common_wording<'s>(members: &[usize], wordings: &[Wording<'s>]) -> Wording<'s> {
    let (first, others) = (&wordings[members[0]], members[1..].iter().map(|&member| &wordings[member]));
    let has_same_signs = |other: &Wording| {
        other.0.len() == first.0.len() && first.0.iter().zip(&other.0).all(|(a, b)| a.plain_signs().eq(b.plain_signs()))
    };
    if others.clone().all(has_same_signs) {
        let mut common = first.clone();
        others.for_each(|other| common.widen(other));
        return common;
    }
    let mut common = first.without_lists();
    others.for_each(|other| common.widen(&other.without_lists()));
    common
}
