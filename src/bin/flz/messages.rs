//! What every command says on standard error, and by its exit status.

use std::cell::RefCell;
use std::io::{self, Write};

use flz::Error;

/// The exit status for any error. 1 is grep's "no match".
pub(crate) const TROUBLE: u8 = 2;

pub(crate) const VERSION: &str = concat!("flz ", env!("CARGO_PKG_VERSION"));

thread_local! {
    /// What this thread has said, while that is held back.
    static HELD: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Prints `flz: message` on standard error.
pub(crate) fn warn(message: impl std::fmt::Display) {
    let line = format!("flz: {message}\n");
    HELD.with_borrow_mut(|held| match held {
        Some(held) => held.push_str(&line),
        None => say(&line),
    });
}

pub(crate) fn say(lines: &str) {
    // With standard error gone there is nobody left to tell.
    let _ = io::stderr().write_all(lines.as_bytes());
}

/// Runs `work`, and returns what it would have said.
pub(crate) fn hold<T>(work: impl FnOnce() -> T) -> (T, String) {
    HELD.set(Some(String::new()));
    (work(), HELD.take().unwrap_or_default())
}

pub(crate) fn are_held() -> bool {
    HELD.with_borrow(Option::is_some)
}

/// A failure to write standard output.
pub(crate) fn write_error(error: io::Error) -> Error {
    Error::from(error).context("write error")
}
