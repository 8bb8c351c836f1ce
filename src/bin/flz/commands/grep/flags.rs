//! The one table of grep's flags. The parser, the help, the man page and the completions all read it.

use super::request::{Folders, PatternSource, Request, choice, context_length, max_count, names, natural, text, when};
use crate::{files, lists};
use flz::Result;
use flz::search::{Binary, Scope, Syntax};

type Setter = fn(&mut Request, &[u8]) -> Result<()>;

pub(in crate::commands::grep) enum Action {
    Switch(fn(&mut Request)),
    /// With what the help calls the value.
    Value(&'static str, Setter),
    /// With that, and the value that applies unless one follows `=`.
    OptionalValue(&'static str, &'static str, Setter),
}

pub(in crate::commands::grep) struct Flag {
    pub heading: &'static str,
    /// Short names. Any after the first are old synonyms.
    pub letters: &'static str,
    /// Long names, likewise.
    pub names: &'static [&'static str],
    pub help: &'static str,
    pub action: Action,
}

/// A row is `"LETTERS" ["NAME"...] "HELP" => ACTION;`.
macro_rules! flags {
    ($($heading:literal { $($letters:literal [$($name:literal)*] $help:literal => $action:expr;)* })*) => {
        &[$($(Flag { heading: $heading, letters: $letters, names: &[$($name),*], help: $help, action: $action },)*)*]
    };
}

/// An action whose value is read by an expression that may use `?`.
macro_rules! value {
    ($name:literal $(or $default:literal)?, |$request:ident, $value:ident| $body:expr) => {{
        let set: Setter = |$request, $value| {
            $body;
            Ok(())
        };
        value!(@action set, $name $(, $default)?)
    }};
    (@action $set:ident, $name:literal) => { Action::Value($name, $set) };
    (@action $set:ident, $name:literal, $default:literal) => { Action::OptionalValue($name, $default, $set) };
}

const BINARY: [(&str, Binary); 3] =
    [("binary", Binary::Withhold), ("text", Binary::Text), ("without-match", Binary::Skip)];
const FOLDERS: [(&str, Folders); 3] = [("read", Folders::Read), ("recurse", Folders::Recurse), ("skip", Folders::Skip)];
const SCOPES: [(&str, Scope); 2] = [("line", Scope::Line), ("file", Scope::File)];
const DEVICES: [(&str, bool); 2] = [("read", true), ("skip", false)];

/// These came later than the rest, and so yield to them any prefix that both have.
pub(in crate::commands::grep) const YIELDING: &[&str] = &[
    "around",
    "count-matches",
    "count-patterns",
    "field",
    "fuzzy",
    "glob",
    "header",
    "histogram",
    "last",
    "merge",
    "record-start",
    "records",
    "scope",
    "since",
    "time-field",
    "time-format",
    "tz",
    "until",
];

/// These came later still, and yield to those too.
pub(in crate::commands::grep) const YIELDING_TO_ALL: &[&str] =
    &["against", "count-by", "csv", "kinds", "select", "top", "where"];

use Action::Switch;

