//! An open archive, and its members' lines by number.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use flz::archive::{Archive, LineReader, SnapshotId};
use flz::remote;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::background;
use crate::errors::{raise, warn};
use crate::operands;
use crate::reader::Reader;
use crate::text::Chunks;

#[pyclass(frozen, module = "flz._native")]
pub struct Snapshot(Archive);

#[pymethods]
impl Snapshot {
    /// The latest state, or the one with this identity.
    #[new]
    fn new(py: Python<'_>, operand: PathBuf, identity: Option<[u8; 24]>) -> PyResult<Self> {
        background::run(py, move |outlet| {
            let latest = operands::salvage(&operand)?;
            let archive =
                identity.map_or(Ok(latest.clone()), |identity| latest.at(SnapshotId::from_bytes(identity)))?;
            archive.faults().iter().for_each(|fault| _ = outlet.damage(fault.clone()));
            Ok(Self(archive))
        })
    }

    fn identity<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        PyBytes::new(py, &py.detach(|| self.0.id().to_bytes()))
    }

    /// Each file's name, bytes and lines.
    fn files(&self) -> Vec<(OsString, u64, u64)> {
        let files = self.0.members().filter(|member| member.is_file());
        files.map(|member| (OsStr::from_bytes(member.name()).into(), member.size(), member.line_count())).collect()
    }

    fn lines(&self, name: OsString) -> PyResult<Lines> {
        let reader = Mutex::new(LineReader::new(&self.0, name.as_bytes()).map_err(raise)?);
        let is_distant = self.0.name().and_then(remote::as_url).is_some();
        Ok(Lines { archive: self.0.clone(), reader: reader.into(), is_distant, mends_told: Mutex::default() })
    }

    fn all_lines(&self, name: OsString) -> PyResult<Reader> {
        Chunks::of_member(self.0.clone(), name).map(Reader::of_bare_lines)
    }
}

#[pyclass(frozen, module = "flz._native")]
pub struct Lines {
    archive: Archive,
    reader: std::sync::Arc<Mutex<LineReader>>,
    is_distant: bool,
    mends_told: Mutex<usize>,
}

#[pymethods]
impl Lines {
    fn line<'py>(&self, py: Python<'py>, index: u64) -> PyResult<Bound<'py, PyBytes>> {
        let reader = self.reader.clone();
        let read = move || reader.lock().unwrap_or_else(PoisonError::into_inner).line(index + 1);
        let line =
            if self.is_distant { background::run(py, move |_| read())? } else { py.detach(read).map_err(raise)? };
        self.tell_mends(py).map(|()| PyBytes::new(py, bare(&line, index == 0)))
    }

    fn take<'py>(&self, py: Python<'py>, indexes: Vec<u64>) -> PyResult<Vec<Bound<'py, PyBytes>>> {
        let (reader, numbers) = (self.reader.clone(), Vec::from_iter(indexes.iter().map(|index| index + 1)));
        let lines: Vec<_> = background::run(py, move |_| {
            reader.lock().unwrap_or_else(PoisonError::into_inner).take(&numbers).into_iter().collect()
        })?;
        self.tell_mends(py)?;
        Ok(lines
            .iter()
            .zip(indexes)
            .map(|(line, index): (&Vec<u8>, _)| PyBytes::new(py, bare(line, index == 0)))
            .collect())
    }
}

impl Lines {
    fn tell_mends(&self, py: Python<'_>) -> PyResult<()> {
        let mends = self.archive.mends();
        let told = std::mem::replace(&mut *self.mends_told.lock().unwrap_or_else(PoisonError::into_inner), mends.len());
        mends.iter().skip(told).try_for_each(|mend| warn(py, mend))
    }
}

/// A line without its end, and the first without a byte-order mark.
pub fn bare(line: &[u8], is_first: bool) -> &[u8] {
    let line = line.strip_prefix("\u{feff}".as_bytes()).filter(|_| is_first).unwrap_or(line);
    line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(line)
}
