//! `flz repair`: saves what damage has spared.

use std::fs;
use std::path::PathBuf;

use crate::files::{self, identity};
use crate::messages::warn;
use crate::options::{Packing, archive_file};
use crate::progress::Progress;
use crate::trouble::Trouble;
use crate::{existing_output, read};
use flz::storage::Access;
use flz::{Error, InFile, Result};

/// Save all that is intact in a damaged archive, and report what is lost
#[derive(clap::Args)]
#[command(after_help = "The exit status is 0 if nothing was lost, and 2 if something was or may have been.

Example:
  flz repair -o saved.flz damaged.flz")]
pub(crate) struct Args {
    /// The new archive
    #[arg(short, long, value_name = "NEW", value_parser = archive_file())]
    output: PathBuf,
    /// Overwrite NEW if it exists
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    packing: Packing,
    /// The damaged archive, which is left as it is
    archive: PathBuf,
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    args.packing.check(Some(&args.archive))?;
    let archive = read::open_archive(&args.archive)?;
    let mut options = args.packing.options().overwrite(args.force);
    if let Ok(damaged) = files::metadata(&args.archive) {
        if fs::metadata(&args.output).is_ok_and(|new| identity(&new) == identity(&damaged)) {
            return Err(Error::invalid("the new archive must not replace the damaged one")).in_file(&args.output);
        }
        if damaged.is_file() {
            options = options.access(Access::of(&files::open(&args.archive)?).in_file(&args.archive)?.for_data());
        }
    }
    let progress = Progress::through("repairing", &archive);
    let losses = archive.repair_with(&args.output, &options, |bytes| progress.advance(bytes));
    drop(progress);
    let losses = losses.map_err(|error| existing_output::explain(error, existing_output::files([&*args.archive])))?;
    for name in archive.unread_names() {
        warn(format_args!("{}: {name} holds the bytes that were no part of the archive", args.output.display()));
    }
    if losses.is_empty() {
        for fault in archive.faults().iter().chain(&archive.mends()).filter(|fault| fault.is_mended()) {
            warn(format_args!("{fault}, but nothing is lost"));
        }
        return Ok(());
    }
    losses.iter().for_each(|loss| trouble.report(loss));
    warn(format_args!("{}: holds all that is intact", args.output.display()));
    Ok(())
}
