//! Objects in S3 and on web servers. The settings and limits are in the manual's page on URLs.
//!
//! [`Input::url`](crate::search::Input::url) searches one, and
//! [`Archive::salvage_url`](crate::archive::Archive::salvage_url) opens one. Without the `remote` feature, a search of a
//! URL fails as unsupported. Requests block, so no runtime is needed, and nothing is set up before the first.

mod names;

pub use names::{as_url, is_prefix, shown};

#[cfg(feature = "remote")]
mod address;
#[cfg(feature = "remote")]
mod aws;
#[cfg(feature = "remote")]
mod client;
#[cfg(feature = "remote")]
mod download;
#[cfg(feature = "remote")]
mod encoding;
#[cfg(feature = "remote")]
mod listing;
#[cfg(feature = "remote")]
mod object;
#[cfg(feature = "remote")]
mod per_process;
#[cfg(feature = "remote")]
mod prefetch;
#[cfg(feature = "remote")]
mod proxy;
#[cfg(feature = "remote")]
mod redirect;
#[cfg(feature = "remote")]
mod refusal;
#[cfg(feature = "remote")]
mod reply;
#[cfg(feature = "remote")]
mod retry;
#[cfg(feature = "remote")]
mod stream;
#[cfg(feature = "remote")]
mod upload;

#[cfg(feature = "remote")]
pub use {
    download::Download,
    listing::{delete, list},
    upload::{Canceller, Upload},
};
#[cfg(feature = "remote")]
pub(crate) use {download::open, listing::expand, object::Object};
