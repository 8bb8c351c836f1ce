//! A compiled search, from the options that `flz._options` has checked.

use std::collections::HashMap;
use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flz::glob::Globs;
use flz::input::{self, Content, Unwrap};
use flz::search::{Binary, Input, Query, Report, Scope, Searcher, Syntax, Unit};
use flz::time::{Zone, parse_duration};
use flz::walk::Walk;
use flz::{Error, InFile, Result};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::columns::{Column, Type};
use crate::errors::raise;
use crate::rows::{self, Row, Rows, Shape};
use crate::{arrow, background, operands};

type SizedUnit = (Vec<u8>, u64);

#[derive(FromPyObject)]
struct Options {
    regexp: Vec<Vec<u8>>,
    and_: Vec<Vec<u8>>,
    not_: Vec<Vec<u8>>,
    glob: Vec<Vec<u8>>,
    include: Vec<Vec<u8>>,
    exclude: Vec<Vec<u8>>,
    exclude_dir: Vec<Vec<u8>>,
    fixed_strings: bool,
    basic_regexp: bool,
    perl_regexp: bool,
    ignore_case: bool,
    word_regexp: bool,
    line_regexp: bool,
    invert_match: bool,
    only_matching: bool,
    null_data: bool,
    no_unicode: bool,
    binary: bool,
    no_mmap: bool,
    merge: bool,
    records: bool,
    header: bool,
    as_bytes: bool,
    /// Whether each text gets one row, with a count.
    counts: bool,
    count_matches: bool,
    conditions: Vec<Vec<u8>>,
    select: Vec<String>,
    types: HashMap<String, String>,
    csv: bool,
    by: Vec<String>,
    kinds: bool,
    patterns: bool,
    histogram: Option<String>,
    against: Option<String>,
    top: Option<usize>,
    /// Set for the units of a plan.
    #[pyo3(default)]
    has_fields_elsewhere: bool,
    #[pyo3(default)]
    has_stamps_elsewhere: bool,
    #[pyo3(default)]
    as_spark: bool,
    /// Where globs start: the working folder of the call, and its operands.
    #[pyo3(default)]
    roots: (Option<PathBuf>, Vec<PathBuf>),
    recursive: bool,
    text: bool,
    fuzzy: Option<usize>,
    around: Option<usize>,
    scope: Option<String>,
    max_count: Option<u64>,
    last: Option<u64>,
    before_context: Option<usize>,
    after_context: Option<usize>,
    threads: Option<usize>,
    since: Option<String>,
    until: Option<String>,
    tz: Option<String>,
    time_format: Option<String>,
    time_field: Option<String>,
    record_start: Option<String>,
    field: Option<String>,
    binary_files: Option<String>,
}

/// A file, and one of its units or all of it.
pub type Share = (PathBuf, Option<Vec<u8>>);

#[pyclass(frozen, module = "flz._native")]
pub struct Search {
    searcher: Searcher,
    globs: Arc<Globs>,
    /// Whether a URL was said to be a prefix. Otherwise an object is itself to those who may not list below it.
    recursive: bool,
    /// Follows links and leaves out hidden names, as Spark's own sources do.
    as_spark: bool,
    shape: Shape,
    /// `since` and `until` in nanoseconds from 1970, so that "yesterday" means the same in every process.
    #[pyo3(get)]
    range: [Option<i128>; 2],
}

impl Options {
    fn globs(&self) -> Result<Globs> {
        let mut globs = Globs::default();
        globs.set_roots(self.roots.0.as_deref(), &self.roots.1);
        self.include.iter().for_each(|glob| globs.include(glob));
        self.exclude.iter().for_each(|glob| globs.exclude(glob));
        self.exclude_dir.iter().for_each(|glob| globs.exclude_folder(glob));
        self.glob.iter().try_for_each(|glob| globs.add_path(glob)).map(|()| globs)
    }

    /// Python's own patterns are in Perl's dialect, so its users write it by habit.
    fn refuse_perl_syntax(&self, syntax: Syntax) -> Result<()> {
        let mut patterns = self.regexp.iter().chain(&self.and_).chain(&self.not_);
        if let Some(construct) = patterns.find_map(|pattern| syntax.perl_only_construct(pattern)) {
            return Err(Error::invalid(format_args!(
                "{construct} is Perl's syntax, and means something else in this pattern; \
                 give a pattern from re.compile, or perl_regexp=True"
            )));
        }
        match self.record_start.as_ref().and_then(|pattern| Syntax::Extended.perl_only_construct(pattern.as_bytes())) {
            Some(construct) => Err(Error::invalid(format_args!(
                "{construct} is Perl's syntax, and record_start is an extended pattern"
            ))),
            None => Ok(()),
        }
    }

