//! One thread's reading of an archive: checks each piece, and hands it to the engine in the form it is stored.

use std::io::Read;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::cursor::{Cursor, Members};
use crate::archive::{Coded, Piece, Segment, SegmentId};
use crate::codec::{AnyEpoch, Layout};
use crate::dictionary::total;
use crate::input::{may_be_wrapped, may_start_wrapper};
use crate::limits::{BINARY_PROBE_BYTES, PHRASE_BYTES, SEGMENT_TEXT_BYTES};
use crate::search::batch::{Batch, Chunk, Item, Opening, Position};
use crate::search::engine::{Engine, Hired};
use crate::search::question::Question;
use crate::search::sequence::UTF8_MARK;
use crate::{Error, Result};

/// Enough of a text without NULs to tell whether it is a wrapper.
const MAGIC_BYTES: usize = 16;

pub(super) struct PieceReader<'w, 'a, 'x> {
    question: &'a Question<'a>,
    members: &'x Members<'x>,
    engine: Hired<'w, 'a>,
    segment: Option<(SegmentId, Result<Segment<'x>>)>,
    /// The member and extent whose pieces were last seen to agree with the index.
    checked: Option<(usize, usize)>,
    /// The start of the last member that was opened, unless it is plainly ordinary text.
    head: Vec<u8>,
    text: Vec<u8>,
}

impl<'w, 'a, 'x> PieceReader<'w, 'a, 'x> {
    pub(super) fn new(question: &'a Question<'a>, members: &'x Members<'x>, engine: Hired<'w, 'a>) -> Self {
        Self { question, members, engine, segment: None, checked: None, head: Vec::new(), text: Vec::new() }
    }

    /// Searches `span` until the batch is full, and returns where it stopped. The members before
    /// `first_wanted` need no more work.
    pub(super) fn search(&mut self, span: Range<Cursor>, first_wanted: &AtomicUsize, batch: &mut Batch) -> Cursor {
        let (mut at, mut selected_earlier) = (span.start, 0);
        while at < span.end && !batch.is_full() {
            let next_member = Cursor::at_member(at.member + 1);
            let first_wanted = first_wanted.load(Ordering::Relaxed);
            if at.member < first_wanted {
                at = Cursor::at_member(first_wanted);
                continue;
            }
            if at.starts_member() {
                let opening = self.open(at.member);
                batch.items.push(Item::Member { ordinal: at.member, opening });
                selected_earlier = batch.selected;
                if opening == Opening::Wrapped {
                    at = next_member;
                    continue;
                }
            }
            self.search_piece(at, batch);
            let has_enough = batch.selected - selected_earlier >= self.question.limit && self.question.after == 0;
            at = if has_enough { next_member } else { self.members.after(at, 1) };
        }
        at
    }

    fn enter(&mut self, id: SegmentId) {
        if self.segment.as_ref().is_none_or(|(current, _)| *current != id) {
            self.segment = None;
            self.segment = Some((id, self.members.archive.segment(id)));
            self.engine.change_dictionary();
        }
    }

    /// Reads as little of a member's start as tells what it is.
    pub(super) fn open(&mut self, member: usize) -> Opening {
        self.head.clear();
        // Damage is reported when the search meets it.
        if !self.read_head_from_pieces(member).unwrap_or(true) {
            self.head.clear();
            let reader = self.members.archive.entry_reader(self.members.indexes[member]);
            let _ = reader.take(BINARY_PROBE_BYTES as u64).read_to_end(&mut self.head);
        }
        self.head.truncate(BINARY_PROBE_BYTES);
        if may_be_wrapped(&self.head, !self.question.options.keep_marks) {
            Opening::Wrapped
        } else if self.question.minds_nul && memchr::memchr(0, &self.head).is_some() {
            Opening::Binary
        } else {
            Opening::Text
        }
    }

    /// Returns false if the member's first extent is too short to settle the matter.
    fn read_head_from_pieces(&mut self, member: usize) -> Result<bool> {
        let extents = self.members.entry(member).extents();
        let Some(extent) = extents.first() else { return Ok(true) };
        if extents.len() > 1 && extent.text_len < BINARY_PROBE_BYTES as u64 {
            return Ok(false);
        }
        self.enter(extent.segment);
        let segment = current(&self.segment)?;
        let pieces = segment.pieces_of(extent)?;
        let (mut probed, mut has_nul) = (0, false);
        for piece in pieces {
            has_nul |= piece.has_nul;
            probed += piece.text_len as usize;
            if probed >= BINARY_PROBE_BYTES {
                break;
            }
        }
        let wanted = if has_nul { BINARY_PROBE_BYTES } else { MAGIC_BYTES };
        for (index, piece) in extent.pieces.clone().zip(pieces) {
            match segment.coded(index)? {
                Coded::Stored(text) => self.head.extend_from_slice(&text[..text.len().min(wanted)]),
                Coded::Stream(stream) => {
                    segment.codec().decode_stream(stream, piece.text_len as usize, &mut self.head)?
                }
                // Decoding even a few bytes of each member would take a fifth of a source tree's search.
                Coded::Codewords(&[first, ..])
                    if !has_nul
                        && self.head.is_empty()
                        && !may_start_wrapper(segment.dictionary()?.first_byte(first)) =>
                {
                    break;
                }
                Coded::Codewords(codes) => {
                    self.engine.extractor.decode_head(segment.dictionary()?, codes, wanted, &mut self.head)
                }
            }
            if self.head.len() >= wanted {
                break;
            }
        }
        Ok(true)
    }

