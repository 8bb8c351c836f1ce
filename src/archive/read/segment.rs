//! An open segment. It hands out no stored byte before that byte's checksum has passed.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::body::Body;
use crate::archive::format::directory::{Block, CHECKPOINT_BYTES, Directory, Piece, Sums};
use crate::archive::format::parity::{self, mending};
use crate::archive::format::record::{self, Record};
use crate::archive::format::summary::SummaryRecord;
use crate::archive::recover::mend::mend;
use crate::archive::state::entry::{Extent, SegmentId};
use crate::codec::learned::{SQUEEZED, unsqueeze};
use crate::codec::{self, Codec, Layout};
use crate::dictionary::{Chapter, Dictionary, RunIndex, run_table_len};
use crate::storage::{Aligned, Bytes, Storage};
use crate::templates::{Frames, Templates};
use crate::time::Bounds;
use crate::wire::Malformed;
use crate::{Error, Result};

/// A directory with more pieces than this is parsed only once, since members may alternate between segments.
const MANY_PIECES: usize = 1024;

pub(in crate::archive) type Directories = Mutex<HashMap<SegmentId, (Record, Arc<Directory>)>>;

/// A piece of a block as it is stored.
#[derive(Clone, Debug)]
pub(crate) enum Coded<'a> {
    Stored(&'a [u8]),
    /// These codewords of a chapter.
    Codewords(Chapter<'a>, Range<usize>),
    Stream(&'a [u8]),
}

pub(crate) struct Segment {
    storage: Storage,
    pub(in crate::archive) record: Record,
    pub(in crate::archive) directory: Arc<Directory>,
    dictionary: OnceLock<Result<Dictionary>>,
    templates: OnceLock<Result<Templates>>,
    /// False where few blocks are wanted, so that a cold file reads nothing around them.
    pub reads_in_place: bool,
    /// Where its archive starts, among archives that are joined end to end.
    pub(in crate::archive) base: u64,
}

/// A block whose checksum has passed, or a chapter of which a start has.
pub(super) struct LoadedBlock {
    bytes: Bytes,
    table_len: usize,
    runs: RunIndex,
    /// A chapter's codewords, if they are stored in fewer than 16 bits.
    widened: Option<Vec<u16>>,
    /// Why the rest is missing.
    damage: Option<Error>,
    /// Set while only its start has been checked: the sum of that start, and its length.
    unfinished_sum: Option<(crc32fast::Hasher, usize)>,
}

impl Segment {
    pub(in crate::archive) fn open(storage: &Storage, id: SegmentId, large: &Directories) -> Result<Self> {
        let large = || large.lock().unwrap_or_else(PoisonError::into_inner);
        let known = large().get(&id).cloned();
        let (record, directory) = known.map_or_else(|| read_directory(storage, id), Ok)?;
        if directory.pieces.len() > MANY_PIECES {
            large().insert(id, (record, Arc::clone(&directory)));
        }
        Ok(Self {
            storage: storage.clone(),
            record,
            directory,
            dictionary: OnceLock::new(),
            templates: OnceLock::new(),
            reads_in_place: true,
            base: 0,
        })
    }

    pub(crate) fn id(&self) -> SegmentId {
        SegmentId(self.base + self.record.offset)
    }

    /// The default codec if no piece is coded.
    pub(crate) fn codec(&self) -> Codec {
        self.directory.codec.unwrap_or_default()
    }

    pub(crate) fn pieces(&self) -> &[Piece] {
        &self.directory.pieces
    }

    /// Its metadata up to the parts.
    pub(in crate::archive) fn directory_bytes(&self) -> Result<Vec<u8>> {
        let metadata = self.record.metadata(&self.storage)?;
        let (_, parts) = Directory::parse(&metadata, self.record.body_len as usize, self.record.layout)?;
        Ok(metadata[..metadata.len() - parts.len()].to_vec())
    }

    /// The pieces of an extent in this segment, once they are seen to add up to it.
    pub(crate) fn pieces_of(&self, extent: &Extent) -> Result<&[Piece]> {
        let pieces = self.pieces().get(extent.pieces.clone());
        pieces.filter(|pieces| extent.is_made_of(pieces)).ok_or_else(|| {
            Error::damaged(format_args!("{} disagrees with the index", self.record))
                .at(self.record.offset..self.record.end())
        })
    }

    /// The dictionary of the pieces that are [`Coded::Codewords`].
    pub(crate) fn dictionary(&self) -> Result<&Dictionary> {
        self.dictionary.get_or_init(|| self.read_dictionary()).as_ref().map_err(Error::clone)
    }

    /// `None` unless the segment is laid out as templates.
    pub(crate) fn templates(&self) -> Option<Result<&Templates>> {
        let open = || {
            let (mut body, directory, in_place) = (self.body(), Arc::clone(&self.directory), self.reads_in_place);
            // A row's values lie all over the body, and each frame would take a request.
            if self.storage.is_distant() {
                body.storage = self.storage.holding(self.record.body_offset()..self.record.end());
            }
            let read_frame = move |frame: usize| {
                body.checked(&directory.frames[frame].bytes, directory.frames[frame].sums, in_place)
            };
            let frame_starts = self.directory.frames.iter().map(|frame| frame.bytes.start).collect();
            let chapters = self.directory.blocks.iter().map(|block| self.pieces()[block.pieces.end - 1].rows().end);
            let text_len = self.directory.blocks.iter().map(|block| block.text_len).sum();
            let malformed = Error::from(Malformed).context(self.record).at(self.record.offset..self.record.end());
            Templates::open(Frames::new(frame_starts, Box::new(read_frame), malformed), chapters.collect(), text_len)
        };
        (!self.directory.frames.is_empty()).then(|| self.templates.get_or_init(open).as_ref().map_err(Error::clone))
    }

    fn body(&self) -> Body {
        Body { storage: self.storage.clone(), record: self.record }
    }

    fn read_dictionary(&self) -> Result<Dictionary> {
        let bytes = self.dictionary_bytes().or_else(|error| {
            let mut bytes = self.storage.read(self.record.body_offset(), self.directory.dictionary_len)?;
            if mend(&mut bytes, self.directory.dictionary_sums) { Ok(Bytes::Copied(bytes)) } else { Err(error) }
        })?;
        let parsed = match self.codec().layout() {
            Layout::ImpliedDictionary => codec::implied_dictionary(bytemuck::cast_slice(&bytes)),
            Layout::StoredDictionary | Layout::Streams => codec::read_table(&bytes),
        };
        parsed.map_err(|error| self.record.blame(error))
    }

    /// The bytes that define the dictionary.
    fn dictionary_bytes(&self) -> Result<Bytes> {
        let place = self.place_of(&(0..self.directory.dictionary_len));
        mending(&self.storage, place.clone(), || {
            // A table of planes is checked after it is unpacked, so it may change meanwhile.
            let len = self.directory.dictionary_len;
            let bytes = match self.reads_in_place && self.directory.chapter_width == Some(u16::BITS) {
                true => self.storage.view(place.start, len)?,
                false => Bytes::Copied(self.storage.read(place.start, len)?),
            };
            let damage =
                || Error::damaged(format_args!("the dictionary of {} is damaged", self.record)).at(place.clone());
            if crc32fast::hash(&bytes) == self.directory.dictionary_sums.crc { Ok(bytes) } else { Err(damage()) }
        })
    }

    /// Where these bytes of the body are in the file.
    fn place_of(&self, bytes: &Range<usize>) -> Range<u64> {
        self.record.body_offset() + bytes.start as u64..self.record.body_offset() + bytes.end as u64
    }

    /// Where the dictionary and the blocks of these pieces are, in a file of any number of archives.
    pub(in crate::archive) fn places_of(&self, pieces: impl Iterator<Item = usize>) -> Vec<Range<u64>> {
        if !self.directory.frames.is_empty() {
            // A row's values lie all over the body.
            return Vec::from_iter(std::iter::once(
                self.base + self.record.body_offset()..self.base + self.record.end(),
            ));
        }
        let blocks = pieces
            .filter_map(|piece| Some(self.directory.blocks[self.pieces().get(piece)?.block as usize].bytes.clone()));
        let places = std::iter::once(0..self.directory.dictionary_len).chain(blocks).map(|bytes| self.place_of(&bytes));
        places.map(|place| self.base + place.start..self.base + place.end).collect()
    }

    /// Checks all of the body, and mends what can be. Returns the damage that is left.
    pub(in crate::archive) fn check_body(&self) -> Vec<Error> {
        if !self.directory.frames.is_empty() {
            let (body, frames) = (self.body(), self.directory.frames.iter());
            return frames
                .filter_map(|frame| body.checked(&frame.bytes, frame.sums, self.reads_in_place).err())
                .collect();
        }
        let blocks = self.directory.blocks.iter().filter_map(|block| self.block_bytes(block).err());
        // An implied dictionary is made of blocks.
        blocks.chain((self.directory.table_len > 0).then(|| self.dictionary_bytes().err()).flatten()).collect()
    }

    /// The time bounds of its first pieces. They hold only for those that start a line.
    pub(crate) fn bounds(&self) -> Vec<Option<Bounds>> {
        Bounds::read_all(&self.directory.bounds)
    }

    /// The length of the text of a piece's block.
    pub(crate) fn block_text_len(&self, piece: &Piece) -> usize {
        self.directory.blocks[piece.block as usize].text_len
    }

    /// As [`Self::load`], but a chapter that is read in place is left for [`Self::check_through`]. Each piece is then
    /// summed just before it is searched, and comes from memory once.
    pub(super) fn load_unchecked(&self, piece: &Piece) -> Result<LoadedBlock> {
        let block = &self.directory.blocks[piece.block as usize];
        let start = || {
            let bytes = self.storage.view(self.place_of(&block.bytes).start, block.bytes.len()).ok()?;
            let (table_len, unfinished_sum) = (run_table_len(block.runs, block.codewords), Some(Default::default()));
            let mut loaded = LoadedBlock {
                bytes,
                table_len,
                runs: RunIndex::default(),
                widened: None,
                damage: None,
                unfinished_sum,
            };
            let is_sound = self.check_to(block, &mut loaded, table_len);
            (is_sound && self.dictionary().ok()?.len() + block.runs <= 1 << u16::BITS).then_some(())?;
            loaded.runs = RunIndex::new(&loaded.bytes[..table_len], block.runs).ok()?;
            Some(loaded)
        };
        let is_chapter = self.directory.chapter_width == Some(u16::BITS) && block.checkpoint_count() > 0;
        (is_chapter && self.reads_in_place).then(start).flatten().map_or_else(|| self.load(piece), Ok)
    }

    /// Whether a block is sound up to the end of this piece, as far as that is not known yet.
    #[inline]
    pub(super) fn check_through(&self, piece: &Piece, loaded: &mut LoadedBlock) -> bool {
        let end = loaded.table_len + piece.start as usize + piece.stored_len();
        self.check_to(&self.directory.blocks[piece.block as usize], loaded, end)
    }

    #[inline]
    fn check_to(&self, block: &Block, loaded: &mut LoadedBlock, end: usize) -> bool {
        let Some((sum, summed)) = loaded.unfinished_sum.as_mut().filter(|(_, summed)| *summed < end) else {
            return true;
        };
        let strides = end.div_ceil(CHECKPOINT_BYTES);
        let end = loaded.bytes.len().min(strides * CHECKPOINT_BYTES);
        sum.update(&loaded.bytes[std::mem::replace(summed, end)..end]);
        sum.clone().finalize() == *self.directory.checkpoints_of(block).get(strides - 1).unwrap_or(&block.stored_crc)
    }

    /// Reads the block of a piece, and mends it if need be.
    pub(super) fn load(&self, piece: &Piece) -> Result<LoadedBlock> {
        let block = &self.directory.blocks[piece.block as usize];
        let table_len = run_table_len(block.runs, block.codewords);
        let (bytes, damage) = match self.block_bytes(block) {
            Ok(bytes) => (bytes, None),
            Err(error) => match self.sound_start(block).filter(|start| start.len() > table_len) {
                Some(start) => (Bytes::Copied(start), Some(error)),
                None => return Err(error),
            },
        };
        let mut loaded =
            LoadedBlock { bytes, table_len, runs: RunIndex::default(), widened: None, damage, unfinished_sum: None };
        if let Some(width) = self.directory.chapter_width.filter(|_| block.codewords > 0) {
            let (table, codes) = loaded.bytes.split_at(table_len);
            let blame = |error: Error| error.context(self.record).at(self.place_of(&block.bytes));
            if self.dictionary()?.len() + block.runs > 1 << if width == SQUEEZED { u16::BITS } else { width } {
                return Err(blame(Error::damaged("a chapter has more runs than codes")));
            }
            loaded.runs = RunIndex::new(table, block.runs).map_err(blame)?;
            loaded.widened = match width {
                u16::BITS => None,
                SQUEEZED => {
                    let codes = unsqueeze(codes, block.codewords, self.dictionary()?.len(), loaded.runs.of(table));
                    Some(codes.ok_or_else(|| blame(Error::damaged("a chapter's codewords are malformed")))?)
                }
                _ => Some(codec::unpack_narrow(codes, width, block.codewords.min(8 * codes.len() / width as usize))),
            };
        }
        Ok(loaded)
    }

    /// A piece of a block that was loaded. Its codewords are not yet known to stand for anything.
    #[inline]
    pub(super) fn coded<'a>(&'a self, piece: &Piece, block: &'a LoadedBlock) -> Result<Coded<'a>> {
        let (table, bytes) = block.bytes.split_at(block.table_len);
        let own = piece.start as usize..piece.start as usize + piece.stored_len();
        Ok(match piece.coded_len {
            0 => Coded::Stored(&bytes[own]),
            _ if self.directory.has_dictionary() => {
                let codes = block.widened.as_deref().unwrap_or_else(|| bytemuck::cast_slice(bytes));
                if let Some(damage) = block.damage.as_ref().filter(|_| own.end / 2 > codes.len()) {
                    return Err(damage.clone());
                }
                let chapter = Chapter { dictionary: self.dictionary()?, codes, runs: block.runs.of(table) };
                Coded::Codewords(chapter, own.start / 2..own.end / 2)
            }
            _ => Coded::Stream(&bytes[own]),
        })
    }

    /// A damaged chapter up to its last checkpoint that passes.
    fn sound_start(&self, block: &Block) -> Option<Aligned> {
        let (start, mut sum) = (self.place_of(&block.bytes).start, crc32fast::Hasher::new());
        let passes = |&(offset, &checkpoint): &(u64, &u32)| {
            self.storage.read(offset, CHECKPOINT_BYTES).is_ok_and(|part| {
                sum.update(&part);
                sum.clone().finalize() == checkpoint
            })
        };
        let checkpoints = self.directory.checkpoints_of(block);
        let count = (start..).step_by(CHECKPOINT_BYTES).zip(checkpoints).take_while(passes).count();
        let checkpoint = checkpoints[..count].last().filter(|_| self.directory.chapter_width != Some(SQUEEZED))?;
        self.storage.read(start, count * CHECKPOINT_BYTES).ok().filter(|bytes| crc32fast::hash(bytes) == *checkpoint)
    }

    fn block_bytes(&self, block: &Block) -> Result<Bytes> {
        // Only the readers of codewords are made for bytes that change under them.
        let is_codewords = self.pieces()[block.pieces.clone()].iter().all(|piece| piece.coded_len > 0);
        let in_place = self.reads_in_place && is_codewords && self.directory.has_dictionary();
        self.body().checked(&block.bytes, Sums { crc: block.stored_crc, fnv: block.stored_fnv }, in_place)
    }

    /// The error for a block whose text is not what its directory says.
    pub(in crate::archive) fn bad_block(&self, block: &Block) -> Error {
        let all = 0..self.record.body_len as usize;
        self.body().damage(if self.directory.frames.is_empty() { &block.bytes } else { &all })
    }
}

fn read_directory(storage: &Storage, id: SegmentId) -> Result<(Record, Arc<Directory>)> {
    if id.is_lost() {
        return Err(Error::damaged("a segment is lost").at(id.0..id.0));
    }
    let record = Record::read(storage, id.0)?;
    if record.kind != record::SEGMENT {
        return Err(Error::damaged(format_args!("{record} is not a segment")));
    }
    let metadata = record.metadata(storage)?;
    let parsed = Directory::parse(&metadata, record.body_len as usize, record.layout);
    Ok((record, Arc::new(parsed.map_err(|error| record.blame(error))?.0)))
}

/// Checks all of a record of any kind, and mends what can be. Returns the damage that is left.
pub(in crate::archive) fn check_record(storage: &Storage, record: &Record) -> Vec<Error> {
    let damage = match record.kind {
        record::PARITY => {
            let body = storage.read(record.body_offset(), record.body_len as usize);
            let is_sound = body.is_ok_and(|body| parity::is_sound(&body, record.body_offset()));
            (!is_sound)
                .then(|| Error::damaged(format_args!("{record} is damaged")).at(record.offset..record.end()).mended())
        }
        record::SUMMARY => {
            SummaryRecord::open(storage, *record).map_or_else(Some, |mut summary| summary.check()).map(Error::mended)
        }
        record::SEGMENT => match Segment::open(storage, SegmentId(record.offset), &Directories::default()) {
            Ok(segment) => return segment.check_body(),
            Err(error) => Some(error),
        },
        _ => record.metadata(storage).err(),
    };
    Vec::from_iter(damage)
}
