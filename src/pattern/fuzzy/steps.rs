//! The machines whose states become the line automata of a fuzzy search.
//!
//! With two edits, the exact automaton of a word of over nine letters has too many states to label a dictionary with.
//! Kärkkäinen and Na's suffix filter has fewer. Cut a word into one more part than there are edits:
//! every match then has some part exactly, that and the next with at most one edit, and so on to the word's end.

use super::distance::Rules;
use super::tracks::{Rows, Tracks};
use crate::limits::FUZZY_EDITS;
use crate::pattern::set::CharSet;

/// More letters than this would rule out few more lines.
const TELLING_LETTERS: usize = 14;

/// The lengths that are tried for a filter's last part. That part passes a line by itself, and in English four letters
/// may be `tion`, so the longest that fits is best.
const LAST_PARTS: [usize; 3] = [6, 5, 4];

/// Pieces of this length are as telling as the whole word, and their automaton is a fifth of the size.
const TELLING_PIECE: usize = 7;

/// A search as a step from state to state for each byte.
pub(in crate::pattern) struct Steps {
    tracks: Tracks,
    /// Whether it finds just the matches, in a line of ASCII.
    pub is_exact_on_ascii: bool,
    /// Whether it starts afresh at each byte beyond ASCII, and so never finds too much.
    restarts: bool,
}

/// The rows so far, or `None` once the line has matched.
type State = Option<Rows>;

impl Steps {
    fn state(&self, rows: Rows) -> State {
        (!self.tracks.has_match(rows[FUZZY_EDITS])).then_some(rows)
    }

    pub fn start(&self) -> State {
        self.state(self.tracks.start())
    }

    pub fn next(&self, state: State, byte: u8) -> State {
        let rows = state?;
        match self.class_of(byte) {
            Some(mask) => self.state(self.tracks.step::<{ FUZZY_EDITS + 1 }>(rows, mask)),
            None if self.restarts => self.start(),
            None => state,
        }
    }

    /// Bytes of one class lead to the same states.
    pub fn class_of(&self, byte: u8) -> Option<u64> {
        let is_stepped = if self.restarts { byte.is_ascii() } else { !self.tracks.ignored.contains(byte) };
        is_stepped.then(|| self.tracks.mask(byte))
    }
}

/// The best first.
pub(super) fn all(words: &[&[CharSet]], rules: Rules, wanted: bool) -> Vec<Steps> {
    let (edits, is_exact_on_ascii) = (usize::from(rules.edits), rules.setting.is_none());
    let exact = |restarts| {
        let mut tracks = Tracks::new(rules.unicode);
        words.iter().try_for_each(|word| tracks.add(word.iter().map(|letter| (letter, edits))))?;
        Some(Steps { tracks, is_exact_on_ascii, restarts })
    };
    if !wanted {
        return Vec::from_iter(exact(rules.unicode).filter(|_| is_exact_on_ascii));
    }
    // The letters of one script share their first bytes, which are all that tracks see.
    let is_wide = |word: &&[CharSet]| 2 * word.iter().filter(|letter| letter.bytes.is_empty()).count() > word.len();
    if words.iter().any(is_wide) || words.iter().all(|word| word.len() / (edits + 1) >= TELLING_PIECE) {
        return Vec::new();
    }
    let filter = |last_part| {
        let mut tracks = Tracks::new(rules.unicode);
        words.iter().try_for_each(|word| add_suffixes(&mut tracks, word, edits, last_part))?;
        Some(Steps { tracks, is_exact_on_ascii: false, restarts: false })
    };
    exact(false).into_iter().chain(LAST_PARTS.into_iter().filter_map(filter)).collect()
}

/// Adds a track from each part of a word to its end. The parts before the last share their letters evenly.
fn add_suffixes(tracks: &mut Tracks, word: &[CharSet], edits: usize, last_part: usize) -> Option<()> {
    let word = &word[..word.len().min(TELLING_LETTERS)];
    let shared = word.len().checked_sub(last_part).filter(|&shared| shared >= edits)?;
    let parts = || word.iter().enumerate().map(|(at, letter)| (letter, (at * edits / shared).min(edits)));
    (0..=edits)
        .try_for_each(|first| tracks.add(parts().filter_map(|(letter, part)| Some((letter, part.checked_sub(first)?)))))
}
