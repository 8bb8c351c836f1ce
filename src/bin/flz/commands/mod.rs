//! The commands, a file or a folder each.

mod add;
mod append;
mod as_gzip;
mod cat;
mod compact;
pub(crate) mod grep;
mod info;
mod list;
pub(crate) mod manual;
mod pack;
mod remove;
mod repair;
pub(crate) mod study;
mod tail;
mod unpack;
mod verify;

use std::process::ExitCode;

use flz::Result;

pub(super) use self::as_gzip::AsGzip;
use crate::trouble::Trouble;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    Pack(pack::Args),
    Unpack(unpack::Args),
    Cat(cat::Args),
    List(list::Args),
    Info(info::Args),
    Verify(verify::Args),
    Add(add::Args),
    Append(append::Args),
    Tail(tail::Args),
    Remove(remove::Args),
    Compact(compact::Args),
    Repair(repair::Args),
    #[command(skip)]
    AsGzip(AsGzip),
}

pub(super) fn run(command: Command) -> Result<ExitCode> {
    // A file size limit is then an error like a full disk, and not a sudden death.
    // SAFETY: no other thread runs yet, and ignoring a signal needs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    if matches!(command, Command::Cat(_) | Command::List(_) | Command::Tail(_) | Command::Unpack(_)) {
        // Page faults are half the cost of opening an archive of many members.
        crate::heap::use_huge_pages();
    }
    let trouble = &mut Trouble::default();
    match command {
        Command::Pack(args) => pack::run(&args, trouble),
        Command::AsGzip(args) => as_gzip::run(&args, trouble),
        Command::Unpack(args) => unpack::run(&args, trouble),
        Command::Cat(args) => cat::run(&args, trouble),
        Command::List(args) => list::run(&args, trouble),
        Command::Info(args) => info::run(&args, trouble),
        Command::Verify(args) => verify::run(&args, trouble),
        Command::Add(args) => add::run(&args, trouble),
        Command::Append(args) => append::run(&args),
        Command::Tail(args) => tail::run(&args, trouble),
        Command::Remove(args) => remove::run(&args),
        Command::Compact(args) => compact::run(&args),
        Command::Repair(args) => repair::run(&args, trouble),
    }?;
    Ok(if trouble.seen { ExitCode::from(crate::messages::TROUBLE) } else { ExitCode::SUCCESS })
}
