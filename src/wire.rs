//! Variable-length integers, and a cursor that reads fields without trusting them.

use crate::Error;

pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub(crate) fn put_size(out: &mut Vec<u8>, value: usize) {
    put_varint(out, value as u64);
}

/// Zigzag form, so that small differences of either sign are short.
pub(crate) fn put_signed(out: &mut Vec<u8>, value: i64) {
    put_varint(out, (value << 1 ^ value >> 63) as u64);
}

pub(crate) fn put_string(out: &mut Vec<u8>, bytes: &[u8]) {
    put_size(out, bytes.len());
    out.extend_from_slice(bytes);
}

/// A field is missing or out of range. It carries nothing, which keeps the parsers' loops tight.
pub(crate) struct Malformed;

pub(crate) type Parsed<T> = Result<T, Malformed>;

impl From<Malformed> for Error {
    fn from(Malformed: Malformed) -> Self {
        Self::damaged("a field is out of range")
    }
}

pub(crate) fn require(condition: bool) -> Parsed<()> {
    if condition { Ok(()) } else { Err(Malformed) }
}

pub(crate) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn byte(&mut self) -> Parsed<u8> {
        self.0.split_off_first().copied().ok_or(Malformed)
    }

    pub fn array<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk().ok_or(Malformed)?;
        self.0 = rest;
        Ok(*bytes)
    }

    pub fn u32(&mut self) -> Parsed<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Parsed<u64> {
        self.array().map(u64::from_le_bytes)
    }

    #[inline]
    pub fn varint(&mut self) -> Parsed<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Malformed)
    }

    #[inline]
    pub fn size(&mut self, most: usize) -> Parsed<usize> {
        self.varint().and_then(|value| require(value <= most as u64).map(|()| value as usize))
    }

    /// A number of items to come. Each takes a byte at least, which bounds what is allocated.
    #[inline]
    pub fn count(&mut self) -> Parsed<usize> {
        self.size(self.0.len())
    }

    #[inline]
    pub fn signed(&mut self) -> Parsed<i64> {
        self.varint().map(|value| (value >> 1) as i64 ^ -((value & 1) as i64))
    }

    #[inline]
    pub fn string(&mut self) -> Parsed<&'a [u8]> {
        let len = self.count()?;
        self.0.split_off(..len).ok_or(Malformed)
    }
}

/// Where a magic number stands. Ours start with a byte that no UTF-8 has, so this is quick on text, however short.
pub(crate) fn places_of<'a>(magic: &'a [u8], bytes: &'a [u8]) -> impl Iterator<Item = usize> {
    memchr::memchr_iter(magic[0], bytes).filter(|&at| bytes[at..].starts_with(magic))
}
