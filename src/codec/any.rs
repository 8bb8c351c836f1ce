//! Any of the codecs, chosen by its spec.

use std::fmt;
use std::io::{BufRead, Write};
use std::str::FromStr;

use super::capped::Capped;
use super::encoded::{EncodedSegment, Stream};
use super::epoch::AnyEpoch;
use super::lzw::{self, Lzw};
use super::spec::{Method, Spec, Templating};
use super::trace::{self, Trace};
use super::window::Lz77;
use super::{dotz, learned, learned_stream};
use crate::limits::RAW_TEXT_BYTES;

use crate::parallel::thread_count;
use crate::{Error, Result};

/// The level that [`Codec::encode`] packs at.
pub(crate) const DEFAULT_LEVEL: u8 = 6;

/// A codec and its options, parsed from a spec such as `lzw,bits=12,full=reset`.
///
/// The default is `lzw-learned`. A codec displays as its shortest spec.
///
/// ```
/// use flz::codec::Codec;
///
/// let codec: Codec = "lzw,bits=12,codes=fixed".parse()?;
/// assert_eq!(codec.to_string(), "lzw,bits=12");
///
/// let stream = codec.encode(b"abababab")?;
/// let mut text = Vec::new();
/// codec.decode(&stream, &mut text)?;
/// assert_eq!(text, b"abababab");
/// # Ok::<(), flz::Error>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Codec(pub(super) Spec);

/// How a segment's pieces are coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// A table, and little-endian `u16` codewords.
    StoredDictionary,
    /// Little-endian `u16` codewords, whose first [`IMPLYING_CODEWORDS`] imply the dictionary.
    ImpliedDictionary,
    /// Each piece is a raw stream of its own.
    Streams,
}

impl Codec {
    /// Encodes `text` as a raw stream, with no container and no checksum.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::ErrorKind::Limit) if the text is 4 GiB or longer.
    pub fn encode(self, text: &[u8]) -> Result<Vec<u8>> {
        Ok(self.encode_with(text, None, 1)?.bytes)
    }

    /// Writes the text of a raw stream to `out` as it is decoded, so memory does not grow with it.
    /// A few bytes can stand for gigabytes: give an untrusted stream a writer that takes only so much.
    ///
    /// # Errors
    ///
    /// Any failure of `out`; [`Unsupported`](crate::ErrorKind::Unsupported) for a header of an unknown
    /// form; or [`Damaged`](crate::ErrorKind::Damaged), once the text before the damage is written.
    /// A raw stream has no checksum, so much damage gives wrong text instead.
    pub fn decode(self, stream: &[u8], mut out: impl Write) -> Result<()> {
        self.decode_to(stream, false, &mut out)
    }

    /// As [`Self::decode`], but greedy LZW and LZSS go on past a codeword that is impossible, as entry 0 or as zeros.
    /// The text is then wrong: this is for measuring what damage costs.
    pub fn decode_past_damage(self, stream: &[u8], mut out: impl Write) -> Result<()> {
        self.decode_to(stream, true, &mut out)
    }

    fn decode_to(self, stream: &[u8], goes_on: bool, out: &mut dyn Write) -> Result<()> {
        match self.0.method() {
            Method::Learned => learned_stream::decode(stream, out),
            Method::Lzw(lzw) => lzw.decode(stream, goes_on, out),
            Method::Lzss(lzss) => lzss.decode(stream, goes_on, out),
            Method::LzssWide(wide) => wide.decode(stream, out),
            Method::Lz77(_) => Lz77::decode(stream, out),
            Method::Compress { .. } => {
                let mut decoder = dotz::Decoder::new(stream);
                while let text @ [_, ..] = decoder.fill_buf()? {
                    let len = text.len();
                    out.write_all(text)?;
                    decoder.consume(len);
                }
                Ok(())
            }
        }
    }

    /// As [`Self::encode`], at a `level` from 1 to 9 and on so many `threads`, where 0 means all cores.
    pub fn encode_with(self, text: &[u8], level: Option<u8>, threads: usize) -> Result<Stream> {
        if text.len() > RAW_TEXT_BYTES {
            return Err(Error::limit("a raw stream holds less than 4 GiB of text"));
        }
        Ok(self.encode_stream(text, level.unwrap_or(DEFAULT_LEVEL).clamp(1, 9), thread_count(threads)))
    }

    /// Whether a level changes what it writes, as only for `lzw-learned`.
    pub fn has_levels(self) -> bool {
        matches!(self.0.method(), Method::Learned)
    }

    fn encode_stream(self, text: &[u8], level: u8, threads: usize) -> Stream {
        match self.0.method() {
            Method::Learned => learned_stream::encode(text, level, threads),
            Method::Lzw(lzw) => lzw.encode(text),
            Method::Lzss(lzss) => lzss.encode(text),
            Method::LzssWide(wide) => wide.encode(text),
            Method::Lz77(lz77) => lz77.encode(text),
            Method::Compress { bits } => dotz::encode(bits, text),
        }
    }

    pub(crate) fn layout(self) -> Layout {
        match self.0.method() {
            Method::Learned => Layout::StoredDictionary,
            Method::Lzw(Lzw::PLAIN) => Layout::ImpliedDictionary,
            _ => Layout::Streams,
        }
    }

