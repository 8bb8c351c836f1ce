//! The ways into a search: its events, its lines, or their count.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use super::census::Census;
use super::compiled::Compiled;
use super::engine::trace::{self, SearchTrace};
use super::event::{Event, Line, Lines, Sink, Stats, Summary};
use super::fold::{Counted, Totals};
use super::input::Input;
use super::options::{Options, Report};
use super::order::merge;
use super::order::pull::LineIter;
use super::plan::Plan;
use super::question::Question;
use super::refine::excerpt::{Excerpt, Reach};
use super::source::raw;
use super::source::{self, Work};
use super::unit::Unit;
use super::work::worker::{Shared, Worker};
use crate::archive::Archive;
use crate::codec::Codec;
use crate::{Error, Result};

/// A compiled [`Query`](super::Query). Clones are cheap, and any number of threads can share one.
///
/// Lines are reported in order. A search goes on past damage: [`Self::search`] and [`Self::lines`] report
/// each failure in its place, and the other methods report every intact line and then return the first.
#[derive(Clone)]
pub struct Searcher(Arc<Compiled>);

impl std::fmt::Debug for Searcher {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Searcher").field("threads", &self.0.options.threads).finish_non_exhaustive()
    }
}

impl Searcher {
    pub(super) fn new(compiled: Compiled) -> Self {
        Self(Arc::new(compiled))
    }

    /// What is odd about the patterns, as grep would warn.
    pub fn warnings(&self) -> &[String] {
        self.0.pattern.warnings()
    }

