//! Opens an object, and reads it from start to end.

use std::io::{self, Read};
use std::sync::Arc;
use std::time::SystemTime;

use super::address::Address;
use super::encoding::{self, Bytes};
use super::names::shown;
use super::object::Object;
use super::reply::Edition;
use super::stream::Stream;
use crate::{InFile, Result};

/// The first request asks for this much, which is all of a small archive.
const HEAD_BYTES: u64 = 64 << 10;

/// An object whose first bytes have come.
pub(crate) struct Begun {
    pub head: Vec<u8>,
    rest: Bytes,
    modified: Option<SystemTime>,
    ranged: Option<(Arc<Address>, Edition)>,
}

pub(crate) fn open(url: &str) -> Result<Begun> {
    let (mut stream, mut head) = (Stream::open(Address::of(url)?, HEAD_BYTES)?, Vec::new());
    (&mut stream).take(HEAD_BYTES).read_to_end(&mut head)?;
    let (modified, edition) = (stream.modified, stream.edition.clone());
    if encoding::is_identity(&edition.encoding) {
        let is_all_here = edition.size == Some(head.len() as u64);
        let ranged = (stream.has_ranges || is_all_here).then(|| (Arc::clone(&stream.address), edition));
        return Ok(Begun { head, rest: Box::new(stream), modified, ranged });
    }
    let stored = io::Cursor::new(std::mem::take(&mut head)).chain(stream);
    let mut rest = encoding::decoded(&edition.encoding, Box::new(stored))?;
    (&mut rest).take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok(Begun { head, rest, modified, ranged: None })
}

impl Begun {
    pub(crate) fn modified(&self) -> Option<SystemTime> {
        self.modified
    }

    /// The object, to be read at any place, if its server has ranges that can be joined.
    pub(crate) fn ranged(&self) -> Option<Object> {
        self.ranged.clone().map(|(address, edition)| Object::new(address, edition, self.head.clone()))
    }

    pub(crate) fn into_download(self) -> Download {
        Download(io::Cursor::new(self.head).chain(self.rest))
    }
}

/// The bytes of an object, as they arrive. A cut reply is taken up where it ended.
pub struct Download(io::Chain<io::Cursor<Vec<u8>>, Bytes>);

impl Download {
    /// Starts on the object at `url`.
    pub fn open(url: &str) -> Result<Self> {
        open(url).map(Begun::into_download).in_file(&*shown(url))
    }
}

impl Read for Download {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out)
    }
}

impl std::fmt::Debug for Download {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Download").finish_non_exhaustive()
    }
}
