//! What encoders give.

/// The coded pieces of one segment.
#[derive(Default)]
pub(crate) struct EncodedSegment {
    pub table: Vec<u8>,
    pub bytes: Vec<u8>,
    /// The offset in `bytes` after each piece.
    pub ends: Vec<usize>,
    /// The number of codewords in each piece.
    pub codewords: Vec<usize>,
}

/// A raw stream.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stream {
    /// What [`Codec::decode`](super::Codec::decode) reads.
    pub bytes: Vec<u8>,
    /// How many codewords that is.
    pub codewords: usize,
}
