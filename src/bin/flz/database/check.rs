//! `flz verify` and `flz repair`: finding damage, and saving what it spares.

use std::fs;
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::options::{Packing, Threads, archive_file};
use super::pack;
use super::progress::Progress;
use super::reading::{self, Next, Step};
use super::trouble::Trouble;
use crate::files::{self, identity, shown};
use crate::messages::{warn, write_error};
use flz::InFile;
use flz::input::Unwrap;
use flz::storage::Access;
use flz::{Error, Result};

/// Check every byte, and name the members and lines that damage touches
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz verify logs.flz
  flz verify -q backups/*.flz backups/*.gz")]
pub(crate) struct VerifyArgs {
    /// Say nothing about sound files
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    threads: Threads,
    /// Archives or compressed files, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// Save all that is intact in a damaged archive, and report what is lost
#[derive(clap::Args)]
#[command(after_help = "The exit status is 0 if nothing was lost, and 2 if something was or may have been.

Example:
  flz repair -o saved.flz damaged.flz")]
pub(crate) struct RepairArgs {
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

pub(super) fn not_packed() -> Error {
    Error::invalid("not an flz archive or a compressed file")
}

pub(super) fn verify(args: &VerifyArgs, trouble: &mut Trouble) -> Result<()> {
    let mut out = reading::stdout()?;
    for path in &args.files {
        let mut found = Trouble::default();
        verify_file(path, args.threads.count, &mut found).unwrap_or_else(|error| found.report(error));
        trouble.seen |= found.seen;
        if !found.seen && !args.quiet {
            writeln!(out, "{}: ok", shown(path).display()).and_then(|()| out.flush()).map_err(write_error)?;
        }
    }
    Ok(())
}

pub(super) fn verify_file(path: &Path, threads: usize, trouble: &mut Trouble) -> Result<()> {
    reading::read(path, &Unwrap::new().streams(true), trouble, |step, trouble| {
        match step {
            Step::Archive(archive, _) => {
                let progress = Progress::through("verifying", archive);
                let damage = archive.verify_with(threads, |bytes| progress.advance(bytes));
                drop(progress);
                damage.into_iter().for_each(|error| trouble.report(error.in_file(shown(path))));
                archive.stray_commit().into_iter().for_each(|notice| warn(notice.in_file(shown(path))));
            }
            Step::Begin { is_wrapped: false, .. } => return Err(not_packed().in_file(shown(path))),
            _ => {}
        }
        Ok(Next::More)
    })
}

pub(super) fn repair(args: &RepairArgs, trouble: &mut Trouble) -> Result<()> {
    let archive = reading::open_archive(&args.archive)?;
    let mut options = args.packing.options().overwrite(args.force);
    if let Ok(damaged) = files::metadata(&args.archive) {
        if fs::metadata(&args.output).is_ok_and(|new| identity(&new) == identity(&damaged)) {
            return Err(Error::invalid("the new archive must not replace the damaged one")).in_file(&args.output);
        }
        options = options.mode(0o666 & damaged.mode() | 0o600);
        if damaged.is_file() {
            options = options.access(Access::of(&files::open(&args.archive)?).in_file(&args.archive)?.for_data());
        }
    }
    let progress = Progress::through("repairing", &archive);
    let losses = archive.repair_with(&args.output, &options, |bytes| progress.advance(bytes));
    drop(progress);
    let losses = losses.map_err(pack::suggest_force)?;
    if losses.is_empty() {
        archive
            .faults()
            .iter()
            .filter(|fault| fault.is_mended())
            .for_each(|fault| warn(format_args!("{fault}, but nothing is lost")));
        return Ok(());
    }
    losses.iter().for_each(|loss| trouble.report(loss));
    warn(format_args!("{}: holds all that is intact", args.output.display()));
    Ok(())
}
