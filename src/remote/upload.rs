//! Writes an object to S3, which appears whole or not at all.

use std::collections::VecDeque;
use std::io::{self, Write};

use object_store::aws::AmazonS3;
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt, PutMode};

use super::client::{Address, store_error};
use super::names::shown;
use super::runtime::{Pending, start};
use crate::{Error, ErrorKind, InFile, Result};

/// Some servers want all parts but the last to be of one size.
const PART_BYTES: usize = 32 << 20;
const MOST_PARTS: usize = 10_000;
const PARTS_IN_FLIGHT: usize = 3;

/// An object in S3 that nobody sees until it is [published](Self::publish). If it is dropped before that, nothing is left.
pub struct Upload {
    url: String,
    store: AmazonS3,
    key: Path,
    overwrite: bool,
    /// The first part is sent last, as an archive's header is known only at its end.
    first: Vec<u8>,
    part: Vec<u8>,
    id: Option<String>,
    in_flight: VecDeque<Pending<PartId>>,
    /// From the second on, until all are sent.
    sent: VecDeque<PartId>,
    is_all_sent: bool,
}

impl Upload {
    /// Starts an object of up to 312 GiB at `s3://BUCKET/KEY`.
    pub fn create(url: &str, overwrite: bool) -> Result<Self> {
        let upload = Self::new(url, overwrite)?;
        // One who may only write cannot look.
        if !overwrite && upload.ask(async |store, key| store.head(&key).await).wait().is_ok() {
            return Err(Error::new(ErrorKind::Io(io::ErrorKind::AlreadyExists), "already exists").in_file(url));
        }
        Ok(upload)
    }

    fn new(url: &str, overwrite: bool) -> Result<Self> {
        let Address { client, key, .. } = Address::of(url).in_file(&*shown(url))?;
        let store = client.bucket().in_file(&*shown(url))?.uploads.clone();
        if url.ends_with('/') || key.as_ref().is_empty() {
            return Err(Error::invalid("name an object, and not a folder").in_file(url));
        }
        let (first, part, in_flight, sent) = Default::default();
        Ok(Self { url: url.into(), store, key, overwrite, first, part, id: None, in_flight, sent, is_all_sent: false })
    }

    fn ask<T: Send + 'static, F>(&self, request: impl FnOnce(AmazonS3, Path) -> F) -> Pending<T>
    where
        F: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        let (request, url) = (request(self.store.clone(), self.key.clone()), self.url.clone());
        start(async move { request.await.map_err(store_error).in_file(url) })
    }

    pub(crate) fn rewrite_start(&mut self, bytes: &[u8]) {
        self.first[..bytes.len()].copy_from_slice(bytes);
    }

    fn send(&mut self, number: usize, part: Vec<u8>) -> Result<Pending<PartId>> {
        if number >= MOST_PARTS {
            return Err(Error::limit("an upload can be at most 312 GiB").in_file(&self.url));
        }
        let id = match self.id.clone() {
            Some(id) => id,
            None => self.ask(async |store, key| store.create_multipart(&key).await).wait()?,
        };
        self.id = Some(id.clone());
        Ok(self.ask(move |store, key| async move { store.put_part(&key, &id, number, part.into()).await }))
    }

    fn send_part(&mut self, left_in_flight: usize) -> Result<()> {
        if !self.part.is_empty() {
            let part = std::mem::take(&mut self.part);
            let pending = self.send(1 + self.sent.len() + self.in_flight.len(), part)?;
            self.in_flight.push_back(pending);
        }
        let due = self.in_flight.len().saturating_sub(left_in_flight);
        self.in_flight.drain(..due).try_for_each(|part| part.wait().map(|part| self.sent.push_back(part)))
    }

    fn send_all(&mut self) -> Result<String> {
        if !std::mem::replace(&mut self.is_all_sent, true) {
            let first = std::mem::take(&mut self.first);
            let first = self.send(0, first)?;
            self.send_part(0)?;
            self.sent.push_front(first.wait()?);
        }
        Ok(self.id.clone().unwrap_or_default())
    }

    /// Makes the object appear.
    pub fn publish(mut self) -> Result<()> {
        if self.id.is_none() && self.part.is_empty() {
            let (all, mode) =
                (std::mem::take(&mut self.first), if self.overwrite { PutMode::Overwrite } else { PutMode::Create });
            return self
                .ask(|store, key| async move { store.put_opts(&key, all.into(), mode.into()).await })
                .wait()
                .map(drop);
        }
        let (id, parts) = (self.send_all()?, self.sent.clone().into());
        self.ask(|store, key| async move { store.complete_multipart(&key, &id, parts).await }).wait()?;
        self.id = None;
        Ok(())
    }

    /// Sends all the bytes, and leaves it to whoever has the ticket to publish or drop the upload.
    pub fn into_ticket(mut self) -> Result<String> {
        let lines = [self.url.clone(), self.send_all()?];
        self.id = None;
        Ok(lines.into_iter().chain(self.sent.drain(..).map(|part| part.content_id)).collect::<Vec<_>>().join("\n"))
    }

    /// Takes over an upload, in any process. No more can be written to it.
    pub fn from_ticket(ticket: &str) -> Result<Self> {
        let mut lines = ticket.lines();
        let (url, id) = lines.next().zip(lines.next()).ok_or_else(|| Error::invalid("not the ticket of an upload"))?;
        let mut upload = Self::new(url, true)?;
        (upload.id, upload.is_all_sent) = (Some(id.into()), true);
        upload.sent.extend(lines.map(|part| PartId { content_id: part.into() }));
        Ok(upload)
    }
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_all_sent {
            return Err(Error::invalid("the upload is finished or has failed").into());
        } else if self.part.len() == PART_BYTES {
            self.send_part(PARTS_IN_FLIGHT - 1)
                .inspect_err(|_| (self.is_all_sent, self.sent) = (true, VecDeque::new()))?;
        }
        let part = if self.first.len() < PART_BYTES { &mut self.first } else { &mut self.part };
        let len = bytes.len().min(PART_BYTES - part.len());
        part.write(&bytes[..len])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.in_flight.clear();
        if let Some(id) = self.id.take() {
            // If this fails too, the parts stay unseen until the bucket's rules remove them.
            let _ = self.ask(|store, key| async move { store.abort_multipart(&key, &id).await }).wait();
        }
    }
}

impl std::fmt::Debug for Upload {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Upload").field("url", &self.url).finish_non_exhaustive()
    }
}
