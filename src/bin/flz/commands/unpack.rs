//! `flz unpack`: restores members below one folder, and nowhere else.
//!
//! Nothing is written through a symbolic link, whether the archive made it or it was there before:
//! each folder on the way is checked to be a real one, and a file takes its name by a rename.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, utimensat};

use crate::files::{self, shown};
use crate::messages::write_error;
use crate::options::Threads;
use crate::preallocate::Preallocator;
use crate::progress::Progress;
use crate::read::Whole;
use crate::trouble::Trouble;
use crate::{existing_output, names, read};
use flz::InFile;
use flz::archive::{self, Arrival, Attributes, Decoded, Member};
use flz::input::Origin;
use flz::storage::NewFile;
use flz::{Error, ErrorKind, Result, limits};

/// Owners are not restored, so a file must not come to run with the rights of whoever unpacks it.
const SET_ID_BITS: u32 = 0o6000;

/// Restore the members of an archive, with their modes and times
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz unpack big.log.flz                  into the current folder
  flz unpack -C out src.flz src/main.rs   one member, below out")]
pub(crate) struct Args {
    /// Unpack into this folder, which is made if it is missing
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Option<PathBuf>,
    /// Overwrite files that exist
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    threads: Threads,
    /// The archive, or - for standard input
    archive: PathBuf,
    /// Members, or folders with all that is in them [default: everything]
    #[arg(value_name = "MEMBER")]
    members: Vec<OsString>,
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    let mut whole = read::open_or_stream(&args.archive, trouble)?;
    let (archive, source) = match &mut whole {
        Whole::Open(archive) => (Some(&*archive), None),
        Whole::Arriving(source) => (None, Some(source)),
    };
    let selected = archive.map(|archive| names::select(archive, &args.members)).transpose()?;
    let root = args.directory.clone().unwrap_or_default();
    fs::create_dir_all(&root).in_file(&root)?;
    let mut tree = Tree {
        root: root.clone(),
        force: args.force,
        real_folders: HashSet::new(),
        made: HashSet::new(),
        folders: Vec::new(),
    };
    let progress = Progress::new(
        "unpacking",
        selected.as_ref().map(|all| all.iter().map(Member::size).fold(0, u64::saturating_add)),
    );
    let mut report = |error: Error| {
        let name = error.path().and_then(|path| path.strip_prefix(&root).ok());
        let member = archive.zip(name).and_then(|(archive, name)| archive.member(name.as_os_str().as_bytes()));
        let error = existing_output::explain(error, member.map(|member| [Origin::Member(member)]));
        progress.aside(|| trouble.report(error.in_file(shown(&args.archive))))
    };
    let mut current = None;
    let mut take = |step: UnpackStep<'_>| -> Result<()> {
        match step {
            UnpackStep::Begin(name, attributes, size) => {
                current = tree.begin(name, attributes, size).map_err(&mut report).ok().flatten()
            }
            UnpackStep::Text(text) => {
                progress.advance(text.len() as u64);
                current.iter_mut().try_for_each(|member| member.write(text))?;
            }
            UnpackStep::Damage(damage) => {
                // What a server failed to send is not lost, so a part of it is not worth keeping.
                let may_come_later = files::url(&args.archive).is_some() && damage.kind() != ErrorKind::Damaged;
                current.take_if(|member| {
                    damage.lost().is_some() && (may_come_later || matches!(member.content, Content::Link(_)))
                });
                report(damage);
            }
            UnpackStep::End => {
                current.take().map_or(Ok(()), |member| member.finish(args.force)).unwrap_or_else(&mut report)
            }
        }
        Ok(())
    };
    let unpacked = match (archive.zip(selected), source) {
        (Some((archive, selected)), _) => {
            archive.decode(selected.into_iter().map(|member| (member, 0..u64::MAX)), args.threads.count, |decoded| {
                match decoded {
                    Decoded::Begin(member) => {
                        take(UnpackStep::Begin(member.name(), member.attributes(), member.size()))
                    }
                    Decoded::Text(text) => take(UnpackStep::Text(text)),
                    Decoded::Damage(damage) => take(UnpackStep::Damage(damage)),
                    Decoded::End => take(UnpackStep::End),
                    _ => Ok(()),
                }
            })
        }
        (None, source) => {
            source.map_or(Ok(()), |source| read_arriving(source, args, &mut take).in_file(shown(&args.archive)))
        }
    };
    // Last and deepest first, since filling a folder changes its time and may need its permissions.
    tree.folders.sort_by(|(a, _), (b, _)| b.cmp(a));
    for (path, attributes) in tree.folders.iter().filter(|(path, _)| args.force || tree.made.contains(path)) {
        File::open(path).and_then(|folder| restore(&folder, attributes)).in_file(path).unwrap_or_else(&mut report);
    }
    unpacked
}

