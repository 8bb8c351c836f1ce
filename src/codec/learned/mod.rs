//! codec/learned.
