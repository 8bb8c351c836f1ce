//! `flz completions` and `flz man`, both made from the definition of the command line.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Subcommand};
use clap_complete::Shell;
use clap_mangen::Man;

use super::{Cli, write_error};
use crate::error::InFile;
use crate::{Error, Result};

#[derive(Subcommand)]
pub(super) enum Command {
    /// Prints a script that completes flz's commands and options
    #[command(after_help = "\
Examples:
  flz completions bash > ~/.local/share/bash-completion/completions/flz
  flz completions fish > ~/.config/fish/completions/flz.fish")]
    Completions {
        /// The shell to write it for
        shell: Shell,
    },
    /// Prints a manual page, or writes them all
    #[command(after_help = "\
Examples:
  flz man grep | man -l -
  flz man -C ~/.local/share/man/man1")]
    Man {
        /// The command to describe; flz itself if left out
        command: Option<String>,
        /// Writes flz.1 and a page for each command into DIR
        #[arg(short = 'C', long, value_name = "DIR", conflicts_with = "command")]
        directory: Option<PathBuf>,
    },
}

pub(super) fn run(command: Command) -> Result<ExitCode> {
    let mut flz = Cli::command().disable_help_subcommand(true);
    // The generators panic if a write fails, so they write to memory.
    let mut text = Vec::new();
    match command {
        Command::Completions { shell } => clap_complete::generate(shell, &mut flz, "flz", &mut text),
        Command::Man { directory: Some(directory), .. } => {
            std::fs::create_dir_all(&directory).in_file(&directory)?;
            clap_mangen::generate_to(flz, &directory).in_file(&directory)?;
        }
        Command::Man { command, directory: None } => {
            flz.build();
            let page = command.map_or(Ok(&flz), |name| {
                let unknown = || Error::invalid(format_args!("no command '{name}'; `flz --help` lists them"));
                flz.find_subcommand(&name).ok_or_else(unknown)
            })?;
            Man::new(page.clone()).render(&mut text)?;
        }
    }
    let mut stdout = io::stdout().lock();
    stdout.write_all(&text).and_then(|()| stdout.flush()).map_err(write_error)?;
    Ok(ExitCode::SUCCESS)
}