    pub(super) fn search_piece(&mut self, at: Cursor, batch: &mut Batch) {
        let Some(extent) = self.members.extent(at) else { return };
        self.enter(extent.segment);
        let index = extent.pieces.start + at.piece;
        let is_checked = self.checked == Some((at.member, at.extent));
        let found = current(&self.segment).and_then(|segment| match is_checked {
            true => Ok((segment, &segment.pieces()[index])),
            false => Ok((segment, &segment.pieces_of(extent)?[at.piece])),
        });
        self.checked = found.is_ok().then_some((at.member, at.extent));
        let (error, distance, ends_line) = match found {
            Ok((segment, piece)) => {
                // The sequencer takes off a byte-order mark.
                let has_mark = at.starts_member() && self.head.starts_with(UTF8_MARK);
                let chunk = chunk_of(self.question, piece, has_mark);
                let Err(error) = search_coded(&mut self.engine, (segment, index, chunk), &mut self.text, batch) else {
                    return;
                };
                (error, Position { line: piece.newlines.into(), offset: chunk.text_len }, piece.ends_line)
            }
            Err(error) if at.piece == 0 => {
                (error, Position { line: extent.newlines, offset: extent.text_len }, extent.ends_line)
            }
            // The extent's first piece has stood for all of it, unless only this thread failed.
            Err(error) => (error, Position::default(), extent.ends_line),
        };
        batch.items.push(Item::Lost { error, distance, ends_line: ends_line && self.question.terminator == b'\n' });
    }
}

fn current<'s, 'x>(segment: &'s Option<(SegmentId, Result<Segment<'x>>)>) -> Result<&'s Segment<'x>> {
    let (_, segment) = segment.as_ref().expect("a segment is entered before it is read");
    segment.as_ref().map_err(Error::clone)
}

fn wrong_length() -> Error {
    Error::damaged("a block's text is not as long as its directory says")
}

fn chunk_of(question: &Question, piece: &Piece, has_mark: bool) -> Chunk {
    let unknown = Chunk { has_nul: piece.has_nul, ..Chunk::of_len(piece.text_len.into()) };
    if question.terminator != b'\n' {
        return unknown;
    }
    let (starts_line, ends_line) = (piece.starts_line && !has_mark, piece.ends_line);
    Chunk { terminators: Some(piece.newlines.into()), starts_line, ends_line, ..unknown }
}

fn search_coded(
    engine: &mut Engine,
    (segment, index, chunk): (&Segment, usize, Chunk),
    text: &mut Vec<u8>,
    batch: &mut Batch,
) -> Result<()> {
    let codec = segment.codec();
    match segment.coded(index)? {
        Coded::Stored(text) => _ = engine.search_text(text, chunk, false, batch),
        Coded::Codewords(codes) => {
            let dictionary = segment.dictionary()?;
            // Forged codewords could stand for gigabytes: few of them if they are classic, whose phrases have no cap.
            let may_be_vast =
                codec.layout() == Layout::ImpliedDictionary || codes.len() > SEGMENT_TEXT_BYTES / PHRASE_BYTES;
            if may_be_vast && total(dictionary.lengths(), codes) as u64 != chunk.text_len {
                return Err(wrong_length());
            }
            engine.search_codes(dictionary, codes, chunk, batch);
        }
        Coded::Stream(stream) => match codec.epochs(stream, chunk.text_len as usize) {
            Some(epochs) => search_epochs(engine, epochs, chunk, batch)?,
            None => {
                text.clear();
                codec.decode_stream(stream, chunk.text_len as usize, text)?;
                engine.search_text(text, chunk, true, batch);
            }
        },
    }
    Ok(())
}

/// Searches a piece that is a stream of some LZW form. If it fails, it leaves nothing in the batch.
fn search_epochs<'e>(
    engine: &mut Engine,
    epochs: impl Iterator<Item = Result<AnyEpoch<'e>>>,
    chunk: Chunk,
    batch: &mut Batch,
) -> Result<()> {
    let (mut own, mut searched) = (Batch::default(), Position::default());
    for epoch in epochs {
        let room = chunk.text_len - searched.offset;
        let (fits, size) = engine.search_any_epoch(&epoch?, &mut own, |_, next_end| next_end <= room);
        if !fits {
            return Err(wrong_length());
        }
        searched = searched + size;
    }
    if searched.offset != chunk.text_len {
        return Err(wrong_length());
    }
    own.advance(Position { line: chunk.terminators.unwrap_or(0).saturating_sub(searched.line), offset: 0 });
    batch.append(own);
    Ok(())
}
