//! The learned dictionary: a segment's phrases are chosen first, and its text is then parsed with them.
//!
//! `docs/learned-dictionary.md` explains the method. Every choice depends on the text, its pieces and
//! the level alone, so the output is the same on any number of threads.

mod grams;
mod group;
mod levels;
mod merge;
mod parse;
mod phrases;
mod prune;
mod repeats;
mod squeeze;
mod table;
#[cfg(test)]
mod tests;
mod train;
mod trie;
mod without_runs;

pub(crate) use group::{Group, SQUEEZED, encode_group};
pub(crate) use squeeze::unsqueeze;
pub(crate) use table::read_table;
pub(crate) use without_runs::{Learned, encode, encode_items};
