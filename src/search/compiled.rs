//! A query's patterns, compiled, and the questions that they put to the engines.

use super::options::{Options, Records, Report};
use super::question::Question;
use super::scope::Conditions;
use crate::fields::{self, Candidates, Output};
use crate::filter::Formula;
use crate::pattern::{Pattern, PatternOptions, Syntax, Which};
use crate::{Error, Result};

pub(super) struct Compiled {
    pub pattern: Pattern,
    pub which: Option<Which>,
    pub options: Options,
    /// Where `pattern` is not about lines: one for the lines that are worth a look, and what they must hold.
    candidates: Option<(Pattern, Formula)>,
    record_start: Option<Pattern>,
    conditions: Option<Conditions>,
    matches_anything: bool,
    /// Whether a character may be several bytes.
    pub unicode: bool,
}

impl Compiled {
    pub(super) fn new(patterns: &[Vec<u8>], matching: &PatternOptions, options: Options) -> Result<Self> {
        refuse_nonsense(matching, &options)?;
        if !options.judges_texts {
            return Self::of_lines(patterns, patterns.len(), matching, options);
        }
        let PatternOptions { and, not, .. } = matching;
        let any = PatternOptions { and: Vec::new(), not: Vec::new(), ..matching.clone() };
        let lines = Self::of_lines(&[patterns, and, not].concat(), patterns.len() + and.len(), &any, options)?;
        let null_data = lines.pattern.terminator() == 0;
        let reading = PatternOptions { keep_cr: !lines.pattern.strips_cr(), null_data, ..any };
        Ok(Self { conditions: Some(Conditions::new(patterns, and, not, &reading)?), ..lines })
    }

    /// The first so many of the `patterns` are `told_apart`.
    fn of_lines(patterns: &[Vec<u8>], told_apart: usize, matching: &PatternOptions, options: Options) -> Result<Self> {
        // A value may hold newlines, and its ends are the only ones.
        let of_subjects =
            &PatternOptions { null_data: matching.null_data || options.matches_field(), ..matching.clone() };
        let pattern = Pattern::new(patterns, of_subjects)?;
        let candidates = candidates((patterns, matching), &pattern, &options)?;
        let of_lines = PatternOptions {
            syntax: Syntax::Extended,
            null_data: matching.null_data,
            no_unicode: matching.no_unicode,
            ..PatternOptions::default()
        };
        let record_start = match &options.records {
            Some(Records::Pattern(start)) => Some(Pattern::new(std::slice::from_ref(start), &of_lines)?),
            _ => None,
        };
        let which = options.which.then(|| pattern.which(&patterns[..told_apart], of_subjects)).transpose()?;
        let (matches_anything, unicode) = (matches_anything(patterns, matching), !matching.no_unicode);
        Ok(Self { pattern, which, options, candidates, record_start, conditions: None, matches_anything, unicode })
    }

    /// Passes `then` what the engines are asked, so that the search has these `options`.
    pub(super) fn with_question<T>(&self, options: &Options, then: impl FnOnce(&Question) -> T) -> T {
        let lines = self.candidates.as_ref().map_or(&self.pattern, |(pattern, _)| pattern);
        let mut asked = Question::new(lines, options);
        asked.matches_anything = self.matches_anything;
        (asked.matching, asked.record_start) = (&self.pattern, self.record_start.as_ref());
        asked.conditions = self.conditions.as_ref();
        asked.which = self.which.as_ref().filter(|_| options.which);
        if !options.needs_refining() {
            return then(&asked);
        }
        let finding = Options {
            report: Report::Lines,
            before: asked.before,
            after: asked.after,
            max_count: None,
            line_numbers: true,
            byte_offsets: true,
            spans: false,
            ..options.clone()
        };
        let mut question = Question::new(lines, &finding);
        question.refined_to = Some(&asked);
        question.given_requirement = self.candidates.as_ref().map(|(_, required)| required);
        then(&question)
    }
}

