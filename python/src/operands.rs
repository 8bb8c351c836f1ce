//! Paths and URLs, and the files below them.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use flz::archive::Archive;
use flz::input::Origin;
use flz::remote::{self, as_url};
use flz::search::Input;
use flz::walk::{Found, Walk};
use flz::{Error, Result};
use pyo3::prelude::*;

use crate::background;

pub fn input(operand: &Path) -> Input<'static> {
    as_url(operand).map_or_else(|| Input::file(operand), Input::url)
}

pub fn origin(operand: &Path) -> Origin<'_> {
    as_url(operand).map_or(Origin::Path(operand), Origin::Url)
}

pub fn name(operand: &Path) -> PathBuf {
    as_url(operand).map_or_else(|| operand.into(), |url| (*remote::shown(url)).into())
}

pub fn salvage(operand: &Path) -> Result<Archive> {
    as_url(operand).map_or_else(|| Archive::salvage(operand), Archive::salvage_url)
}

/// The files and objects that the operands stand for, in order.
pub fn files(walk: Walk<'_>, operands: &[PathBuf]) -> Result<Vec<OsString>> {
    let named = |found: Result<Found>| match found? {
        Found::File(entry) => Ok(entry.path.into()),
        Found::Object(url) => Ok(url.into()),
        Found::Loop(link) => Err(Error::invalid("a link leads back here").in_file(link)),
    };
    operands.iter().flat_map(|operand| walk.files(operand)).map(named).collect()
}

/// Whether Spark takes a file or folder for no data. `_day=1` is a partition.
#[pyfunction]
pub fn spark_hides(name: &[u8]) -> bool {
    name.starts_with(b".") || name.starts_with(b"_") && !name.contains(&b'=') || name.ends_with(b"._COPYING_")
}

#[pyfunction]
pub fn is_url(operand: PathBuf) -> bool {
    as_url(&operand).is_some()
}

#[pyfunction]
pub fn shown(operand: PathBuf) -> OsString {
    name(&operand).into()
}

/// The URLs of the objects below a prefix in S3.
#[pyfunction]
pub fn objects_below(py: Python<'_>, url: String) -> PyResult<Vec<String>> {
    background::run(py, move |_| Ok(remote::list(&url)?.into_iter().map(|(url, _)| url).collect()))
}

#[pyfunction]
pub fn delete_object(py: Python<'_>, url: String) -> PyResult<()> {
    background::run(py, move |_| remote::delete(&url))
}

#[pyfunction]
pub fn put_empty_object(py: Python<'_>, url: String) -> PyResult<()> {
    background::run(py, move |_| remote::Upload::create(&url, true)?.publish())
}
