//! S3's requests, and the settings and credentials that they need.

mod bucket;
mod context;
mod credentials;
mod destination;
mod settings;

pub(super) use bucket::{Bucket, Call};
pub(super) use destination::Destination;
