//! The text of a file in any format, in chunks that are decoded ahead of their reader.

use std::ffi::OsString;
use std::io::Read;
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use flz::archive::{Archive, Decoded};
use flz::input::{self, Content, Found, Unwrap};
use flz::{Error, ErrorKind, InFile, Result, remote};
use pyo3::prelude::*;

use crate::background::{Message, Outlet, Producer, lock};
use crate::operands;

pyo3::import_exception!(io, UnsupportedOperation);

const CHUNK_BYTES: usize = 1 << 20;
const SPARE_CHUNKS: usize = 8;

#[derive(Clone)]
enum Source {
    /// With what it has to be, if it was read before.
    Operand(PathBuf, Option<Identity>),
    /// One whose faults have been told.
    Archive(Archive),
}

/// What an operand turned out to be.
enum Opened {
    Archive(Archive),
    Stream(Identity),
}

/// What tells a stream from another that has taken its place.
#[derive(Clone, Copy, PartialEq)]
enum Identity {
    File(u64, u64),
    Object,
    Pipe,
}

impl Identity {
    fn of(operand: &Path) -> Self {
        match operand.metadata() {
            _ if remote::as_url(operand).is_some() => Self::Object,
            Ok(file) if file.is_file() => Self::File(file.dev(), file.ino()),
            _ => Self::Pipe,
        }
    }
}

/// What the decoding thread and its reader both know.
#[derive(Default)]
struct Shared {
    /// Buffers that have been read. Fresh ones would cost a page fault for every 4 KiB.
    spare: Mutex<Vec<Vec<u8>>>,
    opened: OnceLock<Opened>,
    /// A stream's chunks, as they were when they were first read.
    seen: Mutex<Vec<Fingerprint>>,
}

#[derive(Clone, Copy, PartialEq)]
struct Fingerprint {
    len: usize,
    checksum: u32,
}

impl Shared {
    fn spare(&self) -> MutexGuard<'_, Vec<Vec<u8>>> {
        lock(&self.spare)
    }

    fn buffer(&self) -> Vec<u8> {
        self.spare().pop().unwrap_or_else(|| Vec::with_capacity(CHUNK_BYTES))
    }
}

/// One member, or all of them end to end. No chunk is empty.
pub struct Chunks {
    source: Source,
    member: Option<OsString>,
    producer: Producer<Vec<u8>>,
    shared: Arc<Shared>,
}

impl Chunks {
    pub fn of_operand(operand: PathBuf, member: Option<OsString>) -> PyResult<Self> {
        Self::start(Source::Operand(operand, None), member, 0, Vec::new())
    }

    pub fn of_member(archive: Archive, name: OsString) -> PyResult<Self> {
        Self::start(Source::Archive(archive), Some(name), 0, Vec::new())
    }

    pub fn again_from(&self, offset: u64) -> PyResult<Self> {
        let source = match (&self.source, self.shared.opened.get()) {
            (_, Some(Opened::Archive(archive))) => Source::Archive(archive.clone()),
            (_, Some(Opened::Stream(Identity::Pipe))) => {
                return Err(UnsupportedOperation::new_err("a pipe cannot be read again"));
            }
            (Source::Operand(operand, None), Some(Opened::Stream(it))) => Source::Operand(operand.clone(), Some(*it)),
            (source, _) => source.clone(),
        };
        Self::start(source, self.member.clone(), offset, lock(&self.shared.seen).clone())
    }

    fn start(source: Source, member: Option<OsString>, offset: u64, seen: Vec<Fingerprint>) -> PyResult<Self> {
        let shared = Arc::new(Shared { seen: seen.into(), ..Shared::default() });
        let (own_source, own_member, own_shared) = (source.clone(), member.clone(), Arc::clone(&shared));
        let producer = Producer::start(move |outlet| {
            let mut pump =
                Pump { outlet, shared: own_shared, member: own_member, unwanted: offset, chunks: 0, was_found: false };
            match own_source {
                Source::Operand(operand, known) => pump.operand(&operand, known),
                Source::Archive(archive) => pump.decode(&archive),
            }
        })?;
        Ok(Self { source, member, producer, shared })
    }

    pub fn next(&self, py: Python<'_>) -> PyResult<Option<Vec<u8>>> {
        self.producer.next(py)
    }

    pub fn give_back(&self, mut chunk: Vec<u8>) {
        chunk.clear();
        let mut spare = self.shared.spare();
        if spare.len() < SPARE_CHUNKS {
            spare.push(chunk);
        }
    }

    /// Whether starting again further on would spare decoding what lies between.
    pub fn are_of_archive(&self) -> bool {
        matches!(self.source, Source::Archive(_)) || matches!(self.shared.opened.get(), Some(Opened::Archive(_)))
    }
}

