//! flz's errors as Python's.

use std::ffi::CString;
use std::io;

use flz::{Error, ErrorKind};
use pyo3::exceptions::{PyOSError, PyUserWarning, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(flz, DamagedError, PyOSError, "Stored data is cut short or corrupt, and text is lost.");
pyo3::create_exception!(flz, ChangedError, PyOSError, "The file was replaced after it was opened or planned.");
pyo3::create_exception!(flz, DamageWarning, PyUserWarning, "Damage was met that cost no text, or may not have.");

pub fn raise(error: Error) -> PyErr {
    let source = std::error::Error::source(&error).and_then(|source| source.downcast_ref::<io::Error>());
    match (error.kind(), source.and_then(io::Error::raw_os_error)) {
        (ErrorKind::Io(_), Some(number)) => {
            PyOSError::new_err((number, error.cause().to_owned(), error.file().map(str::to_owned)))
        }
        (ErrorKind::Io(kind), None) => io::Error::new(kind, error.to_string()).into(),
        (ErrorKind::Damaged, _) => DamagedError::new_err(error.to_string()),
        (ErrorKind::Changed, _) => ChangedError::new_err(error.to_string()),
        (ErrorKind::Invalid, _) if error.file().is_none() => PyValueError::new_err(error.to_string()),
        (ErrorKind::Limit, _) if error.file().is_none() => PyValueError::new_err(error.to_string()),
        _ => PyOSError::new_err(error.to_string()),
    }
}

pub fn warn(py: Python<'_>, notice: &Error) -> PyResult<()> {
    let is_advice = notice.kind() == ErrorKind::Invalid && !notice.is_mended();
    let class = if is_advice { py.get_type::<PyUserWarning>() } else { py.get_type::<DamageWarning>() };
    PyErr::warn(py, &class, &CString::new(notice.to_string().replace('\0', "\\0"))?, 2)
}
