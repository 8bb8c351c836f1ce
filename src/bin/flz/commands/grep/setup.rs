//! Resolves the flags, which override each other as GNU grep's do, into the patterns, the search and the printer.

use std::env;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use super::getopt::misuse;
use super::print::{
    Colors, Columns, Concordance, GroupPrinter, JsonPrinter, Naming, Printer, RowPrinter, Show, Style, TextPrinter,
    TotalsPrinter,
};
use super::request::{Folders, PatternSource, Request, When};
use crate::{files, lists};
use flz::search::{Binary, Query, Report, STDIN_NAME, Syntax};
use flz::time::parse_duration;
use flz::{Error, Result};

pub(in crate::commands::grep) fn show(request: &Request) -> Result<Show> {
    refuse_nonsense(request)?;
    match request.list {
        _ if request.quiet && request.json && !request.has_columns() => Ok(Show::Lines),
        _ if request.quiet => Ok(Show::Nothing),
        _ if request.json && (request.count || request.list.is_some()) => {
            Err(Error::invalid("--json prints lines, so it cannot go with -c, -l or -L"))
        }
        Some(true) => Ok(Show::NameIfSelected),
        Some(false) => Ok(Show::NameUnlessSelected),
        None if request.count || request.count_matches => Ok(Show::Count),
        None if request.only_matching || request.around.is_some() => Ok(Show::Matches),
        None => Ok(Show::Lines),
    }
}

/// The library refuses the conflicts among its own options.
fn refuse_nonsense(request: &Request) -> Result<()> {
    let (has_totals, is_summed) = (request.count || request.list.is_some(), is_summed(request));
    let (has_groups, selects) = (request.has_groups(), !request.select.is_empty());
    let has_layout = request.only_matching || request.json || request.header || context(request) != (0, 0);
    let users = "--since, --until, --merge, --histogram, --records, --kinds, --json or the field @time";
    request.times.refuse_unused(request.needs_stamps() || request.json || request.kinds, users)?;
    let conflicts = [
        (!has_groups && request.against.is_some(), "--against needs --count-by or --kinds"),
        (!has_groups && request.top.is_some(), "--top needs --count-by or --kinds"),
        (request.record_start.len() > 1, "give --record-start once, with | between its choices"),
        (request.merge && has_totals, "--merge orders lines, so it cannot go with -c, -l or -L"),
        (
            request.count_matches
                && !has_groups
                && (request.list.is_some() || request.json || request.header || request.merge && !is_summed),
            "--count-matches prints counts, so it cannot go with -l, -L, --json, --header or --merge",
        ),
        (
            request.around.is_some() && (has_totals || is_summed || request.count_matches),
            "--around prints matches, so it cannot go with -l, -L or any count",
        ),
        (
            request.around.is_some()
                && (request.matching.invert || request.json || request.header || context(request) != (0, 0)),
            "--around prints a row for each match, so it cannot go with -v, -A, -B, -C, --json or --header",
        ),
        (request.fields.len() > 1, "give --field once; --where narrows by others"),
        (
            request.header && (has_totals || request.only_matching),
            "--header goes before whole lines, so it cannot go with -c, -l, -L or -o",
        ),
        (request.histogram.is_some() && request.count_patterns, "give only one of --histogram and --count-patterns"),
        (request.count_patterns && request.matching.invert, "--count-patterns counts matches, so it cannot go with -v"),
        (
            has_groups && (has_totals || request.only_matching || context(request) != (0, 0)),
            "--count-by and --kinds print no lines or names, so they cannot go with -c, -l, -L, -o, -A, -B or -C",
        ),
        (
            selects && (has_totals || request.count_matches || is_summed && !has_groups),
            "--select prints a row for each line, so it cannot go with -l, -L or any count",
        ),
        (
            selects && (request.only_matching || request.around.is_some() || request.byte_offsets),
            "--select prints fields, so it cannot go with -o, -b or --around; a named group of -P is a field",
        ),
        (
            request.matching.invert && !request.conditions.is_empty() && request.patterns.is_empty(),
            "-v inverts patterns, and there are none; the opposites of = and ~ in --where are != and !~",
        ),
        (
            is_summed && !has_groups && (has_totals || has_layout),
            "--histogram and --count-patterns print no lines or names, so they cannot go with -c, -l, -L, -o, -A, -B, -C, --json or --header",
        ),
    ];
    conflicts.into_iter().find(|(is_met, _)| *is_met).map_or(Ok(()), |(_, cause)| Err(Error::invalid(cause)))
}

/// Whether the lines are only added up, and the sums printed at the end.
fn is_summed(request: &Request) -> bool {
    request.histogram.is_some() || request.count_patterns || request.has_groups()
}

