//! The output of `--select`.

use flz::search::{Lines, Summary, Text};

use super::buffer::Buffer;
use super::columns::{Cell, Columns};
use super::printer::Printer;

pub(crate) struct RowPrinter {
    columns: Columns,
    names: Vec<String>,
    /// What is yet to be printed, which at first is the header.
    pending: Vec<u8>,
}

impl RowPrinter {
    pub fn new(columns: Columns, names: Vec<String>) -> Self {
        let mut pending = Vec::new();
        columns.put_header(names.iter().map(String::as_str), &mut pending);
        Self { columns, names, pending }
    }
}

impl Printer for RowPrinter {
    fn begin(&mut self, _: Text<'_>) {}

    fn lines(&mut self, lines: &Lines<'_>, out: &mut Buffer) {
        for row in lines.rows() {
            // In JSON a time has its offset.
            let cells = self.names.iter().zip(row.values()).map(|(name, value)| {
                (
                    &name[..],
                    if self.columns.as_json && name == "@time" { Cell::Time(lines.time) } else { Cell::Value(value) },
                )
            });
            self.columns.put_row(cells, &mut self.pending);
        }
        out.put(&self.pending);
        self.pending.clear();
    }

    fn end(&mut self, _: Text<'_>, _: &Summary, _: &mut Buffer) {}
}
