//! The commands for studying the codecs: `bench` and `explain`.

mod bench;
mod explain;
mod page;
mod table;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::ExitCode;

use crate::Result;
use crate::error::InFile;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    Bench(bench::Args),
    Explain(explain::Args),
}

pub(super) fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Bench(args) => bench::run(&args)?,
        Command::Explain(args) => explain::run(&args)?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Up to `most` bytes of a file, or of standard input for `-`, and whether there are more.
fn read_start(path: &Path, most: usize) -> Result<(Vec<u8>, bool)> {
    let reader: Box<dyn Read> =
        if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path).in_file(path)?) };
    let mut text = Vec::new();
    reader.take((most as u64).saturating_add(1)).read_to_end(&mut text).in_file(path)?;
    let has_more = text.len() > most;
    text.truncate(most);
    Ok((text, has_more))
}

fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(super::write_error)
}

/// Bytes between quotes, with all but printable ASCII escaped.
fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.escape_ascii().to_string().replace("\\'", "'"))
}
