//! What can be searched.

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::unit::Unit;
use crate::Error;
use crate::archive::Archive;

/// What messages call standard input, unless it is [named](Input::named).
pub const STDIN_NAME: &str = "(standard input)";

/// Something to search. Its form is told by its content: see [`crate::input`].
pub struct Input<'a> {
    pub(super) name: Option<PathBuf>,
    pub(super) supply: Supply<'a>,
}

pub(super) enum Supply<'a> {
    File(PathBuf),
    Url(String),
    Stdin,
    Reader(Box<dyn Read + Send + 'a>),
    Archive(Archive),
    Unit(Archive, Unit),
    Failure(Error),
}

impl<'a> Input<'a> {
    /// A file, FIFO or device. One that is not a regular file is opened only when its turn comes.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self { name: Some(path.clone()), supply: Supply::File(path) }
    }

    /// An object in S3 or on a web server: see [`crate::remote`]. Of an archive, only what is needed is fetched.
    pub fn url(url: &str) -> Self {
        Self { name: Some((*crate::remote::shown(url)).into()), supply: Supply::Url(url.into()) }
    }

    /// Standard input.
    pub fn stdin() -> Self {
        Self { name: Some(STDIN_NAME.into()), supply: Supply::Stdin }
    }

    /// A stream. All that has arrived is reported before each read.
    pub fn reader(reader: impl Read + Send + 'a) -> Self {
        Self { name: None, supply: Supply::Reader(Box::new(reader)) }
    }

    /// An open archive.
    pub fn archive(archive: &Archive) -> Self {
        Self { name: archive.name().map(Path::to_owned), supply: Supply::Archive(archive.clone()) }
    }

    /// One unit of a [plan](super::Searcher::plan). `archive` is the planned file as it is now. If it was
    /// only added to, the unit gives the lines that it would have given then. If it was replaced, the
    /// search fails with [`Changed`](crate::ErrorKind::Changed).
    pub fn unit(archive: &Archive, unit: &Unit) -> Self {
        Self { supply: Supply::Unit(archive.clone(), unit.clone()), ..Self::archive(archive) }
    }

    /// An input that could not be had. It is reported in its place among the others.
    pub fn failure(error: Error) -> Self {
        Self { name: None, supply: Supply::Failure(error) }
    }

    /// Makes events and errors call it `name`.
    #[must_use]
    pub fn named(self, name: impl Into<PathBuf>) -> Self {
        Self { name: Some(name.into()), ..self }
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("name", &self.name).finish_non_exhaustive()
    }
}
