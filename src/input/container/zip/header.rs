//! The header that comes before each member's data.

use std::fs::File;

use crate::input::decompress::Stream;
use crate::input::format::Compression;
use crate::input::peek::Peekable;
use crate::input::spool::FileAt;
use crate::{Error, Result};

const ENCRYPTED: u32 = 1;
const HAS_END_MARK: u32 = 2;
const SIZES_FOLLOW: u32 = 8;

pub(super) const LOCAL_MAGIC: &[u8] = b"PK\x03\x04";

/// The header before a member's data, with its name and extra fields. Numbers are little-endian.
pub(super) struct LocalHeader(Vec<u8>);

impl LocalHeader {
    pub(super) const FIXED_BYTES: usize = 30;

    pub(super) fn read(file: &File, position: u64) -> Result<Self> {
        let mut source = Peekable::new(FileAt { file, position });
        let fixed = Self(source.peek(Self::FIXED_BYTES).to_vec());
        if fixed.0.len() == Self::FIXED_BYTES && fixed.0.starts_with(LOCAL_MAGIC) {
            let len = fixed.name_end() + fixed.field(28, 2) as usize;
            if source.peek(len).len() == len {
                return Ok(Self(source.peek(len).to_vec()));
            }
        }
        source.check().and(Err(Error::damaged("corrupt header of a zip member")))
    }

    fn field(&self, offset: usize, len: usize) -> u32 {
        little_endian(&self.0[offset..offset + len]) as u32
    }

    /// The decoder for the member's data, or `None` if that is stored as it is.
    pub(super) fn decoder(&self, len: Option<u64>) -> Result<Option<Stream>> {
        match self.field(8, 2) {
            _ if self.field(6, 2) & ENCRYPTED != 0 => Err(Error::unsupported("the zip member is encrypted")),
            0 => Ok(None),
            8 => Ok(Some(Stream::deflate())),
            9 => Ok(Some(Stream::deflate64())),
            14 => Stream::zipped_lzma(len.filter(|_| self.field(6, 2) & HAS_END_MARK == 0)).map(Some),
            12 => Stream::new(Compression::Bzip2).map(Some),
            20 | 93 => Stream::new(Compression::Zstd).map(Some),
            95 => Stream::new(Compression::Xz).map(Some),
            method => Err(Error::unsupported(format_args!(
                "zip method {method} is none of store, deflate, Deflate64, bzip2, LZMA, zstd and xz"
            ))),
        }
    }

    /// The checksum and the stored length, unless they were not known until after the data.
    pub(super) fn checksum_and_stored_len(&self) -> Option<(u32, u64)> {
        let stored_len = self.field(18, 4);
        (self.field(6, 2) & SIZES_FOLLOW == 0 && stored_len != u32::MAX).then(|| (self.field(14, 4), stored_len.into()))
    }

    fn name_end(&self) -> usize {
        Self::FIXED_BYTES + self.field(26, 2) as usize
    }

    pub(super) fn name(&self) -> &[u8] {
        &self.0[Self::FIXED_BYTES..self.name_end()]
    }

    /// The time of change in the extended timestamp field, which unlike the zip's own has a zone.
    pub(super) fn modified(&self) -> Option<i64> {
        let mut fields = &self.0[self.name_end()..];
        while let [id_low, id_high, len_low, len_high, ref rest @ ..] = *fields {
            let (field, next) = rest.split_at_checked(u16::from_le_bytes([len_low, len_high]).into())?;
            match (&[id_low, id_high], field) {
                (b"UT", &[flags, a, b, c, d, ..]) if flags & 1 != 0 => {
                    return Some(u32::from_le_bytes([a, b, c, d]).into());
                }
                _ => fields = next,
            }
        }
        None
    }

    pub(super) fn len(&self) -> u64 {
        self.0.len() as u64
    }
}

pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}
