//! The formats that are told apart, and the clues that tell them.

/// The most that is needed to tell a format.
pub(in crate::input) const HEAD_BYTES: usize = 1024;

pub(in crate::input) const TAR_BLOCK_BYTES: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) enum Format {
    Plain,
    Utf16,
    Flz,
    DotZ,
    Compressed(Compression),
    Tar,
    Zip,
    SevenZip,
    /// One that flz does not read.
    Opaque(&'static str),
    /// Neither text nor an archive, though its name says so.
    Misnamed,
    /// Compressed bytes that start like no format.
    Headless,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
    Lz4,
    Lz4Legacy,
    Lzip,
    Lzma,
    Brotli,
    Zlib,
    /// A frame of other programs' data, which zstd and lz4 both allow.
    Skippable,
}

impl Compression {
    pub(in crate::input) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
            Self::Lz4 | Self::Lz4Legacy => "lz4",
            Self::Lzip => "lzip",
            Self::Lzma => "lzma",
            Self::Brotli => "brotli",
            Self::Zlib => "zlib",
            Self::Skippable => "zstd or lz4",
        }
    }
}

/// What is known of an input besides its first bytes.
#[derive(Clone, Copy)]
pub(in crate::input) struct Clues<'a> {
    pub name: &'a [u8],
    /// Whether a read may wait, as on a pipe.
    pub is_live: bool,
    /// Its length, and a reader of all from an offset on, if it can be read at any place.
    pub end: Option<(u64, &'a ReadFrom<'a>)>,
}

pub(in crate::input) type ReadFrom<'a> = dyn Fn(u64) -> Option<Vec<u8>> + 'a;
