//! Finds the stamp of one line, from that line's bytes alone.
//!
//! Nothing here depends on the lines before, on the text's name or on the machine. That is why a piece's bounds hold
//! wherever the piece lies, and why a slow pipe answers as a file does. Any change to what is found needs a new
//! `RULES` in `bounds.rs`.

mod clues;
mod cursor;
mod hints;
mod keys;
mod line;
mod names;
mod numbers;
mod role;
mod styles;
#[cfg(test)]
mod tests;
mod written;

pub(super) use clues::first_clue;
pub(super) use cursor::whole_offset;
pub(crate) use hints::Hints;
pub(crate) use line::place_of_stamp;
pub(super) use line::{Found, Place, Reader, whole_stamp};
pub(super) use names::abbreviation_offset;
pub(crate) use role::Role;
pub(super) use styles::describe_style;