enum UnpackStep<'a> {
    /// With the size, or 0 if that is not known.
    Begin(&'a [u8], Attributes, u64),
    Text(&'a [u8]),
    Damage(Error),
    End,
}

fn read_arriving(
    source: &mut dyn io::Read,
    args: &Args,
    take: &mut dyn FnMut(UnpackStep<'_>) -> Result<()>,
) -> Result<()> {
    let mut selector = names::NameSelector::new(&args.members);
    archive::read_stream(source, args.threads.count, |arrival| {
        match arrival {
            Arrival::Begin { name, attributes, .. } if selector.selects(name) => {
                take(UnpackStep::Begin(name, attributes, 0))?
            }
            Arrival::Text(text) => take(UnpackStep::Text(text))?,
            Arrival::Damage(damage) => take(UnpackStep::Damage(damage))?,
            Arrival::End => take(UnpackStep::End)?,
            _ => {}
        }
        Ok(std::ops::ControlFlow::Continue(()))
    })?;
    selector.finish()
}

struct Tree {
    root: PathBuf,
    force: bool,
    /// Seen to be folders and not links. Nothing here replaces a folder, so they stay so.
    real_folders: HashSet<PathBuf>,
    made: HashSet<PathBuf>,
    folders: Vec<(PathBuf, Attributes)>,
}

/// A file or link that is being received.
struct Arriving {
    path: PathBuf,
    attributes: Attributes,
    content: Content,
}

enum Content {
    File(NewFile, Preallocator),
    Link(Vec<u8>),
}

impl Tree {
    fn begin(&mut self, name: &[u8], attributes: Attributes, size: u64) -> Result<Option<Arriving>> {
        let name = Path::new(OsStr::from_bytes(name));
        let is_inside = name.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        if !is_inside || name.file_name().is_none() {
            return Err(Error::invalid(format_args!(
                "{}: skipped, as the name leads outside the folder",
                name.display()
            )));
        }
        let mut path = self.root.clone();
        for (depth, part) in name.components().filter(|part| *part != Component::CurDir).enumerate() {
            if depth > 0 {
                self.enter(&path).map_err(|error| error.context(format_args!("skipped {}", name.display())))?;
            }
            path.push(part);
        }
        let content = match attributes {
            _ if attributes.is_folder() => {
                self.enter(&path)?;
                self.folders.push((path, attributes));
                return Ok(None);
            }
            _ if attributes.is_link() => Content::Link(Vec::new()),
            _ => Content::File(NewFile::create(&path, self.force, 0o600)?, Preallocator::expecting(size)),
        };
        Ok(Some(Arriving { path, attributes, content }))
    }

    /// Makes sure that `path`, whose parent is a real folder, is one too.
    fn enter(&mut self, path: &Path) -> Result<()> {
        if self.real_folders.contains(path) {
            return Ok(());
        }
        match fs::create_dir(path) {
            Ok(()) => drop(self.made.insert(path.into())),
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error).in_file(path),
            Err(_) if fs::symlink_metadata(path).in_file(path)?.is_dir() => {}
            Err(_) => return Err(Error::invalid("a link or a file is in the place of this folder").in_file(path)),
        }
        self.real_folders.insert(path.into());
        Ok(())
    }
}

impl Arriving {
    fn write(&mut self, text: &[u8]) -> Result<()> {
        match &mut self.content {
            Content::File(new, room) => {
                room.reserve(new.file(), text.len());
                new.file().write_all(text).map_err(write_error).in_file(&self.path)
            }
            Content::Link(target) => {
                target.write_all(&text[..text.len().min(limits::NAME_BYTES + 1 - target.len())]).in_file(&self.path)
            }
        }
    }

    fn finish(self, force: bool) -> Result<()> {
        let Self { path, attributes, content } = self;
        match content {
            Content::File(new, _) => {
                restore(new.file(), &Attributes::file(attributes.mode() & !SET_ID_BITS, attributes.modified()))
                    .in_file(&path)?;
                new.rename()
            }
            Content::Link(target) if target.len() > limits::NAME_BYTES => {
                Err(Error::limit("the link's target is too long").in_file(path))
            }
            Content::Link(target) => {
                let link = || symlink(OsStr::from_bytes(&target), &path).in_file(&path);
                match link() {
                    Err(error) if force && error.kind() == ErrorKind::Io(io::ErrorKind::AlreadyExists) => {
                        fs::remove_file(&path).in_file(&path).and_then(|()| link())
                    }
                    linked => linked,
                }?;
                set_link_time(&path, &attributes).in_file(&path)
            }
        }
    }
}

fn restore(file: &File, attributes: &Attributes) -> io::Result<()> {
    file.set_modified(attributes.modified())?;
    file.set_permissions(Permissions::from_mode(attributes.mode()))
}

/// The standard library can only set the time of what a link points to.
fn set_link_time(path: &Path, attributes: &Attributes) -> io::Result<()> {
    const SECOND: i128 = 1_000_000_000;
    let since_1970 = attributes.modified().duration_since(SystemTime::UNIX_EPOCH);
    let time =
        since_1970.map_or_else(|before| -(before.duration().as_nanos() as i128), |after| after.as_nanos() as i128);
    let (seconds, nanoseconds) = (time.div_euclid(SECOND), time.rem_euclid(SECOND));
    let time = Timespec { tv_sec: seconds as _, tv_nsec: nanoseconds as _ };
    Ok(utimensat(CWD, path, &Timestamps { last_access: time, last_modification: time }, AtFlags::SYMLINK_NOFOLLOW)?)
}
