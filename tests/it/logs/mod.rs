//! Times, records, fields and path globs.

mod flags;
mod reference;
mod samples;
mod times;
