//! The `flz` program: arguments in, library calls, exit status out.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::{database, grep, heap, manual, study};
use flz::{Error, ErrorKind, Result};

/// The exit status for any error. 1 is grep's "no match".
pub(crate) const TROUBLE: u8 = 2;

pub(crate) const VERSION: &str = concat!("flz ", env!("CARGO_PKG_VERSION"));

/// Stores text as fixed-length Lempel-Ziv codewords and searches it without decompressing.
#[derive(Parser)]
#[command(name = "flz", version, args_override_self = true)]
#[command(after_help = "`flz COMMAND --help` describes a command.

Examples:
  flz pack big.log
  flz grep -n -E 'ERROR .*timeout' big.log.flz
  flz cat --lines 1000-1005 big.log.flz
  flz unpack -C restored big.log.flz")]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Grep(grep::Args),
    #[command(flatten)]
    Database(database::Command),
    #[command(flatten)]
    Study(study::Command),
    #[command(flatten)]
    Manual(manual::Command),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    // SAFETY: no other thread runs yet, and the default action needs no handler.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
    }
    let command = match grep::Args::of_process() {
        Some(args) => Ok(Command::Grep(args)),
        None => Cli::try_parse().map(|cli| cli.command),
    };
    command.map_or_else(answer_for_clap, run).unwrap_or_else(|error| {
        if error.kind() != ErrorKind::Io(io::ErrorKind::BrokenPipe) {
            warn(&error);
        }
        ExitCode::from(TROUBLE)
    })
}

fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Grep(args) => {
            heap::use_huge_pages();
            grep::run(args)
        }
        Command::Database(command) => database::run(command),
        Command::Study(command) => study::run(command),
        Command::Manual(command) => manual::run(command),
    }
}

/// Prints the help or the version, or turns a misuse into an error like any other.
fn answer_for_clap(stop: clap::Error) -> Result<ExitCode> {
    if let Some(misuse) = stop.to_string().strip_prefix("error: ") {
        return Err(Error::invalid(misuse.trim_end()));
    }
    stop.print().map_err(write_error)?;
    Ok(if stop.use_stderr() { ExitCode::from(TROUBLE) } else { ExitCode::SUCCESS })
}

/// Prints `flz: message` on standard error.
pub(crate) fn warn(message: impl std::fmt::Display) {
    // With standard error gone there is nobody left to tell.
    let _ = io::stderr().write_all(format!("flz: {message}\n").as_bytes());
}

/// A failure to write standard output.
pub(crate) fn write_error(error: io::Error) -> Error {
    Error::from(error).context("write error")
}
