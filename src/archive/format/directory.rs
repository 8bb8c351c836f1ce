//! A segment's metadata: its codec, its blocks and pieces, and the members that they belong to.
//!
//! Every change to an archive is a part in some directory, so the index can always be rebuilt.

use std::ops::Range;

use super::label;
use super::version::Layout;
use crate::archive::attributes::Attributes;
use crate::codec::learned::SQUEEZED;
use crate::codec::{self, Codec};
use crate::dictionary::{BYTE_ENTRIES, run_table_len};
use crate::wire::{Fields, Parsed, put_size, put_string, put_varint, require};
use crate::{Error, Result, limits};

const CONTINUES: u8 = 1 << 5;
const HAS_PIECE_COUNT: u8 = 1 << 6;

/// A chapter has a checksum of its start after each so many bytes, so that damage spares what comes before it.
pub(in crate::archive) const CHECKPOINT_BYTES: usize = 8 << 10;

/// One member's share of a block.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Piece {
    pub text_len: u32,
    pub newlines: u32,
    /// Whether the member's text before it is empty or ends with a newline.
    pub starts_line: bool,
    pub ends_line: bool,
    pub has_nul: bool,
    /// Zero if the text is stored as it is.
    pub(in crate::archive) coded_len: u32,
    pub(crate) codewords: u32,
    pub(crate) block: u32,
    /// Where it starts among its block's stored bytes. In a chapter, twice the codewords before it.
    /// Among templates, the segment's rows before it.
    pub(in crate::archive) start: u32,
}

impl Piece {
    /// A piece that starts a line and holds `text` as it is.
    pub(in crate::archive) fn describe(text: &[u8]) -> Self {
        Self {
            text_len: text.len() as u32,
            newlines: memchr::memchr_iter(b'\n', text).count() as u32,
            starts_line: true,
            ends_line: text.ends_with(b"\n"),
            has_nul: memchr::memchr(0, text).is_some(),
            ..Self::default()
        }
    }

    /// Its rows among a segment's templates: its lines, and any part of one at its end.
    pub(crate) fn rows(&self) -> Range<usize> {
        self.start as usize..(self.start + self.newlines) as usize + usize::from(!self.ends_line)
    }

    /// Without the byte that pads an odd length.
    pub(in crate::archive) fn stored_len(&self) -> usize {
        (if self.coded_len == 0 { self.text_len } else { self.coded_len }) as usize
    }
}

#[derive(Clone, Debug, Default)]
pub(in crate::archive) struct Block {
    pub pieces: Range<usize>,
    /// Its place in the segment's body.
    pub bytes: Range<usize>,
    pub stored_crc: u32,
    pub text_crc: u32,
    pub text_len: usize,
    /// Both are 0 unless it is a chapter.
    pub runs: usize,
    pub codewords: usize,
    /// A chapter's second sum, or 0.
    pub stored_fnv: u32,
    /// Where its own start among the directory's.
    pub first_checkpoint: usize,
}

impl Block {
    pub fn checkpoint_count(&self) -> usize {
        if self.codewords == 0 { 0 } else { self.bytes.len().saturating_sub(1) / CHECKPOINT_BYTES }
    }
}

/// Two independent sums of some bytes, which together can mend one of them.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::archive) struct Sums {
    pub crc: u32,
    pub fnv: u32,
}

/// Some whole pages and tables of a segment of templates, under one checksum.
#[derive(Clone, Debug)]
pub(in crate::archive) struct Frame {
    pub bytes: Range<usize>,
    /// The second is 0 where parity mends the segment.
    pub sums: Sums,
}

/// How a segment's body is laid out.
#[derive(Clone, Debug, Default)]
pub(in crate::archive) struct Directory {
    /// `None` if every piece is stored as it is.
    pub codec: Option<Codec>,
    /// The body starts with this many bytes of stored dictionary.
    pub table_len: usize,
    /// The dictionary is defined by this many bytes at the start of the body: the table, or the
    /// codewords that imply it.
    pub dictionary_len: usize,
    pub dictionary_sums: Sums,
    /// The bits in a codeword, if the coded blocks are chapters.
    pub chapter_width: Option<u32>,
    /// They make up the body of a segment of templates, whose blocks have no bytes of their own.
    pub frames: Vec<Frame>,
    pub blocks: Vec<Block>,
    pub checkpoints: Vec<u32>,
    /// The pieces' time bounds, as they are stored.
    pub bounds: Vec<u8>,
    pub pieces: Vec<Piece>,
}

