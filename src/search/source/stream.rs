//! Searches plain text in chunks. One task reads a stream, and any can read a part of a file.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use super::whole_units::WholeUnits;
use crate::input::FileAt;
use crate::limits::BINARY_PROBE_BYTES;
use crate::search::options::Binary;
use crate::search::work::batch::{Chunk, Item, Position, UTF8_MARK};
use crate::search::work::place::Place;
use crate::search::work::worker::Worker;
use crate::{Error, ErrorKind, Lost};

/// A chunk stays in the second-level cache between the passes over it.
const CHUNK_BYTES: usize = 256 << 10;

/// One task reads this much of a file.
const STRETCH_BYTES: u64 = 4 * CHUNK_BYTES as u64;

/// Whether a file of this length is better read by several threads.
pub(in crate::search) fn is_worth_sharing(worker: &Worker, len: u64) -> bool {
    worker.shared.threads > 1 && worker.question.refined_to.is_none() && len >= 3 * STRETCH_BYTES
}

/// Searches a file to its end, which was at `len` when it was opened.
pub(in crate::search) fn search_file(worker: &mut Worker, place: &Arc<Place>, file: &File, len: u64) {
    match file.try_clone() {
        Ok(file) => worker.nest(|worker| search_stretch(worker, Arc::clone(place), Arc::new(file), 0, len)),
        Err(error) => worker.push(Item::Failed(error.into())),
    }
}

fn search_stretch(worker: &mut Worker, place: Arc<Place>, file: Arc<File>, start: u64, len: u64) {
    let is_last = start + STRETCH_BYTES >= len;
    let defer_next = |worker: &mut Worker| {
        if !is_last && is_wanted(worker, &place) {
            let (place, file) = (Arc::clone(&place), Arc::clone(&file));
            worker.defer(move |worker| search_stretch(worker, place, file, start + STRETCH_BYTES, len));
        }
    };
    // The first stretch often settles the answer, and then no thread need be started.
    if start > 0 {
        defer_next(worker);
    }
    let meter = &worker.shared.meter;
    let mut reader =
        meter.counting(FileAt { file: &file, position: start }).take(if is_last { u64::MAX } else { STRETCH_BYTES });
    let mut feed = Feed { offset: start, ends_line: start == 0, ..Feed::pushed(worker, &place, false) };
    if feed.read(worker, &mut reader, false) && feed.offset < len.min(start + STRETCH_BYTES) {
        worker.push(Item::Failed(Error::new(ErrorKind::Changed, "the file shrank while it was read")));
    } else if start == 0 {
        defer_next(worker);
    }
}

/// A reader that `is_live` may wait for its input, so all that has arrived is reported before each read.
pub(in crate::search) fn search_reader(
    worker: &mut Worker,
    place: &Arc<Place>,
    reader: &mut dyn Read,
    len: Option<u64>,
    is_live: bool,
    is_compressed: bool,
) {
    let mut feed = Feed { is_alone: is_live, ..Feed::pushed(worker, place, is_compressed) };
    if let Some(units) = &mut feed.units {
        (units.len, units.is_live) = (len, is_live);
    }
    if feed.read(worker, reader, is_live) {
        feed.finish(worker);
    }
}

pub(in crate::search) fn search_bytes(worker: &mut Worker, place: &Arc<Place>, text: &[u8]) {
    Feed::pushed(worker, place, false).push(worker, text);
}

/// Whether more of a stream may change its answer.
pub(in crate::search) fn is_wanted(worker: &Worker, place: &Place) -> bool {
    place.first_wanted() == 0 && !worker.question.asked().is_answered_by(place.selected()) && !worker.is_stopped()
}

/// Notes that the text is binary, if it is so by `head`, which is near its start.
pub(in crate::search) fn probe(worker: &mut Worker, place: &Place, head: &[u8]) {
    let question = worker.question.asked();
    if question.minds_nul && memchr::memchr(0, head).is_some() {
        worker.push(Item::Binary);
        // Nothing is left to do at once, or from the first selected line on.
        let is_skipped = question.options.binary == Binary::Skip;
        if is_skipped || question.reports_lines() {
            place.raise_selected(question.limit.saturating_sub((!is_skipped).into()));
        }
    }
}

/// How far a text has been read.
pub(in crate::search) struct Feed<'a> {
    pub place: Arc<Place>,
    offset: u64,
    ends_line: bool,
    is_compressed: bool,
    /// Whether this task matches all that it reads.
    is_alone: bool,
    /// Cuts the text anew, if its lines are refined.
    units: Option<WholeUnits<'a>>,
}

impl<'a> Feed<'a> {
    /// For a text that is handed over, and not read.
    pub(in crate::search) fn pushed(worker: &Worker<'_, '_, 'a>, place: &Arc<Place>, is_compressed: bool) -> Self {
        let units = worker.question.refined_to.map(|asked| WholeUnits::new(asked, place, is_compressed));
        Self { place: Arc::clone(place), offset: 0, ends_line: true, is_compressed, is_alone: true, units }
    }

