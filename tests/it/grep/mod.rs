//! `flz grep`, as its users run it.

mod compressed;
mod differential;
mod documents;
mod files;
mod flags;
mod json;
mod run;
mod texts;
mod wrap;
