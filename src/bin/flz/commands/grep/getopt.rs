//! Splits a command line into options and operands by the rules of GNU's `getopt_long`.
//!
//! clap reads the other commands, but it has no `-NUM`, drops the `=` of `-e=x`, and forgets the order of
//! `--include` and `--exclude`.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use super::flags::{Action, FLAGS, Flag, YIELDING, YIELDING_TO_ALL};
use super::request::{Request, context_length};
use flz::{Error, Result};

/// Applies each option in turn, wherever it stands among the operands.
pub(in crate::commands::grep) fn parse(words: &[OsString]) -> Result<Request> {
    let mut request = Request::default();
    let mut words = words.iter().map(|word| word.as_bytes());
    while let Some(word) = words.next() {
        match word {
            b"--" => request.operands.extend(words.by_ref().map(|word| OsStr::from_bytes(word).to_owned())),
            [b'-', b'-', option @ ..] => apply_long(option, &mut words, &mut request)?,
            [b'-', letters @ ..] if !letters.is_empty() => apply_letters(letters, &mut words, &mut request)?,
            _ => request.operands.push(OsStr::from_bytes(word).to_owned()),
        }
    }
    Ok(request)
}

fn apply_long<'a>(option: &'a [u8], words: &mut impl Iterator<Item = &'a [u8]>, request: &mut Request) -> Result<()> {
    let mut halves = option.splitn(2, |&byte| byte == b'=');
    let flag = find_long(halves.next().unwrap_or_default())?;
    let complain = |complaint| misuse(format_args!("option '--{}' {complaint}", flag.names[0]));
    match (&flag.action, halves.next()) {
        (Action::Switch(_), Some(_)) => Err(complain("takes no value")),
        (Action::Switch(set), None) => {
            set(request);
            Ok(())
        }
        (Action::Value(_, set), value) => {
            set(request, value.or_else(|| words.next()).ok_or_else(|| complain("needs a value"))?)
        }
        (Action::OptionalValue(_, default, set), value) => set(request, value.unwrap_or(default.as_bytes())),
    }
}

/// The flag with this long name, or the only one with a name that starts so.
fn find_long(prefix: &[u8]) -> Result<&'static Flag> {
    if let Some(flag) = FLAGS.iter().find(|flag| flag.names.iter().any(|name| name.as_bytes() == prefix)) {
        return Ok(flag);
    }
    let mut candidates: Vec<_> =
        FLAGS.iter().filter(|flag| flag.names.iter().any(|name| name.as_bytes().starts_with(prefix))).collect();
    for yielding in [YIELDING_TO_ALL, YIELDING] {
        let yields = |flag: &&Flag| yielding.contains(&flag.names[0]);
        if !candidates.iter().all(yields) {
            candidates.retain(|flag| !yields(flag));
        }
    }
    let prefix = String::from_utf8_lossy(prefix);
    match candidates[..] {
        [flag] => Ok(flag),
        [] => Err(misuse(format_args!("unknown option '--{prefix}'"))),
        _ => {
            let names: Vec<_> = candidates.iter().map(|flag| flag.names[0]).collect();
            Err(misuse(format_args!("option '--{prefix}' is ambiguous: it could be --{}", names.join(", --"))))
        }
    }
}

fn apply_letters<'a>(
    mut letters: &'a [u8],
    words: &mut impl Iterator<Item = &'a [u8]>,
    request: &mut Request,
) -> Result<()> {
    while let [letter, rest @ ..] = letters {
        if letter.is_ascii_digit() {
            let digits;
            (digits, letters) = letters.split_at(letters.iter().take_while(|byte| byte.is_ascii_digit()).count());
            request.context = Some(context_length(digits)?);
            continue;
        }
        letters = rest;
        let shown = letter.escape_ascii();
        let flag = FLAGS.iter().find(|flag| flag.letters.as_bytes().contains(letter));
        match flag.ok_or_else(|| misuse(format_args!("unknown option '-{shown}'")))?.action {
            Action::Switch(set) => set(request),
            Action::Value(_, set) | Action::OptionalValue(_, _, set) => {
                let value = if rest.is_empty() { words.next() } else { Some(rest) };
                return set(request, value.ok_or_else(|| misuse(format_args!("option '-{shown}' needs a value")))?);
            }
        }
    }
    Ok(())
}

/// A command line of the wrong shape.
pub(in crate::commands::grep) fn misuse(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format_args!("{cause}\nUsage: {}\nSee 'flz grep --help' for the options.", super::help::USAGE))
}
