//! Reads a reply that says no. Of its body only S3's code is ever shown, as the rest may repeat the request's secrets.

use std::io;
use std::time::{Duration, SystemTime};

use serde::Deserialize;
use ureq::http::StatusCode;

use super::client::{Response, header, read_document};
use super::retry::Failure;
use crate::{Error, ErrorKind};

/// These come with the status 400, or inside a reply of 200.
const PASSING_CODES: [&str; 5] =
    ["RequestTimeout", "InternalError", "SlowDown", "ServiceUnavailable", "ConditionalRequestConflict"];

pub(super) struct Refusal {
    pub status: StatusCode,
    pub code: Option<String>,
    /// Where the bucket is.
    pub region: Option<String>,
    pause: Duration,
}

/// S3's error document. STS wraps one in another.
#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Document {
    code: Option<String>,
    region: Option<String>,
    error: Option<Box<Document>>,
}

impl Refusal {
    pub fn read(response: &mut Response) -> Self {
        let body = read_document(response).unwrap_or_default();
        Self::of(response, &body)
    }

    pub fn of(response: &Response, body: &str) -> Self {
        let mut document: Document = quick_xml::de::from_str(body).unwrap_or_default();
        let document = document.error.take().map_or(document, |inner| *inner);
        let region = header(response, "x-amz-bucket-region").map(str::to_owned).or(document.region);
        Self {
            status: response.status(),
            code: document.code.filter(|code| is_word(code, b"._")),
            region: region.filter(|region| is_region(region)),
            pause: retry_after(response).unwrap_or_default(),
        }
    }
}

fn is_word(text: &str, marks: &[u8]) -> bool {
    (1..64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || marks.contains(&byte))
}

/// A region becomes part of a host's name.
pub(super) fn is_region(text: &str) -> bool {
    is_word(text, b"-_")
}

fn retry_after(response: &Response) -> Option<Duration> {
    let seconds = header(response, "retry-after")?.parse().map(Duration::from_secs);
    seconds.ok().or_else(|| date_in(response, "retry-after")?.duration_since(sent_at(response)).ok())
}

pub(super) fn date_in(response: &Response, name: &str) -> Option<SystemTime> {
    httpdate::parse_http_date(header(response, name)?).ok()
}

/// By the server's clock, if it tells.
pub(super) fn sent_at(response: &Response) -> SystemTime {
    date_in(response, "date").unwrap_or_else(SystemTime::now)
}

impl From<Refusal> for Failure {
    fn from(Refusal { status, code, pause, .. }: Refusal) -> Self {
        let is_passing = matches!(status.as_u16(), 408 | 429 | 500 | 502..=504 | 506..)
            || code.as_deref().is_some_and(|code| PASSING_CODES.contains(&code));
        let kind = match (status.as_u16(), code.as_deref()) {
            (401 | 403, _) | (_, Some("ExpiredToken" | "InvalidToken")) => io::ErrorKind::PermissionDenied,
            (404 | 410, _) => io::ErrorKind::NotFound,
            (412, _) | (_, Some("PreconditionFailed")) => io::ErrorKind::AlreadyExists,
            (501, _) => io::ErrorKind::Unsupported,
            _ => io::ErrorKind::Other,
        };
        let answer = match code {
            Some(code) if status.is_success() => code,
            Some(code) => format!("{} ({code})", described(status)),
            None => described(status),
        };
        let error = Error::new(ErrorKind::Io(kind), format_args!("the server answers {answer}"));
        if is_passing { Self::Passing(error, pause) } else { Self::Lasting(error) }
    }
}

fn described(status: StatusCode) -> String {
    status.canonical_reason().map_or_else(|| status.as_str().to_owned(), |_| status.to_string())
}