    pub(in crate::search) fn push(&mut self, worker: &mut Worker, text: &[u8]) {
        for text in text.chunks(CHUNK_BYTES) {
            let chunk = self.describe(worker, text);
            match &mut self.units {
                Some(units) => units.push(worker, text),
                None => search_chunk(worker, &self.place, text, chunk, self.is_compressed),
            }
        }
    }

    /// Call it at the end of the text.
    pub(in crate::search) fn finish(&mut self, worker: &mut Worker) {
        if let Some(units) = &mut self.units {
            units.finish(worker);
        }
    }

    /// Passes over text that damage has cost.
    pub(in crate::search) fn lose(&mut self, worker: &mut Worker, cause: Error, lost: &Lost) {
        let line = (lost.lines.end - lost.lines.start).saturating_sub((!lost.ends_line).into());
        let (distance, ends_line) = (
            Position { line, offset: lost.bytes.end - lost.bytes.start },
            lost.ends_line && worker.question.terminator == b'\n',
        );
        (self.offset, self.ends_line) = (self.offset + distance.offset, ends_line);
        if let Some(units) = &mut self.units {
            units.lose(worker, distance, ends_line);
        }
        worker.push(Item::Lost { error: cause, distance, ends_line });
    }

    /// Returns whether it came to the reader's end.
    fn read(&mut self, worker: &mut Worker, reader: &mut dyn Read, is_live: bool) -> bool {
        loop {
            if is_live {
                worker.wait_turn();
            }
            // A file is read on for a field that no line has had yet, as an archive is.
            let lacks_field = || worker.question.options.census.as_ref().is_some_and(|it| it.unseen().next().is_some());
            if !is_wanted(worker, &self.place) && (is_live || worker.is_stopped() || !lacks_field()) {
                return false;
            }
            let mut buffer = worker.shared.buffers.take().unwrap_or_else(|| vec![0; CHUNK_BYTES]);
            // A decoder's first read may stop short of what has arrived, and must not decide what is binary.
            let enough = match (is_live, self.is_compressed) {
                (false, _) => CHUNK_BYTES,
                (true, true) if self.offset == 0 => BINARY_PROBE_BYTES,
                (true, _) => 1,
            };
            let (len, outcome) = fill(reader, &mut buffer, enough);
            let is_shared = !self.is_alone && self.offset > 0 && len == CHUNK_BYTES;
            let chunk = self.describe(worker, &buffer[..len]);
            let (place, is_compressed) = (Arc::clone(&self.place), self.is_compressed);
            if let Some(units) = &mut self.units {
                units.push(worker, &buffer[..len]);
                worker.shared.buffers.put(buffer);
            } else {
                let search = move |worker: &mut Worker| {
                    search_chunk(worker, &place, &buffer[..len], chunk, is_compressed);
                    worker.shared.buffers.put(buffer);
                };
                if is_shared { worker.share(search) } else { search(worker) }
            }
            match outcome {
                Ok(Filled::More) => {}
                Ok(Filled::Ended) => return true,
                Err(error) => {
                    if let Some(units) = &mut self.units {
                        units.lose(worker, Position::default(), true);
                    }
                    worker.push(Item::Failed(error.into()));
                    return false;
                }
            }
        }
    }

    /// Takes note of the next chunk.
    fn describe(&mut self, worker: &mut Worker, text: &[u8]) -> Chunk {
        let unprobed = (BINARY_PROBE_BYTES as u64).saturating_sub(self.offset) as usize;
        probe(worker, &self.place, &text[..text.len().min(unprobed)]);
        // The sequencer takes off a byte-order mark.
        let starts_line = self.ends_line && (self.offset > 0 || text.first() != UTF8_MARK.first());
        self.offset += text.len() as u64;
        self.ends_line = text.last() == Some(&worker.question.terminator);
        Chunk { starts_line, ..Chunk::of_len(text.len() as u64) }
    }
}

fn search_chunk(worker: &mut Worker, place: &Place, text: &[u8], chunk: Chunk, was_decoded: bool) {
    if !text.is_empty() {
        let (earlier, batch) = (worker.batch.selected, &mut worker.batch);
        worker.shared.with_cache(|_| true, |cache| cache.engine.search_text(text, chunk, was_decoded, batch));
        place.add_selected(worker.batch.selected - earlier);
        worker.searched(text.len());
    }
}

enum Filled {
    More,
    Ended,
}

/// Reads until it has `enough` bytes. The length holds even after an error.
fn fill(reader: &mut dyn Read, buffer: &mut [u8], enough: usize) -> (usize, io::Result<Filled>) {
    let mut len = 0;
    while len < enough {
        match reader.read(&mut buffer[len..]) {
            Ok(0) => return (len, Ok(Filled::Ended)),
            Ok(read) => len += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return (len, Err(error)),
        }
    }
    (len, Ok(Filled::More))
}
