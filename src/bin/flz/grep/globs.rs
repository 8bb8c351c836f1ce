//! Chooses files, folders and members: by name with GNU grep's flags, and by path with `--glob`. Of each kind, the
//! last glob that matches decides, and a text has to pass both.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::glob::{Glob, PathGlobs};

/// From best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Included,
    /// No glob matches, and one was needed. It may still be an archive with members that match.
    Unlisted,
    Excluded,
}

#[derive(Clone, Default)]
pub(super) struct Globs {
    files: Vec<(Glob, Verdict)>,
    excluded_folders: Vec<Glob>,
    pub paths: PathGlobs,
}

impl Globs {
    pub(super) fn add(&mut self, glob: &[u8], verdict: Verdict) {
        self.files.push((Glob::for_names(glob), verdict));
    }

    pub(super) fn exclude_each(&mut self, list: &[u8]) {
        let globs = list.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
        globs.filter(|glob| !glob.is_empty()).for_each(|glob| self.add(glob, Verdict::Excluded));
    }

    pub(super) fn exclude_folder(&mut self, mut glob: &[u8]) {
        while let [shorter @ .., b'/'] = glob
            && !shorter.is_empty()
        {
            glob = shorter;
        }
        self.excluded_folders.push(Glob::for_names(glob));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.files.is_empty() && self.excluded_folders.is_empty() && self.paths.is_empty()
    }

    pub(super) fn judge_name(&self, name: &[u8]) -> Verdict {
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
    pub(super) fn judge_walked(&self, path: &Path) -> Verdict {
        let name = path.file_name().unwrap_or_default().as_bytes();
        self.judge_name(name).max(self.judge_path(path.as_os_str().as_bytes(), PathGlobs::judge))
    }

    pub(super) fn admits_folder(&self, name: &[u8]) -> bool {
        !self.excluded_folders.iter().any(|glob| glob.matches_a_tail(name))
    }

    /// Judges a member as a walk would judge it in the unpacked tree. An `archive` that is itself included needs
    /// no glob for its members.
    pub(super) fn admits_member(&self, member: &[u8], archive: Option<&Path>) -> bool {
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
