//! Finds the longest phrase at many places of a text at once.

mod build;
mod walk;

pub(super) use walk::{BATCH, Descent, Match, Trie, Walks};
