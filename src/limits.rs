//! The caps on input, each with its reason. Input past one is refused before memory is spent on it.

/// The longest phrase of a stored dictionary. Pairs could otherwise describe 2^60 bytes in a few
/// hundred, and a byte holds the length.
pub(crate) const PHRASE_BYTES: usize = 255;

/// The most text in one segment, which bounds what a reader holds for it.
pub(crate) const SEGMENT_TEXT_BYTES: usize = 64 << 20;

/// The longest member name, as long as any file system's longest path.
pub(crate) const NAME_BYTES: usize = 1 << 16;

/// The longest line that a search holds in memory.
pub(crate) const LINE_BYTES: usize = 256 << 20;

/// The total size of a search's patterns: room for a million literals.
pub(crate) const PATTERN_BYTES: usize = 32 << 20;

/// How deep groups and repeats nest in a pattern. The compilers recurse.
pub(crate) const PATTERN_DEPTH: u32 = 200;

/// How many compressed files and archives may wrap a text. A file can hold itself.
pub(crate) const NESTING: usize = 4;

/// The base-2 logarithm of the largest window that a zstd or xz decoder may keep: 2 GiB, the most
/// that `zstd --long` writes.
#[cfg(feature = "formats")]
pub(crate) const DECODER_WINDOW_LOG: u32 = 31;

/// A NUL this close to the start makes a text binary, as in GNU grep's first read.
pub(crate) const BINARY_PROBE_BYTES: usize = 32 << 10;
