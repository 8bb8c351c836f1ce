//! The database commands.

#[derive(clap::Subcommand)]
pub(super) enum Command {}

pub(super) fn run(command: Command) -> crate::Result<std::process::ExitCode> {
    match command {}
}
