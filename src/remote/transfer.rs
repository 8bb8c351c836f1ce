//! Fetches one range of an object, through busy servers and cut replies, and sees that the object stays the same.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use object_store::client::{HttpError, HttpErrorKind, HttpResponse};

use super::client::{Address, RETRIES};
use crate::{Error, ErrorKind, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
/// After this much has come, earlier failures are forgiven.
const PROGRESS_BYTES: u64 = 256 << 10;

/// What tells one state of an object from the next.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Edition {
    pub(super) size: Option<u64>,
    tag: Option<String>,
}

/// An object, and the editions of it that are known to hold the bytes that were opened.
pub(super) struct Link {
    pub address: Address,
    pub editions: Mutex<Vec<Edition>>,
}

pub(super) struct Transfer {
    link: Arc<Link>,
    position: u64,
    pub end: Option<u64>,
    body: Option<BoxStream<'static, Result<Bytes, HttpError>>>,
    /// Where the body has got to, which is behind `position` if the server ignores ranges.
    body_position: u64,
    failures: u32,
    failed_at: u64,
    /// What the last reply said.
    pub edition: Edition,
    pub has_ranges: bool,
    pub modified: Option<SystemTime>,
}

enum Failure {
    Passing(Error),
    Lasting(Error),
}

impl Transfer {
    pub(super) fn new(link: &Arc<Link>, position: u64, end: Option<u64>) -> Self {
        let (link, edition) = (Arc::clone(link), Edition::default());
        Self {
            link,
            position,
            end,
            body: None,
            body_position: 0,
            failures: 0,
            failed_at: 0,
            edition,
            has_ranges: false,
            modified: None,
        }
    }

    pub(super) async fn whole(link: Arc<Link>, range: Range<u64>) -> Result<Vec<u8>> {
        let mut transfer = Self::new(&link, range.start, Some(range.end));
        let mut all = Vec::with_capacity((range.end - range.start) as usize);
        while let Some(bytes) = transfer.next().await? {
            all.extend_from_slice(&bytes);
        }
        Ok(all)
    }

    pub(super) async fn next(&mut self) -> Result<Option<Bytes>> {
        loop {
            let error = match self.attempt().await {
                Ok(bytes) => return Ok(bytes),
                Err(Failure::Lasting(error)) => return Err(error),
                Err(Failure::Passing(error)) => error,
            };
            let has_progressed =
                self.position - std::mem::replace(&mut self.failed_at, self.position) >= PROGRESS_BYTES;
            (self.body, self.failures) = (None, if has_progressed && self.has_ranges { 1 } else { self.failures + 1 });
            if self.failures > RETRIES {
                return Err(Error::new(error.kind(), format_args!("{error}, after {} tries", self.failures)));
            }
            tokio::time::sleep(FIRST_PAUSE * (1 << (self.failures - 1))).await;
        }
    }

    async fn attempt(&mut self) -> Result<Option<Bytes>, Failure> {
        while Some(self.position) != self.end {
            let Some(body) = &mut self.body else {
                let request = self.link.address.request(self.position, self.end).await.map_err(Failure::Lasting)?;
                let reply = self.link.address.client.http.execute(request).await.map_err(broken)?;
                self.take(reply)?;
                continue;
            };
            let Some(bytes) = body.next().await.transpose().map_err(broken)? else {
                let is_whole = self.edition.size.is_none() && self.body_position >= self.position;
                return if is_whole {
                    Ok(None)
                } else {
                    Err(Failure::Passing(failure(io::ErrorKind::Other, "the reply is cut short")))
                };
            };
            let start = self.body_position;
            self.body_position += bytes.len() as u64;
            let end = self.end.map_or(self.body_position, |end| end.min(self.body_position));
            if end > self.position {
                let first = std::mem::replace(&mut self.position, end);
                return Ok(Some(bytes.slice((first - start) as usize..(end - start) as usize)));
            }
        }
        Ok(None)
    }

    fn take(&mut self, reply: HttpResponse) -> Result<(), Failure> {
        let (status, header) = (reply.status(), |name: &str| reply.headers().get(name)?.to_str().ok());
        let number = |text: &str| text.trim().parse::<u64>().ok();
        let placed = || {
            let (range, size) = header("content-range")?.strip_prefix("bytes")?.split_once('/')?;
            Some((number(range.split_once('-')?.0).filter(|&first| first <= self.position)?, number(size)?))
        };
        let refusal = |kind| failure(kind, format_args!("the server answers {status}"));
        let (first, size) = match status.as_u16() {
            200 => (0, header("content-length").and_then(number)),
            206 => placed().map(|(first, size)| (first, Some(size))).ok_or_else(|| {
                Failure::Lasting(failure(io::ErrorKind::Other, "the server sends another range than was asked for"))
            })?,
            // No range fits an empty object, or one that has shrunk.
            416 => (0, Some(0)),
            408 | 429 | 500.. => return Err(Failure::Passing(refusal(io::ErrorKind::Other))),
            401 | 403 => return Err(Failure::Lasting(refusal(io::ErrorKind::PermissionDenied))),
            404 | 410 => return Err(Failure::Lasting(refusal(io::ErrorKind::NotFound))),
            _ => {
                let elsewhere =
                    header("x-amz-bucket-region").map(|region| format!("for this bucket AWS_REGION is {region}"));
                return Err(Failure::Lasting(
                    elsewhere.into_iter().fold(refusal(io::ErrorKind::Other), Error::context),
                ));
            }
        };
        self.edition = Edition { size, tag: header("etag").or(header("last-modified")).map(str::to_owned) };
        let mut editions = self.link.editions.lock().unwrap_or_else(PoisonError::into_inner);
        if editions.is_empty() {
            editions.push(self.edition.clone());
            self.end = if status == 206 { self.end.min(size) } else { size };
        } else if !editions.contains(&self.edition) {
            return Err(Failure::Lasting(Error::new(ErrorKind::Changed, "the object was replaced while it was read")));
        }
        self.modified = header("last-modified").and_then(|time| {
            let seconds = jiff::fmt::rfc2822::parse(time).ok()?.timestamp().as_second();
            Some(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.try_into().ok()?))
        });
        (self.has_ranges, self.body_position) = (status == 206, first);
        self.body = Some(reply.into_body().bytes_stream());
        Ok(())
    }
}

fn failure(kind: io::ErrorKind, cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Io(kind), cause)
}

/// Only the innermost cause is told, as the outer ones may hold the URL.
fn broken(error: HttpError) -> Failure {
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
    let cause = causes.last().map(ToString::to_string).unwrap_or_default();
    Failure::Passing(match error.kind() {
        HttpErrorKind::Timeout => failure(io::ErrorKind::TimedOut, "the request timed out"),
        HttpErrorKind::Connect => failure(io::ErrorKind::ConnectionRefused, format_args!("cannot connect: {cause}")),
        _ => failure(io::ErrorKind::ConnectionAborted, format_args!("the reply is cut short: {cause}")),
    })
}
