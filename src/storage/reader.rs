//! Reads the first `end` bytes of some storage, in place where it can.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use super::bytes::{Aligned, Bytes, View};
use super::map::Map;
use super::meter::Meter;
use super::open_files::StoredFile;
use super::patches::Patches;
use super::ranges::{InMemory, ReadRanges, Rest, Shift, Shifted};
use crate::{Error, ErrorKind, Result};

/// A smaller file is read sooner than it is mapped and unmapped.
const MAP_FROM_BYTES: u64 = 128 << 10;

#[derive(Clone)]
pub(crate) struct Storage {
    ranges: Arc<dyn ReadRanges>,
    pub end: u64,
    pub meter: Meter,
    pub patches: Arc<Patches>,
    /// The time of last change, where there is no file to ask.
    pub modified: Option<SystemTime>,
    file: Option<Arc<StoredFile>>,
    is_distant: bool,
    may_map: bool,
    map: Option<Arc<Map>>,
    view: Option<Arc<dyn View>>,
    /// A copy of some bytes, with their offset.
    held: Option<Arc<(u64, Aligned)>>,
}

impl Storage {
    /// Nothing can be read until [`Self::up_to`] gives it an end.
    pub(crate) fn new(ranges: Arc<dyn ReadRanges>) -> Self {
        Self {
            ranges,
            end: 0,
            meter: Meter::default(),
            patches: Arc::default(),
            modified: None,
            file: None,
            is_distant: true,
            may_map: false,
            map: None,
            view: None,
            held: None,
        }
    }

    pub(crate) fn of_file(file: File, mmap: bool) -> Self {
        Self::of_stored(StoredFile::pinned(file), mmap)
    }

    pub(crate) fn of_stored(file: Arc<StoredFile>, mmap: bool) -> Self {
        Self { file: Some(Arc::clone(&file)), is_distant: false, may_map: mmap, ..Self::new(Arc::new(file)) }
    }

    fn file(&self) -> Option<Arc<File>> {
        self.file.as_ref()?.get().ok()
    }

