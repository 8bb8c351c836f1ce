//! A query's patterns, compiled, and the questions that they put to the engines.

use super::options::{Options, Records, Report};
use super::question::Question;
use super::refine::field;
use super::scope::Conditions;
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
        let matching = &PatternOptions { null_data: matching.null_data || options.field.is_some(), ..matching.clone() };
        let pattern = Pattern::new(patterns, matching)?;
        let candidates = if options.field.is_some() {
            Some(field::candidates(&pattern)?)
        } else if options.records.is_some() {
            let plain = PatternOptions { invert: false, and: Vec::new(), not: Vec::new(), ..matching.clone() };
            let any_line = PatternOptions { null_data: matching.null_data, ..PatternOptions::default() };
            let lines =
                if matching.invert { Pattern::new(&[Vec::new()], &any_line) } else { Pattern::new(patterns, &plain) }?;
            let required = lines.required();
            Some((lines, required))
        } else {
            None
        };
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
        let which = options.which.then(|| pattern.which(&patterns[..told_apart], matching)).transpose()?;
        Ok(Self { pattern, which, options, candidates, record_start, conditions: None, unicode: !matching.no_unicode })
    }

    /// Passes `then` what the engines are asked, so that the search has these `options`.
    pub(super) fn with_question<T>(&self, options: &Options, then: impl FnOnce(&Question) -> T) -> T {
        let lines = self.candidates.as_ref().map_or(&self.pattern, |(pattern, _)| pattern);
        let mut asked = Question::new(lines, options);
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

fn refuse_nonsense(matching: &PatternOptions, options: &Options) -> Result<()> {
    let has_context = options.before > 0 || options.after > 0;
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
        (options.field.as_deref() == Some(""), "--field needs a path, such as req.user.id"),
        (options.field.is_some() && options.records.is_some(), "--field goes by lines, so it cannot go with --records"),
        (options.field.is_some() && matching.null_data, "--field goes by lines, so it cannot go with -z"),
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
