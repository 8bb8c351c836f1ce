//! The caps on input, each with its reason. Input past one is refused before memory is spent on it.

/// The longest phrase of a stored dictionary. Pairs could otherwise describe 2^60 bytes in a few
/// hundred, and a byte holds the length.
pub(crate) const PHRASE_BYTES: usize = 255;

/// The most text in one segment, which bounds what a reader holds for it.
pub(crate) const SEGMENT_TEXT_BYTES: usize = 64 << 20;

/// The text of a segment whose codewords are range coded, and so slower to read.
pub(crate) const SQUEEZED_TEXT_BYTES: usize = 128 << 10;

/// The text of one chapter, which a reader may hold whole.
pub(crate) const CHAPTER_TEXT_BYTES: usize = 12 << 20;

/// The numbers in one array of a segment of templates. A page of a few bytes can stand for thousands.
pub(crate) const ARRAY_NUMBERS: usize = 1 << 24;

/// Offsets in a member or an archive stay below this, so that sums of them cannot overflow.
pub(crate) const OFFSET: u64 = 1 << 62;

/// The most text in a raw stream. Encoders hold it in memory, and its positions in 32 bits.
pub const RAW_TEXT_BYTES: usize = u32::MAX as usize;

/// The longest member name, as long as any file system's longest path.
pub const NAME_BYTES: usize = 1 << 16;

/// The longest line that a search holds in memory.
pub const LINE_BYTES: usize = 256 << 20;

/// The most distinct values that a search counts. Each takes about 150 bytes besides its text.
pub const DISTINCT_VALUES: usize = 10_000_000;

/// The most text in those.
pub const DISTINCT_BYTES: usize = 1 << 30;

/// The most shapes of message that a search sorts into kinds.
pub const SHAPES: usize = 2_000_000;

/// The most text in those. Sorting takes about 25 times as much memory.
pub const SHAPE_BYTES: usize = 128 << 20;

/// The total size of a search's patterns: room for a million literals.
pub const PATTERN_BYTES: usize = 32 << 20;

/// The longest `-P` pattern. `regex-syntax` spends 6 KB on every `\w`, and PCRE's own limit is lower.
pub(crate) const PERL_PATTERN_BYTES: usize = 128 << 10;

/// The most states that a search's expressions may have. Nested repeats multiply when written out.
pub(crate) const PATTERN_STATES: usize = 1 << 22;

/// The most edits in a fuzzy match. With more, most words match most lines.
pub(crate) const FUZZY_EDITS: usize = 3;

/// The characters of one fuzzy pattern. On text that repeats, each may cost a step for every byte.
pub(crate) const FUZZY_LETTERS: usize = 1000;

/// The total size of a fuzzy search's patterns, each of which has 2 KiB of tables.
pub(crate) const FUZZY_PATTERN_BYTES: usize = 512 << 10;

/// The highest count in a POSIX `{n,m}`: `RE_DUP_MAX`, as glibc sets it.
pub(crate) const REPEAT_COUNT: u32 = 32_767;

/// The most times that the search of one line may go back on a choice: a few seconds' work.
pub(crate) const BACKTRACKS: usize = 100_000_000;

/// How deep groups and repeats nest in a pattern. The compilers recurse.
pub(crate) const PATTERN_DEPTH: u32 = 200;

/// How many compressed files and archives may wrap a text. A file can hold itself.
pub(crate) const NESTING: usize = 4;

/// The base-2 logarithm of the largest window that a zstd or xz decoder may keep: 2 GiB, the most
/// that `zstd --long` writes.
#[cfg(feature = "formats")]
pub(crate) const DECODER_WINDOW_LOG: u32 = 31;

/// The most that is unpacked to a temporary file, so that a small input cannot fill the disk.
pub(crate) const SPOOL_BYTES: u64 = 8 << 30;

/// The most that one tar header may add to the next: a long name, pax records, or a map of holes.
/// It is held in memory.
#[cfg(feature = "formats")]
pub(crate) const TAR_EXTENSION_BYTES: usize = 16 << 20;

/// The most zeros that one sparse file may stand for. Twelve bytes could ask for centuries of them.
#[cfg(feature = "formats")]
pub(crate) const TAR_HOLE_BYTES: u64 = 64 << 30;

/// The memory for what a tar's hard links name: room for 200,000 files.
#[cfg(feature = "formats")]
pub(crate) const TAR_LINK_BYTES: u64 = 32 << 20;

/// The memory for the list of a zip's members: room for two million.
#[cfg(feature = "formats")]
pub(crate) const ZIP_LISTING_BYTES: usize = 256 << 20;

/// A NUL this close to the start makes a text binary, as in GNU grep's first read.
pub(crate) const BINARY_PROBE_BYTES: usize = 32 << 10;
