//! Paths and URLs, and the files below them.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use flz::archive::Archive;
use flz::glob::{Globs, Verdict};
use flz::input::Origin;
use flz::remote::{self, as_url};
use flz::search::Input;
use flz::{Error, ErrorKind, InFile, Result};
use pyo3::prelude::*;
use walkdir::WalkDir;

use crate::background;

/// The folders in which Spark's tasks keep what is not yet committed.
const STAGING: &[u8] = b"_temporary";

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

/// The files that an operand stands for, in order, with what the globs say of each.
pub fn expand(operand: &Path, globs: &Globs) -> Result<Vec<(PathBuf, Verdict)>> {
    let itself = || Ok(vec![(operand.to_owned(), globs.judge_name(name(operand).as_os_str().as_bytes()))]);
    let is_entered = |folder: &Path| {
        folder.file_name().is_none_or(|name| !name.as_bytes().starts_with(STAGING))
            && globs.admits_walked_folder(folder)
    };
    let found = match as_url(operand) {
        Some(url) if !url.starts_with("s3:") => return itself(),
        Some(url) => match (remote::list(url), url.ends_with('/')) {
            (Ok(found), _) if !found.is_empty() => {
                let is_reached =
                    |path: &PathBuf| path.ancestors().skip(1).take_while(|folder| *folder != operand).all(is_entered);
                found.into_iter().map(|(url, _)| url.into()).filter(is_reached).collect()
            }
            (Ok(_), true) => {
                return Err(
                    Error::new(ErrorKind::Io(std::io::ErrorKind::NotFound), "no object has this prefix").in_file(url)
                );
            }
            (Err(error), true) => return Err(error),
            (_, false) => return itself(),
        },
        None if !operand.metadata().in_file(operand)?.is_dir() => return itself(),
        None => {
            let walk = WalkDir::new(operand).min_depth(1).sort_by_file_name().into_iter();
            let walk = walk.filter_entry(|entry| !entry.file_type().is_dir() || is_entered(entry.path()));
            let files = walk.filter(|entry| entry.as_ref().map_or(true, |entry| entry.file_type().is_file()));
            files
                .map(|entry| entry.map(walkdir::DirEntry::into_path).map_err(std::io::Error::from))
                .collect::<Result<Vec<_>, _>>()
                .in_file(operand)?
        }
    };
    Ok(found.into_iter().map(|path| (globs.judge_walked(&path), path)).map(|(verdict, path)| (path, verdict)).collect())
}

#[pyfunction]
pub fn is_url(operand: PathBuf) -> bool {
    as_url(&operand).is_some()
}

#[pyfunction]
pub fn shown(operand: PathBuf) -> OsString {
    name(&operand).into()
}

#[pyfunction]
pub fn files_below(py: Python<'_>, operand: PathBuf) -> PyResult<Vec<OsString>> {
    background::run(py, move |_| {
        Ok(expand(&operand, &Globs::default())?.into_iter().map(|(path, _)| path.into()).collect())
    })
}

#[pyfunction]
pub fn delete(py: Python<'_>, operand: PathBuf) -> PyResult<()> {
    background::run(py, move |_| {
        as_url(&operand).map_or_else(|| std::fs::remove_file(&operand).in_file(&operand), remote::delete)
    })
}
