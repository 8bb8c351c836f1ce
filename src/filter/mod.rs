//! The filter for rare terms: a Bloom filter of the grams in a chapter or a segment, and what a pattern asks of it.

mod bloom;
mod chapter_grams;
mod formula;
mod gram;
mod seams;
mod template_grams;

pub(crate) use bloom::{Columns, Filter, ROWS, Shape};
pub(crate) use chapter_grams::GramSet;
pub(crate) use formula::Formula;
pub(crate) use gram::{
    GRAM_BYTES, Kind, LEAST_NIBBLES, ODD_CASES, VALUE_GRAM_BYTES, escapes_a_word, fold, has_odd_case, is_in_value,
};
pub(crate) use seams::Seam;
pub(crate) use template_grams::TemplateGrams;