/// A place in a member's text, described so that it can be found when the text before it is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::archive) struct Anchor {
    pub offset: u64,
    pub newlines: u64,
    /// The segment in which the text starts. It tells a member from an earlier one of its name.
    pub origin: u64,
}

impl Anchor {
    pub const START: Self = Self { offset: 0, newlines: 0, origin: 0 };
}

/// One change to one member: it keeps its text up to `position`, and the next `pieces` follow.
#[derive(Clone, Debug)]
pub(in crate::archive) struct Splice {
    pub name: Vec<u8>,
    pub attributes: Attributes,
    pub position: Anchor,
    pub pieces: usize,
}

impl Directory {
    pub fn layout(&self) -> Layout {
        if self.frames.is_empty() { Layout::Blocks } else { Layout::Templates }
    }

    /// All of the metadata but the parts, which [`put_parts`] adds.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_string(&mut out, self.codec.map(|codec| codec.to_string()).unwrap_or_default().as_bytes());
        match self.layout() {
            Layout::Templates => self.put_frames_and_chapters(&mut out),
            _ => self.put_blocks(&mut out),
        }
        put_string(&mut out, &self.bounds);
        out
    }

    fn put_frames_and_chapters(&self, out: &mut Vec<u8>) {
        let has_second_sums = self.frames.iter().any(|frame| frame.sums.fnv != 0);
        put_size(out, self.frames.len() << 1 | usize::from(has_second_sums));
        for Frame { bytes, sums } in &self.frames {
            put_size(out, bytes.len());
            out.extend([sums.crc].into_iter().chain(has_second_sums.then_some(sums.fnv)).flat_map(u32::to_le_bytes));
        }
        put_size(out, self.blocks.len());
        for block in &self.blocks {
            out.extend(block.text_crc.to_le_bytes());
            put_size(out, block.pieces.len());
            self.pieces[block.pieces.clone()].iter().for_each(|piece| put_text_of_piece(out, piece));
        }
    }

    fn put_blocks(&self, out: &mut Vec<u8>) {
        if self.has_dictionary() {
            put_size(out, self.dictionary_len);
            out.extend([self.dictionary_sums.crc, self.dictionary_sums.fnv].map(u32::to_le_bytes).as_flattened());
        }
        out.extend(self.chapter_width.map(|width| width as u8));
        put_size(out, self.blocks.len());
        for block in &self.blocks {
            out.extend([block.stored_crc, block.text_crc].map(u32::to_le_bytes).as_flattened());
            if self.chapter_width.is_some() {
                out.extend(block.stored_fnv.to_le_bytes());
                put_size(out, block.runs);
            }
            if self.chapter_width == Some(SQUEEZED) {
                put_size(out, block.bytes.len());
            }
            put_size(out, block.pieces.len());
            self.pieces[block.pieces.clone()].iter().for_each(|piece| self.put_piece(out, piece));
            out.extend(self.checkpoints_of(block).iter().flat_map(|crc| crc.to_le_bytes()));
        }
    }

    pub fn checkpoints_of(&self, block: &Block) -> &[u32] {
        &self.checkpoints[block.first_checkpoint..][..block.checkpoint_count()]
    }

    fn put_piece(&self, out: &mut Vec<u8>, piece: &Piece) {
        put_text_of_piece(out, piece);
        if self.codec.is_some() {
            put_varint(out, piece.codewords.into());
            if piece.codewords > 0 && !self.has_dictionary() {
                put_varint(out, piece.coded_len.into());
            }
        }
    }

    /// Parses the directory of a body of `body_len` bytes. Also returns the bytes of its parts,
    /// which a search has no need of.
    pub fn parse(bytes: &[u8], body_len: usize, layout: Layout) -> Result<(Self, &[u8])> {
        let mut fields = Fields(bytes);
        let spec = fields.string()?;
        let codec = if spec.is_empty() { None } else { Some(parse_codec(spec)?) };
        let mut directory = Self { codec, ..Self::default() };
        match layout {
            Layout::Templates => directory.read_frames_and_chapters(&mut fields, body_len)?,
            _ => directory.read_blocks(&mut fields, body_len, layout)?,
        }
        if layout != Layout::First {
            directory.bounds = fields.string()?.to_vec();
        }
        Ok((directory, fields.0))
    }

    fn read_frames_and_chapters(&mut self, fields: &mut Fields<'_>, body_len: usize) -> Parsed<()> {
        let (frames, mut offset) = (fields.size(2 * fields.0.len() + 1)?, 0);
        for _ in 0..frames >> 1 {
            let bytes = offset..offset + fields.size(body_len - offset)?;
            let sums = Sums { crc: fields.u32()?, fnv: if frames & 1 == 0 { 0 } else { fields.u32()? } };
            offset = bytes.end;
            self.frames.push(Frame { bytes, sums });
        }
        require(offset == body_len && !self.frames.is_empty())?;
        let (mut rows, mut text_left) = (0, limits::SEGMENT_TEXT_BYTES);
        for block in 0..fields.count()? as u32 {
            let (text_crc, first, mut text_len) = (fields.u32()?, self.pieces.len(), 0);
            for _ in 0..fields.count()? {
                let piece = Piece { block, start: rows, ..read_text_of_piece(fields, text_left - text_len)? };
                (rows, text_len) = (piece.rows().end as u32, text_len + piece.text_len as usize);
                self.pieces.push(piece);
            }
            require(text_len > 0 && text_len <= limits::CHAPTER_TEXT_BYTES)?;
            self.blocks.push(Block { pieces: first..self.pieces.len(), text_crc, text_len, ..Block::default() });
            text_left -= text_len;
        }
        Ok(())
    }

    fn read_blocks(&mut self, fields: &mut Fields<'_>, body_len: usize, layout: Layout) -> Parsed<()> {
        let has_dictionary = self.has_dictionary();
        if has_dictionary {
            self.dictionary_len = fields.size(body_len)?;
            self.dictionary_sums = Sums { crc: fields.u32()?, fnv: fields.u32()? };
            require(self.dictionary_len.is_multiple_of(2))?;
        }
        if self.codec.is_some_and(|codec| matches!(codec.layout(), codec::Layout::StoredDictionary)) {
            self.table_len = self.dictionary_len;
            self.chapter_width = (layout != Layout::First).then(|| fields.byte().map(u32::from)).transpose()?;
            require(self.chapter_width.is_none_or(|width| width == SQUEEZED || (8..=16).contains(&width)))?;
        }
        let is_squeezed = self.chapter_width == Some(SQUEEZED);
        let (mut offset, mut text_left) =
            (self.table_len, if is_squeezed { limits::SQUEEZED_TEXT_BYTES } else { limits::SEGMENT_TEXT_BYTES });
        for block in 0..fields.count()? as u32 {
            let (stored_crc, text_crc) = (fields.u32()?, fields.u32()?);
            let stored_fnv = if self.chapter_width.is_some() { fields.u32()? } else { 0 };
            let runs = if self.chapter_width.is_some() { fields.size((1 << 16) - BYTE_ENTRIES)? } else { 0 };
            let squeezed_len = if is_squeezed { fields.size(body_len)? } else { 0 };
            let (first, mut len, mut text_len) = (self.pieces.len(), 0, 0);
            for _ in 0..fields.count()? {
                let piece = self.read_piece(fields, text_left - text_len, has_dictionary)?;
                self.pieces.push(Piece { block, start: len as u32, ..piece });
                text_len += piece.text_len as usize;
                len += piece.stored_len().next_multiple_of(2);
            }
            let coded = self.pieces[first..].iter().filter(|piece| piece.codewords > 0).count();
            let mut codewords = 0;
            if let Some(width) = self.chapter_width.filter(|_| coded > 0 || runs > 0) {
                require(coded > 0 && coded == self.pieces.len() - first && text_len <= limits::CHAPTER_TEXT_BYTES)?;
                codewords = len / 2;
                let least = run_table_len(runs, codewords) + 2 * (codewords * width as usize).div_ceil(16);
                len = if is_squeezed { squeezed_len } else { least };
                require(len >= least && len.is_multiple_of(2))?;
            }
            let (pieces, bytes) = (first..self.pieces.len(), offset..offset + len);
            let block = Block {
                pieces,
                bytes,
                stored_crc,
                text_crc,
                text_len,
                runs,
                codewords,
                stored_fnv,
                first_checkpoint: self.checkpoints.len(),
            };
            for _ in 0..block.checkpoint_count() {
                self.checkpoints.push(fields.u32()?);
            }
            self.blocks.push(block);
            (offset, text_left) = (offset + len, text_left - text_len);
            require(offset <= body_len)?;
        }
        require(offset == body_len)
    }

    fn read_piece(&self, fields: &mut Fields<'_>, most_text: usize, has_dictionary: bool) -> Parsed<Piece> {
        let piece = read_text_of_piece(fields, most_text)?;
        let codewords = if self.codec.is_some() { fields.size(2 * piece.text_len as usize)? as u32 } else { 0 };
        let has_length = codewords > 0 && !has_dictionary;
        let coded_len = if has_length { fields.size(piece.text_len as usize)? as u32 } else { 2 * codewords };
        require((coded_len == 0) == (codewords == 0))?;
        Ok(Piece { coded_len, codewords, ..piece })
    }

    /// Whether coded pieces are 16-bit codewords of one dictionary, not streams.
    pub fn has_dictionary(&self) -> bool {
        self.codec.is_some_and(|codec| !matches!(codec.layout(), codec::Layout::Streams))
    }

    /// Parses the parts, which share out all the pieces in order.
    pub fn parts(&self, bytes: &[u8]) -> Result<Vec<Splice>> {
        let mut fields = Fields(bytes);
        let mut parts = Vec::<Splice>::new();
        let (mut attributes, mut pieces_left) = (label::BASE, self.pieces.len());
        let mut name = Vec::new();
        for _ in 0..fields.count()? {
            label::change_name(&mut fields, &mut name)?;
            let tag = label::read_attributes(&mut fields, &mut attributes)?;
            let position = if tag & CONTINUES == 0 { Anchor::START } else { read_position(&mut fields)? };
            let pieces = if tag & HAS_PIECE_COUNT == 0 { 1 } else { fields.size(pieces_left)? };
            require(pieces <= pieces_left)?;
            pieces_left -= pieces;
            parts.push(Splice { name: name.clone(), attributes, position, pieces });
        }
        require(pieces_left == 0)?;
        Ok(parts)
    }
}

