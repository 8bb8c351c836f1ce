//! Bytes that were rebuilt after damage, and are read in the place of the stored ones.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

type Patch = (u64, Vec<u8>);

#[derive(Default)]
pub(crate) struct Patches {
    has_any: AtomicBool,
    /// Each with its offset, in the order in which they were made. None overlap.
    all: Mutex<Vec<Patch>>,
    /// Where all has been rebuilt that can be. Whoever rebuilds holds this lock.
    pub settled: Mutex<Vec<Range<u64>>>,
}

impl Patches {
    fn all(&self) -> Option<MutexGuard<'_, Vec<Patch>>> {
        self.has_any.load(Ordering::Acquire).then(|| self.all.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn add(&self, patches: impl IntoIterator<Item = (u64, Vec<u8>)>) {
        let mut all = self.all.lock().unwrap_or_else(PoisonError::into_inner);
        all.extend(patches);
        self.has_any.store(!all.is_empty(), Ordering::Release);
    }

    /// The places of the patches from the `first` on.
    pub(crate) fn places(&self, first: usize) -> Vec<Range<u64>> {
        let place = |(offset, bytes): &(u64, Vec<u8>)| *offset..offset + bytes.len() as u64;
        self.all().map_or_else(Vec::new, |all| all.iter().skip(first).map(place).collect())
    }

    /// The parts of patches that lie in `range`, in the order of their offsets.
    pub(crate) fn within(&self, range: Range<u64>) -> Vec<(u64, Vec<u8>)> {
        let part = |(offset, bytes): &(u64, Vec<u8>)| {
            let (start, end) = (range.start.max(*offset), range.end.min(offset + bytes.len() as u64));
            (start < end).then(|| (start, bytes[(start - offset) as usize..(end - offset) as usize].to_vec()))
        };
        let mut parts = self.all().map_or_else(Vec::new, |all| all.iter().filter_map(part).collect());
        parts.sort_by_key(|(offset, _)| *offset);
        parts
    }
}
