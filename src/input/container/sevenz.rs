//! Reads a 7z archive, block by block.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::ControlFlow;

use sevenz_rust2::{Archive, ArchiveEntry, BlockDecoder, Password};

use super::{Enclosed, Kind, Members};
use crate::limits::{DECODER_WINDOW_LOG, NAME_BYTES};
use crate::{Error, ErrorKind};

const MEMORY_KIB: usize = (1 << (DECODER_WINDOW_LOG - 10)) + 1024;
/// The seconds from 1601, from which 7z counts in tenths of a microsecond, to 1970.
const EPOCH_SECONDS: i64 = 11_644_473_600;

pub(in crate::input) fn read(file: File, members: &mut dyn Members) -> ControlFlow<()> {
    let (mut file, password) = (BufReader::new(file), Password::empty());
    let archive = match Archive::read_with_memory_limit(&mut file, &password, MEMORY_KIB) {
        Ok(archive) => archive,
        Err(error) => return members.fail(explain(error)),
    };
    members.count_files(&mut || {
        archive.files.iter().filter(|entry| !entry.is_directory && !is_link(entry)).nth(1).is_some()
    });
    let mut last_block = None;
    for (entry, &block) in archive.files.iter().zip(&archive.stream_map.file_block_index) {
        let Some(block) = block else {
            pass_on(entry, &mut io::empty(), members)?;
            continue;
        };
        if last_block.replace(block) != Some(block) {
            let (decoder, mut flow) = (
                BlockDecoder::new_with_memory_limit(1, MEMORY_KIB, block, &archive, &password, &mut file),
                ControlFlow::Continue(()),
            );
            let mut left = decoder.entries().iter().filter(|entry| members.wants(entry.name.as_bytes())).count();
            let mut each = |entry: &ArchiveEntry, text: &mut dyn Read| {
                left -= usize::from(members.wants(entry.name.as_bytes()));
                flow = pass_on(entry, text, members);
                // The next member starts where this one ends.
                Ok(flow.is_continue() && left > 0 && io::copy(text, &mut io::sink()).map(|_| true)?)
            };
            let outcome = if decoder.entries().is_empty() { Ok(true) } else { decoder.for_each_entries(&mut each) };
            flow?;
            outcome.map_or_else(|error| members.fail(explain(error)), |_| ControlFlow::Continue(()))?;
        }
    }
    ControlFlow::Continue(())
}

fn unix_mode(entry: &ArchiveEntry) -> Option<u32> {
    (entry.has_windows_attributes && entry.windows_attributes & 0x8000 != 0).then_some(entry.windows_attributes >> 16)
}

fn is_link(entry: &ArchiveEntry) -> bool {
    unix_mode(entry).is_some_and(|mode| mode & 0o170_000 == 0o120_000)
}

fn pass_on(entry: &ArchiveEntry, text: &mut dyn Read, members: &mut dyn Members) -> ControlFlow<()> {
    let modified =
        entry.has_last_modified_date.then(|| (u64::from(entry.last_modified_date) / 10_000_000) as i64 - EPOCH_SECONDS);
    let member =
        Enclosed { name: entry.name.clone().into(), mode: unix_mode(entry).map(|mode| mode & 0o7777), modified };
    let (mut text, mut target) = (Checked(text), Vec::new());
    match entry {
        _ if entry.is_anti_item || !members.wants(&member.name) => ControlFlow::Continue(()),
        _ if entry.is_directory => members.member(member, Kind::Folder),
        _ if !is_link(entry) => members.member(member, Kind::File(&mut text)),
        _ => match text.take(NAME_BYTES as u64).read_to_end(&mut target) {
            Ok(_) => members.member(member, Kind::Link(&target)),
            Err(error) => members.fail_member(&member, error.into()),
        },
    }
}

/// Calls a decoder's failure damage.
struct Checked<'a>(&'a mut dyn Read);

impl Read for Checked<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).map_err(|error| explain(error.into()).into())
    }
}

fn explain(error: sevenz_rust2::Error) -> Error {
    use sevenz_rust2::Error::{Io, MaxMemLimited, PasswordRequired, UnsupportedCompressionMethod};
    match error {
        Io(error, _) if error.raw_os_error().is_some() => error.into(),
        PasswordRequired => Error::unsupported("the 7z archive is encrypted"),
        UnsupportedCompressionMethod(method) if method.contains("AES") => {
            Error::unsupported("the 7z archive is encrypted")
        }
        UnsupportedCompressionMethod(method) => {
            Error::unsupported(format_args!("the 7z archive uses the method {method}"))
        }
        MaxMemLimited { .. } => Error::new(ErrorKind::Limit, "the 7z data needs a window of more than 2 GiB"),
        other => Error::damaged("the 7z archive is cut short or corrupt, or is one volume of several").caused_by(other),
    }
}
