//! The body of a segment of templates, of which each frame is read and checked when it is first needed.

use std::ops::Range;
use std::sync::OnceLock;

use crate::storage::Bytes;
use crate::wire::Parsed;
use crate::{Error, Result};

type ReadFrame = dyn Fn(usize) -> Result<Bytes> + Send + Sync;

pub(crate) struct Frames {
    starts: Vec<usize>,
    loaded: Vec<OnceLock<Result<Bytes>>>,
    read: Box<ReadFrame>,
    malformed: Error,
}

impl Frames {
    /// The first frame starts at 0. `malformed` is the error for bytes that pass their checksum, and make no sense.
    pub(crate) fn new(starts: Vec<usize>, read: Box<ReadFrame>, malformed: Error) -> Self {
        Self { loaded: starts.iter().map(|_| OnceLock::new()).collect(), starts, read, malformed }
    }

    /// A body that needs no checksums, and whose frames end at these offsets.
    #[cfg(test)]
    pub(crate) fn in_memory(body: Vec<u8>, ends: &[usize]) -> Self {
        let (edges, len) = ([&[0], ends].concat(), body.len() as u64);
        let storage = crate::storage::Storage::of_bytes(body).up_to(len);
        let starts = edges[..ends.len()].to_vec();
        let read =
            move |frame: usize| storage.read(edges[frame] as u64, edges[frame + 1] - edges[frame]).map(Bytes::Copied);
        Self::new(starts, Box::new(read), crate::wire::Malformed.into())
    }

    /// These bytes of the body, which must lie in one frame, and the rest of that frame.
    pub(super) fn from(&self, bytes: Range<usize>) -> Result<&[u8]> {
        let frame = self.starts.partition_point(|&start| start <= bytes.start) - 1;
        let all = self.loaded[frame].get_or_init(|| (self.read)(frame)).as_ref().map_err(Error::clone)?;
        all.get(bytes.start - self.starts[frame]..)
            .filter(|rest| rest.len() >= bytes.len())
            .ok_or_else(|| self.malformed())
    }

    /// Cuts some bytes of the body where frames end.
    pub(super) fn cut(&self, mut bytes: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(move || {
            let next_frame = self.starts.get(self.starts.partition_point(|&start| start <= bytes.start));
            let own = bytes.start..next_frame.map_or(bytes.end, |&start| start.min(bytes.end));
            bytes.start = own.end;
            (!own.is_empty()).then_some(own)
        })
    }

    #[cold]
    pub(super) fn malformed(&self) -> Error {
        self.malformed.clone()
    }

    pub(super) fn parsed<T>(&self, parsed: Parsed<T>) -> Result<T> {
        parsed.map_err(|_| self.malformed())
    }
}
