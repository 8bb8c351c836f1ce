//! Archives: named texts that can be added to, read from any line, and recovered after damage.
//!
//! [`create`] writes a new archive, a [`Writer`] changes one, and an [`Archive`] reads one. Each
//! change is atomic and durable. Readers take no lock and see the state that they opened.
//!
//! ```
//! use std::io::BufRead;
//! use flz::archive::{self, Archive, PackOptions, Writer};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("logs.flz");
//! archive::create(&path, &PackOptions::new(), |new| {
//!     new.add("app.log", &b"started\n"[..])?;
//!     new.add("old.log", &b"stopped\n"[..])
//! })?;
//!
//! let mut writer = Writer::open(&path, &PackOptions::new())?;
//! writer.commit(|change| {
//!     change.append("app.log", &b"listening\n"[..])?;
//!     change.remove("old.log")
//! })?;
//! writer.compact()?;
//!
//! let archive = Archive::open(&path)?;
//! assert!(archive.verify().is_empty());
//! assert_eq!(archive.members().len(), 1);
//! let lines = archive.member("app.log").unwrap().reader().lines();
//! assert_eq!(lines.collect::<Result<Vec<_>, _>>()?, ["started", "listening"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod arrival;
mod attributes;
mod catalog;
mod decoder;
mod entry;
mod excerpts;
mod format;
mod handle;
mod line_reader;
mod lookup;
mod member;
mod mend;
mod open;
mod prefetch;
mod realign;
mod segment;
mod snapshot;
#[cfg(test)]
mod tests;
mod text;
mod trailing_bytes;
#[cfg(feature = "remote")]
mod url;
mod usage;
mod verdicts;
mod verify;
mod write;

pub use arrival::{Arrival, can_stream, read_stream};
pub use attributes::Attributes;
pub(crate) use entry::{Entry, Extent, SegmentId};
pub(crate) use excerpts::Excerpts;
pub(crate) use format::directory::Piece;
pub(crate) use format::header::{is_archive, is_part_of_archive};
pub(crate) use format::record::{ends_archive, has_moved_records};
pub use format::version::FORMAT_VERSION;
pub use handle::{Archive, Decoded};
pub use line_reader::LineReader;
pub use member::{Member, MemberReader};
pub(crate) use prefetch::{prefetch_directories, prefetch_pieces};
pub(crate) use segment::{Coded, LoadedBlock, Segment};
pub(crate) use snapshot::Snapshot;
pub use snapshot::SnapshotId;
#[cfg(feature = "remote")]
pub(crate) use url::open_object;
pub use usage::Usage;
pub(crate) use verdicts::Verdicts;
#[cfg(feature = "remote")]
pub use write::create_upload;
pub use write::{PackOptions, Transaction, Writer, create, create_stream};