    pub(crate) fn of_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let bytes = Arc::new(InMemory(bytes));
        let is_aligned = bytes.bytes().as_ptr().cast::<u16>().is_aligned();
        Self { view: is_aligned.then(|| Arc::clone(&bytes) as _), is_distant: false, ..Self::new(bytes) }
    }

    pub(crate) fn metered_by(self, meter: &Meter) -> Self {
        Self { meter: meter.clone(), ..self }
    }

    pub(crate) fn up_to(&self, end: u64) -> Self {
        Self { end, ..self.clone() }
    }

    /// The bytes from `offset` on, as a storage of their own.
    pub(crate) fn rest(&self, offset: u64) -> Self {
        Self {
            is_distant: self.is_distant,
            ..Self::new(Arc::new(Rest(Arc::clone(&self.ranges), offset))).metered_by(&self.meter)
        }
    }

    /// The bytes as they were before these shifts, as a storage of their own.
    pub(crate) fn shifted(&self, shifts: Vec<Shift>) -> Self {
        let end = self.end.saturating_add_signed(shifts.last().map_or(0, |last| -last.distance));
        let shifted = Self::new(Arc::new(Shifted(Arc::clone(&self.ranges), shifts))).metered_by(&self.meter);
        Self { end, is_distant: self.is_distant, ..shifted }
    }

    /// The same bytes, with some of them read at once if they can be.
    pub(crate) fn holding(&self, bytes: Range<u64>) -> Self {
        let mut held = Aligned::zeroed(bytes.end.min(self.end).saturating_sub(bytes.start) as usize);
        Self { held: self.fetch(bytes.start, &mut held).ok().map(|()| Arc::new((bytes.start, held))), ..self.clone() }
    }

    pub(crate) fn last_change(&self) -> Option<SystemTime> {
        self.modified.or_else(|| self.file()?.metadata().ok()?.modified().ok())
    }

    /// Whether each read may be a request to a server.
    pub(crate) fn is_distant(&self) -> bool {
        self.is_distant
    }

    /// Whether a writer is seen to have its turn.
    pub(crate) fn is_locked(&self) -> bool {
        self.file().is_some_and(|file| file.try_lock_shared().map(|()| file.unlock()).is_err())
    }

    /// Maps the file, if that is allowed and pays.
    pub(crate) fn mapped(mut self) -> Self {
        if self.may_map
            && self.map.is_none()
            && self.end >= MAP_FROM_BYTES
            && let Some(file) = self.file()
        {
            self.map = Map::new(&file, self.end).map(Arc::new);
            self.view = self.map.clone().map(|map| map as _);
        }
        self
    }

    /// How many bytes there are now, which may be more than `end`.
    pub(crate) fn size(&self) -> Result<u64> {
        Ok(self.ranges.size()?)
    }

    /// Says that most of the bytes are about to be read. It would slow a look-up.
    pub(crate) fn expect_scan(&self) {
        if let Some((map, file)) = self.map.as_ref().and_then(|map| Some((map, self.file()?))) {
            map.expect_scan(&file);
        }
    }

    /// Says that few of the bytes will be read, so that a cold file reads no more than is asked for.
    pub(crate) fn expect_lookups(&self) {
        #[cfg(target_os = "linux")]
        if let Some(file) = self.file() {
            // Only advice, so a refusal changes nothing.
            let _ = rustix::fs::fadvise(&*file, 0, None, rustix::fs::Advice::Random);
        }
    }

    /// Says that these ranges are about to be read.
    pub(crate) fn prefetch(&self, ranges: &[Range<u64>]) {
        self.ranges.prefetch(ranges);
    }

    /// Fails if the file has lost bytes that were read in place.
    pub(crate) fn check_size(&self) -> Result<()> {
        if self.map.is_some() && self.size()? < self.end { Err(shrunk()) } else { Ok(()) }
    }

    /// The bytes at `offset`, in place if possible.
    pub(crate) fn view(&self, offset: u64, len: usize) -> Result<Bytes> {
        let end = offset.saturating_add(len as u64);
        match &self.view {
            Some(view)
                if end <= self.end.min(view.bytes().len() as u64)
                    && view.is_intact()
                    && self.patches.within(offset..end).is_empty() =>
            {
                self.meter.add(len);
                Ok(Bytes::InPlace(Arc::clone(view), offset as usize..end as usize))
            }
            _ => self.read(offset, len).map(Bytes::Copied),
        }
    }

    /// A copy of the bytes at `offset`, which nothing can change. It makes a cold file read no more than that.
    pub(crate) fn read(&self, offset: u64, len: usize) -> Result<Aligned> {
        if offset.saturating_add(len as u64) > self.end {
            return Err(cut_short());
        }
        let mut bytes = Aligned::zeroed(len);
        self.meter.add(len);
        // What is patched is not asked for, as a bad sector may refuse to be read.
        let mut done = 0;
        for (start, patch) in self.patches.within(offset..offset + len as u64) {
            let start = (start - offset) as usize;
            self.fetch(offset + done as u64, &mut bytes[done..start])?;
            bytes[start..][..patch.len()].copy_from_slice(&patch);
            done = start + patch.len();
        }
        self.fetch(offset + done as u64, &mut bytes[done..]).map(|()| bytes)
    }

    fn fetch(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        if let Some((start, all)) = self.held.as_deref()
            && let Some(held) = offset.checked_sub(*start).and_then(|at| all.get(at as usize..)?.get(..bytes.len()))
        {
            bytes.copy_from_slice(held);
            return Ok(());
        }
        if let Some(map) = self.map.as_ref().filter(|map| map.is_scanned() && !map.has_faulted())
            && let Some(mapped) = map.get(offset as usize..).and_then(|rest| rest.get(..bytes.len()))
        {
            bytes.copy_from_slice(mapped);
            if !map.has_faulted() {
                return Ok(());
            }
        }
        match if bytes.is_empty() { Ok(()) } else { self.ranges.read_range(offset, bytes) } {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(shrunk()),
            outcome => Ok(outcome?),
        }
    }
}

pub(crate) fn cut_short() -> Error {
    Error::damaged("the archive is cut short").at(u64::MAX..u64::MAX)
}

fn shrunk() -> Error {
    Error::new(ErrorKind::Changed, "the file shrank while it was read").at(u64::MAX..u64::MAX)
}
