//! The bytes of an archive, as `docs/format.md` describes them. Each part has its writer beside its
//! parser, and the parser checks every number that it reads.

pub(super) mod crc;
pub(super) mod directory;
pub(super) mod header;
pub(super) mod index;
mod label;
pub(super) mod parity;
pub(super) mod record;
pub(super) mod summary;
pub(super) mod version;
