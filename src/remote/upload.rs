//! Writes an object to S3, which appears whole or not at all.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use super::aws::Destination;
use super::names::shown;
use crate::{Error, InFile, Result};

/// Some servers want all parts but the last to be of one size.
const PART_BYTES: usize = 32 << 20;
const MOST_PARTS: usize = 10_000;
const PARTS_IN_FLIGHT: usize = 3;

/// An object in S3 that nobody sees until it is [published](Self::publish). If it is dropped before that, nothing is left.
pub struct Upload {
    url: String,
    destination: Arc<Destination>,
    /// The first part is sent last, as an archive's header is known only at its end.
    first: Vec<u8>,
    part: Vec<u8>,
    in_flight: VecDeque<JoinHandle<Result<String>>>,
    /// The parts' tags: from the second on, until all are sent.
    sent: VecDeque<String>,
    is_all_sent: bool,
    failure: Option<Error>,
}

/// Ends an [`Upload`] from another thread, as on a signal.
#[derive(Clone)]
pub struct Canceller(Arc<Destination>);

impl Canceller {
    /// Has the server drop the parts that it has. Nothing can be published after this.
    pub fn cancel(&self) {
        self.0.abort();
    }
}

impl Upload {
    /// Starts an object of up to 312 GiB at `s3://BUCKET/KEY`. Unless `overwrite` is set, it fails if the object
    /// exists, now or when it is published.
    pub fn create(url: &str, overwrite: bool) -> Result<Self> {
        let destination = Destination::new(url, overwrite, None).in_file(&*shown(url))?;
        destination.refuse_if_taken().in_file(url)?;
        Ok(Self::new(url, destination))
    }

    fn new(url: &str, destination: Destination) -> Self {
        let (first, part, in_flight, sent) = Default::default();
        let destination = Arc::new(destination);
        Self { url: url.into(), destination, first, part, in_flight, sent, is_all_sent: false, failure: None }
    }

    /// A way to end it from another thread.
    pub fn canceller(&self) -> Canceller {
        Canceller(Arc::clone(&self.destination))
    }

    pub(crate) fn rewrite_start(&mut self, bytes: &[u8]) {
        self.first[..bytes.len()].copy_from_slice(bytes);
    }

    /// After a failure a part is missing, so every later step fails too.
    fn step<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outcome = self.failure.clone().map_or_else(|| step(self), Err).in_file(&self.url);
        outcome.inspect_err(|error| self.failure = Some(error.clone()))
    }

    fn start_part(&mut self) -> Result<()> {
        let number = 2 + self.sent.len() + self.in_flight.len();
        if number > MOST_PARTS {
            return Err(Error::limit("an upload can be at most 312 GiB"));
        }
        let (destination, part) = (Arc::clone(&self.destination), std::mem::take(&mut self.part));
        self.in_flight.push_back(thread::Builder::new().spawn(move || destination.put_part(number, &part))?);
        Ok(())
    }

    fn await_parts(&mut self, left_in_flight: usize) -> Result<()> {
        while self.in_flight.len() > left_in_flight
            && let Some(part) = self.in_flight.pop_front()
        {
            self.sent.push_back(part.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Ok(())
    }

    fn send_all(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.is_all_sent, true) {
            if !self.part.is_empty() {
                self.start_part()?;
            }
            let first = self.destination.put_part(1, &self.first)?;
            self.await_parts(0)?;
            self.sent.push_front(first);
        }
        Ok(())
    }

    /// Makes the object appear.
    pub fn publish(mut self) -> Result<()> {
        self.step(|upload| {
            if !upload.is_all_sent && upload.part.is_empty() && upload.sent.is_empty() && upload.in_flight.is_empty() {
                return upload.destination.put_whole(&upload.first);
            }
            upload.send_all()?;
            upload.destination.complete(upload.sent.make_contiguous())
        })
    }

    /// Sends all the bytes, and leaves it to whoever has the ticket to publish or drop the upload.
    pub fn into_ticket(mut self) -> Result<String> {
        self.step(|upload| {
            upload.send_all()?;
            let (overwrite, id) = (upload.destination.overwrite, upload.destination.hand_over()?);
            Ok(serde_json::json!([upload.url, overwrite, id, upload.sent]).to_string())
        })
    }

    /// Takes over an upload, in any process. No more can be written to it.
    pub fn from_ticket(ticket: &str) -> Result<Self> {
        let (url, overwrite, id, sent): (String, _, _, _) =
            serde_json::from_str(ticket).map_err(|_| Error::invalid("not the ticket of an upload"))?;
        let mut upload = Self::new(&url, Destination::new(&url, overwrite, Some(id)).in_file(&*shown(&url))?);
        (upload.sent, upload.is_all_sent) = (sent, true);
        Ok(upload)
    }
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.step(|upload| {
            if upload.is_all_sent {
                return Err(Error::invalid("the upload is finished"));
            } else if upload.part.len() == PART_BYTES {
                upload.start_part()?;
                upload.await_parts(PARTS_IN_FLIGHT - 1)?;
            }
            let part = if upload.first.len() < PART_BYTES { &mut upload.first } else { &mut upload.part };
            let len = bytes.len().min(PART_BYTES - part.len());
            part.extend_from_slice(&bytes[..len]);
            Ok(len)
        });
        Ok(written?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        // S3 may keep a part that arrives after the abort.
        self.in_flight.drain(..).for_each(|part| _ = part.join());
        self.destination.abort();
    }
}

impl std::fmt::Debug for Upload {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Upload").field("url", &self.url).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Canceller {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Canceller").finish_non_exhaustive()
    }
}
