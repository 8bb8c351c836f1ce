//! `flz add`, `flz remove` and `flz compact`: each one atomic change to an archive.

use std::cell::OnceCell;
use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;

use super::names;
use super::options::{Packing, archive_file};
use super::progress::Progress;
use super::sources::{Inputs, Sources};
use crate::messages::warn;
use flz::archive::{Archive, PackOptions, Writer};
use flz::{Error, Result};

/// Add files and folders to an archive, replacing members of the same name
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz add logs.flz today.log
  flz add --import logs.flz rotated/*.gz")]
pub(crate) struct AddArgs {
    #[command(flatten)]
    packing: Packing,
    /// The archive, which is made if it is missing
    #[arg(value_parser = archive_file())]
    archive: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
}

/// Drop members from an archive
#[derive(clap::Args)]
#[command(after_help = "Their bytes stay in the file until `flz compact`.

Example:
  flz remove logs.flz old.log 2024/")]
pub(crate) struct RemoveArgs {
    /// The archive
    #[arg(value_parser = archive_file())]
    archive: PathBuf,
    /// Members, or folders with all that is in them
    #[arg(required = true, value_name = "MEMBER")]
    members: Vec<OsString>,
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

/// Tells of damage that a writer works around, which would otherwise be mended unseen.
pub(super) fn mention_faults(archive: &Archive) {
    mention(archive.faults());
}

pub(super) fn mention(faults: &[Error]) {
    faults
        .iter()
        .filter(|fault| fault.is_mended())
        .for_each(|fault| warn(format_args!("{fault}, but nothing is lost")));
}

pub(super) fn add(args: &AddArgs) -> Result<()> {
    let sources = Sources::gather(&args.inputs, fs::metadata(&args.archive).ok().as_ref())?;
    let options = args.packing.options().mode(sources.archive_mode());
    let look = |archive: &Archive| {
        mention_faults(archive);
        Ok(())
    };
    Writer::open(&args.archive, &options)?.commit_knowing(look, |(), change| sources.store(change))
}

pub(super) fn remove(args: &RemoveArgs) -> Result<()> {
    let select = |archive: &Archive| {
        mention_faults(archive);
        let selected = names::select(archive, &args.members)?;
        Ok(selected.into_iter().map(|member| member.name().to_vec()).collect::<Vec<_>>())
    };
    Writer::open_existing(&args.archive, &PackOptions::new())?
        .commit_knowing(select, |names, change| names.iter().try_for_each(|name| change.remove(name)))
}

pub(super) fn compact(args: &CompactArgs) -> Result<()> {
    let progress = OnceCell::new();
    let look = |archive: &Archive| {
        mention_faults(archive);
        progress.get_or_init(|| Progress::through("compacting", archive));
    };
    Writer::open_existing(&args.archive, &args.packing.options())?
        .compact_with(look, |bytes| progress.get().into_iter().for_each(|progress| progress.advance(bytes)))
}
