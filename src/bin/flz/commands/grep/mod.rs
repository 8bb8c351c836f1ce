//! `flz grep`: from the words of the command line to the exit status.

mod flags;
mod getopt;
mod help;
mod operands;
mod outcome;
mod print;
mod request;
mod setup;
mod sizes;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{ArgMatches, Command};

use self::outcome::{NOTHING_SELECTED, Outcome};
use self::print::{Buffer, Show};
use self::request::{Folders, Request};
use self::sizes::Sizes;
use crate::files;
use crate::messages::{VERSION, warn, write_error};
use flz::Result;
use flz::search::{Event, Report};

/// The words after `flz grep`.
pub(crate) struct Args(Vec<OsString>);

impl Args {
    /// The process's arguments, if its command is `grep`. clap only describes this command: see [`getopt`].
    pub(crate) fn of_process() -> Option<Self> {
        let mut words = std::env::args_os().skip(1);
        (words.next()? == "grep").then(|| Self(words.collect()))
    }
}

impl clap::Args for Args {
    fn augment_args(command: Command) -> Command {
        help::describe(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        help::describe(command)
    }
}

impl clap::FromArgMatches for Args {
    fn from_arg_matches(_: &ArgMatches) -> Result<Self, clap::Error> {
        Self::of_process().ok_or_else(|| clap::Error::new(clap::error::ErrorKind::InvalidSubcommand))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|args| *self = args)
    }
}

pub(crate) fn run(args: Args) -> Result<ExitCode> {
    let mut request = getopt::parse(&args.0)?;
    if request.version {
        files::print(format!("{VERSION}\n"))?;
        return Ok(ExitCode::SUCCESS);
    }
    if request.help {
        help::describe(Command::new("grep")).print_help().map_err(write_error)?;
        return Ok(ExitCode::SUCCESS);
    }
    let show = setup::show(&request)?;
    let patterns = setup::take_patterns(&mut request)?;
    if show != Show::NameUnlessSelected && setup::selects_nothing(&request, &patterns) {
        return Ok(ExitCode::from(NOTHING_SELECTED));
    }
    if request.operands.is_empty() && request.folders != Folders::Recurse {
        request.operands.push("-".into());
    }
    if !request.globs.is_empty() {
        request.globs.set_roots(std::env::current_dir().ok().as_deref(), &request.operands);
    }
    search_and_print(&request, patterns, show)
}

fn search_and_print(request: &Request, patterns: Vec<Vec<u8>>, show: Show) -> Result<ExitCode> {
    let stdout = files::stdout()?;
    let output = stdout.metadata().map_err(write_error)?;
    let is_terminal = !output.is_file() && stdout.is_terminal();
    let (mut printer, naming, query) = setup::output(request, show, &patterns, is_terminal)?;
    let searcher = query.compile().map_err(|refusal| setup::place_refusal(request, &patterns, refusal))?;
    printer.start(&searcher);
    searcher.warnings().iter().for_each(|warning| warn(format_args!("warning: {warning}")));

    let could_feed_on_itself = setup::report(show) == Report::Lines && request.max_count != Some(1);
    let inputs = operands::inputs(request, (could_feed_on_itself && output.is_file()).then_some(&output));

    let mut outcome = Outcome::new(request, printer, naming, Buffer::new(stdout), is_terminal);
    let pads_numbers = request.initial_tab && (request.line_numbers || request.byte_offsets);
    let mut sizes = (pads_numbers && setup::report(show) == Report::Lines).then(|| Sizes::new(setup::reading(request)));
    let stats = searcher.search(inputs, |mut event| -> Result<_> {
        if let (Some(sizes), Event::Begin(text)) = (&mut sizes, &mut event) {
            text.len = text.len.or_else(|| sizes.of(*text));
        }
        Ok(outcome.take(event))
    })?;
    outcome.finish(&stats)
}
