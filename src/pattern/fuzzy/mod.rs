//! Matches plain strings with a few characters changed, missing or added.
//!
//! Cut into one more piece than there are edits, a word keeps some piece whole. So the pieces, as ordinary strings, serve
//! the filter and find the lines that are worth a look. `tracks` rules out most of those, and `distance` decides the rest.

mod distance;
mod steps;
mod tracks;

use std::cmp::Reverse;
use std::ops::Range;

use rustc_hash::FxHashMap;

use self::distance::{Found, Rules, Search};
pub(super) use self::steps::Steps;
use self::tracks::{MOST_LETTERS, Tracks};
use super::literals::{LiteralMatcher, Literals};
use super::look::Look;
use super::machine::Reading;
use super::options::PatternOptions;
use super::set::{CharSet, Character};
use crate::limits::{FUZZY_EDITS, FUZZY_LETTERS, FUZZY_PATTERN_BYTES};
use crate::{Error, Result};

/// Up to this many words are all tried on a line. Of more, only those that have a piece in it are.
const FEW_WORDS: usize = 4;

pub(super) struct Fuzzy {
    words: Vec<Word>,
    rules: Rules,
    reading: Reading,
    pieces: Vec<Vec<u8>>,
    index: Option<Index>,
}

struct Word {
    letters: Vec<CharSet>,
    /// Its first letters, unless they hold what is not UTF-8.
    head: Option<Tracks>,
}

/// Tells the words that have a piece in a line.
struct Index {
    pieces: Literals,
    /// The words of each piece.
    owners: Vec<Vec<usize>>,
    /// The words that are too short to keep any.
    pieceless: Vec<usize>,
}

impl Fuzzy {
    /// `setting` is what must hold at a match's start and end.
    pub fn new(
        strings: &[&[u8]],
        options: &PatternOptions,
        setting: Option<[Look; 2]>,
        reading: Reading,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let (edits, unicode) = (usize::from(options.edits), reading.unicode);
        if edits > FUZZY_EDITS {
            return Err(Error::limit(format_args!("--fuzzy allows at most {FUZZY_EDITS} edits")));
        } else if strings.iter().map(|string| string.len() + 1).sum::<usize>() > FUZZY_PATTERN_BYTES {
            return Err(Error::limit(format_args!("the patterns of --fuzzy exceed {} KiB", FUZZY_PATTERN_BYTES >> 10)));
        }
        let words = strings.iter().map(|string| Word::new(string, options)).collect::<Result<Vec<_>>>()?;
        if let Some(short) =
            words.iter().position(|word| (1..=edits).contains(&word.letters.len()) && setting.is_none())
        {
            let short = String::from_utf8_lossy(strings[short]);
            warnings.push(format!("--fuzzy={edits} can change all of '{short}', so it matches every line"));
        }
        let owned = strings
            .iter()
            .enumerate()
            .flat_map(|(word, string)| cut(string, edits, unicode).map(move |piece| (word, piece)));
        let owned = Vec::from_iter(owned.filter(|(_, piece)| !piece.contains(&reading.terminator)));
        let index = (words.len() > FEW_WORDS).then(|| Index::new(&owned, options.ignore_case, reading));
        let mut pieces = Vec::from_iter(owned.into_iter().map(|(_, piece)| piece.to_vec()));
        pieces.sort_unstable();
        pieces.dedup();
        Ok(Self { words, rules: Rules { edits: options.edits, setting, unicode }, reading, pieces, index })
    }

    /// Strings of which every matching line holds one.
    pub fn pieces(&self) -> &[Vec<u8>] {
        &self.pieces
    }

    /// The machines from which line automata can be made, the best first. Unless the lines that match are `wanted`,
    /// they never find too much.
    pub fn steps(&self, wanted: bool) -> impl Iterator<Item = Steps> + use<> {
        let words = Vec::from_iter(self.words.iter().map(|word| &word.letters[..]));
        steps::all(&words, self.rules, wanted).into_iter()
    }

    pub fn matcher(&self) -> FuzzyMatcher<'_> {
        let pieces = self.index.as_ref().map(|index| LiteralMatcher::new(&index.pieces));
        let (words, is_listed) = (Vec::from_iter(0..self.words.len()), vec![true; self.words.len()]);
        FuzzyMatcher { fuzzy: self, pieces, words, is_listed, column: Vec::new() }
    }
}

impl Word {
    fn new(string: &[u8], options: &PatternOptions) -> Result<Self> {
        let unicode = !options.no_unicode;
        let letters = Character::all(string, unicode).map(|letter| CharSet::of(letter, options.ignore_case, unicode));
        let (letters, mut head) = (Vec::from_iter(letters), Tracks::new(unicode));
        if letters.len() > FUZZY_LETTERS {
            return Err(Error::limit(format_args!("a pattern of --fuzzy has at most {FUZZY_LETTERS} characters")));
        }
        let fits = head.add(letters.iter().take(MOST_LETTERS).map(|letter| (letter, options.edits.into())));
        Ok(Self { head: fits.map(|()| head), letters })
    }
}

