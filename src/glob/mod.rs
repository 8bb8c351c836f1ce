//! Chooses files, folders and members: by name with GNU grep's flags, and by path with `--glob`. Of each kind, the
//! last glob that matches decides, and a text has to pass both.

mod list;
mod matcher;
mod paths;
mod roots;
mod syntax;

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use self::list::GlobList;
use self::matcher::Glob;
use self::paths::PathGlobs;
use self::roots::Roots;
use crate::input::{self, Content, Origin, Unwrap};
use crate::{Error, ErrorKind, Result, remote};

/// A name with one of these extensions says that its file holds members.
const CONTAINER_EXTENSIONS: [&str; 10] = ["flz", "tar", "tgz", "tbz", "tbz2", "txz", "tzst", "zip", "jar", "7z"];
/// A text that gives this much has shown that it is no archive.
const TELLING_BYTES: u64 = 32 << 10;

/// What the globs say of a file, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Verdict {
    /// It is wanted.
    Included,
    /// No glob matches, and one was needed. It may still be an archive with members that match.
    Unlisted,
    /// It is not wanted, nor is anything in it.
    Excluded,
}

/// The globs of one command, in order.
#[derive(Clone, Default)]
pub struct Globs {
    files: GlobList<Verdict>,
    excluded_folders: GlobList<()>,
    paths: PathGlobs,
    roots: Roots,
}

impl Globs {
    /// `--include`
    pub fn include(&mut self, glob: &[u8]) {
        self.files.push(Glob::for_names(glob), Verdict::Included);
    }

    /// `--exclude`
    pub fn exclude(&mut self, glob: &[u8]) {
        self.files.push(Glob::for_names(glob), Verdict::Excluded);
    }

    /// `--glob`
    pub fn add_path(&mut self, glob: &[u8]) -> Result<()> {
        self.paths.add(glob)
    }

    /// `--exclude-dir`
    pub fn exclude_folder(&mut self, mut glob: &[u8]) {
        while let [shorter @ .., b'/'] = glob
            && !shorter.is_empty()
        {
            glob = shorter;
        }
        self.excluded_folders.push(Glob::for_names(glob), ());
    }

    /// Says where the command runs and what it walks. A path glob starts at the working folder, and for what lies
    /// elsewhere also at its operand.
    pub fn set_roots(&mut self, working_folder: Option<&Path>, operands: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.roots = Roots::new(working_folder, operands);
    }

