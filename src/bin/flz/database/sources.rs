//! The files and folders that `pack` and `add` store: finding them, naming them, and reading them.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::io::{self, IsTerminal, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use walkdir::WalkDir;

use super::names::member_name;
use super::progress::Progress;
use super::reading::split_head;
use crate::files::{self, identity, is_stdio, shown};
use crate::messages::warn;
use flz::InFile;
use flz::archive::{Attributes, Transaction};
use flz::input::{self, Imported, ImportedContent, Origin};
use flz::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Inputs {
    /// Store the text inside compressed files, and the members of tar and zip files
    #[arg(long)]
    pub import: bool,
    /// The member's name for standard input
    #[arg(long, value_name = "NAME", default_value = "stdin")]
    name: OsString,
    /// Files and folders, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
}

pub(super) fn suggest_import(path: &Path) {
    warn(format_args!(
        "{}: stored as it is; --import would store the text inside, which searches much faster",
        shown(path).display()
    ));
}

struct Source {
    path: PathBuf,
    name: Vec<u8>,
    attributes: Attributes,
}

pub(super) struct Sources {
    all: Vec<Source>,
    import: bool,
    /// `None` if a pipe is among them.
    total_bytes: Option<u64>,
}

impl Sources {
    /// Lists all that is to be stored, in sorted order, leaving out the `archive` being written.
    pub fn gather(inputs: &Inputs, archive: Option<&Metadata>) -> Result<Self> {
        let mut sources = Self { all: Vec::new(), import: inputs.import, total_bytes: Some(0) };
        let archive = archive.filter(|archive| archive.is_file()).map(identity);
        let mut seen = HashSet::new();
        let mut push = |path: &Path, name: &[u8], metadata: &Metadata| {
            let name = member_name(name);
            if !(name.is_empty() && metadata.is_dir()) && seen.insert((name.clone(), identity(metadata))) {
                sources.push(path, name, metadata);
            }
        };
        for path in &inputs.paths {
            let metadata = files::metadata(path)?;
            if Some(identity(&metadata)) == archive {
                return Err(Error::invalid("an archive cannot be stored in itself").in_file(shown(path)));
            }
            push(path, if is_stdio(path) { inputs.name.as_bytes() } else { path.as_os_str().as_bytes() }, &metadata);
            if !metadata.is_dir() || is_stdio(path) {
                continue;
            }
            for entry in WalkDir::new(path).min_depth(1).sort_by_file_name() {
                let (metadata, entry) = entry.and_then(|entry| Ok((entry.metadata()?, entry))).map_err(walk_error)?;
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
            self.total_bytes = self.total_bytes.map(|total| total + metadata.len());
            Attributes::file(mode, modified)
        } else {
            self.total_bytes = None;
            Attributes::default()
        };
        self.all.push(Source { path: path.into(), name, attributes });
    }

    /// Permissions that open the archive to nobody who cannot read all that goes into it.
    pub fn archive_mode(&self) -> u32 {
        let readable = self.all.iter().fold(0o044, |readable, source| readable & source.attributes.mode());
        0o600 | readable | readable >> 1
    }

    pub fn store(&self, change: &mut Transaction<'_>) -> Result<()> {
        // A bar would be drawn over what is typed.
        let is_typed = io::stdin().is_terminal() && self.all.iter().any(|source| is_stdio(&source.path));
        let total = self.total_bytes.filter(|_| !self.import);
        let progress = if is_typed { Progress::hidden() } else { Progress::new("packing", total) };
        let mut store = Store { change, progress, names: HashMap::new(), has_suggested: false };
        for source in &self.all {
            let Source { path, name, attributes } = source;
            let stored = match attributes {
                _ if attributes.is_folder() => store.member(name, *attributes, &mut io::empty()),
                _ if attributes.is_link() => {
                    store.member(name, *attributes, &mut fs::read_link(path).in_file(path)?.as_os_str().as_bytes())
                }
                _ if self.import => store.import(source, self.all.len() > 1),
                _ => store.file(source),
            };
            stored.in_file(shown(path))?;
        }
        Ok(())
    }
}

fn walk_error(error: walkdir::Error) -> Error {
    let path = error.path().map(Path::to_path_buf).unwrap_or_default();
    error.into_io_error().map_or_else(|| Error::invalid("a folder contains itself"), Error::from).in_file(path)
}

struct Store<'a, 't> {
    change: &'a mut Transaction<'t>,
    progress: Progress,
    /// How often each name has come, and whether it is a folder's.
    names: HashMap<Vec<u8>, (usize, bool)>,
    has_suggested: bool,
}

impl Store<'_, '_> {
    fn file(&mut self, source: &Source) -> Result<()> {
        let (head, rest) = split_head(files::open(&source.path)?)?;
        if !self.has_suggested && input::may_be_imported(&head) {
            self.has_suggested = true;
            self.progress.aside(|| suggest_import(&source.path));
        }
        self.member(&source.name, source.attributes, &mut head.chain(rest))
    }

    /// Among other sources, a tar or zip becomes a folder of its own name.
    fn import(&mut self, source: &Source, is_among_others: bool) -> Result<()> {
        let origin = if is_stdio(&source.path) { Origin::Stdin } else { Origin::File(files::open(&source.path)?) };
        input::import(origin, &source.name, &mut |Imported { name, container, mode, modified, content, .. }| {
            let folder = container.filter(|_| is_among_others).unwrap_or_default();
            let name = member_name(&[folder, b"/", &member_name(name)].concat());
            let modified = modified.and_then(time_of).unwrap_or(source.attributes.modified());
            match content {
                ImportedContent::File(text) => {
                    self.member(&name, Attributes::file(mode.unwrap_or(source.attributes.mode()), modified), text)
                }
                ImportedContent::Folder if name.is_empty() => Ok(()),
                ImportedContent::Folder => {
                    self.member(&name, Attributes::folder(mode.unwrap_or(0o755), modified), &mut io::empty())
                }
                ImportedContent::Link(mut target) => {
                    self.member(&name, Attributes::link(mode.unwrap_or(0o777), modified), &mut target)
                }
                _ => Ok(()),
            }
        })
    }

    fn member(&mut self, name: &[u8], attributes: Attributes, text: &mut dyn Read) -> Result<()> {
        let name = self.claim(name, attributes.is_folder());
        self.change.add_with(&name, attributes, self.progress.counting(text))
    }

    /// `name`, or if something else has that, the first of `name~2`, `name~3`... that is free.
    /// Folders of one name merge.
    fn claim(&mut self, name: &[u8], is_folder: bool) -> Vec<u8> {
        let mut claimed = name.to_vec();
        while self.names.get(&claimed).is_some_and(|&(_, was_folder)| !(is_folder && was_folder)) {
            let (copies, _) = self.names.get_mut(name).expect("the name itself was taken first");
            *copies += 1;
            claimed = [name, format!("~{copies}").as_bytes()].concat();
        }
        if claimed != name {
            let (name, claimed) = (String::from_utf8_lossy(name), String::from_utf8_lossy(&claimed));
            self.progress
                .aside(|| warn(format_args!("{name}: the name comes twice, so the later one is stored as {claimed}")));
        }
        self.names.insert(claimed.clone(), (1, is_folder));
        claimed
    }
}

fn time_of(seconds: i64) -> Option<SystemTime> {
    let span = Duration::from_secs(seconds.unsigned_abs());
    if seconds < 0 { SystemTime::UNIX_EPOCH.checked_sub(span) } else { SystemTime::UNIX_EPOCH.checked_add(span) }
}
