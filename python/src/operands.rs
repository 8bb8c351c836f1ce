//! Paths and URLs, and the files below them.

use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use flz::archive::Archive;
use flz::glob::{Globs, Verdict};
use flz::input::Origin;
use flz::remote::{self, as_url};
use flz::search::Input;
use flz::{Error, ErrorKind, InFile, Result};
use pyo3::prelude::*;
use walkdir::{DirEntry, WalkDir};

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

/// How operands are turned into files.
#[derive(Clone, Copy)]
pub struct Walk {
    /// Whether a URL was said to be a prefix. Otherwise an object is itself to those who may not list below it.
    pub recursive: bool,
    /// Follows links and leaves out hidden names, as Spark's own sources do.
    pub as_spark: bool,
}

impl Walk {
    /// The files that an operand stands for, in order, with what the globs say of each.
    pub fn expand(self, operand: &Path, globs: &Globs) -> Result<Vec<(PathBuf, Verdict)>> {
        let itself = || (operand.to_owned(), globs.judge_name(name(operand).as_os_str().as_bytes()));
        match as_url(operand) {
            Some(url) => {
                let objects = self.objects(url)?.into_iter();
                let judged = |own: String| (own.clone().into(), globs.judge_listed(&own, url));
                Ok(objects.map(|own| if own == url { itself() } else { judged(own) }).collect())
            }
            None if operand.metadata().in_file(operand)?.is_dir() => self.files(operand, globs),
            None => Ok(vec![itself()]),
        }
    }

    fn objects(self, url: &str) -> Result<Vec<String>> {
        let remote::Expansion { mut objects, failure, .. } = remote::expand(url);
        let is_only_itself = |failure: &Error| {
            !self.recursive && objects == [url] && failure.kind() == ErrorKind::Io(io::ErrorKind::PermissionDenied)
        };
        if let Some(failure) = failure.filter(|failure| !is_only_itself(failure)) {
            return Err(failure);
        }
        objects.retain(|own| !own.get(url.len()..).unwrap_or("").split('/').any(|part| self.hides(part.as_bytes())));
        Ok(objects)
    }

    fn files(self, folder: &Path, globs: &Globs) -> Result<Vec<(PathBuf, Verdict)>> {
        let walk = WalkDir::new(folder).min_depth(1).follow_links(self.as_spark).sort_by_file_name().into_iter();
        let is_entered = |entry: &DirEntry| {
            !self.hides(entry.file_name().as_bytes())
                && (!entry.file_type().is_dir() || globs.admits_walked_folder(entry.path()))
        };
        let mut files = Vec::new();
        for entry in walk.filter_entry(is_entered) {
            let entry = entry.map_err(|error| {
                let path = error.path().unwrap_or(folder).to_owned();
                error
                    .into_io_error()
                    .map_or_else(|| Error::invalid("a link leads back here"), Error::from)
                    .in_file(path)
            })?;
            if entry.file_type().is_file() {
                files.push((entry.path().to_owned(), globs.judge_walked(entry.path())));
            }
        }
        Ok(files)
    }

    fn hides(self, name: &[u8]) -> bool {
        self.as_spark && spark_hides(name)
    }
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
