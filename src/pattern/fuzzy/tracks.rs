//! Wu and Manber's bit-parallel search with edits: a bit for each letter, and a row of bits for each number of edits.

use crate::limits::FUZZY_EDITS;
use crate::pattern::set::{ByteSet, CharSet};

/// The most letters that all tracks have together.
pub(super) const MOST_LETTERS: usize = u64::BITS as usize;

/// Row `e` has the bit of each letter up to which the text's end matches with at most `e` edits.
pub(super) type Rows = [u64; FUZZY_EDITS + 1];

/// Strings that are looked for side by side. It reads bytes: in UTF-8 a character counts as its first byte, so beyond
/// ASCII it finds too much, and never too little.
pub(super) struct Tracks {
    /// For each byte, the letters that it matches.
    masks: [u64; 256],
    /// The bytes that are passed over. To leave out a character that matches nothing never costs an edit.
    pub ignored: ByteSet,
    firsts: u64,
    lasts: u64,
    /// For each number of edits, the letters up to which so many may have been made.
    allowed: Rows,
    len: usize,
}

impl Tracks {
    pub fn new(unicode: bool) -> Self {
        let ignored = if unicode { ByteSet::CONTINUATION } else { ByteSet::default() };
        Self { masks: [0; 256], ignored, firsts: 0, lasts: 0, allowed: Rows::default(), len: 0 }
    }

    /// Adds a string: its letters, each with the edits that are allowed up to it. `None` if it does not fit.
    pub fn add<'a>(&mut self, letters: impl Iterator<Item = (&'a CharSet, usize)>) -> Option<()> {
        let first = self.len;
        for (letter, edits) in letters {
            let bit = 1u64.checked_shl(self.len as u32)?;
            letter.bytes.and(self.ignored).is_empty().then_some(())?;
            letter.first_bytes().iter().for_each(|byte| self.masks[usize::from(byte)] |= bit);
            self.allowed[..=edits].iter_mut().for_each(|row| *row |= bit);
            self.len += 1;
        }
        (self.len > first).then(|| {
            self.firsts |= 1 << first;
            self.lasts |= 1 << (self.len - 1);
        })
    }

    #[inline(always)]
    pub fn mask(&self, byte: u8) -> u64 {
        self.masks[usize::from(byte)]
    }

    /// The rows at a line's start, where letters can only be missing.
    pub fn start(&self) -> Rows {
        let mut rows = Rows::default();
        for edits in 1..rows.len() {
            rows[edits] = rows[edits - 1] | (rows[edits - 1] << 1 | self.firsts) & self.allowed[edits];
        }
        rows
    }

    /// The first `ROWS` rows after a character that matches the letters of `mask`.
    #[inline(always)]
    pub fn step<const ROWS: usize>(&self, old: Rows, mask: u64) -> Rows {
        let mut new = Rows::default();
        new[0] = (old[0] << 1 | self.firsts) & mask;
        for edits in 1..ROWS {
            let (added, changed, missing) = (old[edits - 1], old[edits - 1] << 1, new[edits - 1] << 1);
            let edited = (added | changed | missing | self.firsts) & self.allowed[edits];
            new[edits] = (old[edits] << 1 | self.firsts) & mask | edited | new[edits - 1];
        }
        new
    }

    /// Whether some string has come to its end in this row.
    #[inline(always)]
    pub fn has_match(&self, row: u64) -> bool {
        row & self.lasts != 0
    }

    /// Whether some string is in `line` with at most so many `edits`.
    pub fn occur_in(&self, line: &[u8], edits: usize) -> bool {
        match edits {
            1 => self.search::<2>(line),
            2 => self.search::<3>(line),
            _ => self.search::<{ FUZZY_EDITS + 1 }>(line),
        }
    }

    fn search<const ROWS: usize>(&self, line: &[u8]) -> bool {
        let (mut rows, has_ignored) = (self.start(), !line.is_ascii());
        self.has_match(rows[ROWS - 1])
            || line.iter().filter(|&&byte| !(has_ignored && self.ignored.contains(byte))).any(|&byte| {
                rows = self.step::<ROWS>(rows, self.mask(byte));
                self.has_match(rows[ROWS - 1])
            })
    }
}
