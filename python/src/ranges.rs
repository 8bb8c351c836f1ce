//! An archive's members by ranges of bytes, for the fsspec file system.
//!
//! The archive's own bytes may come from a Python function. So nothing here is decoded ahead: no thread outlives its
//! call, to run Python code while the interpreter ends.

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

use flz::archive::{Archive, Decoded};
use flz::storage::ReadRanges;
use flz::{Error, InFile, Result};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::background::lock;
use crate::errors::{raise, warn};

/// What the Python function raised, until the call that ran it raises it again.
type Failure = Arc<Mutex<Option<PyErr>>>;

/// A function of an offset and a length, which gives those bytes.
struct PythonRanges {
    read: Py<PyAny>,
    size: u64,
    failure: Failure,
}

impl ReadRanges for PythonRanges {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let failed = || io::Error::other("its file system failed to read it");
        if lock(&self.failure).is_some() {
            return Err(failed());
        }
        let len = bytes.len();
        let fetched = Python::try_attach(|py| -> PyResult<PyBackedBytes> {
            Ok(self.read.bind(py).call1((offset, len))?.extract::<PyBackedBytes>()?)
        });
        match fetched.ok_or_else(failed)? {
            Ok(fetched) => io::Read::read_exact(&mut &fetched[..], bytes),
            Err(error) => {
                *lock(&self.failure) = Some(error);
                Err(failed())
            }
        }
    }
}

/// Runs `work` without the GIL. An exception of the Python function comes before whatever flz made of it.
fn detached<T: Send>(py: Python<'_>, failure: &Failure, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let outcome = py.detach(work);
    let raised = lock(failure).take();
    match raised {
        Some(error) => Err(error),
        None => outcome.map_err(raise),
    }
}

#[pyclass(frozen, module = "flz._native")]
pub struct RangeReader {
    archive: Archive,
    failure: Failure,
}

#[pymethods]
impl RangeReader {
    /// Opens the file at `name`, or else the archive that a function reads and that has this size.
    #[new]
    fn new(py: Python<'_>, name: PathBuf, source: Option<(Py<PyAny>, u64)>) -> PyResult<Self> {
        let failure = Failure::default();
        let ranges = source.map(|(read, size)| PythonRanges { read, size, failure: Arc::clone(&failure) });
        let archive = detached(py, &failure, move || match ranges {
            Some(ranges) => Archive::from_ranges(ranges).map(|archive| archive.named(&name)).in_file(&name),
            None => Archive::open(&name).in_file(&name),
        })?;
        archive.faults().iter().try_for_each(|mended| warn(py, mended))?;
        Ok(Self { archive, failure })
    }

    fn identity<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let identity = detached(py, &self.failure, || Ok(self.archive.id().to_bytes()))?;
        Ok(PyBytes::new(py, &identity))
    }

    fn is_current(&self, py: Python<'_>) -> PyResult<bool> {
        detached(py, &self.failure, || Ok(self.archive.is_current()))
    }

    /// The name of each file and folder, whether it is a file, its size, its mode, and its time in seconds from 1970.
    fn entries(&self) -> Vec<(OsString, bool, u64, u32, f64)> {
        let mut entries = Vec::new();
        for member in self.archive.members().filter(|member| !member.attributes().is_link()) {
            let seconds = match member.modified().duration_since(UNIX_EPOCH) {
                Ok(since) => since.as_secs_f64(),
                Err(before) => -before.duration().as_secs_f64(),
            };
            let name = OsStr::from_bytes(member.name()).to_owned();
            entries.push((name, member.is_file(), member.size(), member.attributes().mode(), seconds));
        }
        entries
    }

    /// Up to `len` bytes of a member from `start` on. There are fewer only at its end.
    fn read<'py>(&self, py: Python<'py>, name: OsString, start: u64, len: usize) -> PyResult<Bound<'py, PyBytes>> {
        let member = self.archive.member(name.as_bytes()).ok_or_else(|| raise(Error::invalid("no such member")))?;
        let len = member.size().saturating_sub(start).min(len as u64);
        let mut mends = Vec::new();
        let text = PyBytes::new_with(py, len as usize, |mut rest| {
            detached(py, &self.failure, || {
                self.archive.decode([(member, start..start + len)], 0, |decoded| -> Result<()> {
                    match decoded {
                        Decoded::Text(text) => rest.write_all(text)?,
                        Decoded::Damage(error) if error.is_mended() => mends.push(error),
                        Decoded::Damage(error) => return Err(error),
                        _ => {}
                    }
                    Ok(())
                })
            })
        })?;
        mends.iter().try_for_each(|mend| warn(py, mend))?;
        Ok(text)
    }
}
