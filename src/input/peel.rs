//! Peels the layers off an input, and hands what is inside to a visitor.

use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytes;

#[cfg(feature = "formats")]
use super::container::{self, Enclosed, Kind, Members, Replay};
#[cfg(feature = "formats")]
use super::decompress::{Decompressor, original_name_and_time};
use super::format::{self, Clues, Format, HEAD_BYTES, ReadFrom, sniff};
#[cfg(feature = "formats")]
use super::found::ImportedContent;
use super::found::{Content, Form, Found, Origin, Trail, Unwrap};
use super::peek::Peekable;
use super::spool::spool;
use super::stored::{Opened, Stored, open};
use crate::archive::{Archive, can_stream};
use crate::codec::dotz;
use crate::limits::{NESTING, SPOOL_BYTES};
use crate::storage::{Storage, StoredFile};
use crate::{Error, ErrorKind, Result};

/// A smaller archive inside another layer is held in memory, and so takes no temporary file.
const HELD_ARCHIVE_BYTES: usize = 256 << 10;

/// Calls `each` for every text inside `origin`, in order. `each` may leave a reader unfinished.
///
/// An `Err` item is a failure that ends a layer or is passed over. It names the member, if any, and
/// leaves the file for the caller to name.
pub fn visit(
    origin: Origin,
    unwrap: &Unwrap,
    each: &mut dyn FnMut(Result<Found<'_>>) -> ControlFlow<()>,
) -> ControlFlow<()> {
    Peeler::new(*unwrap, Visitor::Texts(each)).origin(origin)
}

/// A file, folder or link, before it is named.
#[cfg(feature = "formats")]
pub(super) struct Item<'a> {
    /// The members that lead to it, outermost first.
    pub trail: &'a [Enclosed],
    /// Whether the innermost member, or the origin, was itself compressed.
    pub decompressed: bool,
    pub content: ImportedContent<'a>,
}

pub(super) enum Visitor<'a> {
    /// Wants texts, to search or print.
    Texts(&'a mut dyn FnMut(Result<Found<'_>>) -> ControlFlow<()>),
    /// Wants files as they are, and folders and links too.
    #[cfg(feature = "formats")]
    Files(&'a mut dyn FnMut(Result<Item<'_>>) -> ControlFlow<()>),
}

pub(super) struct Peeler<'a> {
    unwrap: Unwrap<'a>,
    visitor: Visitor<'a>,
    names: Trail,
    origin_name: Vec<u8>,
    origin_path: Option<PathBuf>,
    /// Every member that the current text is inside.
    #[cfg(feature = "formats")]
    trail: Vec<Enclosed>,
}

/// What is known of the bytes at one level of nesting.
#[derive(Clone, Copy)]
struct Layer<'a> {
    depth: usize,
    compressed: bool,
    live: bool,
    /// The file that these bytes are, once `decompressions` are done. `None` inside a member.
    stored: Option<&'a Stored>,
    /// The length of these bytes and a reader of their end, unless they are a stream.
    end: Option<(u64, &'a ReadFrom<'a>)>,
    /// Those since the origin or the last member.
    decompressions: usize,
    modified: Option<std::time::SystemTime>,
}

impl<'a> Peeler<'a> {
    pub(super) fn new(unwrap: Unwrap<'a>, visitor: Visitor<'a>) -> Self {
        Self {
            unwrap,
            visitor,
            names: Trail::default(),
            origin_name: unwrap.name.into(),
            origin_path: None,
            #[cfg(feature = "formats")]
            trail: Vec::new(),
        }
    }

