//! The one serial step of a search: all that needs a neighbouring line or another text.

pub(super) mod before_context;
pub(super) mod last;
pub(super) mod merge;
pub(super) mod pull;
pub(super) mod sequencer;
pub(super) mod sorter;
mod timeline;
