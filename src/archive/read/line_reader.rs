//! A reader for many look-ups of single lines.

use super::lookup::Lookup;
use crate::archive::handle::Archive;
use crate::archive::member::Member;
use crate::{Error, Result};

const KEPT_BYTES: usize = 256 << 20;

/// A larger batch gains more from all cores than from what is kept.
const SMALL_BATCH: usize = 1 << 14;

/// Reads one member's lines by number, in any order. It keeps up to 256 MiB of what it has read, as codewords, and
/// a line among those takes microseconds.
pub struct LineReader {
    archive: Archive,
    index: usize,
    lookup: Lookup,
}

impl LineReader {
    /// A reader of the member with exactly this name.
    pub fn new(archive: &Archive, name: impl AsRef<[u8]>) -> Result<Self> {
        let missing = || archive.0.name_in(Error::invalid("no such member").in_member(name.as_ref()));
        let index = archive.0.find(name.as_ref()).ok_or_else(missing)?;
        Ok(Self {
            archive: archive.clone(),
            index,
            lookup: Lookup::new(index, &archive.0.entries()[index], KEPT_BYTES),
        })
    }

    /// The line with this number, from 1, with its newline if it has one. A line past the end is empty.
    pub fn line(&mut self, number: u64) -> Result<Vec<u8>> {
        match number.checked_sub(1).and_then(|newline| self.lookup.line(&self.archive.0, newline)) {
            Some(line) => Ok(line),
            None => Member::new(&self.archive.0, self.index).reader().line(number, &mut 0),
        }
    }

    /// As [`Member::take_lines`]. A small batch is served from what is kept, and adds to that.
    pub fn take(&mut self, numbers: &[u64]) -> Vec<Result<Vec<u8>>> {
        if numbers.len() > SMALL_BATCH {
            return Member::new(&self.archive.0, self.index).take_lines(numbers);
        }
        let (mut order, mut lines) = (Vec::from_iter(0..numbers.len()), vec![Ok(Vec::new()); numbers.len()]);
        order.sort_unstable_by_key(|&place| numbers[place]);
        order.into_iter().for_each(|place| lines[place] = self.line(numbers[place]));
        lines
    }
}

impl std::fmt::Debug for LineReader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LineReader").field("archive", &self.archive).finish_non_exhaustive()
    }
}
