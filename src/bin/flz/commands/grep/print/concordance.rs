//! The rows of `--around`: a match between the characters on either side.

use unicode_width::UnicodeWidthStr;

use super::buffer::Buffer;
use super::colors::Paint;
use flz::search::Excerpt;

/// On a terminal no column is padded to more than this.
const WIDEST_COLUMN: usize = 120;

pub(crate) struct Concordance {
    pub characters: usize,
    /// Pads with spaces for a terminal, in place of tabs.
    pub aligns: bool,
    /// The widest match so far.
    match_width: usize,
}

impl Concordance {
    pub fn new(characters: usize, aligns: bool) -> Self {
        Self { characters, aligns, match_width: 0 }
    }

    /// Puts a row, without its end. If it is aligned and `is_followed`, its last column is padded too.
    pub(super) fn put(&mut self, excerpt: &Excerpt<'_>, paint: &Paint, is_followed: bool, out: &mut Buffer) {
        let [before, matched, after] = [&excerpt.before, &excerpt.matched, &excerpt.after].map(|text| as_cell(text));
        let [before_width, match_width, after_width] = match self.aligns {
            true => [&before, &matched, &after].map(|cell| String::from_utf8_lossy(cell).width()),
            false => [0; 3],
        };
        self.match_width = self.match_width.max(match_width).min(WIDEST_COLUMN);
        let (column, gap) =
            if self.aligns { (self.characters.min(WIDEST_COLUMN), &b"  "[..]) } else { (0, &b"\t"[..]) };
        let padding = |width: usize, used: usize| vec![b' '; width.saturating_sub(used)];
        [&padding(column, before_width), &before[..], gap].into_iter().for_each(|part| out.put(part));
        paint.put(&matched, out);
        [&padding(self.match_width, match_width), gap, &after[..]].into_iter().for_each(|part| out.put(part));
        if self.aligns && is_followed {
            [&padding(column, after_width), gap].into_iter().for_each(|part| out.put(part));
        }
    }
}

/// A space for each byte that would end the cell or the row.
fn as_cell(text: &[u8]) -> Vec<u8> {
    text.iter().map(|&byte| if matches!(byte, b'\t' | b'\n' | b'\r' | 0) { b' ' } else { byte }).collect()
}
