//! Steps from one entry of a tar to the next, and reads the current one's content.
//!
//! The `tar` crate decodes the headers. Its own iterator is not used: it ends a cut member or a cut
//! archive without an error, stops for good at a bad header, reads a long name of any size into
//! memory, and does not know pax's sparse files.

use std::io::{self, Read};

use tar::Header;

use super::extensions::{Extensions, Sparse, extension_too_large};
use crate::input::container::Enclosed;
use crate::input::format::{TAR_BLOCK_BYTES, is_tar_header};
use crate::input::peek::Peekable;
use crate::limits::{NAME_BYTES, TAR_EXTENSION_BYTES};
use crate::{Error, Result};

pub(super) struct TarEntry {
    /// Its place among the entries, the same on every pass.
    pub number: u64,
    pub member: Enclosed,
    pub kind: EntryKind,
    pub len: u64,
}

pub(super) enum EntryKind {
    File,
    Folder,
    Symlink(Vec<u8>),
    HardLink(Vec<u8>),
}

pub(super) struct Entries<'a> {
    source: Peekable<'a>,
    count: u64,
    /// Stored bytes of the current entry that are still to come.
    left: u64,
    padding: u64,
    sparse: Option<Sparse>,
    /// Whether damage has been reported since the last sound header.
    astray: bool,
    finished: bool,
    needs_end_mark: bool,
    /// The first thing that was passed over, and is no file, folder or link.
    pub omitted: Option<&'static str>,
}

impl<'a> Entries<'a> {
    pub(super) fn new(source: Peekable<'a>) -> Self {
        Self {
            source,
            count: 0,
            left: 0,
            padding: 0,
            sparse: None,
            astray: false,
            finished: false,
            needs_end_mark: true,
            omitted: None,
        }
    }

    pub(super) fn needing_end_mark(self, needs_end_mark: bool) -> Self {
        Self { needs_end_mark, ..self }
    }

    /// The next file, folder or link. After an error there may be more.
    pub(super) fn next(&mut self) -> Option<Result<TarEntry>> {
        if self.finished { None } else { self.next_entry().transpose() }
    }

    fn next_entry(&mut self) -> Result<Option<TarEntry>> {
        let mut extensions = Extensions::default();
        while let Some(header) = self.next_header()? {
            let kind = header.as_old().linkflag[0];
            let describes_next = matches!(kind, b'L' | b'K' | b'x' | b'X' | b'g');
            // A volume's label leaves its size blank.
            let is_blank = header.as_old().size.iter().all(|byte| matches!(byte, 0 | b' '));
            let stated = if is_blank { Ok(0) } else { header.entry_size() }
                .map_err(|_| Error::damaged("bad size in a tar header"));
            let size = extensions.size.filter(|_| !describes_next).map_or(stated, Ok)?;
            // Some writers give a folder or a hard link a size, but store no bytes for it.
            self.left = if kind == b'5' || kind == b'1' && extensions.size.is_none() { 0 } else { size };
            self.padding = self.left.wrapping_neg() % TAR_BLOCK_BYTES as u64;
            match kind {
                b'L' => extensions.path = Some(until_nul(self.extension()?)),
                b'K' => extensions.link = Some(until_nul(self.extension()?)),
                b'x' | b'X' => extensions.add_pax_records(&self.extension()?)?,
                b'g' => {}
                // Devices, FIFOs, and the labels, access lists and attributes of other tars.
                b'3' | b'4' | b'6' | b'V' | b'N' | b'A' | b'E' => {
                    extensions = Extensions::default();
                    self.omitted.get_or_insert("a device, a FIFO or a label");
                }
                _ => return self.entry(&header, extensions).map(Some),
            }
        }
        Ok(None)
    }

