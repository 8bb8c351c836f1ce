//! `flz remove`: drops members by name, by path or by age, in one atomic change.

use std::collections::HashSet;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use crate::files;
use crate::messages::warn;
use crate::options::archive_file;
use crate::{names, read};
use flz::Result;
use flz::archive::{Archive, Member, PackOptions, Writer};
use flz::glob::Globs;
use flz::time::parse_duration;

/// Drop members from an archive
#[derive(clap::Args)]
#[command(after_help = "A member has to meet all that is given.

Examples:
  flz remove logs.flz old.log 2024/
  flz remove --glob '*.log' --older-than 30d --dry-run logs.flz")]
pub(crate) struct Args {
    /// The members whose path matches, as for grep; folders that are left empty go too
    #[arg(short, long, value_name = "GLOB")]
    glob: Vec<OsString>,
    /// The members that last changed longer ago than this, such as 12h or 30d; likewise
    #[arg(long, value_name = "AGE", value_parser = parse_duration)]
    older_than: Option<Duration>,
    /// Only print the names of those that would go
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Do not copy the file without the text, but leave that to `flz compact`
    #[arg(long)]
    no_purge: bool,
    /// The archive
    #[arg(value_parser = archive_file())]
    archive: PathBuf,
    /// Members, or folders with all that is in them
    #[arg(required_unless_present_any = ["glob", "older_than"], value_name = "MEMBER")]
    members: Vec<OsString>,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let mut globs = Globs::default();
    args.glob.iter().try_for_each(|glob| globs.add_path(glob.as_bytes()))?;
    if args.dry_run {
        let names = choose(args, &globs, &Archive::open(&args.archive)?)?;
        return files::print(names.iter().flat_map(|name| [name, &b"\n"[..]]).collect::<Vec<_>>().concat());
    }
    let look = |archive: &Archive| read::mention_faults(archive).and_then(|()| choose(args, &globs, archive));
    Writer::open_existing(&args.archive, &PackOptions::new().purge(!args.no_purge))?
        .commit_knowing(look, |names, change| names.iter().try_for_each(|name| change.remove(name)))
}

fn choose(args: &Args, globs: &Globs, archive: &Archive) -> Result<Vec<Vec<u8>>> {
    let named = names::select(archive, &args.members)?;
    if globs.is_empty() && args.older_than.is_none() {
        return Ok(named.iter().map(|member| member.name().into()).collect());
    }
    let is_admitted = |member: &Member| !member.attributes().is_folder() && globs.admits_member(member.name(), None);
    if !globs.is_empty() && !named.iter().any(is_admitted) {
        warn(format_args!("{}: no member matches --glob; 'DIR/**' means all in a folder", args.archive.display()));
    }
    let now = SystemTime::now();
    let is_chosen = |member: &&Member| {
        is_admitted(member)
            && args.older_than.is_none_or(|age| now.duration_since(member.modified()).is_ok_and(|own| own > age))
    };
    let mut gone: HashSet<_> = named.iter().filter(is_chosen).map(Member::name).collect();
    let mut emptied: HashSet<_> = gone.iter().flat_map(|name| folders_of(name)).collect();
    let staying = archive.members().filter(|member| {
        !(gone.contains(member.name()) || member.attributes().is_folder() && emptied.contains(member.name()))
    });
    staying
        .collect::<Vec<_>>()
        .iter()
        .flat_map(|member| folders_of(member.name()))
        .for_each(|folder| _ = emptied.remove(folder));
    gone.extend(
        archive
            .members()
            .filter(|member| member.attributes().is_folder() && emptied.contains(member.name()))
            .map(|it| it.name()),
    );
    Ok(archive.members().map(|member| member.name()).filter(|name| gone.contains(name)).map(Vec::from).collect())
}

fn folders_of(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    memchr::memchr_iter(b'/', name).map(|end| &name[..end])
}