/// Where the user's `pattern` is not all that selects a line: a pattern for the lines that are worth a look, and what they
/// must hold. A record needs only one such line.
fn candidates(
    (patterns, matching): (&[Vec<u8>], &PatternOptions),
    pattern: &Pattern,
    options: &Options,
) -> Result<Option<(Pattern, Formula)>> {
    let by_conditions = options.fields.as_ref().map(|schema| schema.candidates(matching)).transpose()?;
    let (sharpest, by_conditions) = by_conditions.unwrap_or((None, Formula::ANYTHING));
    let any_line =
        || Pattern::new(&[Vec::new()], &PatternOptions { null_data: matching.null_data, ..Default::default() });
    let with_required = |lines: Pattern| (lines.required(), lines);
    let (required, lines) = match options.records {
        _ if options.matches_field() => {
            let Candidates { lines, required, .. } = fields::candidates(pattern, matching)?;
            (required, lines)
        }
        Some(_) if matching.invert || matches_anything(patterns, matching) => match sharpest {
            Some(Candidates { lines, required, .. }) => return Ok(Some((lines, required))),
            None => with_required(any_line()?),
        },
        Some(_) => {
            let main = PatternOptions { and: Vec::new(), not: Vec::new(), ..matching.clone() };
            with_required(Pattern::new(patterns, &main)?)
        }
        None if sharpest.is_none() && by_conditions == Formula::ANYTHING => return Ok(None),
        None => with_required(Pattern::new(patterns, matching)?),
    };
    Ok(Some(match sharpest.map(|candidates| candidates.lines) {
        _ if options.records.is_some() => (lines, required),
        Some(sharpest) if matches_anything(patterns, matching) => (sharpest, by_conditions),
        sharpest => (sharpest.into_iter().fold(lines, Pattern::and), Formula::all([required, by_conditions])),
    }))
}

fn matches_anything(patterns: &[Vec<u8>], matching: &PatternOptions) -> bool {
    let is_narrowed =
        matching.invert || matching.word || matching.whole_line || matching.and.len() + matching.not.len() > 0;
    patterns.iter().any(Vec::is_empty) && !is_narrowed
}

fn refuse_nonsense(matching: &PatternOptions, options: &Options) -> Result<()> {
    let has_context = options.before > 0 || options.after > 0;
    let is_table = matches!(options.records, Some(Records::Rows));
    let selects = options.fields.as_ref().is_some_and(|schema| matches!(schema.output, Output::Columns(_)));
    let conflicts = [
        (
            options.since.zip(options.until).is_some_and(|(since, until)| since > until),
            "--since is after --until: give a range such as --since 14:02 --until 14:10",
        ),
        (
            matching.edits > 0 && matching.syntax != Syntax::Fixed,
            "--fuzzy reads the patterns as fixed strings, so it cannot go with -G, -E or -P",
        ),
        (
            options.judges_texts && matching.invert,
            "--scope file cannot go with -v; -L lists the files that do not pass",
        ),
        (options.counts_matches && matching.invert, "--count-matches cannot go with -v, whose lines have no match"),
        (options.matches_field() && matching.null_data, "--field goes by lines, so it cannot go with -z"),
        (is_table && matching.null_data, "--csv goes by rows, so it cannot go with -z"),
        (is_table && has_context, "--csv prints whole rows, so it cannot go with -A, -B or -C"),
        (selects && has_context, "--select gives no context, so it cannot go with -A, -B or -C"),
        (has_context && options.records.is_some(), "--records prints whole records, so it cannot go with -A, -B or -C"),
        (has_context && options.merge, "--merge mixes texts, so it cannot go with -A, -B or -C"),
        (
            options.last.is_some() && options.max_count.is_some(),
            "--last cannot go with -m, which keeps the first lines",
        ),
        (options.merge && options.header, "--merge mixes texts, so it cannot go with --header"),
    ];
    conflicts.into_iter().find(|(is_met, _)| *is_met).map_or(Ok(()), |(_, cause)| Err(Error::invalid(cause)))
}