/// One more piece than there are `edits`, of about equal length. If a string has too few characters, some are empty.
fn cut(string: &[u8], edits: usize, unicode: bool) -> impl Iterator<Item = &[u8]> {
    let next = |&at: &usize| (at < string.len()).then(|| at + Character::first(&string[at..], unicode).1);
    let edges = Vec::from_iter(std::iter::successors(Some(0), next));
    let edge = move |piece: usize| edges[(edges.len() - 1) * piece / (edits + 1)];
    (0..=edits).map(move |piece| &string[edge(piece)..edge(piece + 1)])
}

impl Index {
    fn new(owned: &[(usize, &[u8])], ignore_case: bool, reading: Reading) -> Self {
        let (empty, owned): (Vec<&(usize, &[u8])>, Vec<_>) = owned.iter().partition(|(_, piece)| piece.is_empty());
        let options = PatternOptions { ignore_case, ..PatternOptions::default() };
        let pieces = Literals::new(owned.iter().map(|(_, piece)| piece.to_vec()).collect(), &options, reading);
        // Of equal pieces only the first is ever found.
        let (mut owners, mut firsts) = (vec![Vec::new(); owned.len()], FxHashMap::default());
        for (number, (piece, (word, _))) in pieces.strings().iter().zip(owned).enumerate() {
            owners[*firsts.entry(piece).or_insert(number)].push(*word);
        }
        drop(firsts);
        Self { pieces, owners, pieceless: empty.into_iter().map(|(word, _)| *word).collect() }
    }
}

pub(super) struct FuzzyMatcher<'a> {
    fuzzy: &'a Fuzzy,
    pieces: Option<LiteralMatcher<'a>>,
    /// The words to try on the current line, as a list and as marks.
    words: Vec<usize>,
    is_listed: Vec<bool>,
    column: Vec<u8>,
}

impl FuzzyMatcher<'_> {
    /// Whether `line`, which has no terminator, holds a match.
    pub fn matches(&mut self, line: &[u8]) -> Result<bool> {
        let (fuzzy, line) = (self.fuzzy, self.fuzzy.reading.content(line));
        self.list_words(line)?;
        Ok(self.words.iter().map(|&word| &fuzzy.words[word]).any(|word| {
            let Word { letters, head } = word;
            let rules = fuzzy.rules;
            let head_decides =
                || head.is_some() && letters.len() <= MOST_LETTERS && rules.setting.is_none() && line.is_ascii();
            word.may_be_in(line, rules)
                && (head_decides() || Search { letters, rules, line, column: &mut self.column }.first_end(0).is_some())
        }))
    }

    /// Appends the matches in `line`. Where those of several words overlap, the one with fewer edits is kept.
    pub fn spans(&mut self, line: &[u8], spans: &mut Vec<Range<usize>>) -> Result<()> {
        let (Fuzzy { words, rules, .. }, line, mut all) = (self.fuzzy, self.fuzzy.reading.content(line), Vec::new());
        self.list_words(line)?;
        for word in self.words.iter().map(|&word| &words[word]).filter(|word| word.may_be_in(line, *rules)) {
            Search { letters: &word.letters, rules: *rules, line, column: &mut self.column }.find_all(&mut all);
        }
        all.sort_by_key(|found| (found.span.start, found.edits, Reverse(found.span.end)));
        all.dedup_by(|later: &mut Found, kept| {
            let overlaps = later.span.start < kept.span.end;
            if overlaps && later.edits < kept.edits {
                std::mem::swap(later, kept);
            }
            overlaps
        });
        spans.extend(all.into_iter().map(|found| found.span));
        Ok(())
    }

    fn list_words(&mut self, line: &[u8]) -> Result<()> {
        let Self { fuzzy: Fuzzy { index: Some(index), .. }, pieces: Some(pieces), words, is_listed, .. } = self else {
            return Ok(());
        };
        words.drain(..).for_each(|word| is_listed[word] = false);
        let mut list =
            |more: &[usize]| words.extend(more.iter().filter(|&&word| !std::mem::replace(&mut is_listed[word], true)));
        list(&index.pieceless);
        pieces.each_string(line, |piece, _| list(&index.owners[piece]))
    }
}

impl Word {
    fn may_be_in(&self, line: &[u8], rules: Rules) -> bool {
        self.head.as_ref().is_none_or(|head| head.occur_in(line, rules.edits.into()))
    }
}
