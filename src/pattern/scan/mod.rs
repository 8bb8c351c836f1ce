//! Quick ways to the places in a text where a match may be.

mod factor;
mod frequencies;
pub(super) mod probes;
mod sieve;

pub(super) use factor::Factor;
pub(super) use frequencies::Frequencies;
pub(super) use sieve::Sieve;
