//! The rules of `--glob`, which are ripgrep's.

use super::list::GlobList;
use super::matcher::Glob;
use crate::{Error, Result};

/// A list of path globs, of which those after `!` exclude. The last that matches decides.
#[derive(Clone, Default)]
pub(super) struct PathGlobs {
    rules: GlobList<Rule>,
    has_includes: bool,
}

#[derive(Clone, Copy)]
struct Rule {
    includes: bool,
    is_for_folders: bool,
}

impl PathGlobs {
    pub fn add(&mut self, given: &[u8]) -> Result<()> {
        let mut glob = given;
        while glob.ends_with(b" ") && !glob.ends_with(br"\ ") {
            glob = &glob[..glob.len() - 1];
        }
        let rule = Rule { includes: !glob.starts_with(b"!"), is_for_folders: glob.ends_with(b"/") };
        let glob = glob.strip_prefix(b"!").unwrap_or(glob);
        let glob = glob.strip_suffix(br"\/").or(glob.strip_suffix(b"/")).unwrap_or(glob);
        let parsed = match glob.strip_prefix(b"/").or(glob.strip_prefix(b"./")) {
            Some(anchored) => Glob::for_paths(anchored),
            None if glob.contains(&b'/') => Glob::for_paths(glob),
            None => Glob::for_paths(&[b"**/", glob].concat()),
        };
        let refusal = |cause| Error::invalid(format_args!("the glob '{}' {cause}", String::from_utf8_lossy(given)));
        self.rules.push(parsed.map_err(refusal)?, rule);
        self.has_includes |= rule.includes;
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// Whether a file that no glob matches is left out.
    pub fn has_includes(&self) -> bool {
        self.has_includes
    }

    /// Whether the glob that decides on a file, which has these paths, includes it.
    pub fn judge(&self, paths: &[&[u8]], is_folder: bool) -> Option<bool> {
        self.rules.last_match(paths, |rule| is_folder || !rule.is_for_folders).map(|rule| rule.includes)
    }

    /// As [`Self::judge`], for a member that a folder on the way to it may exclude.
    pub fn judge_member(&self, name: &[u8]) -> Option<bool> {
        let name = name.strip_prefix(b"./").unwrap_or(name);
        let is_cut_off = memchr::memchr_iter(b'/', name).any(|end| self.judge(&[&name[..end]], true) == Some(false));
        if is_cut_off { Some(false) } else { self.judge(&[name], false) }
    }
}
