//! Searches plain text: one thread reads it in chunks, and all match them.

use std::io::{self, Read};

use super::batch::{Batch, Chunk};
use super::engine::Hired;
use super::sequence::{Flow, Sequencer, UTF8_MARK};
use super::walk::Walk;
use crate::limits::BINARY_PROBE_BYTES;
use crate::parallel::{Pool, with_pool};

/// A chunk stays in the second-level cache between the passes over it.
const CHUNK_BYTES: usize = 256 << 10;

enum Bytes<'t> {
    Mapped(&'t [u8]),
    /// A buffer, and how much of it is text.
    Read(Vec<u8>, usize),
}

impl Bytes<'_> {
    fn text(&self) -> &[u8] {
        match self {
            Self::Mapped(text) => text,
            Self::Read(buffer, len) => &buffer[..*len],
        }
    }
}

struct Job<'t> {
    bytes: Bytes<'t>,
    starts_line: bool,
}

/// Hands chunks to the pool and their batches to the sequencer.
struct Feeder<'f, 'p, 'w, 'a, 't> {
    walk: &'f Walk<'w, 'a>,
    pool: &'f mut Pool<'p, Hired<'w, 'a>, Job<'t>, Batch>,
    offset: usize,
    ends_line: bool,
}

impl<'w, 'a> Walk<'w, 'a> {
    pub(super) fn search_mapped(&self, text: &[u8], out: &mut Sequencer) -> Flow {
        self.feed(false, |feeder| {
            text.chunks(CHUNK_BYTES).try_for_each(|chunk| feeder.push(Bytes::Mapped(chunk), out))?;
            feeder.settle(0, out)
        })
    }

    /// A `live` reader may wait for its input, so all that has arrived is reported before each read.
    pub(super) fn search_reader(
        &self,
        reader: &mut dyn Read,
        live: bool,
        compressed: bool,
        out: &mut Sequencer,
    ) -> Flow {
        self.feed(compressed, |feeder| {
            loop {
                if live {
                    feeder.settle(0, out)?;
                    out.idle()?;
                }
                let mut buffer = self.engines.buffer(CHUNK_BYTES);
                // A decoder's first read may stop short of what has arrived, and must not decide what is binary.
                let enough = match (live, compressed) {
                    (false, _) => CHUNK_BYTES,
                    (true, true) if feeder.offset == 0 => BINARY_PROBE_BYTES,
                    (true, _) => 1,
                };
                let (len, outcome) = fill(reader, &mut buffer, enough);
                feeder.push(Bytes::Read(buffer, len), out)?;
                if !matches!(outcome, Ok(Filled::More)) {
                    feeder.settle(0, out)?;
                    return outcome.map_or_else(|error| out.abandon(error.into()), |_| Flow::Continue(()));
                }
            }
        })
    }

    fn feed<'t>(&self, compressed: bool, drive: impl FnOnce(&mut Feeder<'_, '_, 'w, 'a, 't>) -> Flow) -> Flow {
        let work = |engine: &mut Hired, Job { bytes, starts_line }: Job| {
            let (text, mut batch) = (bytes.text(), self.engines.batch());
            if !text.is_empty() {
                engine.search_text(
                    text,
                    Chunk { starts_line, ..Chunk::of_len(text.len() as u64) },
                    compressed,
                    &mut batch,
                );
            }
            if let Bytes::Read(buffer, _) = bytes {
                self.engines.recycle_buffer(buffer);
            }
            batch
        };
        with_pool(
            self.stream_threads,
            || self.engines.hire(),
            work,
            |pool| drive(&mut Feeder { walk: self, pool, offset: 0, ends_line: true }),
        )
    }
}

impl<'t> Feeder<'_, '_, '_, '_, 't> {
    fn push(&mut self, bytes: Bytes<'t>, out: &mut Sequencer) -> Flow {
        self.walk.check_stopped()?;
        let (question, text) = (self.walk.engines.question, bytes.text());
        let probed = &text[..text.len().min(BINARY_PROBE_BYTES.saturating_sub(self.offset))];
        if question.minds_nul && memchr::memchr(0, probed).is_some() {
            out.mark_binary()?;
        }
        // The sequencer takes off a byte-order mark.
        let starts_line = self.ends_line && (self.offset > 0 || text.first() != UTF8_MARK.first());
        let is_first = self.offset == 0;
        self.offset = self.offset.saturating_add(text.len());
        self.ends_line = text.last() == Some(&question.terminator);
        self.pool.submit(Job { bytes, starts_line });
        // The first chunk often settles the answer, and then no thread need be started.
        self.settle(if is_first { 0 } else { 3 * (self.walk.stream_threads - 1) }, out)
    }

    /// Passes batches on until only `most` jobs are outstanding.
    fn settle(&mut self, most: usize, out: &mut Sequencer) -> Flow {
        while self.pool.outstanding() > most
            && let Some(batch) = self.pool.next_output()
        {
            let flow = out.take_all(&batch);
            self.walk.engines.recycle_batch(batch);
            flow?;
        }
        Flow::Continue(())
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
