//! Where an archive's bytes live. No other layer knows whether that is a file, memory or a server.

mod access;
mod bytes;
mod disk;
mod map;
mod meter;
mod new_file;
mod open_files;
mod patches;
mod ranges;
mod reader;
mod readers;

pub use access::Access;
pub(crate) use bytes::{Aligned, Bytes};
pub(crate) use disk::{Disk, DiskWriter};
pub use map::allow_maps;
pub(crate) use map::prefer_huge_pages;
pub(crate) use meter::{Meter, blocks_read};
pub use new_file::NewFile;
pub(crate) use new_file::is_same_file;
pub(crate) use open_files::reserve_files;
pub(crate) use open_files::{BUDGET as FILE_BUDGET, StoredFile};
pub use ranges::ReadRanges;
pub(crate) use ranges::Shift;
pub(crate) use reader::{Storage, cut_short};
pub use readers::Readers;