    pub(super) fn origin(&mut self, origin: Origin<'_>) -> ControlFlow<()> {
        let layer = Layer {
            depth: self.unwrap.depth,
            compressed: false,
            live: false,
            stored: None,
            end: None,
            decompressions: 0,
            modified: None,
        };
        match origin {
            Origin::Path(path) => {
                self.origin_name = path.as_os_str().as_encoded_bytes().into();
                self.origin_path = self.unwrap.may_reopen.then(|| path.into());
            }
            Origin::Member(member) => {
                self.origin_name = member.name().into();
                let end = Some((member.size(), &(|offset| format::read_member_from(member, offset)) as &ReadFrom));
                return self.unwrap(Peekable::new(member.reader()), Layer { end, ..layer });
            }
            Origin::Url(url) => self.origin_name = crate::remote::shown(url).as_bytes().into(),
            _ => {}
        }
        let meter = self.unwrap.meter.cloned().unwrap_or_default();
        #[cfg(feature = "remote")]
        if let Origin::Url(url) = origin {
            return self.url(url, &meter, layer);
        }
        if let Origin::Path(path) = origin
            && let Some(opened) = self.archive_by_its_name(path)
        {
            return self.archive(opened, Layer { depth: layer.depth + 1, compressed: true, ..layer });
        }
        let opened = open(origin, self.unwrap.is_reader_live, &meter);
        match opened {
            Ok(Opened::Stored(stored)) => {
                let end = Some((stored.len, &(|offset| stored.read_from(offset)) as &ReadFrom));
                self.unwrap(stored.source(), Layer { stored: Some(&stored), end, modified: stored.modified, ..layer })
            }
            Ok(Opened::Stream { source, live }) => self.unwrap(source, Layer { live, ..layer }),
            Err(error) => self.fail(error),
        }
    }

    #[cfg(feature = "remote")]
    fn url(&mut self, url: &str, meter: &crate::storage::Meter, layer: Layer<'_>) -> ControlFlow<()> {
        let begun = match crate::remote::open(url) {
            Ok(begun) => begun,
            Err(error) => return self.fail(error),
        };
        let is_named_so = crate::remote::shown(url).ends_with(".flz") && sniff(&begun.head) == Format::Plain;
        let (is_archive, layer) =
            (crate::archive::is_archive(&begun.head), Layer { modified: begun.modified(), ..layer });
        let ranged =
            begun.ranged().filter(|_| matches!(self.visitor, Visitor::Texts(_)) && (is_archive || is_named_so));
        match ranged.map(|object| crate::archive::open_object(url, object, meter)) {
            Some(opened) if is_archive || opened.is_ok() => self.archive(
                opened.map(|mut snapshot| {
                    snapshot.storage.modified = layer.modified;
                    Archive(snapshot.into())
                }),
                Layer { depth: layer.depth + 1, compressed: true, ..layer },
            ),
            _ => self.unwrap(Peekable::new(meter.counting(begun.into_download())), layer),
        }
    }

    /// A file that is named as an archive is one if any of it can be saved, or if it is cut to nothing.
    fn archive_by_its_name(&self, path: &Path) -> Option<Result<Archive>> {
        let may_be_one = matches!(self.visitor, Visitor::Texts(_)) && path.extension()? == "flz";
        let metadata = may_be_one.then(|| path.metadata())?.ok().filter(|metadata| metadata.is_file())?;
        let opened = self.open_archive(File::open(path).ok()?, true);
        (opened.is_ok() || metadata.len() == 0).then_some(opened)
    }

    fn open_archive(&self, file: File, is_origin: bool) -> Result<Archive> {
        let file = match self.origin_path.as_ref().filter(|_| is_origin) {
            Some(path) => StoredFile::at(path, file)?,
            None => StoredFile::pinned(file),
        };
        let storage = Storage::of_stored(file, self.unwrap.mmap);
        Archive::in_storage(&self.unwrap.meter.into_iter().fold(storage, Storage::metered_by))
    }

    fn archive(&mut self, opened: Result<Archive>, layer: Layer<'_>) -> ControlFlow<()> {
        match opened {
            Ok(archive) => self.found(Content::Archive(archive), Form::Stream, Layer { live: false, ..layer }),
            Err(error) => self.fail(error),
        }
    }

