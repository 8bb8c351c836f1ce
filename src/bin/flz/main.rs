//! The `flz` program: arguments in, library calls, exit status out.

mod commands;
mod existing_output;
mod files;
mod heap;
mod lists;
mod many_files;
mod messages;
mod names;
mod options;
mod preallocate;
mod progress;
mod read;
mod signals;
mod store;
mod times;
mod trouble;
mod upload;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use clap::error::ContextKind;
use clap::{CommandFactory, Parser, Subcommand};

use flz::{Error, ErrorKind, Result};

use crate::commands::{grep, manual, study};
use crate::messages::{TROUBLE, warn, write_error};

/// Stores text as fixed-length Lempel-Ziv codewords and searches it without decompressing.
#[derive(Parser)]
#[command(name = "flz", version, args_override_self = true)]
#[command(override_usage = "flz COMMAND [OPTIONS] ...\n       flz [-d] [-c] [-t] [-l] [--rm] [OPTIONS] [FILE]...")]
#[command(
    after_help = "`flz COMMAND --help` describes a command. With none, flz is used as gzip is: see `flz -d --help`.

Examples:
  flz pack big.log
  flz grep -n -E 'ERROR .*timeout' big.log.flz
  flz cat --lines 1000-1005 big.log.flz
  flz unpack -C restored big.log.flz"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Grep(grep::Args),
    #[command(flatten)]
    Database(commands::Command),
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
    flz::storage::allow_maps();
    let command = match grep::Args::of_process() {
        _ if is_called_unflz() => {
            let words = ["flz", "-d"].map(OsString::from).into_iter().chain(std::env::args_os().skip(1));
            commands::AsGzip::try_parse_from(words).map(|args| Command::Database(commands::Command::AsGzip(args)))
        }
        Some(args) => Ok(Command::Grep(args)),
        None if is_used_as_gzip() => {
            commands::AsGzip::try_parse().map(|args| Command::Database(commands::Command::AsGzip(args)))
        }
        None => Cli::try_parse_from(arguments()).map(|cli| cli.command),
    };
    command.map_or_else(answer_for_clap, run).unwrap_or_else(|error| {
        if error.kind() != ErrorKind::Io(io::ErrorKind::BrokenPipe) {
            warn(&error);
        }
        ExitCode::from(TROUBLE)
    })
}

/// Under that name the program unpacks, as gunzip does. logrotate cannot give its `uncompresscmd` a flag.
fn is_called_unflz() -> bool {
    std::env::args_os().next().is_some_and(|program| Path::new(&program).ends_with("unflz"))
}

/// Whether the first argument is neither a command, nor a slip for one, nor a request for help.
fn is_used_as_gzip() -> bool {
    let Some(first) = std::env::args_os().nth(1) else { return !io::stdout().is_terminal() };
    let Some(word) = first.to_str() else { return true };
    let is_slip = || Cli::try_parse().is_err_and(|error| error.get(ContextKind::SuggestedSubcommand).is_some());
    !(Command::has_subcommand(word) || ["help", "-h", "--help", "-V", "--version"].contains(&word))
        && (word.starts_with('-')
            || Path::new(word).symlink_metadata().is_ok()
            || word.contains(['.', '/'])
            || !is_slip())
}

/// The process's arguments, with tail's `-20` spelt `-n20`.
fn arguments() -> impl Iterator<Item = OsString> {
    let (mut is_tail, mut previous) =
        (std::env::args_os().nth(1).is_some_and(|command| command == "tail"), OsString::new());
    std::env::args_os().map(move |word| {
        is_tail &= word != "--";
        let follows_flag =
            ["-n", "--lines"].map(OsString::from).contains(&std::mem::replace(&mut previous, word.clone()));
        let count = word.to_str().and_then(|word| word.strip_prefix('-')?.parse::<u64>().ok());
        count.filter(|_| is_tail && !follows_flag).map_or(word, |count| format!("-n{count}").into())
    })
}

fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Grep(args) => {
            heap::use_huge_pages();
            grep::run(args)
        }
        Command::Database(command) => commands::run(command),
        Command::Study(command) => study::run(command),
        Command::Manual(command) => manual::run(command, Cli::command()),
    }
}

/// Prints the help or the version, or turns a misuse into an error like any other.
fn answer_for_clap(stop: clap::Error) -> Result<ExitCode> {
    if let Some(misuse) = stop.to_string().strip_prefix("error: ") {
        let without_secrets = |word: &str| word.split('\'').map(flz::remote::shown).collect::<Vec<_>>().join("'");
        return Err(Error::invalid(misuse.trim_end().split(' ').map(without_secrets).collect::<Vec<_>>().join(" ")));
    }
    stop.print().map_err(write_error)?;
    Ok(if stop.use_stderr() { ExitCode::from(TROUBLE) } else { ExitCode::SUCCESS })
}
