//! A part of a line that is longer than a piece, known only by what it does to the automaton.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::archive::{Member, Snapshot};
use crate::search::engine::states::States;

#[derive(Clone)]
pub(in crate::search) struct Unread {
    pub states: Arc<States>,
    /// Where it leads from each state.
    pub effect: Box<[u8]>,
    pub len: u64,
    /// Where the line can be read, if it turns out to be wanted.
    pub snapshot: Arc<Snapshot>,
    pub entry: usize,
}

impl Unread {
    /// Some bytes of its member.
    pub(in crate::search) fn read(&self, bytes: Range<u64>) -> Result<Vec<u8>> {
        let (mut reader, mut text) = (Member::new(&self.snapshot, self.entry).reader(), Vec::new());
        text.reserve_exact((bytes.end - bytes.start) as usize);
        reader.seek(SeekFrom::Start(bytes.start))?;
        reader.take(bytes.end - bytes.start).read_to_end(&mut text)?;
        Ok(text)
    }
}

impl std::fmt::Debug for Unread {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Unread").field("len", &self.len).finish_non_exhaustive()
    }
}