    fn entry(&mut self, header: &Header, mut extensions: Extensions) -> Result<TarEntry> {
        let name = extensions.path.take().unwrap_or_else(|| header.path_bytes().into_owned());
        let target = extensions.link.take().or_else(|| header.link_name_bytes().map(Into::into)).unwrap_or_default();
        if name.len().max(target.len()) > NAME_BYTES {
            return Err(Error::limit(format_args!("a name in the tar is longer than {NAME_BYTES} bytes")));
        }
        let kind = match header.as_old().linkflag[0] {
            b'1' if self.left == 0 => EntryKind::HardLink(target),
            b'2' => EntryKind::Symlink(target),
            b'5' | b'D' => EntryKind::Folder,
            _ if name.ends_with(b"/") && self.left == 0 => EntryKind::Folder,
            _ => EntryKind::File,
        };
        let modified = extensions.modified.or_else(|| header.mtime().ok().map(u64::cast_signed));
        self.sparse = extensions
            .sparse(header, &mut self.source, &mut self.left)
            .map_err(|error| error.context(String::from_utf8_lossy(&name)))?;
        self.count += 1;
        let member = Enclosed { name, mode: header.mode().ok().map(|mode| mode & 0o7777), modified };
        Ok(TarEntry { number: self.count, member, kind, len: self.sparse.as_ref().map_or(self.left, Sparse::len) })
    }

    /// Passes the rest of the current entry, any blocks of zeros, and any damage.
    fn next_header(&mut self) -> Result<Option<Header>> {
        self.sparse = None;
        let rest = std::mem::take(&mut self.left).saturating_add(std::mem::take(&mut self.padding));
        let is_whole = self.source.skip(rest);
        // Whatever follows the end mark is not the tar's, unless the mark is only a header that was zeroed. That shows
        // by a later header, or by a later end mark.
        let (mut end_marked, mut has_more, mut zeros) = (false, false, 0);
        loop {
            let block = self.source.peek(TAR_BLOCK_BYTES);
            let (len, blank) = (block.len(), block.iter().all(|&byte| byte == 0));
            let is_header = !blank && is_tar_header(block);
            if has_more && (is_header || len == 0 && zeros >= 2) && !std::mem::replace(&mut self.astray, true) {
                return Err(Error::damaged("corrupt tar header"));
            } else if is_header {
                let header = Header::from_byte_slice(block).clone();
                self.source.consume(len);
                self.astray = false;
                return Ok(Some(header));
            }
            self.source.consume(len);
            if len < TAR_BLOCK_BYTES {
                self.finished = true;
                self.omitted = self.omitted.or((has_more || !blank).then_some("bytes after the end of the tar"));
                self.source.check().map_err(|error| error.context("the rest of the tar is lost"))?;
                let is_sound = end_marked || self.astray || !self.needs_end_mark && is_whole && blank;
                return if is_sound { Ok(None) } else { Err(Error::damaged("the tar is cut short")) };
            } else if !blank && !end_marked && !std::mem::replace(&mut self.astray, true) {
                return Err(Error::damaged("corrupt tar header"));
            }
            (end_marked, has_more, zeros) =
                (end_marked || blank, has_more || !blank, if blank { zeros + 1 } else { 0 });
        }
    }

    fn extension(&mut self) -> Result<Vec<u8>> {
        if self.left > TAR_EXTENSION_BYTES as u64 {
            return Err(extension_too_large());
        }
        let mut bytes = Vec::new();
        self.read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// Reads the content of the entry that [`Entries::next`] last gave.
impl Read for Entries<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (source, left) = (&mut self.source, &mut self.left);
        let mut read_stored = |out: &mut [u8]| {
            let len = source.take(*left).read(out)?;
            if len == 0 && *left > 0 && !out.is_empty() {
                return Err(source.cut("tar member").into());
            }
            *left -= len as u64;
            Ok(len)
        };
        match &mut self.sparse {
            Some(sparse) => sparse.read(out, read_stored),
            None => read_stored(out),
        }
    }
}

fn until_nul(mut name: Vec<u8>) -> Vec<u8> {
    name.truncate(memchr::memchr(0, &name).unwrap_or(name.len()));
    name
}
