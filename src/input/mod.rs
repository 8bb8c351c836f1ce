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
mod found;
#[cfg(feature = "formats")]
mod import;
mod launcher;
mod opaque;
mod peek;
mod peel;
mod second_look;
mod sniff;
mod spool;
mod stored;
#[cfg(all(test, feature = "formats"))]
mod tests;
mod utf16;

pub(crate) use found::Form;
#[cfg(feature = "formats")]
pub use found::ImportedContent;
pub use found::{Content, Found, Origin, Trail, Unwrap};
#[cfg(feature = "formats")]
pub use import::{Imported, bare_name, import, import_past_damage, may_be_imported};
pub use peel::visit;
pub(crate) use second_look::has_telling_suffix;
pub use sniff::may_be_wrapped;
pub(crate) use sniff::may_start_wrapper;
pub(crate) use spool::FileAt;
