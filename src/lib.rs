//! Stores text as fixed-length Lempel-Ziv codewords and searches it without decompressing.

// Imports point down this list, never up.
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[cfg(feature = "cli")]
mod print;

pub mod search;

mod pattern;

mod input;

pub mod archive;

pub mod codec;

mod dictionary;

mod error;
mod limits;
mod parallel;

pub use error::{Error, ErrorKind, Result};
