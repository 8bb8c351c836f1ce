//! Reads pattern text, in any syntax, into a tree.

mod bracket;
mod parsed;
mod perl;
mod perl_only;
mod posix;
mod reader;

pub(super) use bracket::word_characters;
pub(super) use parsed::{Parsed, too_big};
pub(super) use reader::{Reader, as_literal, mentions_cr, translate};
