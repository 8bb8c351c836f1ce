//! The dictionary on its own, with no runs: for raw streams, and for the items of templates.

use super::levels::{Recipe, SMALL_BYTES, recipe, recipe_of_level};
use super::parse::{STRETCH_BYTES, cut, parse};
use super::table::{self, TableForm};
use super::train::Trainer;

/// The first level that packs every table, though a search must then unpack it.
const PACKING_LEVEL: u8 = 7;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Learned {
    /// The stored dictionary, of even length.
    pub table: Vec<u8>,
    pub codes: Vec<u16>,
    /// The index in `codes` after each piece.
    pub ends: Vec<usize>,
}

/// Learns a dictionary from `text`, and encodes each of its pieces.
pub(crate) fn encode(text: &[u8], piece_ends: &[usize], level: u8, threads: usize) -> Learned {
    let form = if level >= PACKING_LEVEL || text.len() <= SMALL_BYTES { TableForm::Packed } else { TableForm::Plain };
    encode_with(text, piece_ends, &recipe(level, text.len()).without_runs(), form, threads)
}

/// Likewise for the items of templates, which stand for `segment_len` bytes of text.
pub(crate) fn encode_items(text: &[u8], item_ends: &[usize], level: u8, segment_len: usize) -> Learned {
    let form = if segment_len <= 2 * SMALL_BYTES { TableForm::Packed } else { TableForm::Planes };
    // Items are few, so a careful parse costs little. More training would double the time, to save half a per cent.
    let recipe = recipe_of_level(level, text.len()).without_runs();
    encode_with(text, item_ends, &Recipe { width: recipe.width.max(2), ..recipe }, form, 1)
}

fn encode_with(text: &[u8], piece_ends: &[usize], recipe: &Recipe, form: TableForm, threads: usize) -> Learned {
    assert!(u32::try_from(text.len()).is_ok(), "a text is below 4 GiB");
    let (mut stretches, mut stretch_counts, mut start) = (Vec::new(), Vec::with_capacity(piece_ends.len()), 0);
    for &end in piece_ends {
        stretches.extend(cut(start as u32..end as u32, STRETCH_BYTES));
        stretch_counts.push(stretches.len());
        start = end;
    }
    let trained = Trainer::new(text, recipe, threads).run(&stretches);
    let mut parse = parse(&trained.trie, text, &stretches, recipe.width, threads);

    let mut is_used: Vec<_> = parse.uses(trained.phrases.len()).into_iter().map(|uses| uses > 0).collect();
    let (table, numbers, _) = table::write_used(form, trained.phrases.pairs(), &mut is_used);
    parse.codes.iter_mut().for_each(|code| *code = numbers[usize::from(*code)]);
    let ends = stretch_counts.iter().map(|count| count.checked_sub(1).map_or(0, |last| parse.ends[last])).collect();
    Learned { table, codes: parse.codes, ends }
}
