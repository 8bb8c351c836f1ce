//! Makes new archives, and changes those that exist.

mod catch_up;
mod commit;
mod create;
mod encode;
mod file_part;
mod log;
mod options;
mod rewrite;
mod rotation;
pub(super) mod tidy;
mod transaction;
mod writer;

#[cfg(feature = "remote")]
pub use create::create_upload;
pub use create::{create, create_stream};
pub use options::PackOptions;
pub(super) use rewrite::repair;
pub use transaction::Transaction;
pub use writer::Writer;
#[cfg(test)]
pub(super) use {
    catch_up::catch_up,
    commit::Editor,
    create::write_new,
    log::Log,
    tidy::{copy_live, gather_small, merge_tails},
    transaction::{Draft, Start},
};
