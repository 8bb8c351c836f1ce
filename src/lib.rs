//! Stores text as fixed-length Lempel-Ziv codewords and searches it without decompressing.
//!
//! - [`archive`] creates, changes and reads archives of named texts.
//! - [`search`] finds lines in archives, and in other compressed or plain files.
//! - [`codec`] runs each codec on bytes, with no container.
//!
//! These cargo features are on by default: `formats` reads other compressors' and archivers' files, `pcre` links
//! PCRE2, `remote` reads and writes URLs, and `cli` builds the `flz` program. A library user who needs none sets
//! `default-features = false`.

#[cfg(not(all(unix, target_endian = "little")))]
compile_error!("flz needs a little-endian Unix: it reads codewords in place, and commits by Unix's file semantics");

// Imports point down this list, never up.
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;

pub mod search;

mod fields;

mod pattern;

pub mod walk;

pub mod glob;

pub mod input;

pub mod archive;

mod templates;

pub mod codec;

mod dictionary;

mod filter;

pub mod time;

pub mod remote;

pub mod storage;

mod error;
mod json;
pub mod limits;
mod lines;
#[doc(hidden)]
pub mod parallel;
mod plain_start;
mod simd;
mod wire;

/// Runs the README's example.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

pub use error::{Error, ErrorKind, InFile, Lost, Result};