    pub(crate) fn templates(self) -> Templating {
        self.0.templates()
    }

    /// How much text a block should hold. A stream starts from nothing, so it needs more.
    pub(crate) fn block_bytes(self) -> usize {
        match (self.layout(), self.0.method()) {
            (Layout::StoredDictionary | Layout::ImpliedDictionary, _) => 128 << 10,
            (Layout::Streams, Method::Lzss(_) | Method::Lz77(Lz77 { window_bits: ..=16, .. })) => 1 << 20,
            (Layout::Streams, _) => 4 << 20,
        }
    }

    /// The longest line that is kept in one piece, so that a search can label or skip it like any other.
    pub(crate) fn line_bytes(self) -> usize {
        if self.layout() == Layout::StoredDictionary { 4 << 20 } else { self.block_bytes() }
    }

    /// Encodes the pieces of `text` that end at `piece_ends`. The bytes do not depend on `threads`.
    pub(crate) fn encode_segment(self, text: &[u8], piece_ends: &[usize], level: u8, threads: usize) -> EncodedSegment {
        match self.layout() {
            Layout::StoredDictionary => {
                let learned::Learned { table, codes, ends } = learned::encode(text, piece_ends, level, threads);
                EncodedSegment {
                    table,
                    bytes: codes.iter().flat_map(|code| code.to_le_bytes()).collect(),
                    codewords: ranges(&ends).map(|piece| piece.len()).collect(),
                    ends: ends.iter().map(|end| 2 * end).collect(),
                }
            }
            Layout::ImpliedDictionary => lzw::encode_pieces(text, piece_ends),
            Layout::Streams => {
                let mut segment = EncodedSegment::default();
                for piece in ranges(piece_ends) {
                    let stream = self.encode_stream(&text[piece], level, 1);
                    segment.bytes.extend_from_slice(&stream.bytes);
                    segment.ends.push(segment.bytes.len());
                    segment.codewords.push(stream.codewords);
                }
                segment
            }
        }
    }

    /// Appends the text of one piece of [`Layout::Streams`]. Any length but `text_len` is damage,
    /// and no more than that is appended.
    pub(crate) fn decode_stream(self, stream: &[u8], text_len: usize, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.decode(stream, Capped::new(&mut *out, text_len))?;
        if out.len() - start < text_len {
            return Err(Error::damaged("the codewords hold less text than recorded"));
        }
        Ok(())
    }

    /// Reads a raw stream's codewords and builds its dictionaries, as a search on the trie does, and counts them.
    /// `None` for a codec that has no trie.
    pub fn count_codewords(self, stream: &[u8]) -> Option<Result<usize>> {
        let lengths = self.epochs(stream, usize::MAX)?.map(|epoch| match std::hint::black_box(epoch?) {
            AnyEpoch::Narrow(epoch) => Ok(epoch.codes.len() + epoch.frozen.len()),
            AnyEpoch::Wide(epoch) => Ok(epoch.codes.len() + epoch.frozen.len()),
        });
        Some(lengths.sum())
    }

    /// What the encoder does with `text`, step by step, if this is LZW, LZSS or LZ77.
    pub fn trace(self, text: &[u8]) -> Option<Trace> {
        trace::trace(self.0.method(), text, DEFAULT_LEVEL)
    }

    /// Where an LZW stream's dictionary is full and stays so, if it ever does.
    pub fn frozen_offset(self) -> Option<usize> {
        trace::frozen_offset(self.0.method())
    }

    /// The epochs of a raw stream, for every LZW form and `compress`. Damage gives the intact
    /// codewords, then the error.
    ///
    /// A flexible parse has to decode while its dictionary grows, and calls it damage to decode
    /// more than `most_text` bytes.
    pub(crate) fn epochs(
        self,
        stream: &[u8],
        most_text: usize,
    ) -> Option<Box<dyn Iterator<Item = Result<AnyEpoch<'_>>> + '_>> {
        Some(match self.0.method() {
            Method::Lzw(lzw) if lzw.is_narrow() => {
                Box::new(lzw::Epochs::new(lzw, stream, most_text).map(|epoch| epoch.map(AnyEpoch::Narrow)))
            }
            Method::Lzw(lzw) => {
                Box::new(lzw::Epochs::new(lzw, stream, most_text).map(|epoch| epoch.map(AnyEpoch::Wide)))
            }
            Method::Learned => Box::new(learned_stream::epochs(stream).into_iter()),
            Method::Compress { .. } => {
                Box::new(dotz::Portions::new(stream).map(|run| Ok(AnyEpoch::Narrow(run?.into_epoch()))))
            }
            _ => return None,
        })
    }
}

/// The ranges from 0 to each of `ends` in turn.
pub(super) fn ranges(ends: &[usize]) -> impl Iterator<Item = std::ops::Range<usize>> {
    std::iter::once(&0).chain(ends).zip(ends).map(|(&start, &end)| start..end)
}

impl FromStr for Codec {
    type Err = Error;

    fn from_str(spec: &str) -> Result<Self> {
        spec.parse().map(Self)
    }
}

/// The shortest spec: the name, then the options that differ from their defaults.
impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Codec({self})")
    }
}