    fn has_totals(&self) -> bool {
        !self.by.is_empty() || self.kinds || self.patterns || self.histogram.is_some()
    }

    /// The columns of fields or totals. One of flz's own yields its name to a field.
    fn columns(&self) -> Result<Vec<Column>> {
        let own = [
            (self.histogram.is_some(), "step", Type::Time),
            (self.has_totals(), "count", Type::Integer),
            (self.against.is_some(), "earlier", Type::Integer),
            (self.kinds, "kind", Type::Text),
            (self.kinds, "line_number", Type::Integer),
            (self.kinds, "time", Type::Time),
            (self.kinds || self.patterns, "pattern", Type::Text),
        ];
        let own = own.into_iter().filter(|(is_there, ..)| *is_there).map(|(_, name, own)| {
            let name = if self.by.iter().any(|field| field == name) { format!("@{name}") } else { name.into() };
            Ok(Column { name, declared: Some(own) })
        });
        let fields = self.select.iter().chain(&self.by).map(|name| {
            let known = match &name[..] {
                "@line" => Some(Type::Integer),
                "@time" if self.by.is_empty() => Some(Type::Time),
                "@time" | "@file" | "@pattern" => Some(Type::Text),
                _ => None,
            };
            let given = self.types.get(name).map(|own| Type::named(own)).transpose()?;
            Ok(Column { name: name.clone(), declared: given.or(known) })
        });
        own.chain(fields).collect()
    }

    fn with_fields(&self, query: Query) -> Result<Query> {
        let duration =
            |text: &Option<String>| text.as_deref().map(|it| parse_duration(it.trim_start_matches('-'))).transpose();
        let query = self.conditions.iter().fold(query, Query::condition).csv(self.csv).select(&self.select);
        let query = query.count_by(&self.by).kinds(self.kinds).count_patterns(self.patterns).top(self.top);
        let query = query.histogram(duration(&self.histogram)?).against(duration(&self.against)?);
        Ok(query.allow_absent_fields(self.has_fields_elsewhere))
    }

    fn compile(self) -> Result<Search> {
        let syntaxes = [
            (self.fixed_strings || self.fuzzy.is_some(), Syntax::Fixed),
            (self.basic_regexp, Syntax::Basic),
            (self.perl_regexp, Syntax::Perl),
        ];
        let syntax =
            syntaxes.into_iter().find(|(is_asked, _)| *is_asked).map_or(Syntax::Extended, |(_, syntax)| syntax);
        self.refuse_perl_syntax(syntax)?;
        let zone = self.tz.as_deref().map_or(Ok(Zone::default()), Zone::named)?;
        let [since, until] = zone.parse_range(self.since.as_deref(), self.until.as_deref())?;
        let globs = Arc::new(self.globs()?);
        let query = self.regexp.iter().fold(Query::new(syntax).zone(&zone), Query::or);
        let query = self.not_.iter().fold(self.and_.iter().fold(query, Query::and), Query::and_not);
        let query = until.into_iter().fold(since.into_iter().fold(query, Query::since), Query::until);
        let query =
            self.time_field.iter().fold(self.time_format.iter().fold(query, Query::time_format), Query::time_field);
        let query = self
            .field
            .iter()
            .fold(self.record_start.iter().fold(query.records(self.records), Query::record_start), Query::field);
        let own = Arc::clone(&globs);
        let query = self
            .with_fields(query)?
            .members(move |file, member| own.admits_member(member, file))
            .ignore_case(self.ignore_case)
            .word(self.word_regexp)
            .whole_line(self.line_regexp)
            .invert(self.invert_match)
            .fuzzy(self.fuzzy.unwrap_or(0))
            .scope(if self.scope.as_deref() == Some("file") { Scope::File } else { Scope::Line })
            .report(if self.counts { Report::Count } else { Report::Lines })
            .count_matches(self.count_matches)
            .spans(self.only_matching || self.around.is_some())
            .null_data(self.null_data)
            .unicode(!self.no_unicode)
            .raw_bytes(self.binary)
            .opaque_bytes(self.text)
            .mmap(!self.no_mmap)
            .merge(self.merge)
            .header(self.header)
            .max_count(self.max_count)
            .last(self.last)
            .before(self.before_context.unwrap_or(0))
            .after(self.after_context.unwrap_or(0))
            .threads(self.threads.unwrap_or(0))
            .binary(if self.binary_files.as_deref() == Some("without-match") { Binary::Skip } else { Binary::Text });
        let needs_stamps = since.or(until).is_some()
            || self.merge
            || self.histogram.is_some()
            || self.records && self.record_start.is_none();
        let shape = Shape {
            row: match self.around {
                _ if self.has_totals() => Row::Total,
                _ if !self.select.is_empty() => Row::Fields,
                _ if self.counts => Row::Count { of_matches: self.count_matches },
                Some(characters) => Row::Excerpt(characters),
                None if self.only_matching => Row::Match,
                None => Row::Line,
            },
            columns: self.columns()?.into(),
            patterns: if self.patterns { [&self.regexp[..], &self.and_].concat().into() } else { Arc::default() },
            keeps_cr: self.binary || self.null_data,
            as_bytes: self.as_bytes,
            needs_stamps,
            has_stamps_elsewhere: self.has_stamps_elsewhere,
        };
        let nanos = |time: std::time::SystemTime| {
            time.duration_since(std::time::UNIX_EPOCH)
                .map_or_else(|before| -(before.duration().as_nanos() as i128), |after| after.as_nanos() as i128)
        };
        let (Self { recursive, as_spark, .. }, range) = (self, [since.map(nanos), until.map(nanos)]);
        Ok(Search { searcher: query.compile()?, globs, recursive, as_spark, shape, range })
    }
}

