//! The files and folders that `pack` and `add` store: finding them, and naming them.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use walkdir::WalkDir;

use super::names::member_name;
use super::trouble::Trouble;
use crate::files::{self, identity, is_stdio, shown};
use crate::messages::warn;
use flz::archive::{self, Archive, Attributes, PackOptions};
use flz::storage::Access;
use flz::{Error, InFile, Result};

#[derive(clap::Args)]
pub(super) struct Inputs {
    /// Store the text inside compressed files, and the members of tar and zip files
    #[arg(long)]
    pub import: bool,
    /// Store what can be read of an input that is damaged or missing, go on, and exit with 2
    #[arg(long)]
    pub keep_going: bool,
    /// The member's name for standard input
    #[arg(long, value_name = "NAME", default_value = "stdin")]
    name: OsString,
    /// Files and folders, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
}

pub(super) struct Source {
    pub path: PathBuf,
    pub name: Vec<u8>,
    pub attributes: Attributes,
    /// `None` unless it is a regular file.
    pub len: Option<u64>,
    group: Option<u32>,
    /// Holds the text of a pipe that has been read already.
    pub staged: Option<Archive>,
}

pub(super) struct Sources {
    pub all: Vec<Source>,
    pub import: bool,
    pub keeps_going: bool,
}

impl Sources {
    /// One file or pipe, under this name.
    pub fn one(path: &Path, name: &[u8], import: bool) -> Result<Self> {
        let mut sources = Self { all: Vec::new(), import, keeps_going: false };
        files::metadata(path).map(|metadata| sources.push(path, name.into(), &metadata)).map(|()| sources)
    }

    /// Lists all that is to be stored, in sorted order, leaving out the `archive` being written.
    pub fn gather(inputs: &Inputs, archive: Option<&Metadata>, trouble: &mut Trouble) -> Result<Self> {
        let mut sources = Self { all: Vec::new(), import: inputs.import, keeps_going: inputs.keep_going };
        let archive = archive.filter(|archive| archive.is_file()).map(identity);
        let mut seen = HashSet::new();
        let mut push = |path: &Path, name: &[u8], metadata: &Metadata| {
            let name = member_name(name);
            if !(name.is_empty() && metadata.is_dir()) && seen.insert((name.clone(), identity(metadata))) {
                sources.push(path, name, metadata);
            }
        };
        for path in &inputs.paths {
            let Some(metadata) = trouble.survive(inputs.keep_going, files::metadata(path))? else { continue };
            if Some(identity(&metadata)) == archive {
                return Err(Error::invalid("an archive cannot be stored in itself").in_file(shown(path)));
            }
            push(path, if is_stdio(path) { inputs.name.as_bytes() } else { path.as_os_str().as_bytes() }, &metadata);
            if !metadata.is_dir() || is_stdio(path) {
                continue;
            }
            for entry in WalkDir::new(path).min_depth(1).sort_by_file_name() {
                let Some((metadata, entry)) = trouble.survive(
                    inputs.keep_going,
                    entry.and_then(|entry| Ok((entry.metadata()?, entry))).map_err(walk_error),
                )?
                else {
                    continue;
                };
                if !(metadata.is_file() || metadata.is_dir() || metadata.is_symlink()) {
                    warn(format_args!("{}: skipped, as it is not a file, folder or link", entry.path().display()));
                } else if Some(identity(&metadata)) != archive {
                    push(entry.path(), entry.path().as_os_str().as_bytes(), &metadata);
                }
            }
        }
        Ok(sources)
    }

    fn push(&mut self, path: &Path, name: Vec<u8>, metadata: &Metadata) {
        let (mode, modified) = (metadata.mode(), metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH));
        let attributes = if metadata.is_dir() {
            Attributes::folder(mode, modified)
        } else if metadata.is_symlink() {
            Attributes::link(mode, modified)
        } else if metadata.is_file() {
            Attributes::file(mode, modified)
        } else {
            Attributes::default()
        };
        let group = (metadata.is_file() || metadata.is_dir()).then(|| metadata.gid());
        self.all.push(Source {
            path: path.into(),
            name,
            attributes,
            len: metadata.is_file().then_some(metadata.len()),
            group,
            staged: None,
        });
    }

    /// The names of all the members that they become, unless some will be found or made up on the way.
    pub fn member_names(&self) -> Option<HashSet<&[u8]>> {
        let names: HashSet<_> = self.all.iter().map(|source| &source.name[..]).collect();
        (!self.import && names.len() == self.all.len()).then_some(names)
    }

    pub fn restrict(&self, options: PackOptions) -> PackOptions {
        let (access, mode) = self.access();
        access.into_iter().fold(options.mode(mode), PackOptions::access)
    }

    /// What opens a new archive to nobody who cannot read all that goes into it: one file's own access, or a mode.
    pub fn access(&self) -> (Option<Access>, u32) {
        if let [only] = &self.all[..]
            && only.len.is_some()
            && let Ok(access) = files::open(&only.path).and_then(|file| Ok(Access::of(&file)?))
        {
            return (Some(access.for_data()), 0o600);
        }
        // SAFETY: the call takes nothing and cannot fail.
        let own_group = unsafe { libc::getegid() };
        let readable = self.all.iter().fold(0o044, |readable, source| {
            let mode = source.attributes.mode();
            readable
                & if source.group.is_none_or(|group| group == own_group) { mode } else { (mode & mode >> 3 & 4) * 0o11 }
        });
        (None, 0o600 | readable | readable >> 1)
    }

    /// Reads the pipes among them into temporary archives beside `archive`, so that no lock is held while they wait.
    pub fn stage(&mut self, archive: &Path) -> Result<()> {
        for source in self.all.iter_mut().filter(|source| source.attributes.is_file() && source.len.is_none()) {
            let folder = archive.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            let file = tempfile::tempfile_in(folder).or_else(|_| tempfile::tempfile()).in_file(archive)?;
            let (text, options) = (files::open(&source.path)?, PackOptions::new().level(1).index(false));
            archive::create_stream(&file, &options, |new| new.add("staged", text).in_file(shown(&source.path)))
                .in_file(archive)?;
            (source.staged, source.attributes) = (Some(Archive::salvage_file(file)?), Attributes::default());
        }
        Ok(())
    }
}

pub(super) fn walk_error(error: walkdir::Error) -> Error {
    let path = error.path().map(Path::to_path_buf).unwrap_or_default();
    error.into_io_error().map_or_else(|| Error::invalid("a folder contains itself"), Error::from).in_file(path)
}
