//! `flz verify`: finds damage.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::files::{self, shown};
use crate::many_files::{self, SMALL_BYTES};
use crate::messages::{warn, write_error};
use crate::options::Threads;
use crate::progress::Progress;
use crate::read::{self, Beginning, Next, Step};
use crate::trouble::Trouble;
use flz::Result;
use flz::input::Unwrap;

/// Check every byte, and name the members and lines that damage touches
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz verify logs.flz
  flz verify -qr backups")]
pub(crate) struct Args {
    /// Say nothing about sound files
    #[arg(short, long)]
    quiet: bool,
    /// Check the archives and compressed files in folders, and pass over plain files
    #[arg(short, long)]
    recursive: bool,
    #[command(flatten)]
    threads: Threads,
    /// Archives or compressed files, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    let (mut out, mut paths, mut has_checked) = (read::stdout()?, Vec::new(), false);
    for operand in &args.files {
        match args.recursive && !files::is_stdio(operand) && operand.is_dir() {
            true => paths.extend(files::walk(operand).into_iter().map(|path| (path, true))),
            false => paths.push((Ok(operand.clone()), false)),
        }
    }
    let check = |(path, is_walked): &(Result<PathBuf>, bool), threads| -> Result<_> {
        let (path, mut found) = (path.clone()?, Trouble::default());
        let is_packed = verify_file(&path, threads, &mut found)?;
        if !is_packed && (!is_walked || path.extension().is_some_and(|suffix| suffix == "flz")) {
            found.report(read::not_packed().in_file(shown(&path)));
        }
        Ok((path, is_packed, found))
    };
    let is_small = |path: &Result<PathBuf>| path.as_ref().is_ok_and(|path| many_files::is_small(path, SMALL_BYTES));
    many_files::each(
        &paths,
        args.threads.count,
        |file| is_small(&file.0).then(|| check(file, 1)),
        |file, ahead| {
            let checked = many_files::told(ahead).unwrap_or_else(|| check(file, args.threads.count));
            let Some((path, is_packed, found)) = trouble.survive(true, checked)? else { return Ok(()) };
            trouble.seen |= found.seen;
            has_checked |= is_packed;
            if is_packed && !found.seen && !args.quiet {
                writeln!(out, "{}: ok", shown(&path).display()).and_then(|()| out.flush()).map_err(write_error)?;
            }
            Ok(())
        },
    )?;
    if !has_checked && !trouble.seen && !args.quiet {
        warn("found no archive or compressed file to check");
    }
    Ok(())
}

/// Returns false for a plain file, which has nothing to check.
pub(super) fn verify_file(path: &Path, threads: usize, trouble: &mut Trouble) -> Result<bool> {
    let mut is_packed = true;
    let checked = read::read(path, &Unwrap::new().streams(true), trouble, |step, trouble| {
        match step {
            Step::Archive(archive, _) => {
                let progress = Progress::through("verifying", archive);
                let damage = archive.verify_with(threads, |bytes| progress.advance(bytes));
                drop(progress);
                damage.into_iter().for_each(|error| trouble.report(error.in_file(shown(path))));
            }
            Step::Begin(Beginning { is_wrapped: false, .. }) => is_packed = false,
            _ => {}
        }
        Ok(if is_packed { Next::More } else { Next::Nothing })
    });
    trouble.survive(true, checked).map(|_| is_packed)
}