    /// Whether there are none, so that all is wanted.
    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.excluded_folders.is_empty() && self.paths.is_empty()
    }

    /// Judges a file that is an operand.
    pub(crate) fn judge_name(&self, name: &[u8]) -> Verdict {
        let unmatched =
            if self.files.first() == Some(Verdict::Included) { Verdict::Unlisted } else { Verdict::Included };
        self.files.last_match(&[name], |_| true).unwrap_or(unmatched)
    }

    fn includes_path(&self, path: &[u8], is_folder: bool) -> Option<bool> {
        if self.paths.is_empty() { None } else { self.paths.judge(&self.roots.paths_of(path), is_folder) }
    }

    fn verdict_of_paths(&self, includes: Option<bool>) -> Verdict {
        match includes {
            Some(false) => Verdict::Excluded,
            None if self.paths.has_includes() => Verdict::Unlisted,
            _ => Verdict::Included,
        }
    }

    /// Judges a file that a walk met. As in ripgrep, `--glob` does not apply to an operand itself.
    pub fn judge_walked(&self, path: &Path) -> Verdict {
        let path = path.as_os_str().as_bytes();
        self.judge_name(last_part(path)).max(self.verdict_of_paths(self.includes_path(path, false)))
    }

    /// Whether a walk enters a folder that it met.
    pub(crate) fn admits_walked_folder(&self, path: &Path) -> bool {
        let path = path.as_os_str().as_bytes();
        self.includes_path(path, true) != Some(false) && self.admits_folder(last_part(path))
    }

    /// As [`Self::judge_walked`], for an object that was listed below `prefix`. A folder in its key may exclude it.
    pub(crate) fn judge_listed(&self, url: &str, prefix: &str) -> Verdict {
        let mut folders = memchr::memchr_iter(b'/', url.as_bytes()).filter(|&end| end > prefix.len());
        let is_reached = folders.all(|end| self.admits_walked_folder(url[..end].as_ref()));
        if is_reached { self.judge_walked(url.as_ref()) } else { Verdict::Excluded }
    }

    /// Whether a folder that is an operand is entered.
    pub fn admits_folder(&self, name: &[u8]) -> bool {
        self.excluded_folders.last_match(&[name], |()| true).is_none()
    }

    /// Whether a file with this verdict is searched. One that is unlisted is opened, to see whether it may hold a
    /// member that is wanted.
    ///
    /// # Errors
    /// If an object cannot be fetched, or a file that is named as an archive cannot be read.
    pub fn admits_file(&self, verdict: Verdict, file: Origin<'_>) -> Result<bool> {
        if verdict != Verdict::Unlisted {
            return Ok(verdict == Verdict::Included);
        }
        let (name, is_url) = match file {
            Origin::Url(url) => (PathBuf::from(&*remote::shown(url)), true),
            Origin::Path(path) => (path.to_owned(), false),
            _ => (PathBuf::new(), false),
        };
        let is_container = is_named_as_container(&name);
        let (is_included, mut answer) = (|name: &[u8]| self.admits_member(name, None), Ok(false));
        // Only the index is read, for which a map would not pay.
        let _ = input::visit(file, &Unwrap::new().mmap(false), &mut |first| {
            answer = match first {
                Ok(first)
                    if !first.trail.telling().is_empty()
                        || first.trail.names().iter().any(|name| is_included(name)) =>
                {
                    Ok(true)
                }
                Ok(input::Found { content: Content::Archive(archive), .. }) => {
                    Ok(!archive.faults().is_empty() || archive.members().any(|member| is_included(member.name())))
                }
                // What fails before its format is known passes for text, and the failure shows when that is read.
                Ok(input::Found { content: Content::Text(text), .. }) if is_url || is_container => {
                    io::copy(&mut text.take(TELLING_BYTES), &mut io::sink()).map(|_| false).map_err(Error::from)
                }
                Ok(_) => Ok(false),
                Err(error) if error.kind() == ErrorKind::Damaged => Ok(true),
                Err(error) => Err(error),
            };
            ControlFlow::Break(())
        });
        // As in GNU grep, an ordinary file that no glob asks for need not be readable.
        let may_hide_members =
            |error: &Error| is_container || is_url && matches!(error.kind(), ErrorKind::Io(_) | ErrorKind::Changed);
        answer.or_else(|error| if may_hide_members(&error) { Err(error.in_file(&name)) } else { Ok(false) })
    }

    /// Judges a member as a walk would judge it in the unpacked tree. An `archive` that is itself included needs
    /// no glob for its members.
    pub fn admits_member(&self, member: &[u8], archive: Option<&Path>) -> bool {
        let passes = |verdict, of_archive: &dyn Fn(&[u8]) -> Verdict| match verdict {
            Verdict::Unlisted => {
                archive.is_some_and(|path| of_archive(path.as_os_str().as_bytes()) == Verdict::Included)
            }
            verdict => verdict == Verdict::Included,
        };
        let by_name = |path: &[u8]| self.judge_name(self.roots.below_operand(path).map_or(path, last_part));
        let by_path = |path: &[u8]| self.verdict_of_paths(self.includes_path(path, false));
        let mut parts = member.rsplit(|&byte| byte == b'/');
        passes(self.judge_name(parts.next().unwrap_or_default()), &by_name)
            && passes(self.verdict_of_paths(self.paths.judge_member(member)), &by_path)
            && parts.all(|folder| folder == b"." || self.admits_folder(folder))
    }
}

fn last_part(path: &[u8]) -> &[u8] {
    path.rsplit(|&byte| byte == b'/').next().unwrap_or(path)
}

fn is_named_as_container(path: &Path) -> bool {
    let mut extensions = last_part(path.as_os_str().as_bytes()).split(|&byte| byte == b'.').skip(1);
    extensions.any(|own| CONTAINER_EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known.as_bytes())))
}
