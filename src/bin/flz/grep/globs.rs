//! Chooses files, folders and members by name. GNU grep's rules hold: the globs are `fnmatch`'s, and the
//! last one that matches decides.

use std::ffi::{CStr, CString};

use flz::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Included,
    Excluded,
    /// No glob matches, and the first is an `--include`.
    Unlisted,
}

#[derive(Clone, Default)]
pub(super) struct Globs {
    files: Vec<(CString, Verdict)>,
    excluded_folders: Vec<CString>,
}

impl Globs {
    pub(super) fn add(&mut self, glob: &[u8], verdict: Verdict) -> Result<()> {
        self.files.push((checked(glob)?, verdict));
        Ok(())
    }

    pub(super) fn exclude_each(&mut self, list: &[u8]) -> Result<()> {
        let globs = list.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
        globs.filter(|glob| !glob.is_empty()).try_for_each(|glob| self.add(glob, Verdict::Excluded))
    }

    pub(super) fn exclude_folder(&mut self, mut glob: &[u8]) -> Result<()> {
        while let [shorter @ .., b'/'] = glob
            && !shorter.is_empty()
        {
            glob = shorter;
        }
        self.excluded_folders.push(checked(glob)?);
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.files.is_empty() && self.excluded_folders.is_empty()
    }

    /// A glob may match all of `name`, or all that follows one of its slashes.
    pub(super) fn judge_file(&self, name: &[u8]) -> Verdict {
        let Some(&(_, first)) = self.files.first() else { return Verdict::Included };
        let name = terminated(name);
        let unmatched = if first == Verdict::Included { Verdict::Unlisted } else { Verdict::Included };
        self.files.iter().rfind(|(glob, _)| matches_a_tail(glob, &name)).map_or(unmatched, |&(_, verdict)| verdict)
    }

    pub(super) fn admits_folder(&self, name: &[u8]) -> bool {
        self.excluded_folders.is_empty() || {
            let name = terminated(name);
            !self.excluded_folders.iter().any(|glob| matches_a_tail(glob, &name))
        }
    }

    /// Judges a member as a walk would judge it in the unpacked tree. An archive that is itself included
    /// needs no `--include` for its members.
    pub(super) fn admits_member(&self, member: &[u8], archive_is_included: impl FnOnce() -> bool) -> bool {
        let mut parts = member.rsplit(|&byte| byte == b'/');
        let verdict = self.judge_file(parts.next().unwrap_or_default());
        (verdict == Verdict::Included || (verdict == Verdict::Unlisted && archive_is_included()))
            && parts.all(|folder| folder == b"." || self.admits_folder(folder))
    }
}

fn checked(glob: &[u8]) -> Result<CString> {
    CString::new(glob).map_err(|_| Error::invalid("a glob holds a NUL"))
}

/// A member's name may hold a NUL, and is then judged by what comes before it.
fn terminated(name: &[u8]) -> CString {
    CString::new(name.split(|&byte| byte == 0).next().unwrap_or_default()).unwrap_or_default()
}

fn matches_a_tail(glob: &CStr, name: &CStr) -> bool {
    let bytes = name.to_bytes_with_nul();
    let tails = memchr::memchr_iter(b'/', bytes).map(|slash| slash + 1).filter(|&start| bytes[start] != b'/');
    std::iter::once(0).chain(tails).any(|start| {
        // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
        unsafe { libc::fnmatch(glob.as_ptr(), name[start..].as_ptr(), 0) == 0 }
    })
}