struct Pump<'a> {
    outlet: &'a Outlet<Vec<u8>>,
    shared: Arc<Shared>,
    member: Option<OsString>,
    /// The bytes that are still to be passed over.
    unwanted: u64,
    /// How many chunks of streams have been read.
    chunks: usize,
    was_found: bool,
}

fn unless_closed(flow: ControlFlow<()>) -> Result<()> {
    flow.continue_value().ok_or_else(|| std::io::Error::from(std::io::ErrorKind::BrokenPipe).into())
}

impl Pump<'_> {
    fn operand(&mut self, operand: &Path, known: Option<Identity>) -> Result<()> {
        let (mut outcome, name) = (Ok(()), operands::name(operand));
        let _ = input::visit(operands::origin(operand), &Unwrap::new(), &mut |found| {
            let found = found.and_then(|found| self.note(&found, (operand, &name), known).map(|()| found));
            outcome = found.and_then(|found| match found.content {
                Content::Archive(archive) => self.archive(&archive.named(&name)),
                Content::Text(text) if self.wants(found.trail.names().last().map(Vec::as_slice)) => self.stream(text),
                _ => Ok(()),
            });
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let missing = self.member.as_ref().filter(|_| !self.was_found).map(|member| {
            Error::new(ErrorKind::Io(std::io::ErrorKind::NotFound), "no such member").in_member(member.as_bytes())
        });
        let has_shrunk = self.chunks < lock(&self.shared.seen).len();
        outcome.and(missing.or(has_shrunk.then(replaced)).map_or(Ok(()), Err)).in_file(name)
    }

    /// Keeps what a seek will need of the first thing that is found, and sees that it is the `known` one.
    fn note(&self, found: &Found, (operand, name): (&Path, &Path), known: Option<Identity>) -> Result<()> {
        let opened = self.shared.opened.get_or_init(|| match &found.content {
            Content::Archive(archive) if found.depth == 1 && archive.faults().iter().all(Error::is_mended) => {
                Opened::Archive(archive.clone().named(name))
            }
            _ => Opened::Stream(Identity::of(operand)),
        });
        match known {
            Some(known) if !matches!(opened, Opened::Stream(it) if *it == known) => Err(replaced()),
            _ => Ok(()),
        }
    }

    fn wants(&mut self, name: Option<&[u8]>) -> bool {
        let is_wanted = self.member.as_ref().is_none_or(|member| Some(member.as_bytes()) == name);
        self.was_found |= is_wanted;
        is_wanted
    }

    fn archive(&mut self, archive: &Archive) -> Result<()> {
        let (mended, losses): (Vec<_>, Vec<_>) = archive.faults().iter().cloned().partition(Error::is_mended);
        mended.into_iter().try_for_each(|fault| unless_closed(self.outlet.damage(fault)))?;
        self.decode(archive).and(losses.into_iter().next().map_or(Ok(()), Err))
    }

    fn decode(&mut self, archive: &Archive) -> Result<()> {
        let mut spans = Vec::new();
        for member in archive.members().filter(|member| member.is_file()) {
            if self.wants(Some(member.name())) {
                let start = self.unwanted.min(member.size());
                self.unwanted -= start;
                spans.push((member, start..u64::MAX));
            }
        }
        archive.decode(spans, 0, |decoded| match decoded {
            Decoded::Text(text) => text.chunks(CHUNK_BYTES).try_for_each(|text| {
                let mut chunk = self.shared.buffer();
                chunk.extend_from_slice(text);
                unless_closed(self.outlet.send(Message::Item(chunk)))
            }),
            Decoded::Damage(error) if error.is_mended() => unless_closed(self.outlet.damage(error)),
            Decoded::Damage(error) => Err(error),
            _ => Ok(()),
        })
    }

    /// A stream that is read again must give the chunks that it gave before. It may have grown.
    fn stream(&mut self, text: &mut dyn Read) -> Result<()> {
        loop {
            let (mut chunk, seen) = (self.shared.buffer(), lock(&self.shared.seen).get(self.chunks).copied());
            let read = text.take(seen.map_or(CHUNK_BYTES, |seen| seen.len) as u64).read_to_end(&mut chunk);
            let own = Fingerprint { len: chunk.len(), checksum: crc32fast::hash(&chunk) };
            if chunk.is_empty() {
                return read.map(drop).map_err(Error::from);
            }
            match seen {
                Some(seen) if seen != own => return Err(read.map_or_else(Error::from, |_| replaced())),
                Some(_) => {}
                None => lock(&self.shared.seen).push(own),
            }
            self.chunks += 1;
            let passed = self.unwanted.min(own.len as u64);
            self.unwanted -= passed;
            chunk.drain(..passed as usize);
            if chunk.is_empty() {
                self.shared.spare().push(chunk);
            } else {
                unless_closed(self.outlet.send(Message::Item(chunk)))?;
            }
            read?;
        }
    }
}

fn replaced() -> Error {
    Error::new(ErrorKind::Changed, "the file was replaced after it was opened")
}
