//! Matches a long list of plain strings. Hash tables find them while that stays cheap, and
//! Aho-Corasick, which is slower but linear whatever the strings, takes over when it does not.

mod fold;
mod table;

use std::ops::Range;
use std::sync::OnceLock;

use aho_corasick::automaton::OverlappingState;
use aho_corasick::{AhoCorasick, AhoCorasickKind, Input};

use self::fold::{Folded, Folder};
use self::table::{Keying, LiteralTable, PASSAGE_KEY};
use super::look::{Boundary, Look, Neighbour};
use super::machine::Reading;
use super::options::PatternOptions;
use super::set::{ByteSet, Character};
use crate::filter::Formula;
use crate::lines;
use crate::pattern::{required, runs};
use crate::{Error, Result};

/// The strings are split at these lengths into separate tables, so that a few short ones do not
/// shorten the keys of the rest.
const LENGTH_CLASSES: [Range<usize>; 3] = [1..4, 4..6, 6..usize::MAX];

/// So many strings of at least this length get a table of their own, with longer keys.
const MANY_PASSAGES: usize = 1000;
const PASSAGE_BYTES: usize = PASSAGE_KEY + 8;
/// The comparisons that the tables may make at first, and for each byte of text.
const FREE_COMPARISONS: usize = 1 << 18;
const COMPARISONS_PER_BYTE: usize = 2;

/// Aho-Corasick gets a DFA up to this sum of squared lengths, which bounds the time to build one.
const DFA_SQUARED_LENGTHS: usize = 200_000;

/// What must lie on either side of a match.
#[derive(Clone, Copy)]
enum Setting {
    Anything,
    Word { before: Look, after: Look },
    LineEnds,
}

pub(super) struct Literals {
    strings: Vec<Vec<u8>>,
    setting: Setting,
    folder: Option<Folder>,
    reading: Reading,
    /// `None` if the strings do not suit hashing.
    tables: OnceLock<Option<Vec<LiteralTable>>>,
    /// With the number of each of its strings.
    automaton: OnceLock<Result<(AhoCorasick, Vec<usize>)>>,
}

impl Literals {
    pub fn new(mut strings: Vec<Vec<u8>>, options: &PatternOptions, reading: Reading) -> Self {
        strings.retain(|string| !string.contains(&reading.terminator));
        let folder = options.ignore_case.then(|| Folder::new(&mut strings, reading.unicode));
        let word = |boundary| Look::word(boundary, reading.unicode);
        let setting = match (options.whole_line, options.word) {
            (true, _) => Setting::LineEnds,
            (_, true) => Setting::Word { before: word(Boundary::NoWordBefore), after: word(Boundary::NoWordAfter) },
            _ => Setting::Anything,
        };
        Self { strings, setting, folder, reading, tables: OnceLock::new(), automaton: OnceLock::new() }
    }

    /// As they are searched for, which may be in one case.
    pub fn strings(&self) -> &[Vec<u8>] {
        &self.strings
    }

    pub fn required(&self) -> Formula {
        required::of_strings(&self.strings, self.folder.is_some())
    }

    /// The longest stretch of each string whose characters all suit, unless one has none.
    pub fn telling_strings(&self, suits: fn(char) -> bool) -> Option<Vec<String>> {
        let longest = |string: &Vec<u8>| {
            let stretches = string.utf8_chunks().flat_map(|chunk| chunk.valid().split(|it| !suits(it)));
            stretches.max_by_key(|stretch| stretch.len()).filter(|stretch| !stretch.is_empty()).map(String::from)
        };
        self.strings.iter().map(longest).collect()
    }

