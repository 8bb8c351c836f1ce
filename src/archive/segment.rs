//! An open segment. It hands out no stored byte before that byte's checksum has passed.

use std::sync::OnceLock;

use super::entry::{Extent, SegmentId};
use super::format::directory::{Block, Directory, Piece};
use super::format::record::{self, Record};
use super::mend::mend;
use crate::codec::{self, Codec, Layout};
use crate::dictionary::{Dictionary, Expander};
use crate::storage::{Aligned, Bytes, Storage};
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

pub(crate) struct Segment {
    storage: Storage,
    pub(super) record: Record,
    pub(super) directory: Directory,
    dictionary: OnceLock<Result<Dictionary>>,
    checked_blocks: Vec<OnceLock<Result<Bytes>>>,
}

impl Segment {
    pub(super) fn open(storage: &Storage, id: SegmentId) -> Result<Self> {
        if id.is_lost() {
            return Err(Error::damaged("a segment is lost").at(id.0..id.0));
        }
        let record = Record::read(storage, id.0)?;
        if record.kind != record::SEGMENT {
            return Err(Error::damaged(format_args!("{record} is not a segment")));
        }
        let metadata = record.metadata(storage)?;
        let (directory, _) = Directory::parse(&metadata, record.body_len as usize).map_err(|it| record.blame(it))?;
        let checked_blocks = directory.blocks.iter().map(|_| OnceLock::new()).collect();
        Ok(Self { storage: storage.clone(), record, directory, dictionary: OnceLock::new(), checked_blocks })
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
        pieces.filter(|pieces| Extent::of(self.id(), extent.pieces.start, pieces) == *extent).ok_or_else(|| {
            Error::damaged(format_args!("{} disagrees with the index", self.record))
                .at(self.record.offset..self.record.end())
        })
    }

    /// The dictionary of the pieces that are [`Coded::Codewords`].
    pub(crate) fn dictionary(&self) -> Result<&Dictionary> {
        self.dictionary.get_or_init(|| self.read_dictionary()).as_ref().map_err(Error::clone)
    }

    fn read_dictionary(&self) -> Result<Dictionary> {
        let (mut bytes, is_sound) = self.dictionary_bytes()?;
        if !is_sound && !mend(&mut bytes, self.directory.dictionary_sums) {
            return Err(self.bad_dictionary());
        }
        let parsed = match self.codec().layout() {
            Layout::ImpliedDictionary => codec::implied_dictionary(bytemuck::cast_slice(&bytes)),
            Layout::StoredDictionary | Layout::Streams => codec::read_table(&bytes),
        };
        parsed.map_err(|error| self.record.blame(error))
    }

    /// The bytes that define the dictionary, and whether their checksum passes.
    pub(super) fn dictionary_bytes(&self) -> Result<(Aligned, bool)> {
        let bytes = self.storage.read(self.record.body_offset(), self.directory.dictionary_len)?;
        let is_sound = crc32fast::hash(&bytes) == self.directory.dictionary_sums.crc;
        Ok((bytes, is_sound))
    }

    pub(super) fn bad_dictionary(&self) -> Error {
        Error::damaged(format_args!("the dictionary of {} is damaged", self.record))
            .at(self.record.body_offset()..self.record.body_offset() + self.directory.dictionary_len as u64)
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

    pub(super) fn read_block(&self, block: &Block) -> Result<Bytes> {
        let (offset, len) = (self.record.body_offset() + block.bytes.start as u64, block.bytes.len());
        // Only the readers of codewords are made for bytes that change under them.
        let is_codewords = self.pieces()[block.pieces.clone()].iter().all(|piece| piece.coded_len > 0);
        let bytes = match is_codewords && self.directory.has_dictionary() {
            true => self.storage.view(offset, len)?,
            false => Bytes::Copied(self.storage.read(offset, len)?),
        };
        if crc32fast::hash(&bytes) == block.stored_crc { Ok(bytes) } else { Err(self.bad_block(block)) }
    }

    pub(super) fn bad_block(&self, block: &Block) -> Error {
        let offset = self.record.body_offset() + block.bytes.start as u64;
        let damage = || Error::damaged(format_args!("the block at byte {offset} is damaged"));
        self.storage.check_size().err().unwrap_or_else(|| damage().at(offset..offset + block.bytes.len() as u64))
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
