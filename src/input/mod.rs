//! What a path, a pipe or a member holds, told by its content and unwrapped layer by layer.

#[cfg(feature = "formats")]
mod container;
#[cfg(feature = "formats")]
mod decompress;
#[cfg(feature = "cli")]
mod import;
mod sniff;
mod source;
mod spool;
mod stored;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod utf16;
mod walk;

use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;

#[cfg(feature = "cli")]
pub(crate) use import::{Imported, ImportedContent, import, may_be_imported};
pub(crate) use sniff::{may_be_wrapped, may_start_wrapper};

use crate::Result;
use crate::archive::Archive;

/// Where the bytes come from.
pub(crate) enum Origin<'a> {
    /// A newly opened file, FIFO or device.
    File(File),
    Stdin,
    /// Bytes that can be read only once, such as a member of a `.flz`.
    Reader(&'a mut dyn Read),
}

/// Says whether the member with this name is wanted.
pub(crate) type MemberFilter<'a> = &'a (dyn Fn(&[u8]) -> bool + Send + Sync);

/// How [`visit`] unwraps.
#[derive(Clone, Copy)]
pub(crate) struct Unwrap<'a> {
    pub mmap: bool,
    /// Transcodes marked UTF-16 to UTF-8. A UTF-8 mark is left in.
    pub utf16: bool,
    /// The layers already entered.
    pub depth: usize,
    #[cfg_attr(not(feature = "formats"), expect(dead_code, reason = "it picks among a tar's or a zip's members"))]
    pub filter: Option<MemberFilter<'a>>,
}

/// One text, or one `.flz`, and where it was.
pub(crate) struct Found<'a> {
    /// Its name in each enclosing tar or zip that has several files, outermost first.
    pub members: &'a [Vec<u8>],
    /// The layers entered, counting a `.Z` or `.flz` that `content` itself is.
    pub depth: usize,
    pub compressed: bool,
    /// Reads may wait on a pipe or a terminal.
    pub live: bool,
    pub content: Content<'a>,
}

pub(crate) enum Content<'a> {
    /// A big plain file.
    Mapped(&'a [u8]),
    /// Yields all intact bytes before an error.
    Text(&'a mut dyn Read),
    /// A `.Z` file, header included, that holds plain text.
    DotZ(&'a mut dyn Read),
    /// The caller walks its members.
    Archive(&'a Archive),
}

/// Calls `each` for every text inside `origin`, in order. `each` may leave a reader unfinished.
///
/// An `Err` item is a failure that the walk survives or ends on. It names the member, if any, and
/// leaves the file for the caller to name.
pub(crate) fn visit(
    origin: Origin,
    unwrap: &Unwrap,
    each: &mut dyn FnMut(Result<Found<'_>>) -> ControlFlow<()>,
) -> ControlFlow<()> {
    walk::Walk::new(*unwrap, walk::Visitor::Texts(each)).origin(origin)
}
