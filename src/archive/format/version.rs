//! The versions of the format.

/// The newest version of the archive format that this build reads.
pub const FORMAT_VERSION: u32 = Version::Two as u32;

/// An archive keeps its version until it is compacted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::archive) enum Version {
    One = 1,
    /// Adds chapters with runs, parity and summaries.
    #[default]
    Two = 2,
}

impl Version {
    pub fn of_number(number: u32) -> Option<Self> {
        [Self::One, Self::Two].into_iter().find(|&version| version as u32 == number)
    }
}
