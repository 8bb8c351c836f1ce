//! `flz grep`.

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_: Args) -> crate::Result<std::process::ExitCode> {
    Err(crate::Error::unsupported("grep is not built yet"))
}
