//! The `flz` program: arguments in, library calls, exit status out.

mod database;
mod grep;
mod heap;
mod manual;
mod study;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::{Error, ErrorKind};

/// The exit status for any error. 1 is grep's "no match".
const TROUBLE: u8 = 2;

/// Stores text as fixed-length Lempel-Ziv codewords and searches it without decompressing.
#[derive(Parser)]
#[command(name = "flz", version)]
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
pub fn main() -> ExitCode {
    // SAFETY: no other thread runs yet, and the default action needs no handler.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
    }
    let command = grep::Args::of_process().map_or_else(|| Cli::parse().command, Command::Grep);
    let outcome = match command {
        Command::Grep(args) => {
            heap::use_huge_pages();
            grep::run(args)
        }
        Command::Database(command) => database::run(command),
        Command::Study(command) => study::run(command),
        Command::Manual(command) => manual::run(command),
    };
    outcome.unwrap_or_else(|error| {
        if error.kind() != ErrorKind::Io(io::ErrorKind::BrokenPipe) {
            warn(&error);
        }
        ExitCode::from(TROUBLE)
    })
}

/// Prints `flz: message` on standard error.
fn warn(message: impl std::fmt::Display) {
    // With standard error gone there is nobody left to tell.
    let _ = io::stderr().write_all(format!("flz: {message}\n").as_bytes());
}

/// A failure to write standard output.
fn write_error(error: io::Error) -> Error {
    Error::from(error).context("write error")
}
