//! Decides lines and finds matches by Sellers's table of edit distances, a column at a time.

use std::cmp::Reverse;
use std::ops::Range;

use crate::pattern::look::{Look, Neighbour};
use crate::pattern::set::{self, CharSet, Character};

/// What counts as a match, whatever the word.
#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub edits: u8,
    /// What must hold at a match's start and end, for `-w` and `-x`.
    pub setting: Option<[Look; 2]>,
    pub unicode: bool,
}

/// A match, and the edits that it takes.
pub(super) struct Found {
    pub span: Range<usize>,
    pub edits: u8,
}

/// One word's search of one line.
pub(super) struct Search<'a> {
    pub letters: &'a [CharSet],
    pub rules: Rules,
    pub line: &'a [u8],
    /// The fewest edits that make each prefix of the word of some text that ends here. As in Ukkonen's cut-off, it
    /// stops at the last prefix that is within the limit.
    pub column: &'a mut Vec<u8>,
}

impl Search<'_> {
    /// The end of the match that ends first, of those that start at `from` or later.
    pub fn first_end(&mut self, from: usize) -> Option<usize> {
        let mut first = None;
        self.run(from, false, |end, _| first.replace(end).is_some());
        first
    }

    /// Appends the non-empty matches. Each is the best of those that overlap the first one to end: it has the fewest
    /// edits, takes in no space or punctuation that it can do without, and is then the leftmost and the longest.
    pub fn find_all(&mut self, all: &mut Vec<Found>) {
        let (line, unicode, mut from) = (self.line, self.rules.unicode, 0);
        let is_ragged = |kind| usize::from(!matches!(kind, Neighbour::AsciiWord | Neighbour::WideWord));
        while from < line.len()
            && let Some(first_end) = self.first_end(from)
        {
            let longest = self.letters.len() + usize::from(self.rules.edits);
            let (mut start, mut best) = (from + set::back_up(&line[from..first_end], longest), None);
            while start < line.len() && (start < first_end || start == from) {
                self.run(start, true, |end, edits| {
                    let text = &line[start..end];
                    let ragged =
                        is_ragged(Neighbour::starting(text, unicode)) + is_ragged(Neighbour::ending(text, unicode));
                    let own = (end > start).then_some((edits, ragged, start, Reverse(end)));
                    best = best.into_iter().chain(own).min();
                    true
                });
                start += Character::first(&line[start..], unicode).1;
            }
            from = best.map_or(start, |(.., Reverse(end))| end);
            all.extend(best.map(|(edits, _, start, Reverse(end))| Found { span: start..end, edits }));
        }
    }

    /// Passes `goes_on` the end and the edits of each match that starts at `from` or, unless `is_anchored`, later.
    fn run(&mut self, from: usize, is_anchored: bool, mut goes_on: impl FnMut(usize, u8) -> bool) {
        let Rules { edits: limit, setting, unicode } = self.rules;
        let holds = |side: usize, at: usize| {
            setting.is_none_or(|looks| {
                let (head, tail) = self.line.split_at(at);
                looks[side].holds(Neighbour::ending(head, unicode), Neighbour::starting(tail, unicode))
            })
        };
        let (column, mut at) = (&mut *self.column, from);
        column.clear();
        column.extend((0..=limit).take(self.letters.len() + 1).filter(|_| holds(0, from)));
        loop {
            if column.get(self.letters.len()).is_some_and(|&edits| holds(1, at) && !goes_on(at, edits))
                || at == self.line.len()
                || is_anchored && column.is_empty()
            {
                return;
            }
            let (character, len) = Character::first(&self.line[at..], unicode);
            at += len;
            step(column, self.letters, character, !is_anchored && holds(0, at), limit);
        }
    }
}

/// Moves a column over one character of the text. A match `may_start` after it.
#[inline]
fn step(column: &mut Vec<u8>, letters: &[CharSet], character: Character, may_start: bool, limit: u8) {
    let too_many = limit + 1;
    let len = (column.len() + 1).max(usize::from(too_many)).min(letters.len() + 1);
    column.resize(len, too_many);
    let mut diagonal = column[0];
    column[0] = if may_start { 0 } else { too_many.min(diagonal + 1) };
    let mut above = column[0];
    for (cell, letter) in column[1..].iter_mut().zip(letters) {
        let changed = diagonal + u8::from(!letter.contains(character));
        above = changed.min(*cell + 1).min(above + 1).min(too_many);
        diagonal = std::mem::replace(cell, above);
    }
    while column.pop_if(|edits| *edits == too_many).is_some() {}
}
