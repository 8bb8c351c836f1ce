//! Peels the layers off an input, and hands what is inside to a visitor.

use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;

#[cfg(feature = "formats")]
use super::container::{self, Kind, Member, Members, Replay};
#[cfg(feature = "formats")]
use super::decompress::Decompressor;
#[cfg(feature = "cli")]
use super::import::{ImportedContent, Item};
use super::sniff::{Format, HEAD_BYTES, sniff, sniff_source};
use super::source::Source;
use super::spool::spool;
use super::stored::{Opened, Stored, open};
use super::utf16::Utf16;
use super::{Content, Found, Origin, Unwrap};
use crate::archive::Archive;
use crate::codec::dotz;
use crate::limits::{NESTING, SPOOL_BYTES};
use crate::{Error, Result};

pub(super) enum Visitor<'a> {
    /// Wants texts, to search or print.
    Texts(&'a mut dyn FnMut(Result<Found<'_>>) -> ControlFlow<()>),
    /// Wants files as they are, and folders and links too.
    #[cfg(feature = "cli")]
    Files(&'a mut dyn FnMut(Result<Item<'_>>) -> ControlFlow<()>),
}

pub(super) struct Walk<'a> {
    unwrap: Unwrap<'a>,
    visitor: Visitor<'a>,
    /// The names that tell the current text from its neighbours.
    names: Vec<Vec<u8>>,
    /// Every member that the current text is inside.
    #[cfg(feature = "formats")]
    trail: Vec<Member>,
}

/// What is known of the bytes at one level of nesting.
#[derive(Clone, Copy)]
struct Layer<'a> {
    depth: usize,
    compressed: bool,
    live: bool,
    /// The file that these bytes are, once `decompressions` are done. `None` inside a member.
    stored: Option<&'a Stored>,
    /// Those since the origin or the last member.
    decompressions: usize,
}

impl<'a> Walk<'a> {
    pub(super) fn new(unwrap: Unwrap<'a>, visitor: Visitor<'a>) -> Self {
        Self {
            unwrap,
            visitor,
            names: Vec::new(),
            #[cfg(feature = "formats")]
            trail: Vec::new(),
        }
    }

    pub(super) fn origin(&mut self, origin: Origin<'_>) -> ControlFlow<()> {
        let layer = Layer { depth: self.unwrap.depth, compressed: false, live: false, stored: None, decompressions: 0 };
        match open(origin) {
            Ok(Opened::Stored(stored)) => self.unwrap(stored.source(), Layer { stored: Some(&stored), ..layer }),
            Ok(Opened::Stream { source, live }) => self.unwrap(source, Layer { live, ..layer }),
            Err(error) => self.fail(error),
        }
    }

    fn unwrap(&mut self, mut source: Source<'_>, layer: Layer<'_>) -> ControlFlow<()> {
        let wants_texts = matches!(self.visitor, Visitor::Texts(_));
        let inner = Layer { depth: layer.depth + 1, ..layer };
        let decompressed = Layer { compressed: true, decompressions: layer.decompressions + 1, ..inner };
        match sniff_source(&mut source, layer.live) {
            Format::Utf16 if self.unwrap.utf16 => self.text(&mut Utf16::new(source), layer),
            Format::Plain | Format::Utf16 => match layer.file().filter(|_| self.unwrap.mmap).and_then(Stored::map) {
                Some(map) => self.found(Content::Mapped(&map), layer),
                None => self.text(&mut source, layer),
            },
            Format::Flz if !wants_texts => self.text(&mut source, layer),
            _ if layer.depth >= NESTING => {
                self.fail(Error::limit(format_args!("compressed files and archives nest more than {NESTING} deep")))
            }
            Format::Flz => {
                self.with_file(source, layer, |walk, file| match Archive::from_file(file, walk.unwrap.mmap) {
                    Ok(archive) => walk.found(Content::Archive(&archive), Layer { live: false, ..decompressed }),
                    Err(error) => walk.fail(error),
                })
            }
            Format::DotZ if wants_texts && holds_plain_text(&mut source) => {
                self.found(Content::DotZ(&mut source), decompressed)
            }
            Format::DotZ => self.unwrap(Source::new(dotz::Decoder::new(source)), decompressed),
            #[cfg(feature = "formats")]
            Format::Compressed(_) => self.unwrap(Source::new(Decompressor::new(source)), decompressed),
            #[cfg(feature = "formats")]
            Format::Tar => {
                let replay = layer.stored.map(|stored| Replay { stored, decompressions: layer.decompressions });
                container::tar::read(source, replay, &mut Inside { walk: self, layer: inner, several: true })
            }
            #[cfg(feature = "formats")]
            Format::Zip => self.with_file(source, layer, |walk, file| {
                let layer = Layer { compressed: true, live: false, ..inner };
                container::zip::read(&file, &mut Inside { walk, layer, several: true })
            }),
            #[cfg(not(feature = "formats"))]
            format @ (Format::Compressed(_) | Format::Tar | Format::Zip) => {
                let name = match format {
                    Format::Compressed(compression) => compression.name(),
                    Format::Tar => "tar",
                    _ => "zip",
                };
                self.fail(Error::unsupported(format_args!("reading {name} needs flz's `formats` feature")))
            }
        }
    }