/// Reads the patterns, which leaves only files in `operands`.
pub(in crate::commands::grep) fn take_patterns(request: &mut Request) -> Result<Vec<Vec<u8>>> {
    if request.syntaxes.windows(2).any(|pair| pair[0] != pair[1]) {
        return Err(Error::invalid("conflicting matchers specified: give only one of -G, -E, -F and -P"));
    }
    if request.patterns.is_empty() && !request.conditions.is_empty() {
        let is_missing = |path: &std::path::Path| files::url(path).is_none() && files::metadata(path).is_err();
        if !request.no_messages && request.operands.first().is_some_and(|first| is_missing(first.as_ref())) {
            crate::messages::warn("with --where, every operand is a file; give a pattern with -e");
        }
        request.patterns.push(PatternSource::Text(Vec::new()));
    } else if request.patterns.is_empty() {
        if request.operands.is_empty() {
            return Err(misuse("no pattern given"));
        }
        request.patterns.push(PatternSource::Text(request.operands.remove(0).into_vec()));
    }
    let mut patterns = Vec::new();
    for source in request.patterns.drain(..) {
        let list = match source {
            PatternSource::Text(text) => [&text[..], b"\n"].concat(),
            PatternSource::File(path) => {
                let list = lists::read(files::path_of(&path), request.matching.keep_cr)?;
                request
                    .pattern_lists
                    .push((path, patterns.len()..patterns.len() + memchr::memchr_iter(b'\n', &list).count()));
                list
            }
        };
        let mut start = 0;
        patterns.extend(
            memchr::memchr_iter(b'\n', &list).map(|end| list[std::mem::replace(&mut start, end + 1)..end].to_vec()),
        );
    }
    Ok(patterns)
}

/// Gives a refusal the file and line of the pattern that causes it, if that is in a list.
pub(in crate::commands::grep) fn place_refusal(request: &Request, patterns: &[Vec<u8>], refusal: Error) -> Error {
    let is_cause = |index: &usize| {
        let alone = reading(request).unicode(!request.matching.no_unicode).or(&patterns[*index]).compile();
        alone.is_err_and(|own| own.cause() == refusal.cause())
    };
    let mut places = request
        .pattern_lists
        .iter()
        .filter_map(|(path, all)| Some((path, all.clone().find(is_cause)? - all.start + 1)));
    match places.next() {
        Some((path, line)) => refusal.context(format_args!("{}:{line}", files::shown(files::path_of(path)).display())),
        None => refusal,
    }
}

/// Whether the flags alone show that no line is selected. GNU grep then opens no file and prints no count.
pub(in crate::commands::grep) fn selects_nothing(request: &Request, patterns: &[Vec<u8>]) -> bool {
    let matching = &request.matching;
    let all_empty = || patterns.iter().all(Vec::is_empty);
    if request.count_patterns {
        return patterns.is_empty();
    }
    request.max_count == Some(0)
        || if patterns.is_empty() {
            !matching.invert
        } else {
            matching.invert && request.fields.is_empty() && !matching.word && !matching.whole_line && all_empty()
        }
}

/// The printer, how it names texts, and the query with what the printer needs from it.
pub(in crate::commands::grep) fn output(
    request: &Request,
    show: Show,
    patterns: &[Vec<u8>],
    is_terminal: bool,
) -> Result<(Box<dyn Printer>, Naming, Query)> {
    let query = query(request, patterns, show)?;
    let with_name = request.with_name.or(has_several_files(request).then_some(true));
    let sole_operand = request.with_name != Some(true) && !has_several_files(request);
    let label = |default: &str| request.label.clone().unwrap_or_else(|| default.into());
    let naming = Naming { label: label(STDIN_NAME), sole_operand };
    let (invert, own_naming) = (request.matching.invert, naming.clone());
    let query = query.name_texts(move |text| own_naming.name(text));
    if request.has_columns() && show != Show::Nothing {
        let (printer, query) = of_columns(request, query, is_terminal)?;
        return Ok((printer, naming, query));
    }
    if request.json && show != Show::Nothing {
        let printer = JsonPrinter::new(Naming { label: label("<stdin>"), sole_operand }, invert, request.times.zone()?)
            .limited(request.max_count, context(request).1, request.quiet);
        let query = printer.rendering(query.spans(true).times(true));
        return Ok((Box::new(printer), naming, query));
    }
    if is_summed(request) && show != Show::Nothing {
        let step = request.histogram.as_deref().map(parse_duration).transpose()?;
        let printer = TotalsPrinter {
            patterns: [patterns, &request.matching.and].concat(),
            zone: request.times.zone()?,
            draws_bars: is_terminal,
        };
        return Ok((Box::new(printer), naming, query.histogram(step).count_patterns(request.count_patterns)));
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
        counts_matches: request.count_matches,
        with_name,
        null_after_name: request.null_after_name,
        line_numbers: request.line_numbers,
        byte_offsets: request.byte_offsets,
        align: request.initial_tab,
        invert,
        terminator: if request.matching.null_data { 0 } else { b'\n' },
        group_separator: has_groups.then(separator).flatten(),
        gaps_by_offset: has_groups && context(request) == (0, 0),
        colors: if is_colored {
            Colors::new(&variable("GREP_COLOR"), &variable("GREP_COLORS"), invert)
        } else {
            Colors::default()
        },
    };
    let concordance = request.around.map(|characters| Concordance::new(characters, is_terminal));
    let query = query
        .line_numbers(style.line_numbers)
        .byte_offsets(style.byte_offsets || style.gaps_by_offset)
        .spans(is_colored || show == Show::Matches);
    Ok((Box::new(TextPrinter::new(style, naming.clone(), concordance)), naming, query))
}

