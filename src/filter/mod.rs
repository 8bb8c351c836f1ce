//! The filter for rare terms: a Bloom filter of each chapter's 5-grams, and what a pattern asks of it.

mod bloom;
mod formula;
mod gram;
mod seams;

pub(crate) use bloom::{Filter, GramSet, ROWS, Shape};
pub(crate) use formula::Formula;
pub(crate) use gram::{GRAM_BYTES, ODD_CASES, fold};
pub(crate) use seams::Seam;
