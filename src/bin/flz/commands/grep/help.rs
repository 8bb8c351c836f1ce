//! Describes the command to clap, which lays out the help, the man page and the completions.

use std::ffi::OsString;

use clap::{Arg, ArgAction, Command, ValueHint, value_parser};

use super::flags::{Action, FLAGS, Flag};

pub(in crate::commands::grep) const USAGE: &str = "flz grep [OPTIONS] PATTERN [FILE]...";

const EXAMPLES: &str = "\
Examples:
  flz grep -n -E 'ERROR .*timeout' app.log.flz
  flz grep -c 'disk full' app.log app.log.1.gz app.log.2.zst
  flz grep -w --include='*.c' -C2 inode sources.tar.xz
  flz grep -ri timeout --and billing --not retry logs/
  flz grep --since -1h --where 'ms>1000' --count-by service app.jsonl.flz
  flz grep --since -1h --against -1d --kinds ERROR app.log.flz

The exit status is 0 if a line was selected, 1 if none was, and 2 after any error or damage.";

pub(in crate::commands::grep) fn describe(command: Command) -> Command {
    let operand = |name| Arg::new(name).value_parser(value_parser!(OsString));
    command
        .about("Search .flz archives, compressed files and plain text, with GNU grep's flags")
        .override_usage(USAGE)
        .after_help(EXAMPLES)
        .disable_help_flag(true)
        .args_override_self(true)
        .arg(operand("PATTERN").help("What to search for. Leave it out after -e, -f or --where"))
        .arg(operand("FILE").num_args(0..).value_hint(ValueHint::AnyPath).help(
            "Plain text, .flz, .Z, gzip, zstd, xz, bzip2, lz4, lzip, tar, zip or 7z, told by content; none or - is standard input",
        ))
        .args(FLAGS.iter().map(argument))
}

fn argument(flag: &Flag) -> Arg {
    let name = flag.names.first().copied();
    let argument = Arg::new(name.unwrap_or(flag.letters))
        .short(flag.letters.chars().next())
        .long(name)
        .help(flag.help)
        .help_heading(flag.heading);
    match flag.action {
        Action::Switch(_) => argument.action(ArgAction::SetTrue),
        Action::Value("FILE", _) => argument.value_name("FILE").value_hint(ValueHint::FilePath),
        Action::Value(value, _) => argument.value_name(value).allow_hyphen_values(true),
        Action::OptionalValue(value, ..) => argument.value_name(value).num_args(0..=1).require_equals(true),
    }
}
