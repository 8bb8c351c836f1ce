//! The learned dictionary: a segment's phrases are chosen first, and its text is then parsed with them.
//!
//! `docs/learned-dictionary.md` explains the method. Every choice depends on the text, its pieces and
//! the level alone, so the output is the same on any number of threads.

mod levels;
mod merge;
mod parse;
mod phrases;
mod prune;
mod table;
#[cfg(test)]
mod tests;
mod train;
mod trie;

use table::Form;
pub(crate) use table::read_table;
use train::{Trainer, cut};

/// Pieces are parsed in stretches of this length, many side by side. Each cut costs about one
/// codeword. A round length would make the stretches compete for the same cache sets.
const STRETCH_BYTES: usize = 33_003;

/// The first level that packs every table, though a search must then unpack it.
const PACKING_LEVEL: u8 = 7;

/// The table of a text this small is a large share of its size, and takes microseconds to unpack.
const ALWAYS_PACKED_BYTES: usize = 256 << 10;

/// One encoded segment.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Learned {
    /// The stored dictionary, of even length.
    pub table: Vec<u8>,
    pub codes: Vec<u16>,
    /// The index in `codes` after each piece.
    pub ends: Vec<usize>,
}

/// How much text a segment should hold. Short segments fit their text more closely, by 4% with packed
/// tables, but give a search more dictionaries to label.
pub(crate) fn segment_bytes(level: u8) -> usize {
    if level >= PACKING_LEVEL { 8 << 20 } else { 16 << 20 }
}

/// Learns a dictionary from `text`, which is one segment, and encodes each of its pieces.
pub(crate) fn encode(text: &[u8], piece_ends: &[usize], level: u8, threads: usize) -> Learned {
    assert!(u32::try_from(text.len()).is_ok(), "a segment is far below 4 GiB");
    let (mut stretches, mut stretch_counts, mut start) = (Vec::new(), Vec::with_capacity(piece_ends.len()), 0);
    for &end in piece_ends {
        stretches.extend(cut(start as u32..end as u32, STRETCH_BYTES));
        stretch_counts.push(stretches.len());
        start = end;
    }
    let form = if level >= PACKING_LEVEL || text.len() <= ALWAYS_PACKED_BYTES { Form::Packed } else { Form::Plain };
    let (phrases, mut parse) = Trainer::new(text, form.min_uses(), threads).run(&stretches, level);
    Learned {
        table: table::write_table(form, phrases.pairs(), &mut parse.codes),
        ends: stretch_counts.iter().map(|count| count.checked_sub(1).map_or(0, |last| parse.ends[last])).collect(),
        codes: parse.codes,
    }
}
