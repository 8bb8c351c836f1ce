//! Searches archives, compressed files and plain text for lines.
//!
//! ```
//! use std::ops::ControlFlow;
//! use flz::search::Query;
//!
//! let searcher = Query::extended("ERROR .*timeout").compile()?;
//! let mut numbers = Vec::new();
//! searcher.search_file("samples/server.log", |line| {
//!     numbers.push(line.number);
//!     ControlFlow::Continue(())
//! })?;
//! assert_eq!(numbers.len() as u64, searcher.count_file("samples/server.log")?);
//! # Ok::<(), flz::Error>(())
//! ```

mod census;
mod compiled;
mod engine;
mod event;
mod fold;
mod input;
mod options;
mod order;
mod plan;
mod query;
mod question;
mod refine;
mod scope;
mod searcher;
mod source;
#[cfg(test)]
mod tests;
mod unit;
mod work;

pub use engine::trace::{SearchState, SearchStep, SearchTrace};
pub use event::{Event, Line, Lines, Stats, Summary, Text};
pub use fold::{Group, Kind, Totals};
pub use input::{Input, STDIN_NAME};
pub use options::{Binary, Report};
pub use order::pull::{LineIter, OwnedLine};
pub use query::Query;
pub use refine::excerpt::Excerpt;
pub use scope::Scope;
pub use searcher::Searcher;
pub use unit::Unit;

pub use crate::fields::{Row, Typed, Value};
pub use crate::pattern::Syntax;
