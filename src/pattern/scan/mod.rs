//! Quick ways to the places in a text where a match may be.

mod factor;
mod frequencies;
mod marker;
pub(super) mod probes;
mod sieve;

pub(super) use factor::Factor;
pub(super) use frequencies::Frequencies;
pub(super) use marker::Marker;
pub(super) use sieve::FactorScan;
