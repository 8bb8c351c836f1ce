//! `flz add`: adds and replaces members, in one atomic change.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use crate::files::is_stdio;
use crate::messages::warn;
use crate::options::{Packing, archive_file};
use crate::read;
use crate::store::history::History;
use crate::store::sources::{Inputs, Sources};
use crate::store::{Manner, store};
use crate::trouble::Trouble;
use flz::archive::{self, Archive, Transaction, Writer};
use flz::{Error, ErrorKind, Result};

/// Add files and folders to an archive, replacing members of the same name
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz add logs.flz today.log
  flz add -u logs.flz /var/log/app
  flz add --import logs.flz rotated/*.gz")]
pub(crate) struct Args {
    /// Skip the files whose size and time equal their member's, and keep old text that no member would hold any more as
    /// NAME~TIME
    #[arg(short, long)]
    update: bool,
    /// With -u, drop that old text
    #[arg(long, requires = "update")]
    replace: bool,
    /// With -u, also remove the members under the named folders whose files are gone
    #[arg(long, requires = "update")]
    delete: bool,
    /// Say nothing when members are replaced, kept or removed
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    packing: Packing,
    /// The archive, which is made if it is missing
    #[arg(value_parser = archive_file())]
    archive: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    args.packing.check(Some(&args.archive))?;
    if args.delete && args.inputs.paths.iter().all(|path| is_stdio(path) || path.exists() && !path.is_dir()) {
        return Err(Error::invalid("--delete removes the members under the named folders, and no folder is named"));
    }
    let existing = fs::metadata(&args.archive).ok();
    let mut sources = Sources::gather(&args.inputs, existing.as_ref(), trouble)?;
    sources.stage(&args.archive)?;
    let options = sources.restrict(args.packing.options(), Some(&args.archive)).purge(args.delete);
    let keeps_history = args.update && !args.replace;
    let manner = Manner { existing: None, skips_unchanged: args.update, keeps_history, is_quiet: args.quiet };
    if existing.is_none() {
        // So a first `add` that fails leaves nothing. Another writer may get there sooner.
        match archive::create(&args.archive, &options, |new| store(&sources, manner, new, trouble).map(drop)) {
            Err(error) if error.kind() == ErrorKind::Io(std::io::ErrorKind::AlreadyExists) => {}
            created => return created,
        }
    }
    let (mut notices, mut is_wasteful) = (Vec::new(), false);
    let look = |archive: &Archive| read::mention_faults(archive).map(|()| archive.clone());
    let fill = |old: Archive, change: &mut Transaction<'_>| {
        let stored = store(&sources, Manner { existing: Some(&old), ..manner }, change, trouble)?;
        let mut history = History::new(&old, &sources, &stored);
        if keeps_history {
            let moved_bytes = history.keep_old_texts(change, &mut notices)?;
            is_wasteful = moved_bytes >= old.members().map(|member| member.size()).sum::<u64>().div_ceil(4).max(1);
        }
        if args.delete && trouble.seen {
            notices.push("no member was removed, as some files could not be read".into());
        } else if args.delete {
            let count = history.remove_gone(change)?;
            notices.extend((count > 0).then(|| format!("removed the members whose files are gone: {count}")));
        }
        Ok(())
    };
    let mut writer = Writer::open(&args.archive, &options)?;
    let committed = match sources.member_names().filter(|_| !keeps_history && !args.delete) {
        Some(names) => writer.commit_to(names, look, fill),
        None => writer.commit_knowing(look, fill),
    };
    writer.take_notices().iter().for_each(warn);
    committed?;
    for notice in notices.iter().filter(|_| !args.quiet) {
        warn(format_args!("{}: {notice}", args.archive.display()));
    }
    // Renamed files were stored anew. Their old copies cost only space, so a failure to drop them is no error.
    if is_wasteful && existing.is_some_and(|archive| archive.nlink() == 1) {
        let _ = writer.purge();
    }
    Ok(())
}
