//! Finds out whether a tar has one file or several, which decides how the first is named.
//!
//! The bytes read on the way are kept and played back. If the first file is large, a tar in a file
//! is read a second time instead, and one from a pipe is kept in a temporary file.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};

use zstd::stream::write::Encoder;

use super::entries::{Entries, EntryKind};
use crate::input::container::Replay;
use crate::input::decompress::Decompressor;
use crate::input::format::Compression;
use crate::input::peek::Peekable;
use crate::input::spool::{temporary_error, temporary_file};
use crate::{Error, Result};

const MEMORY_BYTES: usize = 4 << 20;

/// The bytes that the look ahead took from the source.
#[derive(Default)]
pub(super) struct Tape {
    memory: Vec<u8>,
    /// Compressed, so that a small input cannot fill the disk.
    overflow: Option<Encoder<'static, File>>,
    failure: Option<Error>,
}

impl Tape {
    pub(super) fn has_several_files(&mut self, source: &mut Peekable<'_>, replay: Option<Replay<'_>>) -> bool {
        let limit = if replay.is_some() { MEMORY_BYTES as u64 } else { u64::MAX };
        let mut recorder = Recorder { source, tape: self }.take(limit);
        let several = has_several_files(Peekable::new(&mut recorder));
        match replay {
            Some(replay) if !several && recorder.limit() == 0 => has_several_files(replay.source()),
            _ => several,
        }
    }

    fn record(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.overflow {
            Some(overflow) => overflow.write_all(bytes).map_err(temporary_error),
            None => {
                self.memory.extend_from_slice(bytes);
                if self.memory.len() > MEMORY_BYTES {
                    self.overflow = Some(Encoder::new(temporary_file()?, -1)?);
                }
                Ok(())
            }
        }
    }

    /// The whole tar again: the recorded bytes, then the rest of `source`.
    pub(super) fn rewind(self, source: Peekable<'_>) -> Result<Peekable<'_>> {
        self.failure.map_or(Ok(()), Err)?;
        let memory = Cursor::new(self.memory);
        let Some(overflow) = self.overflow else { return Ok(Peekable::new(memory.chain(source))) };
        let file = overflow.finish().and_then(|mut file| file.rewind().map(|()| file)).map_err(temporary_error)?;
        Ok(Peekable::new(memory.chain(Decompressor::new(Peekable::new(file), Compression::Zstd)).chain(source)))
    }
}

/// Damage is left for the pass that reads the files to report.
fn has_several_files(source: Peekable<'_>) -> bool {
    let mut entries = Entries::new(source);
    let sound = std::iter::from_fn(|| entries.next()).flatten();
    sound.filter(|entry| matches!(entry.kind, EntryKind::File | EntryKind::HardLink(_))).nth(1).is_some()
}

struct Recorder<'a, 'source> {
    source: &'a mut Peekable<'source>,
    tape: &'a mut Tape,
}

impl Read for Recorder<'_, '_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(out)?;
        self.tape.record(&out[..len]).inspect_err(|error| self.tape.failure = Some(error.clone()))?;
        Ok(len)
    }
}
