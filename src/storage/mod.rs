//! Where an archive's bytes live. No other layer knows whether that is a file, memory or a server.

mod access;
mod bytes;
mod disk;
mod map;
mod meter;
mod new_file;
mod patches;
mod ranges;
mod reader;

pub use access::Access;
pub(crate) use bytes::{Aligned, Bytes};
pub(crate) use disk::{Disk, DiskWriter};
pub(crate) use meter::Meter;
pub use new_file::NewFile;
pub use ranges::ReadRanges;
pub(crate) use ranges::Shift;
pub(crate) use reader::{Storage, cut_short};
