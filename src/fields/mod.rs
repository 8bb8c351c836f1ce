//! The named values of a line: in JSON, logfmt, a table's row, or the groups of a pattern.
//!
//! `schema` says what a query wants of them. A `reader` finds them by way of `pairs` or `table`, judges each `condition`,
//! and writes a `row`. `kinds` sorts messages by what does not vary in them.

mod candidates;
mod condition;
pub(crate) mod kinds;
mod number;
mod pairs;
mod reader;
mod row;
mod schema;
mod subject;
mod table;
mod values;

pub(crate) use candidates::{Candidates, candidates};
pub(crate) use pairs::Pairs;
pub(crate) use reader::FieldReader;
pub(crate) use row::{Form, rows_in};
pub use row::{Row, Typed, Value};
pub(crate) use schema::{FieldRequest, Output, Schema, Source};
pub(crate) use subject::Subject;
pub(crate) use table::{RowSplitter, Table};
pub(crate) use values::{Escapes, Written};
