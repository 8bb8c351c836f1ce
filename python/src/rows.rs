//! Gathers a search's lines into columns, and hands them out one by one.

use std::ffi::OsStr;
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flz::Error;
use flz::search::{Event, Input, Line, Searcher, Text, Totals};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDateTime, PyDelta, PyFloat, PyInt, PyString, PyTuple, PyTzInfo};

use crate::background::{Message, Outlet, Producer};
use crate::columns::{Cell, Column, Type, misfit, parsed};
use crate::errors::raise;

const BATCH_BYTES: usize = 1 << 20;
const BATCH_ROWS: usize = 16 << 10;

/// What a row stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Row {
    Line,
    Match,
    /// A match, with so many characters on either side.
    Excerpt(usize),
    /// A text, with the number of its selected lines or of its matches.
    Count {
        of_matches: bool,
    },
    /// Some fields of a line.
    Fields,
    /// A group, a kind, a step or a pattern, with its count.
    Total,
}

impl Row {
    /// The names of the columns after `path` and `member`: those of numbers, and then those of text.
    pub fn columns(self) -> [&'static [&'static str]; 2] {
        match self {
            Self::Line | Self::Match => [&["line_number", "offset"], &["text"]],
            Self::Excerpt(_) => [&["line_number", "offset"], &["text", "before", "after"]],
            Self::Count { .. } => [&["count"], &[]],
            Self::Fields | Self::Total => [&[], &[]],
        }
    }
}

#[derive(Clone)]
pub struct Shape {
    pub row: Row,
    /// Those of fields and totals, which have no path and member before them.
    pub columns: Arc<[Column]>,
    /// The patterns, where they are counted.
    pub patterns: Arc<[Vec<u8>]>,
    pub keeps_cr: bool,
    pub as_bytes: bool,
    pub needs_stamps: bool,
    /// Whether some other part of the search is known to have stamps.
    pub has_stamps_elsewhere: bool,
}

/// The text that some rows come from, and the first of those.
pub struct Source {
    pub path: PathBuf,
    pub member: Option<Vec<u8>>,
    pub first_row: usize,
}

/// Rows, each with as many numbers and texts as its [`Row`] has columns.
#[derive(Default)]
pub struct Batch {
    pub sources: Vec<Source>,
    pub rows: usize,
    numbers: Vec<i64>,
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Batch {
    pub fn number(&self, row: usize, column: usize) -> i64 {
        self.numbers[row * (self.numbers.len() / self.rows) + column]
    }

    pub fn text(&self, row: usize, column: usize) -> &[u8] {
        let cell = row * (self.ends.len() / self.rows) + column;
        &self.text[cell.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[cell]]
    }

    pub fn cell(&self, row: usize, column: usize) -> (Type, &[u8]) {
        (Type::from_number(self.number(row, column)), self.text(row, column))
    }

    fn push_cells<'c>(&mut self, cells: impl IntoIterator<Item = Cell<'c>>) {
        self.rows += 1;
        for Cell(own, text) in cells {
            self.numbers.push(own as i64);
            self.text.extend_from_slice(&text);
            self.ends.push(self.text.len());
        }
    }

    fn push(&mut self, numbers: &[u64], texts: &[&[u8]]) {
        self.rows += 1;
        self.numbers.extend(numbers.iter().map(|&number| number as i64));
        for text in texts {
            self.text.extend_from_slice(text);
            self.ends.push(self.text.len());
        }
    }

    /// The rows that follow are of this text.
    fn begin(&mut self, path: Option<&Path>, member: Option<&[u8]>) {
        let (path, member) = (path.map(Into::into).unwrap_or_default(), member.map(Vec::from));
        self.sources.push(Source { path, member, first_row: self.rows });
    }

    fn push_line(&mut self, searcher: &Searcher, line: &Line<'_>, shape: &Shape) {
        match shape.row {
            Row::Line => {
                let text = line.text.strip_suffix(b"\r").filter(|_| !shape.keeps_cr).unwrap_or(line.text);
                self.push(&[line.number, line.offset], &[text]);
            }
            Row::Match if line.is_selected => {
                for (span, matched) in line.spans().zip(line.matches()) {
                    self.push(&[line.number, line.offset + span.start as u64], &[&matched]);
                }
            }
            Row::Excerpt(characters) => {
                for it in searcher.excerpts(line, characters) {
                    self.push(&[line.number, it.offset], &[&it.matched, &it.before, &it.after]);
                }
            }
            Row::Fields => {
                for row in line.rows() {
                    let cell = |(value, column): (_, &Column)| match column.declared {
                        Some(Type::Time) if column.name == "@time" => Cell::time(line.time),
                        _ => Cell::of(value),
                    };
                    self.push_cells(row.values().zip(&*shape.columns).map(cell));
                }
            }
            Row::Match | Row::Count { .. } | Row::Total => {}
        }
    }

