//! Gathers a search's lines into columns, and hands them out one by one.

use std::ffi::OsStr;
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use flz::Error;
use flz::search::{Event, Input, Line, Searcher, Text};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::background::{Message, Outlet, Producer};

const BATCH_BYTES: usize = 1 << 20;
const BATCH_ROWS: usize = 16 << 10;

#[derive(Clone, Copy)]
pub struct Shape {
    pub only_matching: bool,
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

#[derive(Default)]
pub struct Batch {
    pub sources: Vec<Source>,
    pub numbers: Vec<i64>,
    pub offsets: Vec<i64>,
    pub text: Vec<u8>,
    pub ends: Vec<usize>,
}

impl Batch {
    pub fn text_of(&self, row: usize) -> &[u8] {
        &self.text[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    fn push(&mut self, line: &Line<'_>, shape: Shape) {
        let mut add = |start: usize, text: &[u8]| {
            self.numbers.push(line.number as i64);
            self.offsets.push((line.offset + start as u64) as i64);
            self.text.extend_from_slice(text);
            self.ends.push(self.text.len());
        };
        match shape.only_matching {
            true if !line.is_selected => {}
            true => line.spans().zip(line.matches()).for_each(|(span, matched)| add(span.start, &matched)),
            false => add(0, line.text.strip_suffix(b"\r").filter(|_| !shape.keeps_cr).unwrap_or(line.text)),
        }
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
                            let (path, member) =
                                (line.name.map(Into::into).unwrap_or_default(), line.member.map(Vec::from));
                            batch.sources.push(Source { path, member, first_row: batch.ends.len() });
                        }
                        batch.push(&line, shape);
                        if batch.text.len() >= BATCH_BYTES || batch.ends.len() >= BATCH_ROWS {
                            batch.flush(outlet)?;
                        }
                    }
                }
                Event::End(text, summary) => {
                    has_stamps |= !summary.lacks_stamps;
                    stampless = stampless
                        .take()
                        .or_else(|| (shape.needs_stamps && summary.lacks_stamps).then(|| no_stamps(text)));
                    // Also so that a search that nobody reads any more comes to know it.
                    if text.trail.telling().is_empty() {
                        batch.flush(outlet)?;
                    }
                }
                Event::Failed(error) => {
                    batch.flush(outlet)?;
                    outlet.damage(error)?;
                }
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

/// Yields a tuple of the five columns for each line. After damage has raised, it goes on.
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
}

type Row<'py> = (Py<PyAny>, Py<PyAny>, i64, i64, Bound<'py, PyAny>);

#[pymethods]
impl Rows {
    fn __iter__(own: PyRef<'_, Self>) -> PyRef<'_, Self> {
        own
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Row<'py>>> {
        while self.row == self.batch.ends.len() {
            let Some(batch) = self.batches.next(py)? else { return Ok(None) };
            (self.batch, self.row, self.begun) = (batch, 0, 0);
        }
        let row = self.row;
        while let Some(source) = self.batch.sources.get(self.begun).filter(|source| source.first_row <= row) {
            let member = source.member.as_deref().map(OsStr::from_bytes).into_pyobject(py)?;
            self.names =
                Some((source.path.as_os_str().into_pyobject(py)?.into_any().unbind(), member.into_any().unbind()));
            self.begun += 1;
        }
        let text = match self.batch.text_of(row) {
            text if self.shape.as_bytes => PyBytes::new(py, text).into_any(),
            text => PyString::new(py, &String::from_utf8_lossy(text)).into_any(),
        };
        self.row += 1;
        Ok(self.names.as_ref().map(|(path, member)| {
            (path.clone_ref(py), member.clone_ref(py), self.batch.numbers[row], self.batch.offsets[row], text)
        }))
    }
}