pub(in crate::commands::grep) static FLAGS: &[Flag] = flags! {
    "Patterns" {
        "G" ["basic-regexp"] "Patterns are POSIX basic regular expressions (the default)"
            => Switch(|r| r.syntaxes.push(Syntax::Basic));
        "E" ["extended-regexp"] "Patterns are POSIX extended regular expressions"
            => Switch(|r| r.syntaxes.push(Syntax::Extended));
        "F" ["fixed-strings" "fixed-regexp"] "Patterns are plain strings"
            => Switch(|r| r.syntaxes.push(Syntax::Fixed));
        "P" ["perl-regexp"] "Patterns are Perl-compatible, as PCRE2 reads them"
            => Switch(|r| r.syntaxes.push(Syntax::Perl));
        "e" ["regexp"] "Search for PATTERN; repeat it to search for any of several"
            => value!("PATTERN", |r, given| r.patterns.push(PatternSource::Text(given.to_vec())));
        "f" ["file"] "Search for each line of FILE"
            => value!("FILE", |r, path| r.patterns.push(PatternSource::File(path.to_vec())));
        "" ["and"] "Keep only the lines that also match PATTERN"
            => value!("PATTERN", |r, given| r.matching.and.push(given.to_vec()));
        "" ["not"] "Drop the lines that match PATTERN"
            => value!("PATTERN", |r, given| r.matching.not.push(given.to_vec()));
        "" ["scope"] "Judge --and and --not on each line (the default), or on each whole file or member"
            => value!("line|file", |r, scope| r.matching.scope = choice("scope", scope, &SCOPES)?);
        "" ["fuzzy"] "Patterns are plain strings, of which NUM characters may be changed, missing or added: 1, or up to 3"
            => value!("NUM" or "1", |r, edits| r.matching.edits = Some(natural("number of edits", edits)?));
        "iy" ["ignore-case"] "Treat upper and lower case alike"
            => Switch(|r| r.matching.ignore_case = true);
        "" ["no-ignore-case"] "Undo an earlier -i"
            => Switch(|r| r.matching.ignore_case = false);
        "w" ["word-regexp"] "A match must be a whole word"
            => Switch(|r| r.matching.word = true);
        "x" ["line-regexp"] "A match must be a whole line"
            => Switch(|r| r.matching.whole_line = true);
        "v" ["invert-match"] "Select the lines that do not match"
            => Switch(|r| r.matching.invert = true);
        "" ["no-unicode"] "Match bytes, not UTF-8 characters, as LC_ALL=C does"
            => Switch(|r| r.matching.no_unicode = true);
    }
    "What to print" {
        "c" ["count"] "The number of selected lines in each file"
            => Switch(|r| r.count = true);
        "" ["count-matches"] "The number of matches in each file; the other counts then count matches too"
            => Switch(|r| r.count_matches = true);
        "l" ["files-with-matches"] "The name of each file that has a selected line"
            => Switch(|r| r.list = Some(true));
        "L" ["files-without-match"] "The name of each file that has none"
            => Switch(|r| r.list = Some(false));
        "o" ["only-matching"] "Each match on a line of its own"
            => Switch(|r| r.only_matching = true);
        "" ["around"] "Each match between up to NUM characters on either side, as three columns"
            => value!("NUM", |r, count| r.around = Some(natural("number of characters", count)?));
        "q" ["quiet" "silent"] "Nothing; exit with 0 at the first selected line"
            => Switch(|r| r.quiet = true);
        "" ["json"] "JSON Lines, in ripgrep's format, or an object for each row of --select, --count-by and --kinds"
            => Switch(|r| r.json = true);
        "" ["count-patterns"] "For each pattern, the number of lines that it matches in all files"
            => Switch(|r| r.count_patterns = true);
        "m" ["max-count"] "At most NUM selected lines of each file"
            => value!("NUM", |r, count| r.max_count = max_count(count)?);
        "s" ["no-messages"] "No message about a missing, unreadable or damaged file"
            => Switch(|r| r.no_messages = true);
        "" ["stats"] "Also how the search ran and what it decoded, on standard error"
            => Switch(|r| r.stats = true);
    }
    "How to print it" {
        "n" ["line-number"] "Start each line with its number"
            => Switch(|r| r.line_numbers = true);
        "b" ["byte-offset"] "Start each line with its offset in the text"
            => Switch(|r| r.byte_offsets = true);
        "H" ["with-filename"] "Start each line with the file's name, even for one file"
            => Switch(|r| r.with_name = Some(true));
        "h" ["no-filename"] "Leave the name out, even for several"
            => Switch(|r| r.with_name = Some(false));
        "" ["label"] "Call standard input NAME"
            => value!("NAME", |r, name| r.label = Some(name.to_vec()));
        "T" ["initial-tab"] "Pad numbers and add a tab, so that the lines align"
            => Switch(|r| r.initial_tab = true);
        "Z" ["null"] "End each file name with a NUL"
            => Switch(|r| r.null_after_name = true);
        "" ["color" "colour"] "Highlight never, always or auto (on a terminal); see GREP_COLORS"
            => value!("WHEN" or "auto", |r, mode| r.color = when(mode)?);
        "" ["line-buffered"] "Write each line as soon as it is found"
            => Switch(|r| r.line_buffered = true);
    }
    "Context" {
        "A" ["after-context"] "Also print NUM lines after each selected line"
            => value!("NUM", |r, lines| r.after = Some(context_length(lines)?));
        "B" ["before-context"] "Also print NUM lines before it"
            => value!("NUM", |r, lines| r.before = Some(context_length(lines)?));
        "C" ["context"] "Also print NUM lines on both sides; -NUM does the same"
            => value!("NUM", |r, lines| r.context = Some(context_length(lines)?));
        "" ["group-separator"] "Print TEXT between groups of lines, in place of --"
            => value!("TEXT", |r, given| r.group_separator = Some(Some(given.to_vec())));
        "" ["no-group-separator"] "Print nothing between them"
            => Switch(|r| r.group_separator = Some(None));
    }
    "Logs" {
        "" ["since"] "Keep the lines of this time or later, such as '2024-05-01 14:02', yesterday or -2h"
            => value!("TIME", |r, time| r.times.since = text(time)?);
        "" ["until"] "Keep the lines before this time, which may count from --since, as in +5m"
            => value!("TIME", |r, time| r.times.until = text(time)?);
        "" ["tz"] "The zone of stamps and times that name none, rather than the local one"
            => value!("ZONE", |r, zone| r.times.tz = text(zone)?);
        "" ["time-format"] "Read stamps by this strftime format"
            => value!("FORMAT", |r, format| r.times.time_format = text(format)?);
        "" ["time-field"] "Take stamps from this field"
            => value!("FIELD", |r, key| r.times.time_field = text(key)?);
        "" ["merge"] "Print the lines of all files in the order of their times" => Switch(|r| r.merge = true);
        "" ["last"] "Only the last NUM selected lines of each file, or with --merge of all"
            => value!("NUM", |r, count| r.last = Some(natural("number of last lines", count)? as u64));
        "" ["histogram"] "Count the selected lines for each STEP, such as 30s, 1m, 1h or 1d"
            => value!("STEP", |r, step| r.histogram = text(step)?);
        "" ["records"] "Select whole records: a line with a stamp, and the lines up to the next"
            => Switch(|r| r.records = true);
        "" ["record-start"] "The same, for records that start where the extended PATTERN matches"
            => value!("PATTERN", |r, given| r.record_start.push(given.to_vec()));
    }
    "Fields (JSON paths, logfmt keys, columns, named groups, @file, @line, @time, @pattern)" {
        "" ["field"] "Match only the value of FIELD, such as req.user.id or items[].name"
            => value!("FIELD", |r, path| r.fields.extend(text(path)?));
        "" ["where"] "Keep the lines where 'FIELD OP VALUE' holds; OP is =, !=, <, <=, >, >=, or ~ and !~ with an extended pattern"
            => value!("CONDITION", |r, given| r.conditions.push(given.to_vec()));
        "" ["select"] "Print these fields, with tabs between"
            => value!("A,B", |r, given| r.select.extend(names(given)?));
        "" ["count-by"] "Count the selected lines by the values of these fields, the commonest first"
            => value!("A,B", |r, given| r.count_by.extend(names(given)?));
        "" ["kinds"] "Count them by their kind of message, with * for what varies" => Switch(|r| r.kinds = true);
        "" ["against"] "Also count in the same range so much earlier, such as -1h, and put what is new first"
            => value!("DURATION", |r, shift| r.against = text(shift)?);
        "" ["top"] "Print only the first NUM of those counts"
            => value!("NUM", |r, count| r.top = Some(natural("number of rows", count)?));
        "" ["csv"] "Files are tables with a header, split at commas, semicolons, tabs or bars" => Switch(|r| r.csv = true);
        "" ["header"] "Print each file's first line or header before its first selected line, or the names of the columns"
            => Switch(|r| r.header = true);
    }
    "Files" {
        "r" ["recursive"] "Search folders; with no FILE, the current one"
            => Switch(|r| r.folders = Folders::Recurse);
        "R" ["dereference-recursive"] "The same, following the links inside them"
            => Switch(|r| (r.folders, r.follow_links) = (Folders::Recurse, true));
        "d" ["directories"] "What to do with a folder: read, recurse or skip"
            => value!("ACTION", |r, action| r.folders = choice("folder action", action, &FOLDERS)?);
        "D" ["devices"] "What to do with a device, FIFO or socket: read or skip"
            => value!("ACTION", |r, action| r.read_devices = Some(choice("device action", action, &DEVICES)?));
        "g" ["glob"] "Choose files and members by path, as ripgrep does; !GLOB leaves them out"
            => value!("GLOB", |r, glob| r.globs.add_path(glob)?);
        "" ["include"] "Search only the files and members whose name matches GLOB"
            => value!("GLOB", |r, glob| r.globs.include(glob));
        "" ["exclude"] "Skip the files and members whose name matches GLOB"
            => value!("GLOB", |r, glob| r.globs.exclude(glob));
        "" ["exclude-from"] "Take each line of FILE as an --exclude"
            => value!("FILE", |r, path| lists::entries(&lists::read(files::path_of(path), false)?).for_each(|glob| r.globs.exclude(glob)));
        "" ["exclude-dir"] "Skip the folders whose name matches GLOB, in archives too"
            => value!("GLOB", |r, glob| r.globs.exclude_folder(glob));
    }
    "Content" {
        "a" ["text"] "Print the lines of binary files too"
            => Switch(|r| r.binary = Binary::Text);
        "I" [] "Take binary files to have no match"
            => Switch(|r| r.binary = Binary::Skip);
        "" ["binary-files"] "binary (the default), text (-a) or without-match (-I)"
            => value!("TYPE", |r, kind| r.binary = choice("binary-files type", kind, &BINARY)?);
        "U" ["binary"] "Take CRs, byte-order marks and UTF-16 as ordinary bytes"
            => Switch(|r| r.matching.keep_cr = true);
        "z" ["null-data"] "A NUL ends each line. Compressed files do not need this flag"
            => Switch(|r| r.matching.null_data = true);
    }
    "Other" {
        "j" ["threads"] "Use NUM threads, rather than one for each core"
            => value!("NUM", |r, count| r.threads = natural("number of threads", count)?);
        "" ["no-mmap"] "Read files instead of mapping them"
            => Switch(|r| r.no_mmap = true);
        "V" ["version"] "Print the version"
            => Switch(|r| r.version = true);
        "" ["help"] "Print this help"
            => Switch(|r| r.help = true);
    }
};
