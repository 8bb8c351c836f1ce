//! Lists and deletes objects in S3.

use std::io;

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use ureq::http::Method;

use super::aws::{Bucket, Call};
use super::client::read_document;
use super::names::{bucket_and_key, is_prefix, shown};
use super::retry::{Failure, retrying};
use crate::{Error, ErrorKind, InFile, Result};

/// A reply to ListObjectsV2.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Page {
    #[serde(default)]
    contents: Vec<Listed>,
    #[serde(default)]
    is_truncated: bool,
    next_continuation_token: Option<String>,
    encoding_type: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Listed {
    key: String,
    size: u64,
}

/// The URL and size of each object below `s3://BUCKET/PREFIX/`, in the order of a sorted walk.
pub fn list(url: &str) -> Result<Vec<(String, u64)>> {
    let mut found = Vec::new();
    list_into(url, &mut found).map(|()| found)
}

/// The objects below a URL, and the one that it names, in the order of a sorted walk; and why there may be more.
/// In S3, `logs` and `logs/a` can both exist.
pub(crate) fn expand(url: &str) -> (Vec<String>, Option<Error>) {
    let itself = || (vec![url.to_owned()], None);
    if bucket_and_key(url).is_none() {
        return itself();
    }
    let mut found = Vec::new();
    let mut failure = list_into(url, &mut found).err();
    let mut objects: Vec<_> = found.into_iter().map(|(url, _)| url).collect();
    match (objects.is_empty() && failure.is_none(), is_prefix(url)) {
        (true, false) => return itself(),
        (true, true) => {
            failure =
                Some(Error::new(ErrorKind::Io(io::ErrorKind::NotFound), "no object has this prefix").in_file(url));
        }
        (false, false) => match exists(url) {
            Ok(exists) => _ = objects.splice(..0, exists.then(|| url.to_owned())),
            Err(error) => failure = failure.or(Some(error)),
        },
        (false, true) => {}
    }
    (objects, failure)
}

/// S3 refuses to tell of a missing object to those who may list only below it, so a refusal counts as none.
fn exists(url: &str) -> Result<bool> {
    use io::ErrorKind::{NotFound, PermissionDenied};
    match Bucket::with_key(url).and_then(|(bucket, key)| retrying(|| bucket.send(&Call::new(Method::HEAD, key)))) {
        Ok(_) => Ok(true),
        Err(error) if matches!(error.kind(), ErrorKind::Io(NotFound | PermissionDenied)) => Ok(false),
        Err(error) => Err(error.in_file(&*shown(url))),
    }
}

/// What was listed before a failure stays in `found`.
fn list_into(url: &str, found: &mut Vec<(String, u64)>) -> Result<()> {
    let (bucket, key) = Bucket::with_key(url).in_file(&*shown(url))?;
    let root = url[..url.len() - key.len()].trim_end_matches('/');
    let prefix = if is_prefix(url) { key.to_owned() } else { format!("{key}/") };
    let mut tokens = std::collections::HashSet::new();
    let mut token = None;
    let outcome = loop {
        let page = match retrying(|| page_of(&bucket, &prefix, token.as_deref())) {
            Ok(page) => page,
            Err(error) => break Err(error),
        };
        // An empty object that ends with a slash only marks a folder.
        let objects = page.contents.into_iter().filter(|object| object.size > 0 || !object.key.ends_with('/'));
        found.extend(objects.map(|object| (format!("{root}/{}", object.key), object.size)));
        token = page.next_continuation_token.filter(|token| !token.is_empty() && tokens.insert(token.clone()));
        match (page.is_truncated, &token) {
            (false, _) => break Ok(()),
            (true, None) => break Err(Error::damaged("the server does not say how it goes on")),
            (true, Some(_)) => {}
        }
    };
    found.sort_by(|(a, _), (b, _)| a.split('/').cmp(b.split('/')));
    found.dedup();
    outcome.map_err(|error| error.context("cannot list").in_file(url))
}

fn page_of(bucket: &Bucket, prefix: &str, token: Option<&str>) -> Result<Page, Failure> {
    // XML cannot hold every key, and loses the spaces around one.
    let mut query = vec![("list-type", "2"), ("encoding-type", "url"), ("prefix", prefix)];
    query.extend(token.map(|token| ("continuation-token", token)));
    let document = read_document(&mut bucket.send(&Call { query, ..Call::new(Method::GET, "") })?)?;
    let page = quick_xml::de::from_str::<Page>(&document).ok().filter(|_| document.contains("<ListBucketResult"));
    let mut page = page.ok_or_else(|| Failure::passing(io::ErrorKind::Other, "the reply is not a listing"))?;
    if page.encoding_type.as_deref() == Some("url") {
        for object in &mut page.contents {
            object.key = percent_decode_str(&object.key.replace('+', " ")).decode_utf8_lossy().into_owned();
        }
    }
    Ok(page)
}

/// Deletes an object in S3.
pub fn delete(url: &str) -> Result<()> {
    let (bucket, key) = Bucket::with_key(url).in_file(&*shown(url))?;
    if key.is_empty() {
        return Err(Error::invalid("this is a bucket; expected s3://BUCKET/KEY").in_file(url));
    }
    retrying(|| bucket.send(&Call::new(Method::DELETE, key))).map(drop).in_file(url)
}
