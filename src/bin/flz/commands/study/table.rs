//! A table of text, for the terminal and for the pages.

use std::fmt;

use serde_json::{Value, json};

/// A cell longer than this pushes its own row out, instead of widening every row.
const WIDEST_COLUMN: usize = 48;

#[derive(Clone, Copy)]
pub(in crate::commands::study) enum Column {
    Text(&'static str),
    Number(&'static str),
}

pub(in crate::commands::study) struct Table {
    columns: Vec<Column>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(in crate::commands::study) fn new(columns: &[Column], rows: impl Iterator<Item = Vec<String>>) -> Self {
        Self { columns: columns.into(), rows: rows.collect() }
    }

    pub(in crate::commands::study) fn without_empty_columns(mut self) -> Self {
        for column in (0..self.columns.len()).rev() {
            if !self.rows.is_empty() && self.rows.iter().all(|row| row[column].is_empty()) {
                self.columns.remove(column);
                self.rows.iter_mut().for_each(|row| _ = row.remove(column));
            }
        }
        self
    }

    fn heads(&self) -> Vec<String> {
        self.columns.iter().map(|(Column::Text(head) | Column::Number(head))| head.to_string()).collect()
    }

    pub(in crate::commands::study) fn to_json(&self) -> Value {
        let numeric: Vec<bool> = self.columns.iter().map(|column| matches!(column, Column::Number(_))).collect();
        json!({ "heads": self.heads(), "numeric": numeric, "rows": self.rows })
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heads = self.heads();
        let rows = || [&heads].into_iter().chain(&self.rows);
        let width = |column: usize| rows().map(|row| row[column].len()).max().unwrap_or(0).min(WIDEST_COLUMN);
        let widths: Vec<usize> = (0..heads.len()).map(width).collect();
        for row in rows() {
            let cells = row.iter().zip(&self.columns).zip(&widths).map(|((cell, column), &width)| match column {
                Column::Text(_) => format!("{cell:<width$}"),
                Column::Number(_) => format!("{cell:>width$}"),
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
