//! Objects in S3 and on web servers. The settings and limits are in the manual's page on URLs.
//!
//! [`Input::url`](crate::search::Input::url) searches one, and
//! [`Archive::salvage_url`](crate::archive::Archive::salvage_url) opens one. Without the `remote` feature, a search of a
//! URL fails as unsupported. Threads for the network start with the first request.

#[cfg(feature = "remote")]
mod client;
#[cfg(feature = "remote")]
mod download;
#[cfg(feature = "remote")]
mod listing;
mod names;
#[cfg(feature = "remote")]
mod object;
#[cfg(feature = "remote")]
mod runtime;
#[cfg(feature = "remote")]
mod settings;
#[cfg(feature = "remote")]
mod transfer;
#[cfg(feature = "remote")]
mod upload;

pub use names::{as_url, shown};
#[cfg(feature = "remote")]
pub use {
    download::Download,
    listing::{delete, list},
    upload::Upload,
};
#[cfg(feature = "remote")]
pub(crate) use {download::open, object::Object};
