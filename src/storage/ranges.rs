//! The one thing that an archive needs of its storage: bytes by range.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

/// Anything that reads ranges of bytes, for several threads at once.
///
/// ```
/// use std::io::{self, Read};
/// use flz::archive::{self, Archive, PackOptions};
///
/// struct Blob(Vec<u8>);
///
/// impl flz::storage::ReadRanges for Blob {
///     fn size(&self) -> io::Result<u64> {
///         Ok(self.0.len() as u64)
///     }
///
///     fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
///         self.0.get(offset as usize..).unwrap_or_default().read_exact(bytes)
///     }
/// }
///
/// let mut blob = Blob(Vec::new());
/// archive::create_stream(&mut blob.0, &PackOptions::new(), |new| new.add("note", &b"hello\n"[..]))?;
/// assert_eq!(Archive::from_ranges(blob)?.members().len(), 1);
/// # Ok::<(), flz::Error>(())
/// ```
pub trait ReadRanges: Send + Sync {
    /// How many bytes there are now.
    fn size(&self) -> io::Result<u64>;

    /// Fills `bytes` from `offset` on, or fails: with [`io::ErrorKind::UnexpectedEof`] if there are too few.
    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()>;

    /// Says that these ranges are about to be read, in this order, so that they can be fetched together.
    fn prefetch(&self, _ranges: &[Range<u64>]) {}
}

impl ReadRanges for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.read_exact_at(bytes, offset)
    }
}

/// Bytes in memory.
pub(super) struct InMemory<B>(pub B);

impl<B: AsRef<[u8]> + Send + Sync> ReadRanges for InMemory<B> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.as_ref().len() as u64)
    }

    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let mut rest = usize::try_from(offset).ok().and_then(|at| self.0.as_ref().get(at..)).unwrap_or_default();
        io::Read::read_exact(&mut rest, bytes)
    }
}

/// The bytes from an offset on.
pub(super) struct Rest(pub Arc<dyn ReadRanges>, pub u64);

impl ReadRanges for Rest {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.size()?.saturating_sub(self.1))
    }

    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.0.read_range(self.1 + offset, bytes)
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        self.0.prefetch(&Vec::from_iter(
            ranges.iter().map(|range| self.1 + range.start..self.1.saturating_add(range.end)),
        ));
    }
}

/// The bytes `from` an offset on have moved by this `distance`.
#[derive(Clone, Copy)]
pub(crate) struct Shift {
    pub from: u64,
    pub distance: i64,
}

/// Bytes with their shifts undone. Those are in order, the first from 0. What lies outside the file is zeros.
pub(super) struct Shifted(pub Arc<dyn ReadRanges>, pub Vec<Shift>);

impl ReadRanges for Shifted {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.size()?.saturating_add_signed(self.1.last().map_or(0, |last| -last.distance)))
    }

    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let (size, mut end) = (self.0.size()?, offset + bytes.len() as u64);
        bytes.fill(0);
        for &Shift { from, distance } in self.1.iter().rev() {
            let present = 0u64.saturating_add_signed(-distance)..size.saturating_add_signed(-distance);
            let own = offset.max(from).max(present.start)..end.min(present.end);
            if !own.is_empty() {
                let part = &mut bytes[(own.start - offset) as usize..(own.end - offset) as usize];
                self.0.read_range(own.start.wrapping_add_signed(distance), part)?;
            }
            end = end.min(from);
        }
        Ok(())
    }
}
