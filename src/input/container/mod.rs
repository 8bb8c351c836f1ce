//! What the readers of tar, zip and 7z have in common.

pub(super) mod sevenz;
pub(super) mod tar;
pub(super) mod zip;

use std::io::Read;
use std::ops::ControlFlow;

use super::decompress::Decompressor;
use super::format::{Format, sniff_source};
use super::peek::Peekable;
use super::stored::Stored;
use crate::Error;
use crate::codec::dotz;

#[derive(Clone)]
pub(super) struct Enclosed {
    pub name: Vec<u8>,
    pub mode: Option<u32>,
    pub modified: Option<i64>,
}

pub(super) enum Kind<'a> {
    File(&'a mut dyn Read),
    Folder,
    Link(&'a [u8]),
}

/// Takes the members of a container, in order.
pub(super) trait Members {
    /// Called before the first member. `has_several` may be slow, so it is for the taker to call.
    fn count_files(&mut self, has_several: &mut dyn FnMut() -> bool);

    /// Whether to call [`Self::member`] for this one.
    fn wants(&self, name: &[u8]) -> bool;

    fn member(&mut self, member: Enclosed, kind: Kind<'_>) -> ControlFlow<()>;

    fn fail(&mut self, error: Error) -> ControlFlow<()>;

    /// Hears of a part of the container that is no member.
    fn omit(&mut self, what: &'static str) -> ControlFlow<()>;

    fn fail_member(&mut self, member: &Enclosed, error: Error) -> ControlFlow<()> {
        self.fail(error.in_member(&member.name))
    }
}

/// The way to read a container from its start again: a file, and how often to decompress it.
#[derive(Clone, Copy)]
pub(super) struct Replay<'a> {
    pub stored: &'a Stored,
    pub decompressions: usize,
}

impl<'a> Replay<'a> {
    fn source(self) -> Peekable<'a> {
        (0..self.decompressions).fold(self.stored.source(), |mut source, _| match sniff_source(&mut source, false) {
            Format::DotZ => Peekable::new(dotz::Decoder::new(source)),
            Format::Compressed(compression) => Peekable::new(Decompressor::new(source, compression)),
            _ => source,
        })
    }
}
