//! Three things that change apart: the least version of a reader, the header's geometry, and each record's layout.

/// The version of the archive format that this build writes. It reads this one and all before it.
pub const FORMAT_VERSION: u32 = 3;

pub(super) const SLOT_BYTES: usize = 32;

/// Where the first record starts in every archive that is written today.
pub(in crate::archive) const FIRST_RECORD: u64 = Geometry::Narrow.first_record();

/// Where the header's slots are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::archive) enum Geometry {
    /// That of version 1, until a writer changes the archive.
    Wide,
    #[default]
    Narrow,
}

impl Geometry {
    pub const ALL: [Self; 2] = [Self::Narrow, Self::Wide];

    pub const fn slot_offsets(self) -> [usize; 2] {
        match self {
            Self::Wide => [0, 512],
            Self::Narrow => [0, SLOT_BYTES],
        }
    }

    /// The length of the header.
    pub const fn first_record(self) -> u64 {
        (self.slot_offsets()[1] + SLOT_BYTES) as u64
    }

    pub fn of_version(version: u32) -> Self {
        if version == 1 { Self::Wide } else { Self::Narrow }
    }
}

/// How one segment or index is laid out. An archive may hold records of every layout.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::archive) enum Layout {
    /// As version 1 wrote it: a segment has no chapters or bounds, and an index no ledger.
    First,
    /// A segment's body is a dictionary and blocks of codewords.
    #[default]
    Blocks,
    /// A segment's body is templates and columns of values.
    Templates,
}
