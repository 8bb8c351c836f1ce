//! Chooses files, folders and members: by name with GNU grep's flags, and by path with `--glob`. Of each kind, the
//! last glob that matches decides, and a text has to pass both.

mod matcher;

use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use self::matcher::{Glob, PathGlobs};
use crate::input::{self, Content, Origin, Unwrap};
use crate::{ErrorKind, Result};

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
    files: Vec<(Glob, Verdict)>,
    excluded_folders: Vec<Glob>,
    paths: PathGlobs,
}

impl Globs {
    /// `--include`
    pub fn include(&mut self, glob: &[u8]) {
        self.files.push((Glob::for_names(glob), Verdict::Included));
    }

    /// `--exclude`
    pub fn exclude(&mut self, glob: &[u8]) {
        self.files.push((Glob::for_names(glob), Verdict::Excluded));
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
        self.excluded_folders.push(Glob::for_names(glob));
    }

    /// Whether there are none, so that all is wanted.
    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.excluded_folders.is_empty() && self.paths.is_empty()
    }

    /// Judges a file that is an operand.
    pub fn judge_name(&self, name: &[u8]) -> Verdict {
        let Some(&(_, first)) = self.files.first() else { return Verdict::Included };
        let unmatched = if first == Verdict::Included { Verdict::Unlisted } else { Verdict::Included };
        self.files.iter().rfind(|(glob, _)| glob.matches_a_tail(name)).map_or(unmatched, |&(_, verdict)| verdict)
    }

    fn judge_path(&self, path: &[u8], judge: fn(&PathGlobs, &[u8], bool) -> Option<bool>) -> Verdict {
        match judge(&self.paths, path, false) {
            Some(false) => Verdict::Excluded,
            None if self.paths.has_includes() => Verdict::Unlisted,
            _ => Verdict::Included,
        }
    }

    /// Judges a file that a walk met. As in ripgrep, `--glob` does not apply to an operand itself.
    pub fn judge_walked(&self, path: &Path) -> Verdict {
        let name = path.file_name().unwrap_or_default().as_bytes();
        self.judge_name(name).max(self.judge_path(path.as_os_str().as_bytes(), PathGlobs::judge))
    }

    /// Whether a walk enters a folder that it met.
    pub fn admits_walked_folder(&self, path: &Path) -> bool {
        self.paths.judge(path.as_os_str().as_bytes(), true) != Some(false)
            && self.admits_folder(path.file_name().unwrap_or_default().as_bytes())
    }

    /// Whether a folder that is an operand is entered.
    pub fn admits_folder(&self, name: &[u8]) -> bool {
        !self.excluded_folders.iter().any(|glob| glob.matches_a_tail(name))
    }

    /// Whether a file with this verdict is searched. One that is unlisted is opened, to see whether it may hold a
    /// member that is wanted.
    pub fn admits_file(&self, verdict: Verdict, file: Origin<'_>) -> bool {
        let (is_included, mut answer) = (|name: &[u8]| self.admits_member(name, None), verdict == Verdict::Included);
        if verdict == Verdict::Unlisted {
            // Only the index is read, for which a map would not pay.
            let _ = input::visit(file, &Unwrap::new().mmap(false), &mut |first| {
                answer = match first {
                    Ok(first)
                        if !first.trail.telling().is_empty()
                            || first.trail.names().iter().any(|name| is_included(name)) =>
                    {
                        true
                    }
                    Ok(input::Found { content: Content::Archive(archive), .. }) => {
                        !archive.faults().is_empty() || archive.members().any(|member| is_included(member.name()))
                    }
                    Ok(_) => false,
                    Err(error) => error.kind() == ErrorKind::Damaged,
                };
                ControlFlow::Break(())
            });
        }
        answer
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
        let mut parts = member.rsplit(|&byte| byte == b'/');
        passes(self.judge_name(parts.next().unwrap_or_default()), &|path| self.judge_name(path))
            && passes(self.judge_path(member, PathGlobs::judge_member), &|path| self.judge_path(path, PathGlobs::judge))
            && parts.all(|folder| folder == b"." || self.admits_folder(folder))
    }
}
