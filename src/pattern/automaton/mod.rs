//! Minimal automata over the bytes of a line, with which a search labels a dictionary's phrases.

mod ladder;
mod line;

pub(super) use ladder::automata;
pub(crate) use line::{LineAutomaton, Precision};
