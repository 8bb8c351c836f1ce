//! The codecs: text to codewords and back. They know nothing of files or patterns.
//!
//! A [`Codec`] names one, for an archive or for a raw stream: the bare codewords of one text, as
//! papers count them. `docs/codecs.md` gives every spec and stream format.

mod any;
mod bits;
mod capped;
pub(crate) mod dotz;
mod encoded;
mod epoch;
pub(crate) mod learned;
mod learned_stream;
mod lzw;
mod spec;
#[cfg(test)]
mod tests;
pub mod trace;
mod unpack;
mod window;

pub use any::Codec;
pub(crate) use any::{DEFAULT_LEVEL, Layout};
#[cfg(any(test, fuzzing))]
pub(crate) use capped::Capped;
pub use dotz::Decoder as DotZReader;
pub(crate) use encoded::EncodedSegment;
pub use encoded::Stream;
pub(crate) use epoch::{AnyEpoch, Epoch, IMPLYING_CODEWORDS, implied_dictionary};
pub(crate) use learned::read_table;
pub(crate) use spec::Templating;
pub(crate) use unpack::unpack_narrow;
