//! Reads one member of a zip from its local header on, and checks it.

use std::fs::File;
use std::io::{self, Read};

use super::header::LocalHeader;
use super::listing::ZipEntry;
use crate::input::decompress::Stream;
use crate::input::peek::Peekable;
use crate::input::spool::FileAt;
use crate::{Error, Result};

pub(super) struct ZipContent<'a> {
    source: Peekable<'a>,
    stream: Option<Stream>,
    checksum: crc32fast::Hasher,
    stated_checksum: Option<u32>,
}

impl<'a> ZipContent<'a> {
    pub(super) fn open(file: &'a File, entry: &ZipEntry, header: &LocalHeader) -> Result<Self> {
        let stored = FileAt { file, position: entry.start + header.len() }.take(entry.stored_len);
        let stream = if entry.stored_len == 0 { None } else { header.decoder(entry.len)? };
        let (source, checksum) = (Peekable::new(stored), crc32fast::Hasher::new());
        Ok(Self { source, stream, checksum, stated_checksum: entry.checksum })
    }
}

impl Read for ZipContent<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = match &mut self.stream {
            Some(stream) => stream.read(&mut self.source, out)?,
            None => self.source.read(out)?,
        };
        self.checksum.update(&out[..len]);
        if len == 0
            && !out.is_empty()
            && self.stated_checksum.is_some_and(|sum| sum != self.checksum.clone().finalize())
        {
            return Err(Error::damaged("the zip member is cut short or corrupt (wrong checksum)").into());
        }
        Ok(len)
    }
}
