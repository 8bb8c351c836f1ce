//! What every command says on standard error, and by its exit status.

use std::io::{self, Write};

use flz::Error;

/// The exit status for any error. 1 is grep's "no match".
pub(crate) const TROUBLE: u8 = 2;

pub(crate) const VERSION: &str = concat!("flz ", env!("CARGO_PKG_VERSION"));

/// Prints `flz: message` on standard error.
pub(crate) fn warn(message: impl std::fmt::Display) {
    // With standard error gone there is nobody left to tell.
    let _ = io::stderr().write_all(format!("flz: {message}\n").as_bytes());
}

/// A failure to write standard output.
pub(crate) fn write_error(error: io::Error) -> Error {
    Error::from(error).context("write error")
}
