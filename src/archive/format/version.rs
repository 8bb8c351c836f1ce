//! The versions of the format.

/// The newest version of the archive format that this build reads.
pub const FORMAT_VERSION: u32 = Version::Two as u32;

pub(super) const SLOT_BYTES: usize = 32;

/// An archive keeps its version until it is compacted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::archive) enum Version {
    One = 1,
    /// Adds chapters with runs, parity and summaries.
    #[default]
    Two = 2,
}

impl Version {
    pub const ALL: [Self; 2] = [Self::One, Self::Two];

    /// Where the header's slots are.
    pub const fn slot_offsets(self) -> [usize; 2] {
        match self {
            Self::One => [0, 512],
            Self::Two => [0, SLOT_BYTES],
        }
    }

    /// The length of the header.
    pub const fn first_record(self) -> u64 {
        (self.slot_offsets()[1] + SLOT_BYTES) as u64
    }

    pub fn of_number(number: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|&version| version as u32 == number)
    }
}
