//! Takes a piece of an archive down the route that suits how it is stored.

use super::Engine;
use crate::archive::{Coded, Piece, PieceReader, Segment};
use crate::codec::AnyEpoch;
use crate::search::work::batch::{Batch, Chunk, Position};
use crate::{Error, Result};

impl Engine<'_> {
    /// If it fails, it leaves nothing in the batch.
    #[inline]
    pub(in crate::search) fn search_piece(
        &mut self,
        segment: &Segment,
        piece: &Piece,
        reader: &mut PieceReader,
        chunk: Chunk,
        batch: &mut Batch,
    ) -> Result<()> {
        match reader.stored(segment, piece)? {
            Coded::Stored(text) => _ = self.search_text(text, chunk, false, batch),
            Coded::Codewords(chapter, codes) => {
                chapter.dictionary.check(&chapter.codes[codes.clone()], chapter.runs.len())?;
                self.search_codes((chapter, segment.block_text_len(piece)), codes, chunk, batch);
            }
            Coded::Stream(stream) => {
                if let Some(epochs) = segment.codec().epochs(stream, chunk.text_len as usize) {
                    return search_epochs(self, epochs, chunk, batch);
                }
                self.search_text(reader.text(segment, piece)?, chunk, true, batch);
            }
        }
        Ok(())
    }
}

fn wrong_length() -> Error {
    Error::damaged("a block's text is not as long as its directory says")
}

/// Searches a piece that is a stream of some LZW form.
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
