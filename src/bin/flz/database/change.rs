//! `flz add` and `flz compact`: each one atomic change to an archive.

use std::cell::OnceCell;
use std::fs;
use std::path::PathBuf;

use super::options::{Packing, archive_file};
use super::progress::Progress;
use super::sources::{Inputs, Sources};
use super::store::{Manner, store};
use super::trouble::Trouble;
use crate::messages::warn;
use flz::archive::{self, Archive, Transaction, Writer};
use flz::{ErrorKind, Result};

/// Add files and folders to an archive, replacing members of the same name
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz add logs.flz today.log
  flz add -u logs.flz /var/log/app
  flz add --import logs.flz rotated/*.gz")]
pub(crate) struct AddArgs {
    /// Skip the files whose size and time equal their member's
    #[arg(short, long)]
    update: bool,
    /// Say nothing when a member is replaced with other text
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

/// Rewrite an archive as a fresh pack, without dead space
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz compact logs.flz
  flz compact -9 logs.flz")]
pub(crate) struct CompactArgs {
    #[command(flatten)]
    packing: Packing,
    /// The archive
    #[arg(value_parser = archive_file())]
    archive: PathBuf,
}

fn mention_stray(archive: &Archive) {
    if archive.stray_commit().is_some() {
        let name = archive.name().unwrap_or("".as_ref()).display();
        warn(format_args!(
            "{name}: dropping what lies past the end that its header knows of, as after a crash or `rsync --append`"
        ));
    }
}

/// Tells of damage that a writer works around or drops, which would otherwise go unseen.
pub(super) fn mention_faults(archive: &Archive) -> Result<()> {
    mention_stray(archive);
    if !archive.faults().is_empty() && archive.faults().iter().all(flz::Error::is_mended) {
        let losses: Vec<_> = archive.verify().into_iter().filter(|damage| damage.lost().is_some()).collect();
        let comfort = if losses.is_empty() { ", but nothing is lost" } else { "" };
        archive.faults().iter().chain(&losses).for_each(|fault| warn(format_args!("{fault}{comfort}")));
    }
    Ok(())
}

pub(super) fn add(args: &AddArgs, trouble: &mut Trouble) -> Result<()> {
    let existing = fs::metadata(&args.archive).ok();
    let mut sources = Sources::gather(&args.inputs, existing.as_ref(), trouble)?;
    sources.stage(&args.archive)?;
    let options = sources.restrict(args.packing.options());
    let manner = Manner { existing: None, skips_unchanged: args.update, is_quiet: args.quiet };
    if existing.is_none() {
        // So a first `add` that fails leaves nothing. Another writer may get there sooner.
        match archive::create(&args.archive, &options, |new| store(&sources, manner, new, trouble)) {
            Err(error) if error.kind() == ErrorKind::Io(std::io::ErrorKind::AlreadyExists) => {}
            created => return created,
        }
    }
    let look = |archive: &Archive| mention_faults(archive).map(|()| archive.clone());
    let fill =
        |old, change: &mut Transaction<'_>| store(&sources, Manner { existing: Some(&old), ..manner }, change, trouble);
    let mut writer = Writer::open(&args.archive, &options)?;
    match sources.member_names() {
        Some(names) => writer.commit_to(names, look, fill),
        None => writer.commit_knowing(look, fill),
    }
}

pub(super) fn compact(args: &CompactArgs) -> Result<()> {
    let progress = OnceCell::new();
    let look = |archive: &Archive| {
        archive.faults().iter().for_each(warn);
        mention_stray(archive);
        progress.get_or_init(|| Progress::through("compacting", archive));
    };
    Writer::open_existing(&args.archive, &args.packing.options())?
        .compact_with(look, |bytes| progress.get().into_iter().for_each(|progress| progress.advance(bytes)))
}
