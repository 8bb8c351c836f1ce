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

mod attributes;
mod format;
mod handle;
mod member;
mod read;
mod recover;
mod state;
#[cfg(test)]
mod tests;
mod usage;
mod write;

pub use attributes::Attributes;
pub(crate) use format::directory::Piece;
pub(crate) use format::header::{is_archive, is_part_of_archive};
pub(crate) use format::record::{ends_archive, has_moved_records};
pub use format::version::FORMAT_VERSION;
pub use handle::{Archive, Decoded};
pub use member::{Member, MemberReader};
pub(crate) use read::excerpts::Excerpts;
pub use read::from_pipe::{Arrival, can_stream, read_stream};
pub(crate) use read::from_pipe::{CodedMembers, Shipment, read_shipments};
pub use read::line_reader::LineReader;
pub(crate) use read::piece_reader::PieceReader;
pub(crate) use read::prefetch::{prefetch_directories, prefetch_pieces};
pub(crate) use read::segment::{Coded, Segment};
pub(crate) use read::verdicts::Verdicts;
pub(crate) use state::entry::{Entry, Extent, SegmentId};
pub(crate) use state::snapshot::Snapshot;
pub use state::snapshot::SnapshotId;
#[cfg(feature = "remote")]
pub(crate) use state::url::open_object;
pub use usage::Usage;

pub use crate::templates::{TemplateRow, TemplateSizes, TemplateValue};
#[cfg(feature = "remote")]
pub use write::create_upload;
pub use write::{PackOptions, Transaction, Writer, create, create_stream};
