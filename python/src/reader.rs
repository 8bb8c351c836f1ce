//! A buffered binary file over a text's chunks. `io.BufferedReader` would copy each byte twice more, and look up
//! attributes for each line.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};
use std::thread::{self, ThreadId};

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use pyo3::types::PyBytes;

use crate::archive::bare;
use crate::text::Chunks;

/// An archive is read on rather than opened again for a seek forward of up to so much.
const NEAR_BYTES: u64 = 4 << 20;

#[pyclass(frozen, subclass, module = "flz._native")]
pub struct Reader {
    cursor: Mutex<Option<Cursor>>,
    is_closed: AtomicBool,
    /// The thread that waits for text with the cursor locked. Its signal handlers run meanwhile.
    waiter: Mutex<Option<ThreadId>>,
    strips_line_ends: bool,
}

/// Nothing is taken until all that was asked for is here, so an exception loses no text.
struct Cursor {
    chunks: Chunks,
    ready: VecDeque<Vec<u8>>,
    /// How much of the first chunk is taken.
    start: usize,
    position: u64,
    failure: Option<PyErr>,
}

impl Cursor {
    fn new(chunks: Chunks, position: u64) -> Self {
        Self { chunks, ready: VecDeque::new(), start: 0, position, failure: None }
    }

    /// What is left of the ready chunk with this index.
    fn part(&self, index: usize) -> Option<&[u8]> {
        self.ready.get(index).map(|chunk| &chunk[if index == 0 { self.start } else { 0 }..])
    }

    /// A copy of the next `len` bytes, which are ready.
    fn copy<'py>(&self, py: Python<'py>, len: usize) -> PyResult<Bound<'py, PyBytes>> {
        if let Some(text) = self.part(0).unwrap_or_default().get(..len) {
            return Ok(PyBytes::new(py, text));
        }
        PyBytes::new_with(py, len, |mut rest| {
            for part in (0..).map_while(|index| self.part(index)) {
                let own;
                (own, rest) = rest.split_at_mut(part.len().min(rest.len()));
                own.copy_from_slice(&part[..own.len()]);
            }
            Ok(())
        })
    }

    fn advance(&mut self, len: usize) {
        (self.start, self.position) = (self.start + len, self.position + len as u64);
        while let Some(spent) = self.ready.pop_front_if(|chunk| chunk.len() <= self.start) {
            self.start -= spent.len();
            self.chunks.give_back(spent);
        }
    }

    fn take<'py>(&mut self, py: Python<'py>, len: usize) -> PyResult<Bound<'py, PyBytes>> {
        self.copy(py, len).inspect(|_| self.advance(len))
    }
}

impl Reader {
    /// An iterator of lines without their ends.
    pub fn of_bare_lines(chunks: Chunks) -> Self {
        Self { strips_line_ends: true, ..Self::of(chunks) }
    }

    fn of(chunks: Chunks) -> Self {
        let cursor = Mutex::new(Some(Cursor::new(chunks, 0)));
        Self { cursor, is_closed: false.into(), waiter: Mutex::default(), strips_line_ends: false }
    }

    #[inline]
    fn lock(&self, py: Python<'_>) -> PyResult<MutexGuard<'_, Option<Cursor>>> {
        match self.cursor.try_lock() {
            Ok(cursor) => Ok(cursor),
            Err(TryLockError::WouldBlock) if *self.waiter() == Some(thread::current().id()) => {
                Err(PyRuntimeError::new_err("reentrant call inside a read"))
            }
            Err(TryLockError::WouldBlock) => {
                Ok(self.cursor.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner))
            }
            Err(TryLockError::Poisoned(cursor)) => Ok(cursor.into_inner()),
        }
    }

    fn waiter(&self) -> MutexGuard<'_, Option<ThreadId>> {
        self.waiter.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    fn with_cursor<T>(&self, py: Python<'_>, then: impl FnOnce(&mut Cursor) -> PyResult<T>) -> PyResult<T> {
        then(self.lock(py)?.as_mut().ok_or_else(|| PyValueError::new_err("I/O operation on closed file"))?)
    }

    /// Makes another chunk ready. Returns false at the end.
    #[cold]
    fn fetch(&self, py: Python<'_>, cursor: &mut Cursor) -> PyResult<bool> {
        if let Some(failure) = &cursor.failure {
            return Err(failure.clone_ref(py));
        }
        *self.waiter() = Some(thread::current().id());
        let chunk = cursor.chunks.next(py);
        *self.waiter() = None;
        let is_lasting = |error: &&PyErr| error.is_instance_of::<PyOSError>(py);
        cursor.failure = chunk.as_ref().err().filter(is_lasting).map(|error| error.clone_ref(py));
        Ok(chunk?.map(|chunk| cursor.ready.push_back(chunk)).is_some())
    }

