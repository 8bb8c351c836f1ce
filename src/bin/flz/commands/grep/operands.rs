//! Turns the FILE arguments into the files to search: walks folders in sorted order, and applies the globs.

use std::ffi::{OsStr, OsString};
use std::fs::{self, FileType, Metadata};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, DirEntryExt, WalkDir};

use super::request::{Folders, Request};
use crate::files;
use crate::messages::warn;
use flz::glob::Verdict;
use flz::input::Origin;
use flz::search::{Input, STDIN_NAME};
use flz::{Error, Result, remote};

pub(in crate::commands::grep) struct Operands<'a> {
    request: &'a Request,
    arguments: std::slice::Iter<'a, OsString>,
    /// The output file, if searching it would feed on its own matches.
    output: Option<Metadata>,
    walk: Option<walkdir::IntoIter>,
    /// What is left of a URL's objects, the next one last.
    listed: Vec<(String, Verdict)>,
}

impl<'a> Operands<'a> {
    pub(in crate::commands::grep) fn new(request: &'a Request, output: Option<Metadata>) -> Self {
        Self { request, arguments: request.operands.iter(), output, walk: None, listed: Vec::new() }
    }

    fn argument(&mut self, argument: &OsStr) -> Option<Result<Input<'static>>> {
        let (request, path) = (self.request, Path::new(argument));
        if files::is_stdio(path) {
            let label = Path::new(request.label.as_deref().map_or(STDIN_NAME.as_ref(), OsStr::from_bytes));
            return Some(
                self.refuse_output(path).map(|()| Input::stdin().named(label)).map_err(|error| error.renamed(label)),
            );
        }
        if let Some(url) = files::url(path) {
            return self.list(url).err().map(Err);
        }
        let metadata = match fs::metadata(path) {
            Ok(metadata) => metadata,
            Err(error) => return Some(Err(Error::from(error).in_file(path))),
        };
        if metadata.is_dir() {
            if request.folders == Folders::Skip || !request.globs.admits_folder(argument.as_bytes()) {
                return None;
            }
            if request.folders == Folders::Recurse {
                self.start_walk(path);
                return None;
            }
        } else {
            let verdict = request.globs.judge_name(argument.as_bytes());
            match self.admits(path, verdict, metadata.file_type(), request.read_devices.unwrap_or(true)) {
                Ok(true) => {}
                refusal => return refusal.err().map(Err),
            }
        }
        Some(self.refuse_output(path).map(|()| Input::file(path.to_owned())))
    }

    /// Lists the objects that a URL stands for.
    fn list(&mut self, url: &str) -> Result<()> {
        let globs = &self.request.globs;
        let itself = || (url.to_owned(), globs.judge_name(remote::shown(url).as_bytes()));
        match self.request.folders {
            Folders::Recurse => {
                let remote::Expansion { objects, failure, .. } = remote::expand(url);
                let judged = objects.into_iter().rev().map(|own| match own == url {
                    true => itself(),
                    false => (own.clone(), globs.judge_listed(&own, url)),
                });
                self.listed.extend(judged);
                return failure.map_or(Ok(()), Err);
            }
            _ if !remote::is_prefix(url) => self.listed.push(itself()),
            Folders::Skip => {}
            _ => {
                return Err(
                    Error::invalid("is a prefix; -r searches the objects below it").in_file(&*remote::shown(url))
                );
            }
        }
        Ok(())
    }

    fn next_listed(&mut self) -> Option<Result<Input<'static>>> {
        let (url, verdict) = self.listed.pop()?;
        let is_wanted = self.request.globs.admits_file(verdict, Origin::Url(&url));
        is_wanted.map(|is_wanted| is_wanted.then(|| Input::url(&url))).transpose()
    }

    pub(in crate::commands::grep) fn start_walk(&mut self, root: &Path) {
        let mut root = root.as_os_str().as_bytes();
        while root.len() > 2 && root.ends_with(b"//") {
            root = &root[..root.len() - 1];
        }
        let walk = WalkDir::new(OsStr::from_bytes(root)).follow_links(self.request.follow_links);
        // Siblings differ only in their last part, and whole paths compare without being parsed.
        self.walk = Some(walk.sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str())).into_iter());
    }

    fn entry(&mut self, entry: DirEntry) -> Option<Result<Input<'static>>> {
        let (request, kind) = (self.request, entry.file_type());
        if entry.depth() == 0 || kind.is_symlink() {
            return None;
        }
        if kind.is_dir() {
            if !request.globs.admits_walked_folder(entry.path()) {
                self.walk.as_mut()?.skip_current_dir();
            }
            return None;
        }
        let verdict = request.globs.judge_walked(entry.path());
        match self.admits(entry.path(), verdict, kind, request.read_devices.unwrap_or(request.follow_links)) {
            Ok(true) => {}
            Ok(false) => return None,
            Err(error) => return Some(Err(error.renamed(self.shown(entry.path())))),
        }
        if self.output.as_ref().is_some_and(|output| output.ino() == entry.ino())
            && let Err(error) = self.refuse_output(entry.path())
        {
            return Some(Err(error));
        }
        Some(Ok(Input::file(self.shown(entry.path()))))
    }

    fn walk_failure(&self, error: walkdir::Error) -> Option<Result<Input<'static>>> {
        let path = self.shown(error.path().unwrap_or(Path::new(".")));
        let Some(cause) = error.into_io_error() else {
            if !self.request.no_messages {
                warn(format_args!("{}: warning: recursive directory loop", path.display()));
            }
            return None;
        };
        let is_wanted = path.is_dir() || self.request.globs.judge_walked(&path) == Verdict::Included;
        is_wanted.then(|| Err(Error::from(cause).in_file(&path)))
    }

    /// A walk that no argument started prints no `./`.
    fn shown(&self, path: &Path) -> PathBuf {
        let bare = path.as_os_str().as_bytes().strip_prefix(b"./").filter(|_| self.request.operands.is_empty());
        bare.map_or(path, |bare| OsStr::from_bytes(bare).as_ref()).to_owned()
    }

    fn admits(&self, path: &Path, verdict: Verdict, kind: FileType, read_devices: bool) -> Result<bool> {
        if kind.is_file() {
            self.request.globs.admits_file(verdict, Origin::Path(path))
        } else {
            Ok(read_devices && verdict == Verdict::Included)
        }
    }

    fn refuse_output(&self, path: &Path) -> Result<()> {
        self.output.as_ref().map_or(Ok(()), |output| files::refuse_output(path, output))
    }
}

impl Iterator for Operands<'_> {
    type Item = Input<'static>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let found = match self.walk.as_mut().and_then(Iterator::next) {
                Some(Ok(entry)) => self.entry(entry),
                Some(Err(error)) => self.walk_failure(error),
                None if !self.listed.is_empty() => self.next_listed(),
                None => {
                    let argument = self.arguments.next()?;
                    self.argument(argument)
                }
            };
            if let Some(found) = found {
                return Some(found.unwrap_or_else(Input::failure));
            }
        }
    }
}
