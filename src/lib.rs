//! Stores text as fixed-length Lempel-Ziv codewords and searches it without decompressing.
//!
//! - [`archive`] creates, changes and reads archives of named texts.
//! - [`search`] finds lines in archives, and in other compressed or plain files.
//! - [`codec`] runs each codec on bytes, with no container.
//!
//! Two cargo features are on by default: `formats` reads gzip, zstd, xz, bzip2, lz4, tar and zip,
//! and `cli` builds the `flz` program. A library user who needs neither sets `default-features = false`.

#[cfg(not(all(unix, target_endian = "little")))]
compile_error!("flz needs a little-endian Unix: it reads codewords in place, and commits by Unix's file semantics");

// Imports point down this list, never up.
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;

// The program, until it needs nothing but the public API.
extern crate self as flz;
#[cfg(feature = "cli")]
#[path = "bin/flz/database/mod.rs"]
mod database;
#[cfg(feature = "cli")]
#[path = "bin/flz/files.rs"]
mod files;
#[cfg(feature = "cli")]
#[path = "bin/flz/grep/mod.rs"]
mod grep;
#[cfg(feature = "cli")]
#[path = "bin/flz/heap.rs"]
mod heap;
#[cfg(feature = "cli")]
#[path = "bin/flz/manual.rs"]
mod manual;
#[cfg(feature = "cli")]
#[path = "bin/flz/print/mod.rs"]
mod print;
#[cfg(feature = "cli")]
#[doc(hidden)]
#[path = "bin/flz/program.rs"]
pub mod program;
#[cfg(feature = "cli")]
#[path = "bin/flz/study/mod.rs"]
mod study;

pub mod search;

mod pattern;

mod input;

pub mod archive;

pub mod codec;

mod dictionary;

mod error;
mod limits;
mod lines;
mod parallel;

/// Runs the README's example.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

pub use error::{Error, ErrorKind, InFile, Lost, Result};
