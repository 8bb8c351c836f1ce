//! A query's patterns, compiled, and how a search of them is put together.

use std::ops::ControlFlow;

use super::event::{Sink, Stats};
use super::options::{Binary, Options, Records, Report};
use super::question::Question;
use super::refine::Refiner;
use super::refine::field;
use super::work::worker::{Shared, Worker};
use crate::filter::Formula;
use crate::parallel::thread_count;
use crate::pattern::{Pattern, PatternOptions, Syntax, Which};
use crate::storage::FILE_BUDGET;
use crate::{Error, Result};

pub(super) struct Compiled {
    pub pattern: Pattern,
    pub which: Option<Which>,
    pub options: Options,
    /// Where `pattern` is not about lines: one for the lines that are worth a look, and what they must hold.
    candidates: Option<(Pattern, Formula)>,
    record_start: Option<Pattern>,
}

impl Compiled {
    pub(super) fn new(patterns: &[Vec<u8>], matching: &PatternOptions, options: Options) -> Result<Self> {
        refuse_nonsense(matching, &options)?;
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
        let which = options.which.then(|| pattern.which(patterns, matching)).transpose()?;
        Ok(Self { pattern, which, options, candidates, record_start })
    }

    /// Passes `then` what the engines are asked, so that the search has these `options`.
    pub(super) fn with_question<T>(&self, options: &Options, then: impl FnOnce(&Question) -> T) -> T {
        if !options.needs_refining() {
            return then(&Question::new(&self.pattern, options));
        }
        let is_listed = options.report == Report::Lines;
        let finding = Options {
            report: Report::Lines,
            before: if is_listed { options.before } else { 0 },
            after: if is_listed { options.after } else { 0 },
            max_count: None,
            line_numbers: true,
            byte_offsets: true,
            spans: false,
            which: false,
            // A withheld line cannot be refined, and a count withholds none.
            binary: if is_listed || options.binary == Binary::Skip { options.binary } else { Binary::Text },
            ..options.clone()
        };
        // The refiner hears of counted lines only at a text's end, which is too late to stop at a limit.
        let only_counts = options.report == Report::Count && options.max_count.is_none();
        let direct = options.refines_by_range_alone().then(|| Options {
            report: if only_counts { Report::Count } else { Report::Lines },
            line_numbers: options.line_numbers,
            byte_offsets: options.byte_offsets,
            ..finding.clone()
        });
        let direct = direct.as_ref().map(|options| Question::new(&self.pattern, options));
        let mut question =
            Question::new(self.candidates.as_ref().map_or(&self.pattern, |(pattern, _)| pattern), &finding);
        question.when_in_range = direct.as_ref();
        question.is_refined = true;
        question.given_requirement = self.candidates.as_ref().map(|(_, required)| required);
        then(&question)
    }

    /// Runs the task that is `first`, and all that it leads to.
    pub(super) fn run<S: First>(&self, options: &Options, sink: &mut Sink<'_>, first: S) -> Stats {
        self.with_question(options, |question| {
            let shared = Shared::new(question, thread_count(options.threads).min(*FILE_BUDGET));
            if !question.is_refined {
                shared.run(self.which.as_ref(), sink, |worker| first.start(worker));
                return shared.into_stats();
            }
            // Lines are shown as lines, whatever the pattern is about.
            let mut shown =
                Question::new(if options.field.is_some() { question.pattern } else { &self.pattern }, options);
            shown.pattern_of_values = options.field.is_some().then_some(&self.pattern);
            let which = self.which.as_ref().map(Which::matcher);
            let mut refiner = Refiner::new(&shown, &self.pattern, self.record_start.as_ref(), which, sink);
            shared.run(None, &mut |event| -> ControlFlow<()> { refiner.take(event) }, |worker| first.start(worker));
            Stats { not_json: refiner.not_json, ..shared.into_stats() }
        })
    }
}

/// The first task of a search, which may borrow for as long as the search lasts.
pub(super) trait First {
    fn start<'t>(self, worker: &mut Worker<'_, 't, '_>)
    where
        Self: 't;
}

fn refuse_nonsense(matching: &PatternOptions, options: &Options) -> Result<()> {
    let has_context = options.before > 0 || options.after > 0;
    let conflicts = [
        (
            options.since.zip(options.until).is_some_and(|(since, until)| since > until),
            "--since is after --until: give a range such as --since 14:02 --until 14:10",
        ),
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
