//! The `flz` program: arguments in, library calls, exit status out.

mod database;
mod files;
mod glob;
mod grep;
mod heap;
mod manual;
mod messages;
mod print;
mod study;
mod times;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use flz::{Error, ErrorKind, Result};

use crate::messages::{TROUBLE, warn, write_error};

/// Stores text as fixed-length Lempel-Ziv codewords and searches it without decompressing.
#[derive(Parser)]
#[command(name = "flz", version, args_override_self = true)]
#[command(after_help = "`flz COMMAND --help` describes a command.

Examples:
  flz pack big.log
  flz grep -n -E 'ERROR .*timeout' big.log.flz
  flz cat --lines 1000-1005 big.log.flz
  flz unpack -C restored big.log.flz")]
struct Cli {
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
fn main() -> ExitCode {
    // SAFETY: no other thread runs yet, and the default action needs no handler.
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
        Command::Manual(command) => manual::run(command, Cli::command()),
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