fn put_text_of_piece(out: &mut Vec<u8>, piece: &Piece) {
    let flags = u64::from(piece.starts_line) | u64::from(piece.ends_line) << 1 | u64::from(piece.has_nul) << 2;
    put_varint(out, piece.text_len.into());
    put_varint(out, u64::from(piece.newlines) << 3 | flags);
}

fn read_text_of_piece(fields: &mut Fields<'_>, most_text: usize) -> Parsed<Piece> {
    let text_len = fields.size(most_text)?;
    let lines = fields.size(text_len << 3 | 7)? as u32;
    let [starts_line, ends_line, has_nul] = [1, 2, 4].map(|flag| lines & flag != 0);
    let (text_len, newlines) = (text_len as u32, lines >> 3);
    require(text_len > 0 && newlines >= ends_line.into())?;
    Ok(Piece { text_len, newlines, starts_line, ends_line, has_nul, ..Piece::default() })
}

pub(in crate::archive) fn put_parts(out: &mut Vec<u8>, parts: &[Splice]) {
    put_size(out, parts.len());
    let (mut name, mut attributes) = (&[][..], label::BASE);
    for part in parts {
        let (continues, has_count) = (part.position.offset > 0, part.pieces != 1);
        let flags = if continues { CONTINUES } else { 0 } | if has_count { HAS_PIECE_COUNT } else { 0 };
        label::put_name(out, std::mem::replace(&mut name, &part.name), &part.name);
        label::put_attributes(out, &mut attributes, part.attributes, flags);
        if continues {
            let Anchor { offset, newlines, origin } = part.position;
            [offset, newlines, origin].into_iter().for_each(|field| put_varint(out, field));
        }
        if has_count {
            put_size(out, part.pieces);
        }
    }
}

fn read_position(fields: &mut Fields<'_>) -> Parsed<Anchor> {
    let position = Anchor { offset: fields.varint()?, newlines: fields.varint()?, origin: fields.varint()? };
    require(position.newlines <= position.offset && (position.offset | position.origin) < limits::OFFSET)?;
    Ok(position)
}

pub(super) fn parse_codec(spec: &[u8]) -> Result<Codec> {
    let spec = String::from_utf8_lossy(spec);
    spec.parse().map_err(|_| Error::unsupported(format_args!("this flz does not know the codec {spec:?}")))
}
