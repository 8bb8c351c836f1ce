//! What the tasks of a search have to hand, and what they pass on.

pub(super) mod batch;
pub(super) mod place;
pub(super) mod segment_cache;
pub(super) mod unread;
pub(super) mod worker;
