//! What a path, a pipe or a member holds, told by its content and unwrapped layer by layer.
//!
//! ```
//! use std::ops::ControlFlow;
//! use flz::input::{self, Content, Origin, Unwrap};
//!
//! let mut text = String::new();
//! let flow = input::visit(Origin::Path("samples/server.log".as_ref()), &Unwrap::new(), &mut |found| {
//!     if let Ok(Content::Text(reader)) = found.map(|found| found.content) {
//!         reader.read_to_string(&mut text).unwrap();
//!     }
//!     ControlFlow::Continue(())
//! });
//! assert!(flow.is_continue() && text.contains("ERROR"));
//! ```

#[cfg(feature = "formats")]
mod container;
#[cfg(feature = "formats")]
mod decompress;
mod format;
mod found;
#[cfg(feature = "formats")]
mod import;
mod mixture;
mod peek;
mod peel;
mod spool;
mod stored;
#[cfg(all(test, feature = "formats"))]
mod tests;

#[cfg(feature = "formats")]
pub use decompress::original_name_and_time;
pub use format::Kind;
pub(crate) use format::{is_plain_by_first_byte, is_plain_by_head};
pub(crate) use found::Form;
#[cfg(feature = "formats")]
pub use found::ImportedContent;
pub use found::{Content, Found, Origin, Trail, Unwrap};
#[cfg(feature = "formats")]
pub use import::{Imported, bare_name, import, import_past_damage};
pub use mixture::refuse_mixture;
pub use peel::visit;
pub(crate) use spool::FileAt;