    fn unwrap(&mut self, mut source: Peekable<'_>, layer: Layer<'_>) -> ControlFlow<()> {
        if layer.depth >= self.unwrap.most_layers {
            return self.text(&mut source, layer);
        }
        let wants_texts = matches!(self.visitor, Visitor::Texts(_));
        let inner = Layer { depth: layer.depth + 1, end: None, ..layer };
        let decompressed = Layer { compressed: true, decompressions: layer.decompressions + 1, ..inner };
        let name = self.names.names().last().unwrap_or(&self.origin_name);
        // Each compressor has added a suffix.
        let name =
            name.rsplitn(layer.decompressions + 1, |&byte| byte == b'.').nth(layer.decompressions).unwrap_or_default();
        let (format, is_told_by_start) =
            format::decide(&mut source, Clues { name, is_live: layer.live, end: layer.end });
        // What is not told by its start cannot be read again from there.
        let decompressed = Layer { stored: layer.stored.filter(|_| is_told_by_start), ..decompressed };
        match format {
            Format::Opaque(_) | Format::Misnamed | Format::Headless if self.unwrap.opaque_bytes || !wants_texts => {
                self.text(&mut source, layer)
            }
            Format::Opaque(name) => self.fail(Error::unsupported(format_args!(
                "this is {name} data, which flz does not read; unpack it first, or search its bytes with -a"
            ))),
            Format::Headless => self.fail(Error::damaged(
                "this seems to be a compressed file whose start is lost; -a searches its bytes as they are",
            )),
            Format::Misnamed => {
                self.fail(Error::unsupported("not an flz archive; if it is a raw stream, `flz cat --raw` reads it"))
            }
            Format::Utf16 if self.unwrap.utf16 => {
                self.text(&mut DecodeReaderBytes::new(source), Layer { stored: None, ..layer })
            }
            Format::Plain | Format::Utf16 => self.text(&mut source, layer),
            Format::Flz if !wants_texts => self.text(&mut source, layer),
            _ if layer.depth >= NESTING => {
                self.fail(Error::limit(format_args!("compressed files and archives nest more than {NESTING} deep")))
            }
            Format::Flz
                if self.unwrap.streams && layer.depth == 0 && layer.file().is_none() && can_stream(source.peek(84)) =>
            {
                self.found(Content::Arriving(&mut source), Form::Stream, decompressed)
            }
            Format::Flz if layer.file().is_none() && source.peek(HELD_ARCHIVE_BYTES).len() < HELD_ARCHIVE_BYTES => {
                let opened = Archive::in_storage(&Storage::of_bytes(source.buffered().to_vec()));
                self.archive(opened, decompressed)?;
                source.check().map_or_else(|error| self.fail(error), ControlFlow::Continue)
            }
            Format::Flz => self.with_file(source, layer, |peeler, file| {
                peeler.archive(peeler.open_archive(file, layer.file().is_some()), decompressed)
            }),
            Format::DotZ if self.unwrap.leaves_dotz && holds_plain_text(&mut source) => {
                self.found(Content::Text(&mut source), Form::DotZ, decompressed)
            }
            Format::DotZ => self.unwrap(Peekable::new(dotz::Decoder::new(source)), decompressed),
            #[cfg(feature = "formats")]
            Format::Compressed(compression) => {
                let modified = original_name_and_time(source.buffered()).1.or(layer.modified);
                self.unwrap(Peekable::new(Decompressor::new(source, compression)), Layer { modified, ..decompressed })
            }
            #[cfg(feature = "formats")]
            Format::SevenZip => self.with_file(source, layer, |peeler, file| {
                let layer = Layer { compressed: true, live: false, ..inner };
                container::sevenz::read(file, &mut Inside { peeler, layer, several: true })
            }),
            #[cfg(feature = "formats")]
            Format::Tar => {
                let replay = layer.stored.map(|stored| Replay { stored, decompressions: layer.decompressions });
                container::tar::read(
                    source,
                    replay,
                    layer.decompressions > 0,
                    &mut Inside { peeler: self, layer: inner, several: true },
                )
            }
            #[cfg(feature = "formats")]
            Format::Zip => self.with_file(source, layer, |peeler, file| {
                let layer = Layer { compressed: true, live: false, ..inner };
                container::zip::read(&file, &mut Inside { peeler, layer, several: true })
            }),
            #[cfg(not(feature = "formats"))]
            format @ (Format::Compressed(_) | Format::Tar | Format::Zip | Format::SevenZip) => {
                let name = match format {
                    Format::Compressed(compression) => compression.name(),
                    Format::Tar => "tar",
                    Format::Zip => "zip",
                    _ => "7z",
                };
                self.fail(Error::unsupported(format_args!("reading {name} needs flz's `formats` feature")))
            }
        }
    }

    /// Gives `then` the bytes of `source` as a file that can be read in any order.
    fn with_file(
        &mut self,
        mut source: Peekable<'_>,
        layer: Layer<'_>,
        then: impl FnOnce(&mut Self, File) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let file = match layer.file() {
            Some(stored) => stored.reopen(),
            None => spool(&mut source, if layer.depth == 0 { u64::MAX } else { SPOOL_BYTES }),
        };
        // A failure to read comes first, since what did arrive will look damaged.
        let mut failure = source.check().err();
        if let Some(it) = failure.take_if(|it| matches!(it.kind(), ErrorKind::Io(_))) {
            self.fail(it)?;
        }
        match file {
            Ok(file) => then(self, file)?,
            Err(error) => self.fail(error)?,
        }
        failure.map_or(ControlFlow::Continue(()), |error| self.fail(error))
    }

