//! `flz list`: the members of an archive, from its index alone.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::reading;
use super::trouble::Trouble;
use crate::messages::write_error;
use flz::Result;
use flz::archive::Member;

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
    let members = archive.members().filter(|member| args.all || !member.attributes().is_folder());
    let mut out = reading::stdout()?;
    let printed = if args.json { print_json(members, &mut out) } else { print_lines(members, args.long, &mut out) };
    printed.and_then(|()| out.flush()).map_err(write_error)
}

fn print_lines<'a>(members: impl Iterator<Item = Member<'a>>, long: bool, out: &mut impl Write) -> io::Result<()> {
    let is_terminal = io::stdout().is_terminal();
    for member in members {
        if long {
            write!(out, "{:>12} {:>10} ", member.size(), if member.is_file() { member.line_count() } else { 0 })?;
        }
        if is_terminal {
            // A name must not be able to steer the terminal.
            out.write_all(String::from_utf8_lossy(member.name()).replace(char::is_control, "?").as_bytes())?;
        } else {
            out.write_all(member.name())?;
        }
        out.write_all(if member.attributes().is_folder() { b"/\n" } else { b"\n" })?;
    }
    Ok(())
}

fn print_json<'a>(members: impl Iterator<Item = Member<'a>>, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"[")?;
    for (number, member) in members.enumerate() {
        let since_1970 = member.modified().duration_since(SystemTime::UNIX_EPOCH);
        let mut object = json!({
            "name": String::from_utf8_lossy(member.name()),
            "kind": if member.is_file() { "file" } else if member.attributes().is_folder() { "folder" } else { "link" },
            "text_bytes": member.size(),
            "lines": if member.is_file() { member.line_count() } else { 0 },
            "mode": format!("{:04o}", member.attributes().mode()),
            "modified": since_1970.map_or_else(|before| -(before.duration().as_secs() as i64), |it| it.as_secs() as i64),
        });
        if str::from_utf8(member.name()).is_err() {
            object["name_base64"] = BASE64_STANDARD.encode(member.name()).into();
        }
        write!(out, "{}\n  {object}", if number == 0 { "" } else { "," })?;
    }
    out.write_all(b"\n]\n")
}