#[pymethods]
impl Search {
    #[new]
    fn new(py: Python<'_>, options: Options) -> PyResult<Self> {
        py.detach(|| options.compile()).map_err(raise)
    }

    #[getter]
    fn needs_stamps(&self) -> bool {
        self.shape.needs_stamps
    }

    /// The names of the columns, if they are fields or totals.
    #[getter]
    fn columns(&self) -> Vec<String> {
        self.shape.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// The files to search for these operands.
    fn files(&self, py: Python<'_>, operands: Vec<PathBuf>) -> PyResult<Vec<OsString>> {
        let (globs, recursive, as_spark) = (Arc::clone(&self.globs), self.recursive, self.as_spark);
        background::run(py, move |_| {
            let walk = Walk::new(&globs).insist_on_listing(recursive);
            let walk = if as_spark { walk.follow_links(true).hide(operands::spark_hides) } else { walk };
            operands::files(walk, &operands)
        })
    }

    /// An archive's units with their sizes, or `None` for a file of another format.
    fn plan(&self, py: Python<'_>, path: PathBuf, unit_bytes: u64) -> PyResult<Option<Vec<SizedUnit>>> {
        let searcher = self.searcher.clone();
        background::run(py, move |_| {
            let (mut outcome, name) = (Ok(None), operands::name(&path));
            let _ = input::visit(operands::origin(&path), &Unwrap::new().mmap(false).streams(true), &mut |found| {
                outcome = found.and_then(|found| match found.content {
                    Content::Archive(archive) if found.depth == 1 => {
                        searcher.plan(&archive.named(&name), unit_bytes).map(Some)
                    }
                    _ => Ok(None),
                });
                ControlFlow::Break(())
            });
            Ok(outcome
                .in_file(name)?
                .map(|units| units.iter().map(|unit| (unit.to_bytes(), unit.text_bytes())).collect()))
        })
    }

    fn rows(&self, shares: Vec<Share>) -> PyResult<Rows> {
        rows::start(self.searcher.clone(), inputs(shares), self.shape.clone())
            .map(|batches| Rows::new(batches, self.shape.clone()))
    }

    /// The search starts when the first batch is asked for, or at once if its rows have to tell the types of fields.
    fn arrow_stream<'py>(&self, py: Python<'py>, shares: Vec<Share>) -> PyResult<Bound<'py, PyCapsule>> {
        let (searcher, shape) = (self.searcher.clone(), self.shape.clone());
        arrow::export(py, shape.clone(), Box::new(move || rows::start(searcher, inputs(shares), shape)))
    }
}

fn inputs(shares: Vec<Share>) -> impl Iterator<Item = Input<'static>> + Send {
    let of_unit = |path: &Path, unit: &[u8]| Ok(Input::unit(&operands::salvage(path)?, &Unit::from_bytes(unit)?));
    shares.into_iter().map(move |(path, unit)| {
        unit.map_or(Ok(operands::input(&path)), |unit| of_unit(&path, &unit)).unwrap_or_else(Input::failure)
    })
}
