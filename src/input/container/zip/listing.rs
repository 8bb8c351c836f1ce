//! Lists the members of a zip.
//!
//! The `zip` crate parses the directory, through its iterator: its `ZipArchive` keeps only the last
//! member of each name.

use std::fs::File;
use std::io::BufReader;

use memchr::memmem;
use zip::read::{ArchiveOffset, Config, ZipFileEntry};
use zip::unstable::read::ZipIterable;

use super::header::{LOCAL_MAGIC, LocalHeader, little_endian};
use crate::input::container::Enclosed;
use crate::input::peek::Peekable;
use crate::input::spool::FileAt;
use crate::limits::ZIP_LISTING_BYTES;
use crate::{Error, Result};

const DESCRIPTOR_MAGIC: &[u8] = b"PK\x07\x08";

#[derive(Default)]
pub(super) struct Listing {
    pub entries: Vec<ZipEntry>,
    /// What to report after the members.
    pub fault: Option<Error>,
    /// What the zip holds besides its members.
    pub omitted: Option<&'static str>,
}

pub(super) struct ZipEntry {
    pub member: Enclosed,
    pub role: Role,
    /// The position of its local header.
    pub start: u64,
    pub stored_len: u64,
    pub len: Option<u64>,
    pub checksum: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    File,
    Folder,
    Link,
}

impl Listing {
    pub(super) fn of(file: &File) -> Self {
        let mut listing = Self::default();
        if let Err(fault) = listing.add_directory(file) {
            listing = Self::default();
            let _ = listing.add_local_headers(file);
            listing.fault.get_or_insert(fault);
        }
        listing
    }

    /// False once the list is full.
    fn add(&mut self, entry: ZipEntry, spent: &mut usize) -> bool {
        *spent += size_of::<ZipEntry>() + entry.member.name.len();
        if *spent > ZIP_LISTING_BYTES {
            let mib = ZIP_LISTING_BYTES >> 20;
            self.fault = Some(Error::limit(format_args!("the list of the zip's members takes more than {mib} MiB")));
        } else {
            self.entries.push(entry);
        }
        self.fault.is_none()
    }

    fn add_directory(&mut self, file: &File) -> Result<()> {
        let lost =
            |_| Error::damaged("the zip is cut short, or its directory is corrupt, or it is one volume of several");
        // Offsets may or may not count a launcher that stands in front.
        let is_bare = LocalHeader::read(file, 0).is_ok();
        let config = Config { archive_offset: if is_bare { ArchiveOffset::Known(0) } else { ArchiveOffset::Detect } };
        let mut directory = ZipIterable::try_new(BufReader::with_capacity(1024, file), config).map_err(lost)?;
        let (mut spent, mut directory_start) = (0, None);
        for entry in directory.files().map_err(lost)? {
            let entry = entry.map_err(lost)?;
            directory_start.get_or_insert(entry.central_header_start());
            self.omitted = self.omitted.or((!entry.comment_raw().is_empty()).then_some("a comment"));
            if !self.add(ZipEntry::from_directory(&entry), &mut spent) {
                return Ok(());
            }
        }
        // Members that share their data are how a small zip unpacks to terabytes.
        let mut extents: Vec<_> = self.entries.iter().map(|entry| (entry.start, entry.stored_len)).collect();
        extents.sort_unstable();
        extents.extend(directory_start.map(|start| (start, 0)));
        let end = |(start, len): (u64, u64)| start.saturating_add(len).saturating_add(LocalHeader::FIXED_BYTES as u64);
        if extents.windows(2).any(|pair| end(pair[0]) > pair[1].0) {
            return Err(Error::damaged("the members of the zip overlap"));
        }
        let mut rest = Peekable::new(FileAt { file, position: directory_start.unwrap_or(0) });
        match pass_directory(&mut rest) {
            Some(count) if count == self.entries.len() => {}
            // Some writers let the count wrap, and add no zip64 record.
            Some(count) if count % (1 << 16) == self.entries.len() => {
                self.entries.clear();
                self.add_local_headers(file)?;
                self.entries.truncate(count);
                if self.entries.len() < count {
                    return Err(Error::damaged("the directory of the zip is corrupt"));
                }
            }
            _ => return Err(Error::damaged("the directory of the zip is corrupt")),
        }
        let has_more = rest.skip_zeros();
        if has_more && rest.peek(4) == LOCAL_MAGIC {
            return Err(Error::damaged("a second zip follows the first"));
        }
        self.omitted = match self.omitted {
            _ if !is_bare && !self.entries.is_empty() => Some("a launcher in front of the zip"),
            None if has_more || !ends_without_comment(file) => Some("a comment, or bytes after the end of the zip"),
            omitted => omitted,
        };
        self.fault = self.fault.take().or(rest.check().err());
        Ok(())
    }

