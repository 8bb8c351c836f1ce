//! An object's stored bytes from start to end, through cut replies. They are always those of one edition.
//!
//! A reply is taken up by a range only where the edition is sure and the same. Otherwise the object is fetched again
//! from its start, and must begin with the bytes that were already given. So a log may grow while it is read.

use std::io::{self, Read};
use std::sync::Arc;
use std::time::SystemTime;

use super::address::Address;
use super::reply::{Edition, Reply, cut_short, other_range, replaced};
use super::retry::{Failure, Retries, retrying};
use crate::{Error, Result};

pub(super) struct Stream {
    pub address: Arc<Address>,
    pub edition: Edition,
    /// Whether ranges of this edition can be had and joined.
    pub has_ranges: bool,
    pub modified: Option<SystemTime>,
    /// How many bytes were given, and their checksum.
    position: u64,
    checksum: crc32fast::Hasher,
    reply: Option<Reply>,
    retries: Retries,
    failure: Option<Error>,
}

impl Stream {
    /// Asks at first for only `head_bytes`, as the caller may want no more.
    pub fn open(address: Address, head_bytes: u64) -> Result<Self> {
        let first = retrying(|| Reply::get(&address, Some(0..head_bytes)))?;
        let mut stream = Self {
            address: Arc::new(address),
            edition: first.edition.clone(),
            has_ranges: first.is_partial && first.is_edition_sure,
            modified: first.modified,
            position: 0,
            checksum: crc32fast::Hasher::new(),
            reply: None,
            retries: Retries::default(),
            failure: None,
        };
        let is_of_use = stream.has_ranges || first.has_the_rest();
        stream.reply = Some(if is_of_use { first } else { retrying(|| stream.restart())? });
        Ok(stream)
    }

    fn attempt(&mut self, out: &mut [u8]) -> Result<usize, Failure> {
        while self.edition.size != Some(self.position) {
            let mut reply = self.reply.take().map_or_else(|| self.resume(), Ok)?;
            match (reply.read(out)?, reply.end) {
                (0, Some(_)) => {}
                // A reply with no length is whole if it has no less than another has promised.
                (0, None) if self.edition.size > Some(self.position) => return Err(cut_short()),
                (0, None) => self.edition.size = Some(self.position),
                (len, end) => {
                    self.checksum.update(&out[..len]);
                    self.position += len as u64;
                    self.edition.size = self.edition.size.filter(|&size| end.is_some() || size > self.position);
                    self.reply = Some(reply);
                    return Ok(len);
                }
            }
        }
        Ok(0)
    }

    /// A reply that goes on from the position.
    fn resume(&mut self) -> Result<Reply, Failure> {
        if let Some(size) = self.edition.size.filter(|_| self.has_ranges) {
            let mut reply = Reply::get(&self.address, Some(self.position..size))?;
            if reply.edition.agrees_with(&self.edition) && reply.end > Some(self.position) {
                reply.end = reply.end.min(Some(size));
                reply.skip_to(self.position)?;
                return Ok(reply);
            }
        }
        self.restart()
    }

    fn restart(&mut self) -> Result<Reply, Failure> {
        let mut reply = Reply::get(&self.address, None)?;
        if !reply.has_the_rest() {
            return Err(other_range());
        }
        let checksum = reply.skip_to(self.position)?;
        if reply.position < self.position && reply.end.is_none() {
            return Err(cut_short());
        }
        let is_same_start = reply.position == self.position && checksum == self.checksum.clone().finalize();
        if !is_same_start || self.position > 0 && reply.edition.encoding != self.edition.encoding {
            return Err(replaced());
        }
        self.has_ranges &= reply.is_edition_sure;
        let size = reply.edition.size.or(self.edition.size.filter(|&size| size > self.position));
        (self.edition, self.modified) = (reply.edition.clone(), reply.modified);
        self.edition.size = size;
        Ok(reply)
    }
}

impl Read for Stream {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.failure.is_none() && !out.is_empty() {
            match self.attempt(out) {
                Ok(len) => return Ok(len),
                Err(failure) => {
                    // Without ranges each try fetches everything again, so none is forgiven.
                    let kept = if self.has_ranges { self.position } else { 0 };
                    self.failure = self.retries.pause_after(failure, kept).err();
                }
            }
        }
        self.failure.clone().map_or(Ok(0), |failure| Err(failure.into()))
    }
}