/// The printer and the query for `--select`, `--count-by` and `--kinds`.
fn of_columns(request: &Request, query: Query, is_terminal: bool) -> Result<(Box<dyn Printer>, Query)> {
    let columns =
        Columns { as_json: request.json, is_terminal, has_header: request.header, zone: request.times.zone()? };
    let query = query.header(false);
    if !request.select.is_empty() {
        let prefixes = [(request.with_name == Some(true), "@file"), (request.line_numbers, "@line")];
        let prefixes = prefixes.into_iter().filter(|(is_asked, _)| *is_asked).map(|(_, name)| name.to_owned());
        let mut names = Vec::from_iter(prefixes.filter(|name| !request.select.contains(name)));
        names.extend_from_slice(&request.select);
        let query = query.select(&names).count_by(&request.count_by).kinds(request.kinds);
        return Ok((Box::new(RowPrinter::new(columns, names)), query));
    }
    let step = request.histogram.as_deref().map(parse_duration).transpose()?;
    let against = request.against.as_deref().map(|shift| parse_duration(shift.strip_prefix('-').unwrap_or(shift)));
    let query = query.count_by(&request.count_by).count_as_text(!request.json).kinds(request.kinds).top(request.top);
    let query = query.histogram(step).count_patterns(request.count_patterns).against(against.transpose()?);
    let printer = GroupPrinter { columns, names: request.count_by.clone() };
    Ok((Box::new(printer), query))
}

fn has_several_files(request: &Request) -> bool {
    match &request.operands[..] {
        [only] => {
            request.folders == Folders::Recurse && only != "-" && (Path::new(only).is_dir() || is_prefix(only.as_ref()))
        }
        _ => true,
    }
}

/// An object's name mostly has a suffix, and to know for sure would take a request.
fn is_prefix(operand: &Path) -> bool {
    files::url(operand).is_some_and(|url| {
        url.starts_with("s3:") && (url.ends_with('/') || operand.extension().is_none() || url.split('/').count() == 3)
    })
}

/// Threads mostly wait while they open many small objects.
fn threads(request: &Request) -> usize {
    const FOR_OBJECTS: usize = 16;
    let has_objects =
        || request.operands.iter().any(|operand| files::url(operand.as_ref()).is_some()) && has_several_files(request);
    match request.threads {
        0 if has_objects() => std::thread::available_parallelism().map_or(1, usize::from).max(FOR_OBJECTS),
        given => given,
    }
}

pub(in crate::commands::grep) fn report(show: Show) -> Report {
    match show {
        Show::Lines | Show::Matches => Report::Lines,
        Show::Count => Report::Count,
        Show::NameIfSelected | Show::NameUnlessSelected | Show::Nothing => Report::Any,
    }
}

/// The lines before and after each selected one.
fn context(request: &Request) -> (usize, usize) {
    (request.before.or(request.context).unwrap_or(0), request.after.or(request.context).unwrap_or(0))
}

/// A query with no patterns, for the texts that the request names.
pub(in crate::commands::grep) fn reading(request: &Request) -> Query {
    let usual = if request.matching.edits.is_some() { Syntax::Fixed } else { Syntax::Basic };
    let query = Query::new(request.syntaxes.first().copied().unwrap_or(usual));
    let query = query.raw_bytes(request.matching.keep_cr).threads(threads(request)).mmap(!request.no_mmap);
    if request.globs.is_empty() {
        return query;
    }
    let globs = request.globs.clone();
    query.members(move |file, member| globs.admits_member(member, file))
}

fn query(request: &Request, patterns: &[Vec<u8>], show: Show) -> Result<Query> {
    let (matching, (before, after)) = (&request.matching, context(request));
    let query = patterns.iter().fold(request.times.apply(reading(request))?, Query::or);
    let query = request.record_start.iter().fold(query.records(request.records), Query::record_start);
    let query = request.fields.iter().fold(query.csv(request.csv), Query::field);
    let query = request.conditions.iter().fold(query, Query::condition);
    let query = matching.not.iter().fold(matching.and.iter().fold(query, Query::and), Query::and_not);
    Ok(query
        .describe_stamps(request.stats)
        .merge(request.merge)
        .last(request.last)
        .header(request.header)
        .ignore_case(matching.ignore_case)
        .scope(matching.scope)
        .count_matches(request.count_matches && show == Show::Count)
        .fuzzy(matching.edits.unwrap_or(0))
        .word(matching.word)
        .whole_line(matching.whole_line)
        .invert(matching.invert)
        .unicode(!matching.no_unicode)
        .null_data(matching.null_data)
        .binary(request.binary)
        .opaque_bytes(request.binary == Binary::Text)
        .report(report(show))
        .before(before)
        .after(after)
        .max_count(request.max_count))
}
