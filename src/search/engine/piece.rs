//! Takes a piece of an archive down the route that suits how it is stored.

use std::ops::Range;
use std::sync::Arc;

use super::Engine;
use super::route::{Reason, Route};
use super::states::States;
use crate::archive::{Coded, Piece, PieceReader, Segment};
use crate::codec::AnyEpoch;
use crate::limits::BINARY_PROBE_BYTES;
use crate::pattern::Precision;
use crate::search::work::batch::{Batch, Chunk, Item, Position};
use crate::templates::{RowReader, Templates};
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
        if let Some(templates) = segment.templates() {
            return self.search_rows(templates?, piece.rows(), reader.rows(), chunk, batch);
        }
        if chunk.has_nul && self.question.minds_nul && piece.text_len as usize <= BINARY_PROBE_BYTES {
            // The reader has just decoded a small member, to tell what it is.
            let text = reader.text(segment, piece)?;
            self.effort.text_bytes += chunk.text_len;
            self.effort.decoded_bytes += chunk.text_len;
            self.effort.routes.insert((Route::Match(Reason::Nul), false));
            let outcome = self.collector.search(text, chunk, batch);
            batch.items.extend(outcome.err().map(Item::Failed));
            return Ok(());
        }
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

    /// What a piece from inside a line does to the automaton, if its labels tell. Damage is left for a search to meet.
    pub(in crate::search) fn effect_of(
        &mut self,
        segment: &Segment,
        piece: &Piece,
        reader: &mut PieceReader,
    ) -> Option<(Arc<States>, Box<[u8]>)> {
        let stored = segment.templates().is_none().then(|| reader.stored(segment, piece))?;
        let Ok(Coded::Codewords(chapter, codes)) = stored else { return None };
        chapter.dictionary.check(&chapter.codes[codes.clone()], chapter.runs.len()).ok()?;
        let mut ready = self.scanner.ready(self.question, chapter, codes.end).ok()?;
        let (route, effect) = match ready.sieved {
            Some(sieved) => (Route::Sieve, ready.labelled.effect_around(ready.states, codes, sieved)),
            None => (Route::Scan, ready.labelled.effect_of(codes)),
        };
        let Some(effect) = effect else {
            self.scanner.give_up(Reason::ManyEffects);
            return None;
        };
        self.effort.text_bytes += u64::from(piece.text_len);
        self.effort.codewords += u64::from(piece.codewords);
        self.effort.routes.insert((route, ready.states.precision != Precision::Exact));
        Some((Arc::clone(ready.states), effect))
    }

    fn search_rows(
        &mut self,
        templates: &Templates,
        rows: Range<usize>,
        reader: &mut RowReader,
        chunk: Chunk,
        batch: &mut Batch,
    ) -> Result<()> {
        self.effort.text_bytes += chunk.text_len;
        let outcome = match self.select_rows(templates, reader, chunk) {
            Ok(precision) => {
                self.effort.routes.insert((Route::Templates, precision != Precision::Exact));
                let before = batch.bookmark();
                let reported = self.reporter.report(
                    (templates, reader),
                    (rows, chunk),
                    (&self.selector, precision),
                    &mut self.collector,
                    batch,
                );
                reported.inspect_err(|_| batch.go_back_to(before))?
            }
            Err(reason) => {
                self.effort.routes.insert((Route::Match(reason), false));
                self.effort.decoded_bytes += chunk.text_len;
                self.collector.search(reader.text(templates, rows, chunk.text_len as usize)?, chunk, batch).map(drop)
            }
        };
        batch.items.extend(outcome.err().map(Item::Failed));
        Ok(())
    }

    /// Lists the `selected` ones among a piece's rows, if the templates tell which they are, or may be unless `exactly`.
    pub(in crate::search) fn list_rows(
        &mut self,
        (templates, reader): (&Templates, &mut RowReader),
        (rows, chunk): (Range<usize>, Chunk),
        exactly: bool,
        selected: &mut Vec<Range<usize>>,
    ) -> bool {
        let is_told = self.select_rows(templates, reader, chunk).is_ok_and(|it| !exactly || it == Precision::Exact);
        selected.clear();
        if is_told {
            self.effort.text_bytes += chunk.text_len;
            self.effort.routes.insert((Route::Templates, false));
            selected.extend(self.selector.stretches(rows));
        }
        is_told
    }

    /// Finds a segment's selected rows without rebuilding any, or says why a chunk's text has to be matched instead.
    fn select_rows(
        &mut self,
        templates: &Templates,
        reader: &mut RowReader,
        chunk: Chunk,
    ) -> Result<Precision, Reason> {
        if chunk.has_nul && self.question.minds_nul || self.question.terminator != b'\n' {
            return Err(Reason::Nul);
        }
        *self.judged.get_or_insert_with(|| {
            let (states, effects, labels) = self.scanner.label(self.question, &templates.dictionary)?;
            self.selector.enter((templates, reader), states, effects, labels).map(|()| states.precision)
        })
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