    fn tables(&self) -> Option<&[LiteralTable]> {
        let build = || {
            let all = || self.strings.iter().map(Vec::as_slice).enumerate();
            let starts_word = |(_, string)| Neighbour::starting(string, false) == Neighbour::AsciiWord;
            let has_passages = all().filter(|(_, string)| string.len() >= PASSAGE_BYTES).count() >= MANY_PASSAGES;
            let is_passage = move |string: &[u8]| has_passages && string.len() >= PASSAGE_BYTES;
            Some(match self.setting {
                Setting::LineEnds => vec![LiteralTable::new(all(), Keying::Line(self.reading))],
                Setting::Word { .. } if !has_passages && all().all(starts_word) => {
                    vec![LiteralTable::new(all(), Keying::Word)]
                }
                _ if all().any(|(_, string)| string.is_empty()) => return None,
                _ => {
                    let class = |lens: Range<usize>| {
                        all().filter(move |(_, string)| lens.contains(&string.len()) && !is_passage(string))
                    };
                    let classes = LENGTH_CLASSES.into_iter().map(class).filter(|class| class.clone().next().is_some());
                    let passages = has_passages
                        .then(|| LiteralTable::new(all().filter(|(_, string)| is_passage(string)), Keying::Passage));
                    classes.map(|class| LiteralTable::new(class, Keying::Window)).chain(passages).collect()
                }
            })
        };
        self.tables.get_or_init(build).as_deref()
    }

    fn automaton(&self) -> Result<&(AhoCorasick, Vec<usize>)> {
        let build = || {
            let mut numbered: Vec<_> = self.strings.iter().zip(0..).collect();
            numbered.sort_unstable();
            numbered.dedup_by_key(|(string, _)| *string);
            let (distinct, numbers): (Vec<_>, _) = numbered.into_iter().unzip();
            let squares: usize = distinct.iter().map(|string| string.len().saturating_pow(2)).sum();
            let kind =
                if squares <= DFA_SQUARED_LENGTHS { AhoCorasickKind::DFA } else { AhoCorasickKind::ContiguousNFA };
            AhoCorasick::builder()
                .kind(Some(kind))
                .build(distinct)
                .map(|automaton| (automaton, numbers))
                .map_err(Error::limit)
        };
        self.automaton.get_or_init(build).as_ref().map_err(Error::clone)
    }

    /// Whether an occurrence at `span` of `text`, which is whole lines or one bare line, is a match.
    fn is_in_setting(&self, text: &[u8], span: &Range<usize>) -> bool {
        let Reading { terminator, strips_cr, unicode } = self.reading;
        let (head, tail) = (&text[..span.start], &text[span.end..]);
        match self.setting {
            Setting::Anything => true,
            Setting::Word { before, after } => {
                let tail_of_character =
                    |rest: &[u8]| rest.first().is_some_and(|&byte| ByteSet::CONTINUATION.contains(byte));
                let splits_character = || {
                    let earlier = span.start.saturating_sub(3)..span.start;
                    tail_of_character(&text[span.start..])
                        && earlier.into_iter().any(|at| at + Character::first(&text[at..], unicode).1 > span.start)
                };
                let (left, right) = (Neighbour::ending(head, unicode), Neighbour::starting(tail, unicode));
                // Past a stripped CR the line is over.
                let past_cr = strips_cr && head.ends_with(b"\r") && tail.first().is_none_or(|&byte| byte == terminator);
                before.holds(left, right) && after.holds(left, right) && !past_cr && !splits_character()
            }
            Setting::LineEnds => {
                let tail = if strips_cr { tail.strip_prefix(b"\r").unwrap_or(tail) } else { tail };
                [head.last(), tail.first()].into_iter().all(|byte| byte.is_none_or(|&byte| byte == terminator))
            }
        }
    }