    fn text(&mut self, text: &mut dyn Read, layer: Layer<'_>) -> ControlFlow<()> {
        #[cfg(feature = "formats")]
        if let Visitor::Files(each) = &mut self.visitor {
            let decompressed = layer.decompressions > 0;
            return each(Ok(Item { trail: &self.trail, decompressed, content: ImportedContent::File(text) }));
        }
        let form = layer.file().map_or(Form::Stream, |stored| Form::File(&stored.file, stored.len));
        self.found(Content::Text(text), form, layer)
    }

    fn found<'s>(&'s mut self, content: Content<'s>, form: Form<'s>, layer: Layer<'_>) -> ControlFlow<()> {
        let Layer { depth, compressed: is_compressed, live: is_live, .. } = layer;
        let modified = layer.modified;
        #[cfg(feature = "formats")]
        let modified =
            modified.or_else(|| Some(crate::time::time_of(self.trail.last()?.modified?.saturating_mul(1_000_000_000))));
        match &mut self.visitor {
            Visitor::Texts(each) => {
                each(Ok(Found { trail: &self.names, depth, is_compressed, is_live, modified, content, form }))
            }
            #[cfg(feature = "formats")]
            Visitor::Files(_) => unreachable!("a visitor of files gets nothing but readers"),
        }
    }

    fn fail(&mut self, error: Error) -> ControlFlow<()> {
        let error = self.names.name_in(error);
        match &mut self.visitor {
            Visitor::Texts(each) => each(Err(error)),
            #[cfg(feature = "formats")]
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
fn holds_plain_text(source: &mut Peekable<'_>) -> bool {
    // A code takes at most two bytes and gives at least one, unless it is a CLEAR.
    const SAMPLE_BYTES: usize = 4 * HEAD_BYTES;
    let sample = source.peek(SAMPLE_BYTES);
    let mut text = Peekable::new(dotz::Decoder::new(sample));
    let head = text.peek(HEAD_BYTES);
    (head.len() == HEAD_BYTES || sample.len() < SAMPLE_BYTES)
        && sniff(head) == Format::Plain
        && !format::may_hide_more(head)
}

/// The peeler, as the reader of one tar or zip sees it.
#[cfg(feature = "formats")]
struct Inside<'a, 'peeler> {
    peeler: &'a mut Peeler<'peeler>,
    layer: Layer<'a>,
    several: bool,
}

#[cfg(feature = "formats")]
impl Members for Inside<'_, '_> {
    fn count_files(&mut self, has_several: &mut dyn FnMut() -> bool) {
        self.several = !matches!(self.peeler.visitor, Visitor::Texts(_)) || has_several();
    }

    fn wants(&self, name: &[u8]) -> bool {
        self.peeler.unwrap.filter.is_none_or(|filter| filter(name))
    }

    fn member(&mut self, member: Enclosed, kind: Kind<'_>) -> ControlFlow<()> {
        let peeler = &mut *self.peeler;
        peeler.names.push(&member.name, self.several);
        peeler.trail.push(member);
        let flow = match (kind, &mut peeler.visitor) {
            (Kind::File(text), _) => peeler
                .unwrap(Peekable::new(text), Layer { stored: None, decompressions: 0, modified: None, ..self.layer }),
            (Kind::Folder, Visitor::Files(each)) => {
                each(Ok(Item { trail: &peeler.trail, decompressed: false, content: ImportedContent::Folder }))
            }
            (Kind::Link(target), Visitor::Files(each)) => {
                each(Ok(Item { trail: &peeler.trail, decompressed: false, content: ImportedContent::Link(target) }))
            }
            (_, Visitor::Texts(_)) => ControlFlow::Continue(()),
        };
        peeler.trail.pop();
        peeler.names.pop(self.several);
        flow
    }

    fn fail(&mut self, error: Error) -> ControlFlow<()> {
        self.peeler.fail(error)
    }

    fn omit(&mut self, what: &'static str) -> ControlFlow<()> {
        match &mut self.peeler.visitor {
            Visitor::Files(each) => {
                each(Ok(Item { trail: &[], decompressed: false, content: ImportedContent::Omitted(what) }))
            }
            Visitor::Texts(_) => ControlFlow::Continue(()),
        }
    }
}
