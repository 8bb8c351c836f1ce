//! Resolves the flags, which override each other as GNU grep's do, into the patterns, the search and the printer.

use std::env;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::sync::Arc;

use super::getopt::misuse;
use super::globs::Verdict;
use super::lists;
use super::request::{Folders, PatternSource, Request, When};
use crate::print::{Colors, JsonPrinter, Naming, Printer, Show, Style, TextPrinter};
use flz::search::{MemberFilter, Operand, Options, Report, STDIN_NAME};
use flz::{Error, Result};

pub(super) fn show(request: &Request) -> Result<Show> {
    match request.list {
        _ if request.quiet => Ok(Show::Nothing),
        _ if request.json && (request.count || request.list.is_some()) => {
            Err(Error::invalid("--json prints lines, so it cannot go with -c, -l or -L"))
        }
        Some(true) => Ok(Show::NameIfSelected),
        Some(false) => Ok(Show::NameUnlessSelected),
        None if request.count => Ok(Show::Count),
        None if request.only_matching => Ok(Show::Matches),
        None => Ok(Show::Lines),
    }
}

/// Settles the syntax and reads the patterns, which leaves only files in `operands`.
pub(super) fn take_patterns(request: &mut Request) -> Result<Vec<Vec<u8>>> {
    if let Some(&syntax) = request.syntaxes.first() {
        if request.syntaxes.iter().any(|&other| other != syntax) {
            return Err(Error::invalid("conflicting matchers specified: give only one of -G, -E, -F and -P"));
        }
        request.matching.syntax = syntax;
    }
    if request.patterns.is_empty() {
        if request.operands.is_empty() {
            return Err(misuse("no pattern given"));
        }
        return Ok(vec![request.operands.remove(0).into_vec()]);
    }
    let mut patterns = Vec::new();
    for source in request.patterns.drain(..) {
        match source {
            PatternSource::Text(text) => patterns.push(text),
            PatternSource::File(path) => {
                let mut list = lists::read(&path, request.matching.keep_cr)?;
                // Newlines separate patterns, so the last one would add the empty pattern.
                if list.pop().is_some() {
                    patterns.push(list);
                }
            }
        }
    }
    Ok(patterns)
}

/// Whether the flags alone show that no line is selected. GNU grep then opens no file and prints no count.
pub(super) fn selects_nothing(request: &Request, patterns: &[Vec<u8>]) -> bool {
    let matching = &request.matching;
    let all_empty = || patterns.iter().flatten().all(|&byte| byte == b'\n');
    request.max_count == Some(0)
        || if patterns.is_empty() {
            !matching.invert
        } else {
            matching.invert && !matching.word && !matching.whole_line && all_empty()
        }
}

/// The printer, how it names texts, and what it needs from the search.
pub(super) fn output(
    request: &Request,
    show: Show,
    terminator: u8,
    is_terminal: bool,
) -> (Box<dyn Printer>, Naming, Options) {
    let with_name = request.with_name.or(has_several_files(request).then_some(true));
    let sole_operand = request.with_name != Some(true) && !has_several_files(request);
    let label = |default: &str| request.label.clone().unwrap_or_else(|| default.into());
    let naming = Naming { label: label(STDIN_NAME), sole_operand };
    let invert = request.matching.invert;
    let mut options = search_options(request, show);
    if request.json && show != Show::Nothing {
        (options.line_numbers, options.byte_offsets, options.spans) = (true, true, true);
        let printer = JsonPrinter::new(Naming { label: label("<stdin>"), sole_operand }, terminator, invert);
        return (Box::new(printer), naming, options);
    }

    let is_colored = match request.color {
        When::Never => false,
        When::Auto => is_terminal && env::var_os("TERM").is_some_and(|name| name != "dumb"),
        When::Always => true,
    };
    let variable = |name| env::var_os(name).unwrap_or_default().into_vec();
    let has_groups = request.before.or(request.after).or(request.context).is_some();
    let separator = || request.group_separator.clone().unwrap_or_else(|| Some(b"--".to_vec()));
    let style = Style {
        show,
        with_name,
        null_after_name: request.null_after_name,
        line_numbers: request.line_numbers,
        byte_offsets: request.byte_offsets,
        align: request.initial_tab,
        invert,
        terminator,
        group_separator: has_groups.then(separator).flatten(),
        gaps_by_offset: has_groups && options.before == 0 && options.after == 0,
        colors: if is_colored {
            Colors::new(&variable("GREP_COLOR"), &variable("GREP_COLORS"), invert)
        } else {
            Colors::default()
        },
    };
    if options.report == Report::Lines {
        options.line_numbers = style.line_numbers;
        options.byte_offsets = style.byte_offsets || style.gaps_by_offset;
        options.spans = is_colored || show == Show::Matches;
    }
    (Box::new(TextPrinter::new(style, naming.clone())), naming, options)
}

fn has_several_files(request: &Request) -> bool {
    match &request.operands[..] {
        [only] => request.folders == Folders::Recurse && only != "-" && Path::new(only).is_dir(),
        _ => true,
    }
}

fn search_options(request: &Request, show: Show) -> Options {
    let report = match show {
        Show::Lines | Show::Matches => Report::Lines,
        Show::Count => Report::Count,
        Show::NameIfSelected | Show::NameUnlessSelected | Show::Nothing => Report::Any,
    };
    let context = |side: Option<usize>| side.or(request.context).filter(|_| report == Report::Lines).unwrap_or(0);
    Options {
        report,
        before: context(request.before),
        after: context(request.after),
        max_count: request.max_count,
        binary: request.binary,
        keep_marks: request.matching.keep_cr,
        threads: request.threads,
        no_mmap: request.no_mmap,
        member_filter: (!request.globs.is_empty()).then(|| member_filter(request)),
        ..Options::default()
    }
}

fn member_filter(request: &Request) -> MemberFilter {
    let globs = request.globs.clone();
    Arc::new(move |operand, member| {
        globs.admits_member(member, || match operand {
            Operand::File(path) => globs.judge_file(path.as_os_str().as_encoded_bytes()) == Verdict::Included,
            Operand::Stdin => false,
        })
    })
}
