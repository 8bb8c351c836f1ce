//! What a reply says of an object, and which of its bytes it holds, by RFC 9110.

use std::io::{self, Read};
use std::ops::Range;
use std::time::{Duration, SystemTime};

use ureq::BodyReader;

use super::address::Address;
use super::client::{Response, failure_of, header};
use super::refusal::{Refusal, date_in, sent_at};
use super::retry::Failure;
use crate::{Error, ErrorKind};

/// What tells one state of an object from the next.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Edition {
    pub(super) size: Option<u64>,
    /// A strong `ETag`, or else the time of last change.
    tag: Option<String>,
    /// `Content-Encoding`, in lower case. Sizes and ranges count the encoded bytes.
    pub(super) encoding: String,
}

pub(super) struct Reply {
    pub edition: Edition,
    /// Whether the object cannot change and keep its edition. Only then may the ranges of two replies be joined.
    pub is_edition_sure: bool,
    pub modified: Option<SystemTime>,
    /// Whether the server has heeded the range.
    pub is_partial: bool,
    /// The offset of its next byte, and of its end if that is known.
    pub position: u64,
    pub end: Option<u64>,
    body: BodyReader<'static>,
}

impl Edition {
    /// A reply need not tell the size.
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        (&self.tag, &self.encoding) == (&other.tag, &other.encoding)
            && self.size.zip(other.size).is_none_or(|(own, other)| own == other)
    }
}

impl Reply {
    /// Where the range lies past the object's end, the reply has no bytes.
    pub fn get(address: &Address, range: Option<Range<u64>>) -> Result<Self, Failure> {
        let asked = range.as_ref().map(|range| range.start);
        let mut response = address.get(range)?;
        let status = response.status().as_u16();
        let (position, end, size) = match (status, asked) {
            (200 | 203, _) => (0, response.body().content_length(), response.body().content_length()),
            (206, _) => {
                let range = sent_range(&response).filter(|range| range.contains(&asked.unwrap_or(0)));
                let range = range.ok_or_else(other_range)?;
                (range.start, Some(range.end), whole_size(&response))
            }
            (416, Some(start)) => (start, Some(start), whole_size(&response)),
            _ => return Err(Refusal::read(&mut response).into()),
        };
        let modified = date_in(&response, "last-modified");
        let strong_tag = header(&response, "etag").filter(|tag| !tag.starts_with("W/") && !tag.is_empty());
        // Within the second of its last change, a file can change again and keep its time.
        let is_settled = modified.is_some_and(|modified| modified + Duration::from_secs(1) <= sent_at(&response));
        let codings = response.headers().get_all("content-encoding").iter().filter(|_| status != 416);
        let codings: Vec<_> = codings.map(|coding| coding.as_bytes().escape_ascii().to_string()).collect();
        Ok(Self {
            is_edition_sure: (strong_tag.is_some() || is_settled) && size.is_some() && status != 416,
            edition: Edition {
                size,
                tag: strong_tag.or(header(&response, "last-modified")).map(str::to_owned),
                encoding: codings.join(",").to_ascii_lowercase(),
            },
            modified,
            is_partial: status >= 206,
            position,
            end,
            body: response.into_body().into_reader(),
        })
    }

    /// Whether it reaches the object's end.
    pub fn has_the_rest(&self) -> bool {
        !self.is_partial || self.end == self.edition.size
    }

    /// Gives 0 at the reply's end.
    pub fn read(&mut self, out: &mut [u8]) -> Result<usize, Failure> {
        let most = self.end.map_or(u64::MAX, |end| end - self.position).min(out.len() as u64) as usize;
        if most == 0 {
            return Ok(0);
        }
        let len = self.body.read(&mut out[..most]).map_err(failure_of)?;
        self.position += len as u64;
        if len == 0 && self.end.is_some() { Err(cut_short()) } else { Ok(len) }
    }

    /// Passes over the bytes before `target`, or as many as there are, and gives their checksum.
    pub fn skip_to(&mut self, target: u64) -> Result<u32, Failure> {
        let (mut checksum, mut buffer) = (crc32fast::Hasher::new(), [0; 16 << 10]);
        loop {
            let most = target.saturating_sub(self.position).min(buffer.len() as u64) as usize;
            match self.read(&mut buffer[..most])? {
                0 => return Ok(checksum.finalize()),
                len => checksum.update(&buffer[..len]),
            }
        }
    }
}

/// The two halves of `Content-Range`.
fn content_range(response: &Response) -> Option<(&str, &str)> {
    let (unit, rest) = header(response, "content-range")?.split_at_checked("bytes".len())?;
    rest.split_once('/').filter(|_| unit.eq_ignore_ascii_case("bytes"))
}

fn sent_range(response: &Response) -> Option<Range<u64>> {
    let (first, last) = content_range(response)?.0.split_once('-')?;
    let end = last.trim().parse::<u64>().ok()?.checked_add(1)?;
    Some(first.trim().parse().ok()?..end).filter(|_| whole_size(response).is_none_or(|size| end <= size))
}

fn whole_size(response: &Response) -> Option<u64> {
    content_range(response)?.1.trim().parse().ok()
}

pub(super) fn other_range() -> Failure {
    Failure::lasting("the server sends another range than was asked for")
}

pub(super) fn cut_short() -> Failure {
    Failure::passing(io::ErrorKind::ConnectionAborted, "the reply is cut short")
}

pub(super) fn replaced() -> Failure {
    Error::new(ErrorKind::Changed, "the object was replaced while it was read").into()
}
