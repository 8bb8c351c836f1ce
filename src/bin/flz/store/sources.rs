//! The files and folders that `pack` and `add` store: finding them, and naming them.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::files::{self, identity, is_stdio, shown};
use crate::messages::warn;
use crate::names::member_name;
use crate::trouble::Trouble;
use flz::archive::{self, Archive, Attributes, PackOptions};
use flz::storage::{Access, Readers};
use flz::walk::{self, Entry};
use flz::{Error, InFile, Result};

#[derive(clap::Args)]
pub(crate) struct Inputs {
    /// Store the text inside compressed files, and the members of tar and zip files
    #[arg(long)]
    pub import: bool,
    /// Store what can be read of an input that is damaged or missing, go on, and exit with 2
    #[arg(long)]
    pub keep_going: bool,
    /// The member's name for standard input [default: stdin]
    #[arg(long, value_name = "NAME")]
    name: Option<OsString>,
    /// Files and folders, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
}

pub(crate) struct Source {
    pub path: PathBuf,
    pub name: Vec<u8>,
    pub attributes: Attributes,
    /// `None` unless it is a regular file.
    pub len: Option<u64>,
    /// Holds the text of a pipe that has been read already.
    pub staged: Option<Archive>,
}

pub(crate) struct Sources {
    pub all: Vec<Source>,
    pub import: bool,
    pub keeps_going: bool,
    /// The operands, each with the name that it has or gives its files.
    pub roots: Vec<(PathBuf, Vec<u8>)>,
}

impl Sources {
    /// One file or pipe, under this name.
    pub fn one(path: &Path, name: &[u8], import: bool) -> Result<Self> {
        let mut sources = Self { all: Vec::new(), import, keeps_going: false, roots: vec![(path.into(), name.into())] };
        files::metadata(path).map(|metadata| sources.push(path, name.into(), &metadata)).map(|()| sources)
    }

    /// Lists all that is to be stored, in sorted order, leaving out the `archive` being written.
    pub fn gather(inputs: &Inputs, archive: Option<&Metadata>, trouble: &mut Trouble) -> Result<Self> {
        let roots = inputs.paths.iter().map(|path| (path.clone(), member_name(path.as_os_str().as_bytes()))).collect();
        let mut sources = Self { all: Vec::new(), import: inputs.import, keeps_going: inputs.keep_going, roots };
        if inputs.name.is_some() && !inputs.paths.iter().any(|path| is_stdio(path)) {
            return Err(Error::invalid("--name names standard input, so it needs - among the paths"));
        }
        let stdin_name = inputs.name.as_deref().map_or(&b"stdin"[..], OsStrExt::as_bytes);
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
            push(path, if is_stdio(path) { stdin_name } else { path.as_os_str().as_bytes() }, &metadata);
            if !metadata.is_dir() || is_stdio(path) {
                continue;
            }
            for entry in walk::entries(path) {
                let described =
                    entry.and_then(|Entry { path, .. }| Ok((fs::symlink_metadata(&path).in_file(&path)?, path)));
                let Some((metadata, path)) = trouble.survive(inputs.keep_going, described)? else { continue };
                if !(metadata.is_file() || metadata.is_dir() || metadata.is_symlink()) {
                    warn(format_args!("{}: skipped, as it is not a file, folder or link", path.display()));
                } else if Some(identity(&metadata)) != archive {
                    push(&path, path.as_os_str().as_bytes(), &metadata);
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
        self.all.push(Source {
            path: path.into(),
            name,
            attributes,
            len: metadata.is_file().then_some(metadata.len()),
            staged: None,
        });
    }

    /// The names of all the members that they become, unless some will be found or made up on the way.
    pub fn member_names(&self) -> Option<HashSet<&[u8]>> {
        let names: HashSet<_> = self.all.iter().map(|source| &source.name[..]).collect();
        (!self.import && names.len() == self.all.len()).then_some(names)
    }

    /// Opens an `archive` to nobody who cannot read all that goes into it. A new archive of one file gets its access.
    pub fn restrict(&self, mut options: PackOptions, archive: Option<&Path>) -> PackOptions {
        if let [only] = &self.all[..]
            && only.len.is_some()
            && let Some(file) = files::open(&only.path).ok().filter(has_name)
            && let Ok(access) = Access::of(&file)
        {
            options = options.access(access.for_data());
        }
        self.readers(archive).into_iter().fold(options, PackOptions::readable_only_by)
    }

    /// Likewise for an archive that is written to a file which the shell has opened.
    pub fn restrict_stream(&self, out: &File, name: &Path) -> Result<()> {
        let readers = if out.metadata().in_file(name)?.is_file() { self.readers(None) } else { HashSet::new() };
        let refusal = |error| Error::from(error).context("more users could read it than can read the input");
        for readers in readers {
            if readers.restrict(out).map_err(refusal).in_file(name)? {
                warn(format_args!("{}: narrowed its permissions to those of the input", name.display()));
            }
        }
        Ok(())
    }

    /// Those of each file and folder, and of the folders above them that do not guard the `archive` too.
    fn readers(&self, archive: Option<&Path>) -> HashSet<Readers> {
        let stored = self.all.iter().filter(|source| source.len.is_some() || source.attributes.is_folder());
        let own = stored.filter_map(|source| match is_stdio(&source.path) {
            true => Readers::of(&files::open(&source.path).ok().filter(has_name)?).ok(),
            false => Readers::at(&source.path).ok(),
        });
        let shared = archive.and_then(|archive| {
            fs::canonicalize(archive).or_else(|_| fs::canonicalize(files::folder_of(archive))).ok()
        });
        let roots = self.roots.iter().filter(|(path, _)| !is_stdio(path) && (path.is_file() || path.is_dir()));
        let roots = Vec::from_iter(roots.filter_map(|(path, _)| fs::canonicalize(path).ok()));
        let above: HashSet<_> = roots.iter().flat_map(|path| path.ancestors().skip(1)).collect();
        let unshared = above.into_iter().filter(|folder| shared.as_ref().is_some_and(|own| !own.starts_with(folder)));
        own.chain(unshared.filter_map(|folder| Readers::at(folder).ok())).collect()
    }

    /// Reads the pipes among them into temporary archives beside `archive`, so that no lock is held while they wait.
    pub fn stage(&mut self, archive: &Path) -> Result<()> {
        for source in self.all.iter_mut().filter(|source| source.attributes.is_file() && source.len.is_none()) {
            let folder = files::folder_of(archive);
            let file = tempfile::tempfile_in(folder).or_else(|_| tempfile::tempfile()).in_file(archive)?;
            let (text, options) = (files::open(&source.path)?, PackOptions::new().level(1).index(false));
            archive::create_stream(&file, &options, |new| new.add("staged", text).in_file(shown(&source.path)))
                .in_file(archive)?;
            (source.staged, source.attributes) = (Some(Archive::salvage_file(file)?), Attributes::default());
        }
        Ok(())
    }
}

/// The permissions of a file with no name, such as a shell's here-document, say nothing of its text.
fn has_name(file: &File) -> bool {
    file.metadata().is_ok_and(|file| file.nlink() > 0)
}
