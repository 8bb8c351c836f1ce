//! `flz completions` and `flz man`, both made from the definition of the command line.

use std::path::PathBuf;
use std::process::ExitCode;
use std::{fs, io};

use clap::{CommandFactory, Subcommand};
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::as_gzip::AsGzip;
use crate::files;
use crate::messages::VERSION;
use flz::InFile;
use flz::{Error, Result};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Print a script that completes flz's commands and options
    #[command(after_help = "\
Examples:
  flz completions bash > ~/.local/share/bash-completion/completions/flz
  flz completions fish > ~/.config/fish/completions/flz.fish")]
    Completions {
        /// The shell to write it for
        shell: Shell,
    },
    /// Print a manual page, or write them all
    #[command(after_help = "\
Examples:
  flz man grep | man -l -
  flz man -C ~/.local/share/man/man1")]
    Man {
        /// The command to describe; flz itself if left out
        command: Option<String>,
        /// Write flz.1 and a page for each command into DIR
        #[arg(short = 'C', long, value_name = "DIR", conflicts_with = "command")]
        directory: Option<PathBuf>,
    },
}

pub(crate) fn run(command: Command, flz: clap::Command) -> Result<ExitCode> {
    let mut flz = flz.disable_help_subcommand(true);
    match command {
        Command::Completions { shell } => {
            // The generator panics if a write fails, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut flz, "flz", &mut script);
            files::print(script)?;
        }
        Command::Man { directory: Some(directory), .. } => {
            flz.build();
            fs::create_dir_all(&directory).in_file(&directory)?;
            for command in flz.get_subcommands().chain([&flz]) {
                let path = directory.join(Man::new(command.clone()).get_filename());
                fs::write(&path, man_page(command)?).in_file(&path)?;
            }
        }
        Command::Man { command, directory: None } => {
            flz.build();
            let command = command.map_or(Ok(&flz), |name| {
                let unknown = || Error::invalid(format_args!("no command '{name}'; `flz --help` lists them"));
                flz.find_subcommand(&name).ok_or_else(unknown)
            })?;
            files::print(man_page(command)?)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// The generator would run the examples together as prose, so the end of the help is set here.
fn man_page(command: &clap::Command) -> io::Result<Vec<u8>> {
    let mut page = Vec::new();
    Man::new(command.clone().after_help(None::<&str>)).source(VERSION).render(&mut page)?;
    if command.has_subcommands() {
        let mut flags = Vec::new();
        Man::new(AsGzip::command()).render_options_section(&mut flags)?;
        page.extend(
            String::from_utf8_lossy(&flags).replacen(".SH OPTIONS", ".SH \"OPTIONS WITH NO COMMAND\"", 1).bytes(),
        );
    }
    let mut ending = Roff::new();
    for paragraph in command.get_after_help().map(ToString::to_string).iter().flat_map(|help| help.split("\n\n")) {
        if let Some((_heading, examples)) = paragraph.split_once(":\n") {
            ending.control("SH", ["EXAMPLES"]).control("nf", []);
            for example in examples.lines() {
                ending.text([roman(example.trim_start())]);
            }
            ending.control("fi", []);
        } else {
            ending.control("SH", ["NOTES"]).text([roman(paragraph)]);
        }
    }
    ending.to_writer(&mut page)?;
    Ok(page)
}
