//! Opens an object, and reads it from start to end.

use std::io::{self, Read};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use bytes::{Buf, Bytes};
use tokio::sync::mpsc::{Receiver, channel};

use super::client::Address;
use super::names::shown;
use super::object::Object;
use super::runtime::{Pending, start};
use super::transfer::{Link, Transfer};
use crate::{InFile, Result};

/// The first request asks for this much, which is all of a small archive.
const HEAD_BYTES: usize = 64 << 10;
/// A download runs so many chunks ahead of its reader.
const CHUNKS_AHEAD: usize = 32;

/// An object whose first bytes have come.
pub(crate) struct Begun {
    pub head: Vec<u8>,
    link: Arc<Link>,
    transfer: Transfer,
}

pub(crate) fn open(url: &str) -> Result<Begun> {
    let link = Arc::new(Link { address: Address::of_object(url)?, editions: Mutex::default() });
    let (mut transfer, mut head) = (Transfer::new(&link, 0, Some(HEAD_BYTES as u64)), Vec::new());
    let begin = async move {
        while head.len() < HEAD_BYTES
            && let Some(bytes) = transfer.next().await?
        {
            head.extend_from_slice(&bytes);
        }
        Ok(Begun { head, link, transfer })
    };
    start(begin).wait()
}

impl Begun {
    pub(crate) fn modified(&self) -> Option<SystemTime> {
        self.transfer.modified
    }

    /// The object, to be read at any place, if its server has ranges.
    pub(crate) fn ranged(&self) -> Option<Object> {
        self.transfer.has_ranges.then(|| Object::new(&self.link, self.transfer.edition.clone(), self.head.clone()))
    }

    pub(crate) fn into_download(self) -> Download {
        let Self { head, link, mut transfer } = self;
        if transfer.has_ranges {
            transfer = Transfer::new(&link, head.len() as u64, transfer.edition.size);
        }
        let (sender, chunks) = channel(CHUNKS_AHEAD);
        let pump = async move {
            while let Some(bytes) = transfer.next().await?
                && sender.send(bytes).await.is_ok()
            {}
            Ok(())
        };
        Download { chunk: head.into(), chunks, pump: Some(start(pump)), outcome: Ok(()) }
    }
}

/// The bytes of an object, as they arrive. A cut reply is taken up where it ended.
pub struct Download {
    chunk: Bytes,
    chunks: Receiver<Bytes>,
    pump: Option<Pending<()>>,
    outcome: Result<()>,
}

impl Download {
    /// Starts on the object at `url`.
    pub fn open(url: &str) -> Result<Self> {
        open(url).map(Begun::into_download).in_file(&*shown(url))
    }
}

impl Read for Download {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.chunk.is_empty() {
            let Some(chunk) = futures_executor::block_on(self.chunks.recv()) else {
                self.pump.take().into_iter().for_each(|pump| self.outcome = pump.wait());
                return Ok(self.outcome.clone().map(|()| 0)?);
            };
            self.chunk = chunk;
        }
        (&mut self.chunk).reader().read(out)
    }
}

impl std::fmt::Debug for Download {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Download").finish_non_exhaustive()
    }
}
