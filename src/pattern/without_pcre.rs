//! A build without the `pcre` feature has no PCRE2, and its own engines take every pattern.

use std::ops::Range;

use super::options::PatternOptions;
use super::syntax::Parsed;
use crate::{Error, Result};

pub(super) enum Pcre {}

pub(super) enum Captures {}

impl Captures {
    pub fn get(&self, _: usize) -> Option<(usize, usize)> {
        match *self {}
    }
}

impl Pcre {
    pub fn of_perl(_: &[u8], _: &PatternOptions) -> Result<(Self, Parsed)> {
        Err(Error::unsupported("PCRE2's syntax needs flz's `pcre` feature"))
    }

    pub fn of_posix(_: &str, _: &PatternOptions) -> Option<Self> {
        None
    }

    pub fn matches(&self, _: &[u8]) -> Result<bool> {
        match *self {}
    }

    pub fn group_names(&self) -> &[Option<String>] {
        match *self {}
    }

    pub fn captures(&self) -> Captures {
        match *self {}
    }

    pub fn capture(&self, _: &[u8], _: usize, _: &mut Captures) -> Result<bool> {
        match *self {}
    }

    pub fn find(&self, _: &[u8], _: usize) -> Result<Option<Range<usize>>> {
        match *self {}
    }
}
