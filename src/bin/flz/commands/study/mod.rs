//! The commands for studying the codecs: `bench` and `explain`.

mod bench;
mod explain;
mod page;
mod quote;
mod table;

use std::process::ExitCode;

use flz::Result;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Bench(bench::Args),
    Explain(explain::Args),
}

pub(crate) fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Bench(args) => bench::run(&args)?,
        Command::Explain(args) => explain::run(&args)?,
    }
    Ok(ExitCode::SUCCESS)
}
