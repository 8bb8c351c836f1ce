//! Sorts more records than memory holds: sorted spills go to a temporary file, and are merged.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::ops::{ControlFlow, Range};

use crate::input::FileAt;

/// Records with equal keys stay in the order in which they came.
pub(in crate::search) struct Sorter {
    most_bytes: usize,
    bytes: Vec<u8>,
    records: Vec<(i64, Range<usize>)>,
    file: Option<File>,
    /// Where each spill starts in the file, and how many records it has.
    spills: Vec<(u64, usize)>,
    spilled_bytes: u64,
}

impl Sorter {
    pub(in crate::search) fn new(most_bytes: usize) -> Self {
        Self { most_bytes, bytes: Vec::new(), records: Vec::new(), file: None, spills: Vec::new(), spilled_bytes: 0 }
    }

    pub(in crate::search) fn len(&self) -> usize {
        self.records.len() + self.spills.iter().map(|(_, count)| count).sum::<usize>()
    }

    pub(in crate::search) fn push(&mut self, key: i64, write: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        let start = self.bytes.len();
        write(&mut self.bytes);
        self.records.push((key, start..self.bytes.len()));
        if self.bytes.len() + size_of_val(&self.records[..]) >= self.most_bytes { self.spill() } else { Ok(()) }
    }

    fn sort(&mut self) {
        self.records.sort_unstable_by_key(|(key, bytes)| (*key, bytes.start));
    }

    fn spill(&mut self) -> io::Result<()> {
        self.sort();
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok)?;
        let mut out = BufWriter::with_capacity(1 << 20, &*self.file.insert(file));
        self.spills.push((self.spilled_bytes, self.records.len()));
        for (key, bytes) in self.records.drain(..) {
            out.write_all([key, bytes.len() as i64].map(i64::to_le_bytes).as_flattened())?;
            self.spilled_bytes += 16 + bytes.len() as u64;
            out.write_all(&self.bytes[bytes])?;
        }
        self.bytes.clear();
        out.flush()
    }

    /// Passes on each record with its key, in order, until `each` breaks.
    pub(in crate::search) fn drain(
        mut self,
        mut each: impl FnMut(i64, &[u8]) -> ControlFlow<()>,
    ) -> io::Result<ControlFlow<()>> {
        if self.spills.is_empty() {
            self.sort();
            return Ok(self.records.iter().try_for_each(|(key, bytes)| each(*key, &self.bytes[bytes.clone()])));
        }
        self.spill()?;
        (self.bytes, self.records) = Default::default();
        let buffer = (self.most_bytes / self.spills.len()).clamp(512, 1 << 20);
        let open = |(file, &(position, count))| (BufReader::with_capacity(buffer, FileAt { file, position }), count);
        let mut spills: Vec<_> = self.file.iter().cycle().zip(&self.spills).map(open).collect();
        let mut heads = BinaryHeap::new();
        let mut due: Vec<_> = (0..spills.len()).collect();
        loop {
            for number in due.drain(..) {
                let (spill, count) = &mut spills[number];
                if let Some(rest) = count.checked_sub(1) {
                    let mut head = [0i64; 2];
                    spill.read_exact(bytemuck::bytes_of_mut(&mut head))?;
                    heads.push(Reverse((head[0], number, head[1] as usize)));
                    *count = rest;
                }
            }
            let Some(Reverse((key, number, len))) = heads.pop() else { return Ok(ControlFlow::Continue(())) };
            self.bytes.resize(len, 0);
            spills[number].0.read_exact(&mut self.bytes)?;
            if each(key, &self.bytes).is_break() {
                return Ok(ControlFlow::Break(()));
            }
            due.push(number);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sort_is_stable_with_or_without_spills() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut records: Vec<_> =
            (0..3000).map(|number| (random.i64(-50..50), format!("{number}").into_bytes())).collect();
        let outcomes = [1 << 20, 900, 1].map(|most_bytes| {
            let (mut sorter, mut sorted) = (Sorter::new(most_bytes), Vec::new());
            records.iter().for_each(|(key, bytes)| sorter.push(*key, |out| out.extend(bytes)).unwrap());
            assert_eq!(sorter.len(), records.len());
            assert!(
                sorter
                    .drain(|key, bytes| {
                        sorted.push((key, bytes.to_vec()));
                        ControlFlow::Continue(())
                    })
                    .unwrap()
                    .is_continue()
            );
            sorted
        });
        records.sort_by_key(|(key, _)| *key);
        assert!(outcomes.iter().all(|sorted| *sorted == records));
    }
}