    fn send_totals(&mut self, totals: &Totals, shape: &Shape, outlet: &Outlet<Self>) -> ControlFlow<()> {
        let mut push = |cells: Vec<Cell>| {
            self.push_cells(cells);
            if self.is_full() { self.flush(outlet) } else { ControlFlow::Continue(()) }
        };
        let counts = |count, earlier: Option<u64>| [count].into_iter().chain(earlier).map(Cell::count);
        for group in totals.groups().iter().flatten() {
            let step = group.step.map(|step| Cell::time(Some(step))).into_iter();
            push(step.chain(counts(group.count, group.earlier)).chain(group.values.values().map(Cell::of)).collect())?;
        }
        for kind in totals.kinds().iter().flatten() {
            let (text, pattern) = (Cell::text(&kind.text), Cell::text(kind.pattern.as_bytes()));
            let own = [text, Cell::count(kind.line_number), Cell::time(kind.time), pattern];
            push(counts(kind.count, kind.earlier).chain(own).collect())?;
        }
        for (count, pattern) in totals.pattern_counts().into_iter().flatten().zip(&*shape.patterns) {
            push(vec![Cell::count(count), Cell::text(pattern)])?;
        }
        match totals.histogram.as_ref().filter(|_| shape.columns.len() == 2).map(|it| it.steps()).transpose() {
            Ok(steps) => steps
                .into_iter()
                .flatten()
                .try_for_each(|(step, count)| push(vec![Cell::time(Some(step)), Cell::count(count)]))?,
            Err(error) => outlet.send(Message::Failure(error))?,
        }
        if totals.timeless > 0 {
            let cause =
                format_args!("the histogram leaves out the selected lines that have no time: {}", totals.timeless);
            outlet.send(Message::Notice(Error::invalid(cause)))?;
        }
        ControlFlow::Continue(())
    }

    pub fn bytes(&self) -> usize {
        self.text.len()
    }

    fn is_full(&self) -> bool {
        self.text.len() >= BATCH_BYTES || self.rows >= BATCH_ROWS
    }

    fn flush(&mut self, outlet: &Outlet<Self>) -> ControlFlow<()> {
        outlet.send(Message::Item(std::mem::take(self)))
    }
}

pub fn start(
    searcher: Searcher,
    inputs: impl Iterator<Item = Input<'static>> + Send + 'static,
    shape: Shape,
) -> PyResult<Producer<Batch>> {
    Producer::start(move |outlet| {
        let (mut batch, mut is_new_text) = (Batch::default(), true);
        let (mut stampless, mut has_stamps) = (None, shape.has_stamps_elsewhere);
        let mut take = |event: Event<'_>| {
            match event {
                Event::Begin(_) => is_new_text = true,
                Event::Lines(lines) => {
                    for line in lines.iter() {
                        if std::mem::take(&mut is_new_text) || batch.sources.is_empty() {
                            batch.begin(line.name, line.member);
                        }
                        batch.push_line(&searcher, &line, &shape);
                        if batch.is_full() {
                            batch.flush(outlet)?;
                        }
                    }
                }
                Event::End(text, summary) => {
                    if let Row::Count { of_matches } = shape.row {
                        batch.begin(text.name, text.trail.names().last().map(Vec::as_slice));
                        batch.push(&[if of_matches { summary.matches } else { summary.selected }], &[]);
                    }
                    has_stamps |= !summary.lacks_stamps;
                    stampless = stampless
                        .take()
                        .or_else(|| (shape.needs_stamps && summary.lacks_stamps).then(|| no_stamps(text)));
                    // Also so that a search that nobody reads any more comes to know it.
                    if text.trail.telling().is_empty() || batch.is_full() {
                        batch.flush(outlet)?;
                    }
                }
                Event::Failed(error) => {
                    batch.flush(outlet)?;
                    outlet.damage(error)?;
                }
                Event::Totals(totals) if shape.row == Row::Total => batch.send_totals(totals, &shape, outlet)?,
                Event::Notice(notice) => outlet.send(Message::Notice(notice))?,
                _ => batch.flush(outlet)?,
            }
            ControlFlow::Continue(())
        };
        searcher.search(inputs, |event| Ok::<_, Error>(take(event)))?;
        let _ = batch.flush(outlet);
        stampless.into_iter().for_each(|error| {
            _ = outlet.send(if has_stamps { Message::Notice(error) } else { Message::Failure(error) })
        });
        Ok(())
    })
}

