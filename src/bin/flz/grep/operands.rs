//! Turns the FILE arguments into the files to search: walks folders in sorted order, and applies the globs.

use std::ffi::{OsStr, OsString};
use std::fs::{self, FileType, Metadata};
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, DirEntryExt, WalkDir};

use super::globs::{Globs, Verdict};
use super::request::{Folders, Request};
use crate::files;
use crate::messages::warn;
use flz::input::{self, Content, Origin, Unwrap};
use flz::search::{Input, STDIN_NAME};
use flz::{Error, Result};

pub(super) struct Operands<'a> {
    request: &'a Request,
    arguments: std::slice::Iter<'a, OsString>,
    /// The output file, if searching it would feed on its own matches.
    output: Option<Metadata>,
    walk: Option<walkdir::IntoIter>,
}

impl<'a> Operands<'a> {
    pub(super) fn new(request: &'a Request, output: Option<Metadata>) -> Self {
        Self { request, arguments: request.operands.iter(), output, walk: None }
    }

    fn argument(&mut self, argument: &OsStr) -> Option<Result<Input<'static>>> {
        let (request, path) = (self.request, Path::new(argument));
        if files::is_stdio(path) {
            let label = Path::new(request.label.as_deref().map_or(STDIN_NAME.as_ref(), OsStr::from_bytes));
            return Some(
                self.refuse_output(path).map(|()| Input::stdin().named(label)).map_err(|error| error.renamed(label)),
            );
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
        } else if !self.admits(
            path,
            request.globs.judge_name(argument.as_bytes()),
            metadata.file_type(),
            request.read_devices.unwrap_or(true),
        ) {
            return None;
        }
        Some(self.refuse_output(path).map(|()| Input::file(path.to_owned())))
    }

    pub(super) fn start_walk(&mut self, root: &Path) {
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
            let is_excluded = request.globs.paths.judge(entry.path().as_os_str().as_bytes(), true) == Some(false);
            if is_excluded || !request.globs.admits_folder(entry.file_name().as_bytes()) {
                self.walk.as_mut()?.skip_current_dir();
            }
            return None;
        }
        if !self.admits(
            entry.path(),
            request.globs.judge_walked(entry.path()),
            kind,
            request.read_devices.unwrap_or(request.follow_links),
        ) {
            return None;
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

    fn admits(&self, path: &Path, verdict: Verdict, kind: FileType, read_devices: bool) -> bool {
        let globs = &self.request.globs;
        (kind.is_file() || read_devices)
            && match verdict {
                Verdict::Included => true,
                Verdict::Excluded => false,
                Verdict::Unlisted => kind.is_file() && may_hold_included(path, globs),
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

/// Whether the file is an archive in which a glob that does not name it may name a member.
fn may_hold_included(path: &Path, globs: &Globs) -> bool {
    let is_included = |name: &[u8]| globs.admits_member(name, None);
    let mut answer = false;
    // Only the index is read, for which a map would not pay.
    let _ = input::visit(Origin::Path(path), &Unwrap::new().mmap(false), &mut |first| {
        answer = first.is_ok_and(|first| {
            !first.trail.telling().is_empty()
                || first.trail.names().iter().any(|name| is_included(name))
                || matches!(first.content, Content::Archive(archive) if archive.members().any(|member| is_included(member.name())))
        });
        ControlFlow::Break(())
    });
    answer
}