    /// Gives `then` the bytes of `source` as a file that can be read in any order.
    fn with_file(
        &mut self,
        mut source: Source<'_>,
        layer: Layer<'_>,
        then: impl FnOnce(&mut Self, File) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let file = match layer.file() {
            Some(stored) => stored.reopen(),
            None => spool(&mut source, if layer.depth == 0 { u64::MAX } else { SPOOL_BYTES }),
        };
        match file {
            Ok(file) => then(self, file)?,
            Err(error) => self.fail(error)?,
        }
        source.check().map_or_else(|error| self.fail(error), ControlFlow::Continue)
    }

    fn text(&mut self, text: &mut dyn Read, layer: Layer<'_>) -> ControlFlow<()> {
        #[cfg(feature = "cli")]
        if let Visitor::Files(each) = &mut self.visitor {
            let decompressed = layer.decompressions > 0;
            return each(Ok(Item { trail: &self.trail, decompressed, content: ImportedContent::File(text) }));
        }
        self.found(Content::Text(text), layer)
    }

    fn found<'s>(&'s mut self, content: Content<'s>, layer: Layer<'_>) -> ControlFlow<()> {
        let Layer { depth, compressed, live, .. } = layer;
        match &mut self.visitor {
            Visitor::Texts(each) => each(Ok(Found { members: &self.names, depth, compressed, live, content })),
            #[cfg(feature = "cli")]
            Visitor::Files(_) => unreachable!("a visitor of files gets nothing but readers"),
        }
    }

    fn fail(&mut self, error: Error) -> ControlFlow<()> {
        let error = self.names.iter().rev().fold(error, |error, name| error.context(String::from_utf8_lossy(name)));
        match &mut self.visitor {
            Visitor::Texts(each) => each(Err(error)),
            #[cfg(feature = "cli")]
            Visitor::Files(each) => each(Err(error)),
        }
    }
}

impl<'a> Layer<'a> {
    /// The file that holds exactly these bytes.
    fn file(self) -> Option<&'a Stored> {
        self.stored.filter(|_| self.decompressions == 0)
    }
}

/// Whether a `.Z` file can be searched as it stands, with no further layer inside it.
fn holds_plain_text(source: &mut Source<'_>) -> bool {
    // A code takes at most two bytes and gives at least one, unless it is a CLEAR.
    const SAMPLE_BYTES: usize = 4 * HEAD_BYTES;
    let sample = source.peek(SAMPLE_BYTES);
    let mut text = Source::new(dotz::Decoder::new(sample));
    let head = text.peek(HEAD_BYTES);
    (head.len() == HEAD_BYTES || sample.len() < SAMPLE_BYTES) && sniff(head) == Format::Plain
}

/// The walk, as the reader of one tar or zip sees it.
#[cfg(feature = "formats")]
struct Inside<'a, 'walk> {
    walk: &'a mut Walk<'walk>,
    layer: Layer<'a>,
    several: bool,
}

#[cfg(feature = "formats")]
impl Members for Inside<'_, '_> {
    fn count_files(&mut self, has_several: &mut dyn FnMut() -> bool) {
        self.several = !matches!(self.walk.visitor, Visitor::Texts(_)) || has_several();
    }

    fn wants(&self, name: &[u8]) -> bool {
        self.walk.unwrap.filter.is_none_or(|filter| filter(name))
    }

    fn member(&mut self, member: Member, kind: Kind<'_>) -> ControlFlow<()> {
        let walk = &mut *self.walk;
        let outer_names = walk.names.len();
        walk.names.extend(self.several.then(|| member.name.clone()));
        walk.trail.push(member);
        let flow = match (kind, &mut walk.visitor) {
            (Kind::File(text), _) => {
                walk.unwrap(Source::new(text), Layer { stored: None, decompressions: 0, ..self.layer })
            }
            #[cfg(feature = "cli")]
            (Kind::Folder, Visitor::Files(each)) => {
                each(Ok(Item { trail: &walk.trail, decompressed: false, content: ImportedContent::Folder }))
            }
            #[cfg(feature = "cli")]
            (Kind::Link(target), Visitor::Files(each)) => {
                each(Ok(Item { trail: &walk.trail, decompressed: false, content: ImportedContent::Link(target) }))
            }
            (_, Visitor::Texts(_)) => ControlFlow::Continue(()),
        };
        walk.trail.pop();
        walk.names.truncate(outer_names);
        flow
    }

    fn fail(&mut self, error: Error) -> ControlFlow<()> {
        self.walk.fail(error)
    }
}