fn no_stamps(text: Text<'_>) -> Error {
    let name = text.name.unwrap_or("".as_ref()).display();
    Error::invalid(format_args!("no time stamps found in {name}; name them with time_format or time_field"))
}

/// Yields a tuple for each row. After damage has raised, it goes on.
#[pyclass(module = "flz._native")]
pub struct Rows {
    batches: Producer<Batch>,
    shape: Shape,
    batch: Batch,
    row: usize,
    /// How many of the batch's sources have begun, and the last one's path and member.
    begun: usize,
    names: Option<(Py<PyAny>, Py<PyAny>)>,
}

impl Rows {
    pub fn new(batches: Producer<Batch>, shape: Shape) -> Self {
        Self { batches, shape, batch: Batch::default(), row: 0, begun: 0, names: None }
    }

    /// A cell as Python's value of its own type, or of its column's if that is declared.
    fn object<'py>(&self, py: Python<'py>, row: usize, column: usize) -> PyResult<Bound<'py, PyAny>> {
        let ((own, text), Column { name, declared }) = (self.batch.cell(row, column), &self.shape.columns[column]);
        let wanted = declared.unwrap_or(if own == Type::Blank { Type::Text } else { own });
        let misfit = || raise(Error::invalid(misfit(name, wanted, &String::from_utf8_lossy(text))));
        Ok(match wanted {
            _ if own == Type::Null || own == Type::Blank && wanted != Type::Text => py.None().into_bound(py),
            Type::Bool => PyBool::new(py, parsed(text).ok_or_else(misfit)?).to_owned().into_any(),
            Type::Integer => PyInt::new(py, parsed::<i64>(text).ok_or_else(misfit)?).into_any(),
            Type::Float => PyFloat::new(py, parsed(text).ok_or_else(misfit)?).into_any(),
            Type::Time => {
                let micros: i64 = parsed(text).ok_or_else(misfit)?;
                let (seconds, micros) = (micros / 1_000_000, (micros % 1_000_000) as i32);
                let since = PyDelta::new(py, (seconds / 86_400) as i32, (seconds % 86_400) as i32, micros, true)?;
                PyDateTime::new(py, 1970, 1, 1, 0, 0, 0, 0, Some(&*PyTzInfo::utc(py)?))?.add(since)?
            }
            _ if self.shape.as_bytes => PyBytes::new(py, text).into_any(),
            _ => PyString::new(py, &String::from_utf8_lossy(text)).into_any(),
        })
    }
}

#[pymethods]
impl Rows {
    fn __iter__(own: PyRef<'_, Self>) -> PyRef<'_, Self> {
        own
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyTuple>>> {
        while self.row == self.batch.rows {
            let Some(batch) = self.batches.next(py)? else { return Ok(None) };
            (self.batch, self.row, self.begun) = (batch, 0, 0);
        }
        let row = self.row;
        if !self.shape.columns.is_empty() {
            self.row += 1;
            let cells = (0..self.shape.columns.len()).map(|column| self.object(py, row, column));
            return PyTuple::new(py, cells.collect::<PyResult<Vec<_>>>()?).map(Some);
        }
        while let Some(source) = self.batch.sources.get(self.begun).filter(|source| source.first_row <= row) {
            let member = source.member.as_deref().map(OsStr::from_bytes).into_pyobject(py)?;
            self.names =
                Some((source.path.as_os_str().into_pyobject(py)?.into_any().unbind(), member.into_any().unbind()));
            self.begun += 1;
        }
        self.row += 1;
        let ([numbers, texts], Some((path, member))) = (self.shape.row.columns(), &self.names) else { return Ok(None) };
        let cell = |column: usize| match column {
            0 => path.bind(py).clone(),
            1 => member.bind(py).clone(),
            _ if column - 2 < numbers.len() => PyInt::new(py, self.batch.number(row, column - 2)).into_any(),
            _ => match self.batch.text(row, column - 2 - numbers.len()) {
                text if self.shape.as_bytes => PyBytes::new(py, text).into_any(),
                text => PyString::new(py, &String::from_utf8_lossy(text)).into_any(),
            },
        };
        PyTuple::new(py, (0..2 + numbers.len() + texts.len()).map(cell)).map(Some)
    }
}
