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
mod batch;
mod dotz;
mod engine;
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the program asks for all of it"))]
mod event;
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the program asks for all of it"))]
mod options;
mod query;
mod question;
mod raw;
#[cfg(feature = "cli")]
mod relay;
mod searcher;
mod sequence;
mod stream;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod walk;

use std::sync::atomic::AtomicBool;

use engine::Engines;
pub(crate) use event::Stats;
#[cfg(feature = "cli")]
pub(crate) use event::{Event, Lines, Operand, STDIN_NAME, Sink, Source, Summary};
pub(crate) use options::Options;
#[cfg(feature = "cli")]
pub(crate) use options::{Binary, MemberFilter, Report};
pub use query::Query;
use question::Question;
pub(crate) use raw::{count_in_text, count_on_trie};
pub use searcher::{Line, Searcher};
use walk::Walk;

use crate::pattern::Pattern;

/// Searches each operand in turn, as far as `sink` can tell. An `Err` operand is reported in its place.
#[cfg(feature = "cli")]
pub(crate) fn run(
    pattern: &Pattern,
    options: &Options,
    operands: &mut (dyn Iterator<Item = crate::Result<Operand>> + Send),
    sink: &mut Sink<'_>,
) -> Stats {
    let threads = crate::parallel::thread_count(options.threads);
    let first: Vec<_> = operands.take(threads).collect();
    let at_once = first.len().max(1);
    with_walk(pattern, options, threads, at_once, |walk| {
        relay::search_in_order(walk, at_once, first.into_iter().chain(operands), sink);
    })
}

/// Sets up a search whose `threads` are shared by `operands` that are searched at once.
fn with_walk(
    pattern: &Pattern,
    options: &Options,
    threads: usize,
    operands: usize,
    search: impl FnOnce(&Walk),
) -> Stats {
    let question = Question::new(pattern, options);
    let engines = Engines::new(&question);
    let stream_threads = threads / operands;
    // One large archive among small files would otherwise be left with one thread.
    let archive_threads = stream_threads.max(2).min(threads);
    search(&Walk { engines: &engines, stream_threads, archive_threads, stopped: AtomicBool::new(false) });
    engines.into_stats()
}
