//! What codewords stand for: the entries of a dictionary, and the runs of a chapter.

mod chapter;
mod flat;
mod pairs;
mod reader;
mod runs;
#[cfg(test)]
mod tests;

pub(crate) use chapter::Chapter;
pub(crate) use pairs::{BYTE_ENTRIES, Code, Dictionary, assert_spans_codes, total};
pub(crate) use reader::ChapterReader;
pub(crate) use runs::{RUN_CODEWORDS, RUN_ENTRIES, RunIndex, Runs, run_table_len, write_run_table};