    /// Makes ready the text up to where `find_end` finds its end in a chunk, or `most` bytes. Returns its length.
    #[inline]
    fn gather(
        &self,
        py: Python<'_>,
        cursor: &mut Cursor,
        most: usize,
        find_end: impl Fn(&[u8]) -> Option<usize>,
    ) -> PyResult<usize> {
        let (mut len, mut index) = (0, 0);
        while len < most && (index < cursor.ready.len() || self.fetch(py, cursor)?) {
            let part = cursor.part(index).unwrap_or_default();
            let part = &part[..part.len().min(most - len)];
            if let Some(end) = find_end(part) {
                return Ok(len + end);
            }
            (len, index) = (len + part.len(), index + 1);
        }
        Ok(len)
    }

    /// Passes over text until the position is `target`, or the text ends.
    fn skip_to(&self, py: Python<'_>, cursor: &mut Cursor, target: u64) -> PyResult<()> {
        loop {
            let most = usize::try_from(target - cursor.position).unwrap_or(usize::MAX);
            match self.gather(py, cursor, most, chunk_end)? {
                0 => return Ok(()),
                len => cursor.advance(len),
            }
        }
    }
}

fn line_end(text: &[u8]) -> Option<usize> {
    memchr::memchr(b'\n', text).map(|at| at + 1)
}

fn chunk_end(text: &[u8]) -> Option<usize> {
    Some(text.len())
}

/// As in `io`, a size that is missing or negative sets no limit.
fn limit(size: Option<isize>) -> usize {
    size.and_then(|size| size.try_into().ok()).unwrap_or(usize::MAX)
}

#[pymethods]
impl Reader {
    /// Of one member, or of all of them end to end.
    #[new]
    fn new(operand: PathBuf, member: Option<OsString>) -> PyResult<Self> {
        Chunks::of_operand(operand, member).map(Self::of)
    }

    #[getter]
    fn closed(&self) -> bool {
        self.is_closed.load(Ordering::Relaxed)
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        *self.lock(py)? = None;
        self.is_closed.store(true, Ordering::Relaxed);
        Ok(())
    }

    #[pyo3(signature = (size=None))]
    fn read<'py>(&self, py: Python<'py>, size: Option<isize>) -> PyResult<Bound<'py, PyBytes>> {
        self.with_cursor(py, |it| self.gather(py, it, limit(size), |_| None).and_then(|len| it.take(py, len)))
    }

    #[pyo3(signature = (size=None))]
    fn read1<'py>(&self, py: Python<'py>, size: Option<isize>) -> PyResult<Bound<'py, PyBytes>> {
        self.with_cursor(py, |it| self.gather(py, it, limit(size), chunk_end).and_then(|len| it.take(py, len)))
    }

    #[pyo3(signature = (size=None))]
    fn readline<'py>(&self, py: Python<'py>, size: Option<isize>) -> PyResult<Bound<'py, PyBytes>> {
        self.with_cursor(py, |it| self.gather(py, it, limit(size), line_end).and_then(|len| it.take(py, len)))
    }

    #[pyo3(signature = (size=0))]
    fn peek<'py>(&self, py: Python<'py>, size: isize) -> PyResult<Bound<'py, PyBytes>> {
        let most = size.max(1).unsigned_abs();
        self.with_cursor(py, |it| self.gather(py, it, most, |_| None).and_then(|len| it.copy(py, len)))
    }

    fn tell(&self, py: Python<'_>) -> PyResult<u64> {
        self.with_cursor(py, |cursor| Ok(cursor.position))
    }

    fn _move_to(&self, py: Python<'_>, target: u64) -> PyResult<()> {
        self.with_cursor(py, |cursor| {
            match target.checked_sub(cursor.position) {
                Some(ahead) if ahead <= NEAR_BYTES || !cursor.chunks.are_of_archive() => {
                    self.skip_to(py, cursor, target)?
                }
                None if cursor.position - target <= cursor.start as u64 => {
                    cursor.start -= (cursor.position - target) as usize
                }
                _ => *cursor = Cursor::new(cursor.chunks.again_from(target)?, target),
            }
            cursor.position = target;
            Ok(())
        })
    }

    /// Reads all the text from its start, and returns its length.
    fn _measure(&self, py: Python<'_>) -> PyResult<u64> {
        self._move_to(py, 0)?;
        self.with_cursor(py, |cursor| self.skip_to(py, cursor, u64::MAX).map(|()| cursor.position))
    }

    fn __iter__(this: Bound<'_, Self>) -> PyResult<Bound<'_, Self>> {
        this.get().tell(this.py()).map(|_| this)
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyBytes>>> {
        self.with_cursor(py, |cursor| {
            let (len, is_first) = (self.gather(py, cursor, usize::MAX, line_end)?, cursor.position == 0);
            let line = match cursor.part(0).and_then(|part| part.get(..len)) {
                _ if len == 0 => return Ok(None),
                _ if !self.strips_line_ends => cursor.copy(py, len)?,
                Some(line) => PyBytes::new(py, bare(line, is_first)),
                None => PyBytes::new(py, bare(cursor.copy(py, len)?.as_bytes(), is_first)),
            };
            cursor.advance(len);
            Ok(Some(line))
        })
    }
}
