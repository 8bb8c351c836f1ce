//! Tests of the program and the public library, a module for each topic.

mod archive;
mod codecs;
mod fields;
mod formats;
mod globs;
mod grep;
mod logs;
mod recipes;
mod search;
mod support;
mod urls;
