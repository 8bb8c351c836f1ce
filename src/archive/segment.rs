//! An open segment. It hands out no stored byte before that byte's checksum has passed.

use std::sync::OnceLock;

use super::disk::{Bytes, Source};
use super::entry::{Extent, SegmentId};
use super::format::directory::{Block, Directory, Piece};
use super::format::record::{self, Record};
use super::mend::mend;
use crate::codec::{self, Codec, Layout};
use crate::dictionary::{Dictionary, Expander};
use crate::{Error, Result};

/// A piece's length is checked after this many codewords, which bounds what a forged one expands to.
const CODEWORDS_A_STEP: usize = 2048;

/// A piece as it is stored.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Coded<'a> {
    Stored(&'a [u8]),
    /// Each names an entry of the segment's dictionary.
    Codewords(&'a [u16]),
    Stream(&'a [u8]),
}

pub(crate) struct Segment<'a> {
    source: &'a Source,
    pub(super) record: Record,
    pub(super) directory: Directory,
    dictionary: OnceLock<Result<Dictionary<'a>>>,
    checked_blocks: Vec<OnceLock<Result<Bytes<'a>>>>,
}

impl<'a> Segment<'a> {
    pub(super) fn open(source: &'a Source, id: SegmentId) -> Result<Self> {
        if id.is_lost() {
            return Err(Error::damaged("a segment is lost"));
        }
        let record = Record::read(source, id.0)?;
        if record.kind != record::SEGMENT {
            return Err(Error::damaged(format_args!("{record} is not a segment")));
        }
        let metadata = record.metadata(source)?;
        let (directory, _) = Directory::parse(&metadata, record.body_len as usize).map_err(|it| it.context(record))?;
        let checked_blocks = directory.blocks.iter().map(|_| OnceLock::new()).collect();
        Ok(Self { source, record, directory, dictionary: OnceLock::new(), checked_blocks })
    }

    pub(crate) fn id(&self) -> SegmentId {
        SegmentId(self.record.offset)
    }

    /// The default codec if no piece is coded.
    pub(crate) fn codec(&self) -> Codec {
        self.directory.codec.unwrap_or_default()
    }

    pub(crate) fn pieces(&self) -> &[Piece] {
        &self.directory.pieces
    }

    /// The pieces of an extent in this segment, once they are seen to add up to it.
    pub(crate) fn pieces_of(&self, extent: &Extent) -> Result<&[Piece]> {
        let pieces = self.pieces().get(extent.pieces.clone());
        pieces
            .filter(|pieces| Extent::of(self.id(), extent.pieces.start, pieces) == *extent)
            .ok_or_else(|| Error::damaged(format_args!("{} disagrees with the index", self.record)))
    }

    /// The dictionary of the pieces that are [`Coded::Codewords`].
    pub(crate) fn dictionary(&self) -> Result<&Dictionary<'a>> {
        self.dictionary.get_or_init(|| self.read_dictionary()).as_ref().map_err(Error::clone)
    }

    fn read_dictionary(&self) -> Result<Dictionary<'a>> {
        let (bytes, is_sound) = self.dictionary_bytes()?;
        let parse_owned = |bytes: &[u8]| self.parse_dictionary(bytes).map(Dictionary::into_owned);
        match bytes {
            Bytes::Mapped(bytes) if is_sound => self.parse_dictionary(bytes),
            _ if is_sound => parse_owned(&bytes),
            _ => {
                let mut words: Vec<u16> = bytemuck::cast_slice(&bytes).to_vec();
                let bytes = bytemuck::cast_slice_mut(&mut words);
                if mend(bytes, self.directory.dictionary_sums) {
                    parse_owned(bytes)
                } else {
                    Err(self.bad_dictionary())
                }
            }
        }
    }

    /// The bytes that define the dictionary, and whether their checksum passes.
    pub(super) fn dictionary_bytes(&self) -> Result<(Bytes<'a>, bool)> {
        let bytes = self.source.read(self.record.body_offset(), self.directory.dictionary_len)?;
        let is_sound = crc32fast::hash(&bytes) == self.directory.dictionary_sums.crc;
        Ok((bytes, is_sound))
    }

    pub(super) fn bad_dictionary(&self) -> Error {
        Error::damaged(format_args!("the dictionary of {} is damaged", self.record))
    }

    fn parse_dictionary<'b>(&self, bytes: &'b [u8]) -> Result<Dictionary<'b>> {
        let parsed = match self.codec().layout() {
            Layout::ImpliedDictionary => codec::implied_dictionary(bytemuck::cast_slice(bytes)),
            Layout::StoredDictionary | Layout::Streams => codec::learned::read_table(bytes),
        };
        parsed.map_err(|error| error.context(self.record))
    }

    #[inline]
    pub(crate) fn coded(&self, piece: usize) -> Result<Coded<'_>> {
        let piece = &self.directory.pieces[piece];
        let block = piece.block as usize;
        let checked = self.checked_blocks[block].get_or_init(|| self.read_block(&self.directory.blocks[block]));
        let bytes = &checked.as_ref().map_err(Error::clone)?[piece.start as usize..][..piece.stored_len()];
        if piece.coded_len == 0 {
            Ok(Coded::Stored(bytes))
        } else if self.directory.has_dictionary() {
            let codes = bytemuck::cast_slice(bytes);
            self.dictionary()?.check(codes)?;
            Ok(Coded::Codewords(codes))
        } else {
            Ok(Coded::Stream(bytes))
        }
    }

    pub(super) fn read_block(&self, block: &Block) -> Result<Bytes<'a>> {
        let bytes = self.source.read(self.record.body_offset() + block.bytes.start as u64, block.bytes.len())?;
        if crc32fast::hash(&bytes) == block.stored_crc { Ok(bytes) } else { Err(self.bad_block(block)) }
    }

    pub(super) fn bad_block(&self, block: &Block) -> Error {
        let offset = self.record.body_offset() + block.bytes.start as u64;
        Error::damaged(format_args!("the block at byte {offset} is damaged"))
    }

    /// Appends exactly a piece's `text_len` bytes, or fails. `expander` is reset or was last used
    /// on this segment.
    pub(crate) fn decode(&self, piece: usize, expander: &mut Expander, text: &mut Vec<u8>) -> Result<()> {
        let Piece { text_len, block, .. } = self.directory.pieces[piece];
        let end = text.len() + text_len as usize;
        match self.coded(piece)? {
            Coded::Stored(bytes) => text.extend_from_slice(bytes),
            Coded::Stream(stream) => self.codec().decode_stream(stream, text_len as usize, text)?,
            Coded::Codewords(codes) => {
                for step in codes.chunks(CODEWORDS_A_STEP) {
                    expander.expand(self.dictionary()?, step, text);
                    if text.len() > end {
                        break;
                    }
                }
            }
        }
        if text.len() == end { Ok(()) } else { Err(self.bad_block(&self.directory.blocks[block as usize])) }
    }
}
