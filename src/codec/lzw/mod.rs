//! LZW, as four independent choices: the width, the code form, what a full dictionary does, and
//! the parse. A parse yields [`ParseEvent`]s, and a code form turns them into bits.

mod codewords;
mod flexible;
mod form;
mod greedy;
mod phase_in;
mod phrases;
mod read;
mod replay;
mod stream;
#[cfg(test)]
mod tests;
mod trie;

pub(super) use form::{CodeForm, Full, Lzw, Parse, ParseEvent};
pub(super) use greedy::encode_pieces;
pub(super) use phrases::Phrases;
pub(super) use read::Epochs;
pub(super) use trie::Trie;
