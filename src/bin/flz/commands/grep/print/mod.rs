//! grep's output, made from the search's events alone.

mod buffer;
mod colors;
mod columns;
mod concordance;
mod groups;
mod json;
mod names;
mod printer;
mod rows;
mod sums;
mod text;

pub(crate) use buffer::Buffer;
pub(crate) use colors::Colors;
pub(crate) use columns::Columns;
pub(crate) use concordance::Concordance;
pub(crate) use groups::GroupPrinter;
pub(crate) use json::JsonPrinter;
pub(crate) use names::Naming;
pub(crate) use printer::Printer;
pub(crate) use rows::RowPrinter;
pub(crate) use sums::TotalsPrinter;
pub(crate) use text::{Show, Style, TextPrinter};
