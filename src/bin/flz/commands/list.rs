//! `flz list`: the members of an archive, from its index alone.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use crate::messages::write_error;
use crate::names::NameSelector;
use crate::options::MemberGlobs;
use crate::read::{self, Whole};
use crate::trouble::Trouble;
use flz::InFile;
use flz::Result;
use flz::archive::{self, Arrival, Attributes};

/// List the members of an archive
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flz list logs.flz         one name a line
  flz list -l logs.flz      with each member's bytes and lines
  flz list --json logs.flz  for scripts")]
pub(crate) struct Args {
    /// Put the number of bytes and of lines before each name
    #[arg(short, long, conflicts_with = "json")]
    long: bool,
    /// List folders too
    #[arg(short, long)]
    all: bool,
    /// Print an array of objects
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    globs: MemberGlobs,
    /// The archive, or - for standard input
    archive: PathBuf,
    /// Members, or folders with all that is in them [default: everything]
    #[arg(value_name = "MEMBER")]
    members: Vec<OsString>,
}

struct Row<'a> {
    name: Cow<'a, [u8]>,
    attributes: Attributes,
    bytes: u64,
    lines: u64,
}

fn count_arriving(
    source: &mut dyn io::Read,
    path: &std::path::Path,
    trouble: &mut Trouble,
) -> Result<Vec<Row<'static>>> {
    let (mut rows, mut ends_line) = (Vec::<Row>::new(), true);
    let read = archive::read_stream(source, 0, |arrival| {
        match (arrival, rows.last_mut()) {
            (Arrival::Begin { name, attributes, .. }, _) => {
                rows.push(Row { name: name.to_vec().into(), attributes, bytes: 0, lines: 0 })
            }
            (Arrival::Text(text), Some(row)) => {
                (row.bytes, ends_line) = (row.bytes + text.len() as u64, text.ends_with(b"\n"));
                row.lines += memchr::memchr_iter(b'\n', text).count() as u64;
            }
            (Arrival::End, Some(row)) => row.lines += u64::from(!std::mem::replace(&mut ends_line, true)),
            (Arrival::Damage(damage), _) => trouble.report(damage.in_file(path)),
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    });
    read.in_file(path).map(|()| rows)
}

pub(super) fn run(args: &Args, trouble: &mut Trouble) -> Result<()> {
    let mut whole = read::open_or_stream(&args.archive, trouble)?;
    let rows = match &mut whole {
        Whole::Open(archive) => Vec::from_iter(archive.members().map(|member| Row {
            name: member.name().into(),
            attributes: member.attributes(),
            bytes: member.size(),
            lines: member.line_count(),
        })),
        Whole::Arriving(source) => count_arriving(source, crate::files::shown(&args.archive), trouble)?,
    };
    let (mut selector, globs) = (NameSelector::new(&args.members), args.globs.compile()?);
    let members = rows.into_iter().filter(|row| {
        selector.selects(&row.name)
            && (args.all || !row.attributes.is_folder())
            && globs.as_ref().is_none_or(|globs| globs.admits_member(&row.name, None))
    });
    let mut out = read::stdout()?;
    let printed = if args.json { print_json(members, &mut out) } else { print_lines(members, args.long, &mut out) };
    printed.and_then(|()| out.flush()).map_err(write_error)?;
    selector.finish().in_file(crate::files::shown(&args.archive))
}

fn print_lines<'a>(members: impl Iterator<Item = Row<'a>>, long: bool, out: &mut impl Write) -> io::Result<()> {
    let is_terminal = io::stdout().is_terminal();
    for member in members {
        if long {
            write!(out, "{:>12} {:>10} ", member.bytes, if member.attributes.is_file() { member.lines } else { 0 })?;
        }
        if is_terminal {
            // A name must not be able to steer the terminal.
            out.write_all(String::from_utf8_lossy(&member.name).replace(char::is_control, "?").as_bytes())?;
        } else {
            out.write_all(&member.name)?;
        }
        out.write_all(if member.attributes.is_folder() { b"/\n" } else { b"\n" })?;
    }
    Ok(())
}

fn print_json<'a>(members: impl Iterator<Item = Row<'a>>, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"[")?;
    for (number, member) in members.enumerate() {
        let since_1970 = member.attributes.modified().duration_since(SystemTime::UNIX_EPOCH);
        let mut object = json!({
            "name": String::from_utf8_lossy(&member.name),
            "kind": if member.attributes.is_file() { "file" } else if member.attributes.is_folder() { "folder" } else { "link" },
            "text_bytes": member.bytes,
            "lines": if member.attributes.is_file() { member.lines } else { 0 },
            "mode": format!("{:04o}", member.attributes.mode()),
            "modified": since_1970.map_or_else(|before| -(before.duration().as_secs() as i64), |it| it.as_secs() as i64),
        });
        if str::from_utf8(&member.name).is_err() {
            object["name_base64"] = BASE64_STANDARD.encode(&member.name).into();
        }
        write!(out, "{}\n  {object}", if number == 0 { "" } else { "," })?;
    }
    out.write_all(b"\n]\n")
}