    /// Passes each match to `found`, which says where to go on from. Stops early if the tables run
    /// out of `comparisons`, which they then never get back.
    fn search(
        &self,
        text: &[u8],
        comparisons: &mut Option<usize>,
        found: &mut impl FnMut(Range<usize>, usize) -> usize,
    ) -> Result<()> {
        let mut check =
            |span: Range<usize>, number| if self.is_in_setting(text, &span) { found(span, number) } else { 0 };
        if let (Some(left), Some(tables)) = (comparisons.as_mut(), self.tables()) {
            *left = left.saturating_add(text.len() * COMPARISONS_PER_BYTE);
            if tables.iter().all(|table| table.search(text, left, &mut check).is_some()) {
                return Ok(());
            }
        }
        *comparisons = None;
        let ((automaton, numbers), mut input, mut state) =
            (self.automaton()?, Input::new(text), OverlappingState::start());
        loop {
            automaton.find_overlapping(input.clone(), &mut state);
            let Some(occurrence) = state.get_match() else { return Ok(()) };
            let resume = check(occurrence.range(), numbers[occurrence.pattern().as_usize()]);
            if resume > text.len() {
                return Ok(());
            } else if resume > occurrence.end() {
                input.set_start(resume);
                state = OverlappingState::start();
            }
        }
    }
}

pub(super) struct LiteralMatcher<'a> {
    literals: &'a Literals,
    /// How many more comparisons the tables may make; `None` once they have been given up.
    comparisons: Option<usize>,
    folded: Folded,
    found: Vec<Range<usize>>,
}

impl<'a> LiteralMatcher<'a> {
    pub fn new(literals: &'a Literals) -> Self {
        Self { literals, comparisons: Some(FREE_COMPARISONS), folded: Folded::default(), found: Vec::new() }
    }

    /// Runs `found` on each match, in the text as it is searched. It may note ranges of that text,
    /// which end up in `self.found`, sorted and as ranges of `text`.
    fn collect(
        &mut self,
        text: &[u8],
        mut found: impl FnMut(&[u8], Range<usize>, &mut Vec<Range<usize>>) -> usize,
    ) -> Result<()> {
        let text = match &self.literals.folder {
            Some(folder) => folder.fold(text, &mut self.folded),
            None => text,
        };
        self.found.clear();
        self.literals.search(text, &mut self.comparisons, &mut |span, _| found(text, span, &mut self.found))?;
        self.found.sort_by_key(|span| (span.start, usize::MAX - span.end));
        self.folded.restore(&mut self.found);
        Ok(())
    }

    /// Passes `each` the number of every string that matches, and where in the line as it is searched, perhaps several
    /// times. Of equal strings, only the first.
    pub fn each_string(&mut self, line: &[u8], mut each: impl FnMut(usize, Range<usize>)) -> Result<()> {
        let line = self.literals.folder.as_ref().map_or(line, |folder| folder.fold(line, &mut self.folded));
        self.literals.search(line, &mut self.comparisons, &mut |span, number| {
            each(number, span);
            0
        })
    }

    /// Fills the empty `runs` with the matching lines.
    pub fn find_lines(&mut self, text: &[u8], runs: &mut Vec<Range<usize>>) -> Result<()> {
        let terminator = self.literals.reading.terminator;
        self.collect(text, |text, span, found| {
            // An empty string also occurs after the last line.
            if span.start == text.len() {
                return usize::MAX;
            }
            let line = lines::around(terminator, text, 0, span.start);
            found.push(line.clone());
            line.end
        })?;
        self.found.drain(..).for_each(|line| runs::push(runs, line));
        Ok(())
    }

    pub fn matches(&mut self, line: &[u8]) -> Result<bool> {
        self.collect(line, |_, span, found| {
            found.push(span);
            usize::MAX
        })?;
        Ok(!self.found.is_empty())
    }

    pub fn spans(&mut self, line: &[u8], spans: &mut Vec<Range<usize>>) -> Result<()> {
        // Of the matches that start at one place only the longest counts, which bounds the list.
        self.collect(line, |text, span, found| {
            if found.len() > 2 * text.len() {
                found.sort_by_key(|span| (span.start, usize::MAX - span.end));
                found.dedup_by_key(|span| span.start);
            }
            found.push(span);
            0
        })?;
        let mut end = 0;
        for span in self.found.drain(..).filter(|span| !span.is_empty()) {
            if span.start >= end {
                end = span.end;
                spans.push(span);
            }
        }
        Ok(())
    }
}