    /// Finds the members one after another, up to the first that cannot be measured.
    fn add_local_headers(&mut self, file: &File) -> Result<()> {
        let (mut position, mut spent) = (0, 0);
        while let Some(start) = find(file, position, LOCAL_MAGIC) {
            let header = LocalHeader::read(file, start)?;
            let name = header.name().to_vec();
            let data = start + header.len();
            let stated = header.checksum_and_stored_len();
            let stored_len = stated.map_or_else(|| measure(file, &header, data), |(_, len)| Some(len));
            let entry = ZipEntry {
                role: if name.ends_with(b"/") { Role::Folder } else { Role::File },
                member: Enclosed { name, mode: None, modified: None },
                start,
                stored_len: stored_len.unwrap_or(u64::MAX),
                len: None,
                checksum: stated.map(|(checksum, _)| checksum),
            };
            match (self.add(entry, &mut spent), stored_len) {
                (true, Some(len)) => position = data + len,
                _ => break,
            }
        }
        Ok(())
    }
}

/// Whether the file's last bytes are a zip's end record.
fn ends_without_comment(file: &File) -> bool {
    let mut record = [0; 22];
    let start = file.metadata().map_or(0, |file| file.len()).saturating_sub(record.len() as u64);
    std::os::unix::fs::FileExt::read_exact_at(file, &mut record, start).is_ok() && record.starts_with(b"PK\x05\x06")
}

impl ZipEntry {
    fn from_directory(entry: &ZipFileEntry<'_>) -> Self {
        let is_from_dos = entry.system() != zip::System::Unix;
        let mut name = match entry.name() {
            Ok(name) if is_from_dos && str::from_utf8(entry.name_raw()).is_err() => name.as_bytes().to_vec(),
            _ => entry.name_raw().to_vec(),
        };
        if is_from_dos && !name.contains(&b'/') {
            name.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
        }
        let member = Enclosed {
            name,
            // The crate makes up a mode where DOS's attributes are all that there is.
            mode: Some(entry.external_attributes() >> 16 & 0o7777).filter(|&mode| mode != 0),
            modified: entry.last_modified().map(seconds_as_if_utc),
        };
        let role = match (entry.is_dir(), entry.is_symlink()) {
            (true, _) if entry.size() == 0 => Role::Folder,
            (_, true) => Role::Link,
            _ => Role::File,
        };
        Self {
            member,
            role,
            start: entry.header_start(),
            stored_len: entry.compressed_size(),
            len: Some(entry.size()),
            checksum: Some(entry.crc32()),
        }
    }
}

/// A zip's own times have no zone.
fn seconds_as_if_utc(time: zip::DateTime) -> i64 {
    const DAYS_BEFORE_MONTH: [i64; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    let (year, month) = (i64::from(time.year()), usize::from(time.month().clamp(1, 12)));
    let leap_days_through = |year: i64| year / 4 - year / 100 + year / 400;
    let leap_days = leap_days_through(year - i64::from(month <= 2)) - leap_days_through(1969);
    let days = (year - 1970) * 365 + leap_days + DAYS_BEFORE_MONTH[month - 1] + i64::from(time.day()) - 1;
    ((days * 24 + i64::from(time.hour())) * 60 + i64::from(time.minute())) * 60 + i64::from(time.second())
}

/// The stored length of a member whose header does not state it.
fn measure(file: &File, header: &LocalHeader, data: u64) -> Option<u64> {
    let Ok(Some(mut stream)) = header.decoder(None) else {
        return find(file, data, DESCRIPTOR_MAGIC).map(|end| end - data);
    };
    let mut stored = FileAt { file, position: data };
    let mut source = Peekable::new(&mut stored);
    let mut text = [0; 16 << 10];
    while stream.read(&mut source, &mut text).ok()? > 0 {}
    let unused = source.buffered().len() as u64;
    drop(source);
    Some(stored.position - unused - data)
}

/// The first position of `magic` from `position` on.
fn find(file: &File, mut position: u64, magic: &[u8]) -> Option<u64> {
    let mut source = Peekable::new(FileAt { file, position });
    while source.fill() {
        if let Some(offset) = memmem::find(source.buffered(), magic) {
            return Some(position + offset as u64);
        }
        let passed = source.buffered().len().saturating_sub(magic.len());
        source.consume(passed);
        position += passed as u64;
    }
    None
}

/// Passes a directory and its end records, and counts its entries. The crate trusts the count in the
/// last end record that it can find, and says nothing of what follows.
fn pass_directory(source: &mut Peekable<'_>) -> Option<usize> {
    let mut count = 0;
    loop {
        let record = source.peek(46);
        let field = |offset, len| record.get(offset..offset + len).map(little_endian);
        let len = match record.get(..4)? {
            b"PK\x01\x02" => {
                count += 1;
                46 + field(28, 2)? + field(30, 2)? + field(32, 2)?
            }
            b"PK\x05\x05" => 6 + field(4, 2)?,
            b"PK\x06\x06" => field(4, 8)?.saturating_add(12),
            b"PK\x06\x07" => 20,
            b"PK\x05\x06" => {
                let len = 22 + field(20, 2)?;
                return source.skip(len).then_some(count);
            }
            _ => return None,
        };
        source.skip(len);
    }
}
