//! `flz compact`: rewrites an archive.

use std::cell::OnceCell;
use std::path::PathBuf;

use crate::messages::warn;
use crate::options::{Packing, archive_file};
use crate::progress::Progress;
use flz::Result;
use flz::archive::{Archive, Writer};

/// Rewrite an archive as a fresh pack, without dead space
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz compact logs.flz
  flz compact -9 logs.flz")]
pub(crate) struct Args {
    #[command(flatten)]
    packing: Packing,
    /// The archive
    #[arg(value_parser = archive_file())]
    archive: PathBuf,
}

pub(super) fn run(args: &Args) -> Result<()> {
    args.packing.check(Some(&args.archive))?;
    let progress = OnceCell::new();
    let look = |archive: &Archive| {
        archive.faults().iter().for_each(warn);
        progress.get_or_init(|| Progress::through("compacting", archive));
    };
    Writer::open_existing(&args.archive, &args.packing.options())?.compact_with(look, |bytes| {
        if let Some(progress) = progress.get() {
            progress.advance(bytes);
        }
    })
}
