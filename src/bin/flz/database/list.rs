//! `flz list`: the members of an archive, from its index alone.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::{Trouble, reading};
use crate::program::write_error;
use flz::Result;
use flz::archive::{Entry, Kind};

/// List the members of an archive
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz list logs.flz         one name a line
  flz list -l logs.flz      with each member's bytes and lines
  flz list --json logs.flz  for scripts")]
pub(crate) struct Args {
    /// Put the number of bytes and of lines before each name
    #[arg(short, long)]
    long: bool,
    /// List folders too
    #[arg(short, long)]
    all: bool,
    /// Print an array of objects
    #[arg(long)]
    json: bool,
    /// The archive, or - for standard input
    archive: PathBuf,
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    let archive = reading::open_reporting(&args.archive, trouble)?;
    let entries = archive.entries().iter().filter(|entry| args.all || entry.attributes.kind != Kind::Folder);
    let mut out = reading::stdout()?;
    let printed = if args.json { print_json(entries, &mut out) } else { print_lines(entries, args.long, &mut out) };
    printed.and_then(|()| out.flush()).map_err(write_error)
}

fn print_lines<'a>(entries: impl Iterator<Item = &'a Entry>, long: bool, out: &mut impl Write) -> io::Result<()> {
    let is_terminal = io::stdout().is_terminal();
    for entry in entries {
        if long {
            write!(out, "{:>12} {:>10} ", entry.len(), if entry.is_file() { entry.lines() } else { 0 })?;
        }
        if is_terminal {
            // A name must not be able to steer the terminal.
            out.write_all(entry.shown_name().replace(char::is_control, "?").as_bytes())?;
        } else {
            out.write_all(entry.name())?;
        }
        out.write_all(if entry.attributes.kind == Kind::Folder { b"/\n" } else { b"\n" })?;
    }
    Ok(())
}

fn print_json<'a>(entries: impl Iterator<Item = &'a Entry>, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"[")?;
    for (number, entry) in entries.enumerate() {
        let since_1970 = entry.attributes.modified().duration_since(SystemTime::UNIX_EPOCH);
        let mut object = json!({
            "name": entry.shown_name(),
            "kind": match entry.attributes.kind {
                Kind::Folder => "folder",
                Kind::Link => "link",
                _ => "file",
            },
            "text_bytes": entry.len(),
            "lines": if entry.is_file() { entry.lines() } else { 0 },
            "mode": format!("{:04o}", entry.attributes.mode),
            "modified": since_1970.map_or_else(|before| -(before.duration().as_secs() as i64), |it| it.as_secs() as i64),
        });
        if str::from_utf8(entry.name()).is_err() {
            object["name_base64"] = BASE64_STANDARD.encode(entry.name()).into();
        }
        write!(out, "{}\n  {object}", if number == 0 { "" } else { "," })?;
    }
    out.write_all(b"\n]\n")
}
