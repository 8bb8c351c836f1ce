//! A search's lines as an Arrow C stream. No Python object is made for any of them.

use std::sync::Arc;
use std::thread::{self, ThreadId};

use arrow_array::builder::StringBuilder;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, BinaryArray, Int64Array, RecordBatch, RecordBatchReader, StringArray};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::background::{Message, Producer, check_signals};
use crate::columns::{Column, Type, misfit};
use crate::errors::warn;
use crate::rows::{Batch, Row, Shape};
use crate::typed_arrays;

/// The types of fields are those of their first so many rows, or so much of them.
const SAMPLED_ROWS: usize = 100_000;
const SAMPLED_BYTES: usize = 256 << 20;

type Start = Box<dyn FnOnce() -> PyResult<Producer<Batch>> + Send>;

struct Reader {
    schema: SchemaRef,
    shape: Shape,
    /// Those of fields and totals, and the batches that told them.
    types: Vec<Type>,
    sample: std::vec::IntoIter<Batch>,
    start: Option<Start>,
    batches: Option<Producer<Batch>>,
    /// Any other thread might wait for the GIL while this one holds it and waits for a batch.
    python_thread: ThreadId,
}

pub fn export(py: Python<'_>, shape: Shape, start: Start) -> PyResult<Bound<'_, PyCapsule>> {
    let ([numbers, texts], text) =
        (shape.row.columns(), if shape.as_bytes { DataType::Binary } else { DataType::Utf8 });
    let kinds = [(&["path", "member"][..], DataType::Utf8), (numbers, DataType::Int64), (texts, text)];
    let fields = kinds.iter().flat_map(|(names, kind)| names.iter().map(|name| Field::new(*name, kind.clone(), true)));
    let (mut start, mut batches, mut sample) = (Some(start), None, Vec::new());
    if let Some(start) = start.take_if(|_| shape.columns.iter().any(|column| column.declared.is_none())) {
        sample = first_batches(py, batches.insert(start()?), shape.row == Row::Total)?;
    }
    let type_of =
        |(number, column): (usize, &Column)| column.declared.unwrap_or_else(|| typed_arrays::infer(&sample, number));
    let types = Vec::from_iter(shape.columns.iter().enumerate().map(type_of));
    let typed = shape.columns.iter().zip(&types);
    let typed =
        typed.map(|(column, &own)| Field::new(&column.name, typed_arrays::data_type(own, shape.as_bytes), true));
    let schema = Arc::new(Schema::new(if types.is_empty() { Vec::from_iter(fields) } else { typed.collect() }));
    let (sample, python_thread) = (sample.into_iter(), thread::current().id());
    let reader = Reader { schema, shape, types, sample, start, batches, python_thread };
    PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), c"arrow_array_stream")
}

fn first_batches(py: Python<'_>, batches: &Producer<Batch>, wants_all: bool) -> PyResult<Vec<Batch>> {
    let (mut sample, mut rows, mut bytes) = (Vec::new(), 0, 0);
    while (wants_all || rows < SAMPLED_ROWS && bytes < SAMPLED_BYTES)
        && let Some(batch) = batches.next(py)?
    {
        (rows, bytes) = (rows + batch.rows, bytes + batch.bytes());
        sample.extend((batch.rows > 0).then_some(batch));
    }
    Ok(sample)
}

impl Reader {
    fn next_batch(&mut self) -> Result<Option<Batch>, String> {
        if let Some(batch) = self.sample.next() {
            return Ok(Some(batch));
        }
        let is_pythons = thread::current().id() == self.python_thread;
        let describe = |error: PyErr| if is_pythons { error.to_string() } else { "the search has failed".into() };
        if let Some(start) = self.start.take() {
            self.batches = Some(start().map_err(describe)?);
        }
        let (watch, batches) = (
            || if is_pythons { check_signals() } else { Ok(()) },
            self.batches.as_ref().ok_or("the search has failed")?,
        );
        loop {
            match watch().and_then(|()| batches.receive(watch)).map_err(describe)? {
                Some(Message::Item(batch)) if batch.rows == 0 => {}
                Some(Message::Item(batch)) => return Ok(Some(batch)),
                Some(Message::Failure(error)) => return Err(error.to_string()),
                Some(Message::Notice(notice)) if is_pythons => {
                    Python::attach(|py| warn(py, &notice)).map_err(describe)?
                }
                Some(Message::Notice(notice)) => eprintln!("flz: {notice}"),
                None => return Ok(None),
            }
        }
    }

    fn typed_columns(&self, batch: &Batch) -> Result<Vec<ArrayRef>, String> {
        let array = |(number, (column, &own)): (usize, (&Column, &Type))| {
            typed_arrays::array(batch, number, own, self.shape.as_bytes)
                .map_err(|value| misfit(&column.name, own, &value))
        };
        self.shape.columns.iter().zip(&self.types).enumerate().map(array).collect()
    }

    fn columns(&self, batch: Batch) -> Vec<ArrayRef> {
        let (mut paths, mut members, rows) = (StringBuilder::new(), StringBuilder::new(), batch.rows);
        for (source, end) in
            batch.sources.iter().zip(batch.sources.iter().skip(1).map(|next| next.first_row).chain([rows]))
        {
            let (path, member) = (source.path.to_string_lossy(), source.member.as_deref().map(String::from_utf8_lossy));
            for _ in source.first_row..end {
                paths.append_value(&path);
                members.append_option(member.as_ref());
            }
        }
        let number_column = |column| -> ArrayRef {
            Arc::new(Int64Array::from_iter_values((0..rows).map(|row| batch.number(row, column))))
        };
        let text_column = |column| -> ArrayRef {
            let cells = || (0..rows).map(|row| batch.text(row, column));
            let bytes = BinaryArray::from_iter_values(cells());
            match self.shape.as_bytes {
                true => Arc::new(bytes),
                false => Arc::new(
                    StringArray::try_from_binary(bytes)
                        .unwrap_or_else(|_| StringArray::from_iter_values(cells().map(String::from_utf8_lossy))),
                ),
            }
        };
        let ([numbers, texts], names): (_, [ArrayRef; 2]) =
            (self.shape.row.columns(), [Arc::new(paths.finish()), Arc::new(members.finish())]);
        names
            .into_iter()
            .chain((0..numbers.len()).map(number_column))
            .chain((0..texts.len()).map(text_column))
            .collect()
    }
}

impl Iterator for Reader {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let failure = |cause: String| ArrowError::IoError(cause.replace('\0', "\\0"), std::io::ErrorKind::Other.into());
        let batch = self.next_batch().transpose()?;
        let columns =
            batch.and_then(|it| if self.types.is_empty() { Ok(self.columns(it)) } else { self.typed_columns(&it) });
        Some(columns.map_err(failure).and_then(|columns| RecordBatch::try_new(self.schema(), columns)))
    }
}

impl RecordBatchReader for Reader {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }
}
