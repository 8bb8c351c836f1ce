//! What pax records and GNU's extra headers say about an entry: long names, large sizes and holes.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;
use std::str::FromStr;

use tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use crate::input::format::TAR_BLOCK_BYTES;
use crate::input::peek::Peekable;
use crate::limits::{TAR_EXTENSION_BYTES, TAR_HOLE_BYTES};
use crate::{Error, Result};

#[derive(Default)]
pub(super) struct Extensions {
    pub path: Option<Vec<u8>>,
    pub link: Option<Vec<u8>>,
    pub size: Option<u64>,
    pub modified: Option<i64>,
    /// A sparse file's `path` is a made-up one, for readers that know no better.
    has_sparse_name: bool,
    sparse_len: Option<u64>,
    /// The offset and the length of each stretch of data, in turn.
    sparse_map: Vec<u64>,
    map_leads_content: bool,
}

impl Extensions {
    /// Each record is `LENGTH KEY=VALUE\n`. The value may hold newlines, so only the length ends it.
    pub(super) fn add_pax_records(&mut self, mut records: &[u8]) -> Result<()> {
        while records.first().is_some_and(|&byte| byte != 0) {
            records = self.add_pax_record(records).ok_or_else(|| Error::damaged("corrupt pax header in the tar"))?;
        }
        self.check_map_size()
    }

    fn add_pax_record<'a>(&mut self, records: &'a [u8]) -> Option<&'a [u8]> {
        let space = memchr::memchr(b' ', records)?;
        let (record, rest) = records.split_at_checked(decimal(&records[..space])?)?;
        let pair = record.get(space + 1..)?.strip_suffix(b"\n")?;
        let equals = memchr::memchr(b'=', pair)?;
        match (&pair[..equals], &pair[equals + 1..]) {
            (_, b"") => {}
            (b"path", path) if !self.has_sparse_name => self.path = Some(path.to_vec()),
            (b"GNU.sparse.name", path) => (self.path, self.has_sparse_name) = (Some(path.to_vec()), true),
            (b"linkpath", path) => self.link = Some(path.to_vec()),
            (b"size", size) => self.size = Some(decimal(size)?),
            (b"mtime", time) => self.modified = time.split(|&byte| byte == b'.').next().and_then(decimal),
            (b"GNU.sparse.size" | b"GNU.sparse.realsize", len) => self.sparse_len = Some(decimal(len)?),
            (b"GNU.sparse.major", major) => self.map_leads_content = major != b"0",
            (b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map", numbers) => {
                for number in numbers.split(|&byte| byte == b',') {
                    self.sparse_map.push(decimal(number)?);
                }
            }
            _ => {}
        }
        Some(rest)
    }

    /// The entry's holes, if it has any. Takes their map from `source` where it follows the header,
    /// and from `stored` where it counts as content.
    pub(super) fn sparse(mut self, header: &Header, source: &mut Peekable, stored: &mut u64) -> Result<Option<Sparse>> {
        if let Some(gnu) = header.as_gnu().filter(|_| header.entry_type().is_gnu_sparse()) {
            self.sparse_len = Some(gnu.real_size().map_err(|_| bad_map())?);
            self.add_gnu_stretches(&gnu.sparse)?;
            let (mut more, mut block) = (gnu.is_extended(), GnuExtSparseHeader::new());
            while more {
                source.read_exact(block.as_mut_bytes()).map_err(|_| source.cut("tar member"))?;
                self.add_gnu_stretches(block.sparse())?;
                more = block.is_extended();
            }
        } else if self.map_leads_content {
            self.sparse_map = read_leading_map(source, stored)?;
        }
        self.sparse_len.map(|len| Sparse::new(&self.sparse_map, len, *stored)).transpose()
    }

    fn check_map_size(&self) -> Result<()> {
        if size_of_val(&self.sparse_map[..]) > TAR_EXTENSION_BYTES { Err(extension_too_large()) } else { Ok(()) }
    }

    fn add_gnu_stretches(&mut self, stretches: &[GnuSparseHeader]) -> Result<()> {
        for stretch in stretches.iter().filter(|stretch| !stretch.is_empty()) {
            self.sparse_map
                .extend([stretch.offset().map_err(|_| bad_map())?, stretch.length().map_err(|_| bad_map())?]);
        }
        self.check_map_size()
    }
}

/// A count and then that many pairs, a number a line, padded to whole blocks.
fn read_leading_map(source: &mut Peekable, stored: &mut u64) -> Result<Vec<u64>> {
    let (mut numbers, mut digits) = (Vec::<u64>::new(), Vec::new());
    let mut block = [0; TAR_BLOCK_BYTES];
    for _ in 0..TAR_EXTENSION_BYTES / TAR_BLOCK_BYTES {
        *stored = stored.checked_sub(TAR_BLOCK_BYTES as u64).ok_or_else(bad_map)?;
        source.read_exact(&mut block).map_err(|_| source.cut("tar member"))?;
        for byte in block {
            if byte != b'\n' {
                digits.push(byte);
                continue;
            }
            numbers.push(decimal(&digits).ok_or_else(bad_map)?);
            digits.clear();
            if numbers.len() as u64 - 1 == numbers[0].saturating_mul(2) {
                return Ok(numbers.split_off(1));
            }
        }
    }
    Err(extension_too_large())
}

fn decimal<T: FromStr>(digits: &[u8]) -> Option<T> {
    str::from_utf8(digits).ok()?.parse().ok()
}

fn bad_map() -> Error {
    Error::damaged("corrupt map of a sparse file in the tar")
}

/// A file of which only some stretches are stored. The rest reads as zeros.
pub(super) struct Sparse {
    stretches: VecDeque<Range<u64>>,
    position: u64,
    len: u64,
}

impl Sparse {
    fn new(map: &[u64], len: u64, stored: u64) -> Result<Self> {
        let (mut stretches, mut end, mut total) = (VecDeque::new(), 0, 0);
        for &[offset, size] in map.as_chunks().0.iter().filter(|[_, size]| *size > 0) {
            end = offset.checked_add(size).filter(|&next| offset >= end && next <= len).ok_or_else(bad_map)?;
            total += size;
            stretches.push_back(offset..end);
        }
        if total != stored {
            return Err(bad_map());
        }
        if len - total > TAR_HOLE_BYTES {
            return Err(Error::limit(format_args!(
                "a sparse file has more than {} GiB of holes",
                TAR_HOLE_BYTES >> 30
            )));
        }
        Ok(Self { stretches, position: 0, len })
    }

    pub(super) fn len(&self) -> u64 {
        self.len
    }

    pub(super) fn read(
        &mut self,
        out: &mut [u8],
        read_stored: impl FnOnce(&mut [u8]) -> io::Result<usize>,
    ) -> io::Result<usize> {
        self.stretches.pop_front_if(|stretch| stretch.end == self.position);
        let next = self.stretches.front().cloned().unwrap_or(self.len..self.len);
        let len = if next.contains(&self.position) {
            let room = (next.end - self.position).min(out.len() as u64);
            read_stored(&mut out[..room as usize])?
        } else {
            io::repeat(0).take(next.start - self.position).read(out)?
        };
        self.position += len as u64;
        Ok(len)
    }
}

pub(super) fn extension_too_large() -> Error {
    Error::limit(format_args!("an extended tar header is larger than {} MiB", TAR_EXTENSION_BYTES >> 20))
}
