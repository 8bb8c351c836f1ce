//! grep.