    /// Searches many inputs at once, and passes `sink` their events in order, until it breaks or fails.
    ///
    /// ```
    /// use std::io::Write;
    /// use std::ops::ControlFlow;
    /// use flz::search::{Event, Input, Query};
    ///
    /// let searcher = Query::literal("disk").after(1).compile()?;
    /// let mut out = Vec::new();
    /// searcher.search([Input::reader(&b"up\ndisk full\nretry\ndown\n"[..])], |event| {
    ///     match event {
    ///         Event::Lines(lines) => out.write_all(lines.text)?,
    ///         Event::Failed(error) => return Err(error),
    ///         _ => {}
    ///     }
    ///     Ok(ControlFlow::Continue(()))
    /// })?;
    /// assert_eq!(out, b"disk full\nretry\n");
    /// # Ok::<(), flz::Error>(())
    /// ```
    pub fn search<'i, E: Send>(
        &self,
        inputs: impl IntoIterator<Item = Input<'i>, IntoIter: Send>,
        mut sink: impl FnMut(Event<'_>) -> Result<ControlFlow<()>, E> + Send,
    ) -> Result<Stats, E> {
        let mut failure = None;
        let mut sink = |event: Event<'_>| {
            sink(event).unwrap_or_else(|error| {
                failure = Some(error);
                ControlFlow::Break(())
            })
        };
        let stats = self.run_inputs(&self.0.options, &mut inputs.into_iter(), &mut sink);
        failure.map_or(Ok(stats), Err)
    }

    /// What the selected lines add up to, for a query with a histogram, groups, kinds or counts of patterns.
    ///
    /// # Errors
    /// The search's first failure.
    pub fn totals<'i>(&self, inputs: impl IntoIterator<Item = Input<'i>, IntoIter: Send>) -> Result<Totals> {
        let mut totals = None;
        self.search(inputs, |event| {
            match event {
                Event::Totals(own) => totals = Some(own.clone()),
                Event::Failed(error) => return Err(error),
                _ => {}
            }
            Ok(ControlFlow::Continue(()))
        })?;
        totals.ok_or_else(|| Error::invalid("the query adds nothing up"))
    }

    /// Runs a search, and at its end tells of any field that no line has had. There are then no totals.
    fn run_inputs(
        &self,
        options: &Options,
        inputs: &mut (dyn Iterator<Item = Input<'_>> + Send),
        sink: &mut Sink<'_>,
    ) -> Stats {
        let census = options
            .fields
            .as_ref()
            .filter(|_| !options.allows_absent_fields)
            .and_then(|schema| Census::new(schema, options.records.is_some()));
        let census = census.map(Arc::new);
        let with_census = census.clone().map(|census| Options { census: Some(census), ..options.clone() });
        let (refusal, mut flow) = (|| census.as_ref()?.refusal(), ControlFlow::Continue(()));
        let stats = self.report_or_fold(with_census.as_ref().unwrap_or(options), inputs, &mut |event| {
            if !matches!(event, Event::Totals(_)) || refusal().is_none() {
                flow = sink(event);
            }
            flow
        });
        let notices = options.fields.iter().flat_map(|schema| &schema.conditions).filter_map(|it| it.take_notice());
        let mut last_words = notices.map(Event::Notice).chain(refusal().map(Event::Failed));
        if flow.is_continue() {
            let _ = last_words.try_for_each(sink);
        }
        stats
    }

    fn report_or_fold(
        &self,
        options: &Options,
        inputs: &mut (dyn Iterator<Item = Input<'_>> + Send),
        sink: &mut Sink<'_>,
    ) -> Stats {
        match &options.fold {
            // Only the sequencer knows which lines are the first or the last, so they are added up after it.
            Some(empty) if options.max_count.is_some() || options.last.is_some() => {
                let (mut totals, mut flow, mut earlier) = (empty.clone(), ControlFlow::Continue(()), 0);
                let (times, insists_on_stamps) = (options.needs_times(), options.compares_times());
                let lines = Options {
                    report: Report::Lines,
                    fold: None,
                    header: false,
                    before: 0,
                    after: 0,
                    times,
                    insists_on_stamps,
                    ..options.clone()
                };
                let stats = self.report_or_fold(&lines, inputs, &mut |event| {
                    match event {
                        Event::Lines(Lines { time, number, spans, patterns, rows, .. }) => {
                            let matches = options.counts_matches.then_some(spans.len());
                            totals.add(Counted { time, line: number - 1, matches, patterns, rows });
                        }
                        Event::Begin(_) => {
                            totals.begin_text();
                            flow = sink(event)
                        }
                        Event::End(text, summary) => {
                            let matches = totals.matches - std::mem::replace(&mut earlier, totals.matches);
                            flow = sink(Event::End(text, Summary { matches, ..summary }))
                        }
                        event => flow = sink(event),
                    }
                    flow
                });
                if flow.is_continue() {
                    let _ = sink(totals.refusal().map_or(Event::Totals(&totals), Event::Failed));
                }
                stats
            }
            Some(_) => {
                source::run(&self.0, &Options { report: Report::Count, ..options.clone() }, Work::Inputs(inputs), sink)
            }
            None if options.merge && options.report == Report::Lines => {
                merge::search(&self.0, options, inputs.collect(), sink)
            }
            None => source::run(&self.0, options, Work::Inputs(inputs), sink),
        }
    }

    /// Passes `each` the selected lines of an input and their context, until it breaks or fails.
    pub fn try_for_each<E: From<Error> + Send>(
        &self,
        input: Input<'_>,
        mut each: impl FnMut(Line<'_>) -> Result<ControlFlow<()>, E> + Send,
    ) -> Result<(), E> {
        let mut failure = None;
        self.run_inputs(&self.reporting(Report::Lines), &mut [input].into_iter(), &mut |event| match event {
            Event::Lines(lines) => lines.iter().try_for_each(|line| {
                each(line).unwrap_or_else(|error| {
                    failure = Some(error);
                    ControlFlow::Break(())
                })
            }),
            Event::Failed(error) => {
                failure.get_or_insert_with(|| error.into());
                ControlFlow::Continue(())
            }
            _ => ControlFlow::Continue(()),
        });
        failure.map_or(Ok(()), Err)
    }

    /// The selected lines of an input and their context, as an iterator.
    ///
    /// ```
    /// use flz::search::{Input, Query};
    ///
    /// let searcher = Query::literals(["disk", "full"]).which(true).spans(true).compile()?;
    /// let line = searcher.lines(Input::reader(&b"up\nqueue full\n"[..])).next().unwrap()?;
    /// assert_eq!((line.number, &line.patterns[..], &line.text[line.spans[0].clone()]), (2, &[1][..], &b"full"[..]));
    /// # Ok::<(), flz::Error>(())
    /// ```
    pub fn lines(&self, input: Input<'static>) -> LineIter {
        let searcher = self.clone();
        LineIter::new(move |sink| {
            _ = searcher.run_inputs(&searcher.reporting(Report::Lines), &mut [input].into_iter(), sink)
        })
    }

    /// Counts the selected lines of an input, or [their matches](super::Query::count_matches), in all its members.
    pub fn count(&self, input: Input<'_>) -> Result<u64> {
        let counts_matches = self.0.options.counts_matches;
        let options = if counts_matches { &self.0.options } else { &self.reporting(Report::Count) };
        total(counts_matches, |sink| _ = self.run_inputs(options, &mut [input].into_iter(), sink))
    }

    /// Each match of a line, with up to so many `characters` on either side (`--around`). The line must come from this
    /// search, with its [`spans`](super::Query::spans). In a [`field`](super::Query::field), an excerpt stays within the
    /// value, and its escapes are decoded.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use flz::search::{Input, Query};
    ///
    /// let (searcher, mut rows) = (Query::literal("oak").spans(true).compile()?, Vec::new());
    /// searcher.try_for_each(Input::reader(&b"an oak and an oak.\n"[..]), |line| {
    ///     rows.extend(searcher.excerpts(&line, 4).map(|it| [it.before, it.matched, it.after].join(&b'|')));
    ///     Ok::<_, flz::Error>(ControlFlow::Continue(()))
    /// })?;
    /// assert_eq!(rows, [&b"an |oak| and"[..], b" an |oak|."]);
    /// # Ok::<(), flz::Error>(())
    /// ```
    pub fn excerpts<'l>(&self, line: &Line<'l>, characters: usize) -> impl Iterator<Item = Excerpt<'l>> + use<'l> {
        let Compiled { pattern, options, unicode, .. } = &*self.0;
        let (fields, goes_by_records) = (options.fields.as_deref(), options.records.is_some());
        Reach { characters, unicode: *unicode, strips_cr: pattern.strips_cr(), fields, goes_by_records }.excerpts(line)
    }

    /// Divides the search of an archive into units of about `unit_bytes` of text, which [`Input::unit`] runs.
    ///
    /// A member is cut only between segments, and not at all with context, records, a header, NUL-ended lines,
    /// only the first or last lines, or [`Scope::File`](super::Scope::File). With `merge`, each unit is sorted on its own.
    ///
    /// # Errors
    /// If the archive has damage that may hide members.
    pub fn plan(&self, archive: &Archive, unit_bytes: u64) -> Result<Vec<Unit>> {
        archive.0.require_whole()?;
        Ok(Unit::cut(&self.finest_plan(archive), unit_bytes))
    }

    fn finest_plan(&self, archive: &Archive) -> Plan {
        let options = &self.0.options;
        let goes_by_lines =
            options.records.is_none() && options.last.is_none() && options.max_count.is_none() && !options.header;
        self.0.with_question(options, |question| {
            let plan = Plan::new(&archive.0, question, archive.name());
            if question.allows_cuts() && goes_by_lines && !options.reads_from_start() {
                plan.cut_at_extents()
            } else {
                plan
            }
        })
    }

    fn reporting(&self, report: Report) -> Options {
        Options { report, fold: None, counts_matches: false, ..self.0.options.clone() }
    }

    /// Searches a file of any form that `flz grep` reads, until `each` breaks.
    pub fn search_file(
        &self,
        path: impl AsRef<Path>,
        mut each: impl FnMut(Line<'_>) -> ControlFlow<()> + Send,
    ) -> Result<()> {
        self.try_for_each(Input::file(path.as_ref()), |line| Ok(each(line)))
    }

    /// Counts the selected lines of a file, in all its members.
    pub fn count_file(&self, path: impl AsRef<Path>) -> Result<u64> {
        self.count(Input::file(path.as_ref()))
    }

    /// Searches an open archive, until `each` breaks.
    pub fn search_archive(
        &self,
        archive: &Archive,
        mut each: impl FnMut(Line<'_>) -> ControlFlow<()> + Send,
    ) -> Result<()> {
        self.try_for_each(Input::archive(archive), |line| Ok(each(line)))
    }

    /// Counts the selected lines of plain text, on this thread.
    pub fn count_text(&self, text: &[u8]) -> Result<u64> {
        if self.0.options.needs_refining() {
            return self.count(Input::reader(text));
        }
        self.count_here(|worker| raw::search_text(worker, text))
    }

    /// Counts the selected lines of a raw stream from [`Codec::encode`], on this thread. Every LZW
    /// form is searched on its trie, and the others are first decoded into memory.
    pub fn count_raw(&self, codec: Codec, stream: &[u8]) -> Result<u64> {
        if let Some(epochs) = codec.epochs(stream, usize::MAX).filter(|_| !self.0.options.needs_refining()) {
            return self.count_here(|worker| raw::search_epochs(worker, epochs));
        }
        let mut text = Vec::new();
        codec.decode(stream, &mut text)?;
        self.count_text(&text)
    }

    /// The labels and steps with which [`Self::count_raw`] would go through every codeword of an LZW stream.
    pub fn trace(&self, codec: Codec, stream: &[u8]) -> Result<SearchTrace> {
        let epochs = codec
            .epochs(stream, usize::MAX)
            .ok_or_else(|| Error::invalid(format_args!("{codec} has no trie to search")))?;
        let states = Question::new(&self.0.pattern, &self.0.options).automaton(0);
        let (states, mut text) =
            (states.ok_or_else(|| Error::limit("the pattern has no small automaton"))?, Vec::new());
        codec.decode(stream, &mut text)?;
        trace::trace(&self.0.pattern, &states, epochs, &text)
    }

    fn count_here(&self, search: impl FnOnce(&mut Worker)) -> Result<u64> {
        let options = self.reporting(Report::Count);
        let question = Question::new(&self.0.pattern, &options);
        total(false, |sink| Shared::new(&question, 1).run(sink, search))
    }
}

/// The lines that a search selects, or their matches; or its first failure.
fn total(counts_matches: bool, search: impl FnOnce(&mut Sink<'_>)) -> Result<u64> {
    let mut outcome = Ok(0);
    search(&mut |event| {
        match (event, &mut outcome) {
            (Event::End(_, summary), Ok(total)) => {
                *total += if counts_matches { summary.matches } else { summary.selected }
            }
            (Event::Failed(error), Ok(_)) => outcome = Err(error),
            _ => {}
        }
        ControlFlow::Continue(())
    });
    outcome
}
