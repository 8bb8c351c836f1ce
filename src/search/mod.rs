//! Searches files and archives.

mod event;
mod options;

pub(crate) use event::{Event, Lines, Operand, Sink, Source, Stats, Summary};
pub(crate) use options::{Binary, MemberFilter, Options, Report};
