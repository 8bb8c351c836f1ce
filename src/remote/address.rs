//! One object in S3 or on a web server, and the request for its bytes.

use std::ops::Range;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use ureq::http::{self, Method, Uri};

use super::aws::{Bucket, Call};
use super::client::{Client, Response};
use super::names::bucket_and_key;
use super::redirect::{self, MOST_REDIRECTS};
use super::refusal::Refusal;
use super::retry::Failure;
use crate::{Error, Result};

pub(super) enum Address {
    S3(Bucket, String),
    /// With the user and password as a header.
    Web(Arc<Client>, Uri, Option<String>),
}

impl Address {
    pub fn of(url: &str) -> Result<Self> {
        match bucket_and_key(url) {
            // A bucket's listing would pass for an object's text.
            Some((_, "")) => Err(Error::invalid("this is a bucket; expected s3://BUCKET/KEY")),
            Some(_) => Bucket::with_key(url).map(|(bucket, key)| Self::S3(bucket, key.into())),
            None => Self::of_web_url(url),
        }
    }

    fn of_web_url(url: &str) -> Result<Self> {
        let (scheme, rest) = url.trim().split_once("://").unwrap_or_default();
        let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
        let (login, place) = authority.rfind('@').map_or(("", rest), |at| (&rest[..at], &rest[at + 1..]));
        let uri = redirect::web_uri(&format!("{}://{place}", scheme.to_ascii_lowercase())).ok_or_else(|| {
            Error::invalid(match (authority.is_ascii(), place.contains('@')) {
                (_, true) => "not a valid URL; in a password, write / ? # as %2F %3F %23",
                (false, _) => "not a valid URL; write the host in its xn-- form",
                _ => "not a valid URL",
            })
        })?;
        let login = (!login.is_empty()).then(|| {
            let pair = percent_decode_str(login).chain((!login.contains(':')).then_some(b':'));
            format!("Basic {}", BASE64_STANDARD.encode(Vec::from_iter(pair)))
        });
        Ok(Self::Web(Client::shared()?, uri, login))
    }

    /// Asks for a range of the bytes, or all. The reply has a status from 200 to 299, or 416.
    pub fn get(&self, range: Option<Range<u64>>) -> Result<Response, Failure> {
        let mut headers = vec![("accept-encoding", "identity".to_owned())];
        headers.extend(range.map(|range| ("range", format!("bytes={}-{}", range.start, range.end - 1))));
        match self {
            Self::S3(bucket, key) => bucket.send(&Call { headers, ..Call::new(Method::GET, key) }),
            Self::Web(client, uri, login) => get_from_web(client, uri, login.as_deref(), &headers),
        }
    }
}

fn get_from_web(
    client: &Client,
    first: &Uri,
    login: Option<&str>,
    headers: &[(&str, String)],
) -> Result<Response, Failure> {
    let (mut uri, mut login) = (first.clone(), login);
    for _ in 0..=MOST_REDIRECTS {
        let all = headers.iter().map(|(name, value)| (*name, &value[..])).chain(login.map(|it| ("authorization", it)));
        let request = all.fold(http::Request::get(&uri), |request, (name, value)| request.header(name, value));
        let mut response = client.send(request.body(&[][..]).map_err(Error::invalid)?)?;
        if response.status().is_success() || response.status() == 416 {
            return Ok(response);
        }
        uri = redirect::next_place(&uri, &response)?.ok_or_else(|| Refusal::read(&mut response))?;
        login = login.filter(|_| redirect::keeps_secrets(first, &uri));
    }
    Err(redirect::too_many())
}
