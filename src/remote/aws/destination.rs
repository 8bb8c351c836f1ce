//! The requests that write one object: whole, or in parts.

use std::io;
use std::sync::Mutex;

use serde::Deserialize;
use ureq::http::Method;

use super::bucket::{Bucket, Call};
use crate::remote::client::{header, read_document};
use crate::remote::names::is_prefix;
use crate::remote::per_process::lock;
use crate::remote::refusal::Refusal;
use crate::remote::retry::{Failure, retrying};
use crate::{Error, ErrorKind, Result};

pub(in crate::remote) struct Destination {
    bucket: Bucket,
    key: String,
    pub overwrite: bool,
    /// It stays locked while an upload is begun or aborted, so that an abort never misses one.
    stage: Mutex<Stage>,
}

enum Stage {
    Unbegun,
    /// With the id of a multipart upload.
    Open(String),
    Ended,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Begun {
    upload_id: String,
}

impl Destination {
    /// With the `id` of an upload that is open already.
    pub fn new(url: &str, overwrite: bool, id: Option<String>) -> Result<Self> {
        let (bucket, key) = Bucket::with_key(url)?;
        if is_prefix(url) {
            return Err(Error::invalid("name an object, and not a folder"));
        }
        Ok(Self { bucket, key: key.into(), overwrite, stage: Mutex::new(id.map_or(Stage::Unbegun, Stage::Open)) })
    }

    /// Spares an upload that would be refused at its end. One who may only write cannot look, and learns it then.
    pub fn refuse_if_taken(&self) -> Result<()> {
        let is_taken = !self.overwrite && self.bucket.send(&Call::new(Method::HEAD, &self.key)).is_ok();
        if is_taken { Err(already_exists()) } else { Ok(()) }
    }

    pub fn put_whole(&self, body: &[u8]) -> Result<()> {
        let headers = [self.bucket.headers_of_new_objects(), self.condition()].concat();
        let call = Call { headers, body, ..Call::new(Method::PUT, &self.key) };
        let attempt = || {
            if matches!(*lock(&self.stage), Stage::Ended) { Err(cancelled().into()) } else { self.bucket.send(&call) }
        };
        retrying(attempt).map(drop).map_err(|error| self.explain(error))
    }

    /// Gives the part's tag. Parts count from 1.
    pub fn put_part(&self, number: usize, body: &[u8]) -> Result<String> {
        retrying(|| {
            let (number, id) = (number.to_string(), self.upload_id()?);
            let query = vec![("partNumber", &number[..]), ("uploadId", &id)];
            let response = self.bucket.send(&Call { query, body, ..Call::new(Method::PUT, &self.key) })?;
            header(&response, "etag")
                .map(str::to_owned)
                .ok_or_else(|| Failure::lasting("the server gives a part no ETag"))
        })
    }

    fn upload_id(&self) -> Result<String> {
        let mut stage = lock(&self.stage);
        match &*stage {
            Stage::Open(id) => return Ok(id.clone()),
            Stage::Ended => return Err(cancelled()),
            Stage::Unbegun => {}
        }
        let headers = self.bucket.headers_of_new_objects();
        let call = Call { query: vec![("uploads", "")], headers, ..Call::new(Method::POST, &self.key) };
        let begun: Begun = retrying(|| {
            quick_xml::de::from_str(&read_document(&mut self.bucket.send(&call)?)?).map_err(|_| not_understood())
        })?;
        *stage = Stage::Open(begun.upload_id.clone());
        Ok(begun.upload_id)
    }

    pub fn complete(&self, tags: &[String]) -> Result<()> {
        let part = |(tag, number): (&String, usize)| {
            let tag = quick_xml::escape::partial_escape(tag);
            format!("<Part><PartNumber>{number}</PartNumber><ETag>{tag}</ETag></Part>")
        };
        let parts: String = tags.iter().zip(1..).map(part).collect();
        let body = format!(
            r#"<CompleteMultipartUpload xmlns="http://s3.amazonaws.com/doc/2006-03-01/">{parts}</CompleteMultipartUpload>"#
        );
        let attempt = || {
            let (id, headers, body) = (self.upload_id()?, self.condition(), body.as_bytes());
            let call = Call { query: vec![("uploadId", &id)], headers, body, ..Call::new(Method::POST, &self.key) };
            let mut response = self.bucket.send(&call)?;
            // S3 sends the status 200 before it knows the outcome.
            let document = read_document(&mut response)?;
            match Refusal::of(&response, &document) {
                refusal if refusal.code.is_some() => Err(refusal.into()),
                _ if document.contains("<CompleteMultipartUploadResult") => Ok(()),
                _ => Err(not_understood()),
            }
        };
        retrying(attempt).map_err(|error| self.explain(error))?;
        *lock(&self.stage) = Stage::Ended;
        Ok(())
    }

    /// Gives the upload's id, and leaves the rest to another.
    pub fn hand_over(&self) -> Result<String> {
        match std::mem::replace(&mut *lock(&self.stage), Stage::Ended) {
            Stage::Open(id) => Ok(id),
            _ => Err(cancelled()),
        }
    }

    pub fn abort(&self) {
        let mut stage = lock(&self.stage);
        if let Stage::Open(id) = std::mem::replace(&mut *stage, Stage::Ended) {
            let call = Call { query: vec![("uploadId", &id)], ..Call::new(Method::DELETE, &self.key) };
            // If this fails too, the parts stay unseen until the bucket's rules remove them.
            let _ = retrying(|| self.bucket.send(&call));
        }
    }

    fn condition(&self) -> Vec<(&'static str, String)> {
        if self.overwrite { Vec::new() } else { vec![("if-none-match", "*".into())] }
    }

    fn explain(&self, error: Error) -> Error {
        match error.kind() {
            ErrorKind::Io(io::ErrorKind::AlreadyExists) => already_exists(),
            ErrorKind::Io(io::ErrorKind::Unsupported) if !self.overwrite => {
                error.context("only an upload that may overwrite works here")
            }
            _ => error,
        }
    }
}

fn already_exists() -> Error {
    Error::new(ErrorKind::Io(io::ErrorKind::AlreadyExists), "already exists")
}

fn cancelled() -> Error {
    Error::new(ErrorKind::Io(io::ErrorKind::Other), "the upload was cancelled")
}

fn not_understood() -> Failure {
    Failure::passing(io::ErrorKind::Other, "the reply is not S3's")
}
