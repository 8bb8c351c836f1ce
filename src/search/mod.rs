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

mod archive;
mod arriving;
mod batch;
mod compiled;
mod dispatch;
mod dotz;
mod engine;
mod event;
mod field;
mod held;
mod input;
mod kit;
mod last;
mod merge;
mod opening;
mod options;
mod place;
mod plan;
mod pull;
mod query;
mod question;
mod raw;
mod refine;
mod route;
mod searcher;
mod sequence;
mod skips;
mod sorter;
mod stamps;
mod states;
mod stream;
#[cfg(test)]
mod tests;
mod unit;
mod worker;

pub use engine::trace::{SearchStep, SearchTrace};
pub use event::{Event, Line, Lines, Stats, Summary, Text};
pub use input::{Input, STDIN_NAME};
pub use options::{Binary, Report};
pub use pull::{LineIter, OwnedLine};
pub use query::Query;
pub use searcher::Searcher;
pub use unit::Unit;

pub use crate::pattern::Syntax;
