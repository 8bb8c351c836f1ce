//! The public view of one member, and a reader that seeks in it by byte or by line.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;
use std::time::SystemTime;

use super::attributes::Attributes;
use super::read::decoder::{Decoder, PlacedPiece, Places};
use super::read::lookup::Lookup;
use super::read::prefetch::prefetch_pieces;
use super::read::template_rows;
use super::read::text::loss_error;
use super::state::entry::Entry;
use super::state::snapshot::Snapshot;
use crate::limits::LINE_BYTES;
use crate::templates::TemplateRow;
use crate::{Error, Result, parallel};

/// Fewer lines are not worth another thread, which has to read the dictionaries again.
const LINES_A_THREAD: usize = 64;
/// For so many lines, a distant segment is fetched whole.
const LINES_FOR_A_SEGMENT: usize = 3;

/// A file, folder or symbolic link in an [`Archive`](super::Archive).
#[derive(Clone, Copy)]
pub struct Member<'a> {
    snapshot: &'a Snapshot,
    index: usize,
}

impl<'a> Member<'a> {
    pub(crate) fn new(snapshot: &'a Snapshot, index: usize) -> Self {
        Self { snapshot, index }
    }

    pub(super) fn index_in(&self, snapshot: &Snapshot) -> Option<usize> {
        std::ptr::eq(self.snapshot, snapshot).then_some(self.index)
    }

    fn entry(&self) -> &'a Entry {
        &self.snapshot.entries()[self.index]
    }

    /// The name as it was given. Check it before you use it as a path.
    pub fn name(&self) -> &'a [u8] {
        self.entry().name()
    }

    /// False for a folder, which has no text, and for a link, whose text is its target.
    pub fn is_file(&self) -> bool {
        self.entry().is_file()
    }

    /// The length of the text in bytes.
    pub fn size(&self) -> u64 {
        self.entry().len()
    }

    /// The number of lines. The last one needs no newline.
    pub fn line_count(&self) -> u64 {
        self.entry().lines()
    }

    /// Whether the text is empty or ends with a newline.
    pub fn ends_line(&self) -> bool {
        self.entry().ends_line()
    }

    /// When the text last changed.
    pub fn modified(&self) -> SystemTime {
        self.entry().attributes.modified()
    }

    /// A reader at the start of the text.
    pub fn reader(&self) -> MemberReader<'a> {
        MemberReader::new(self.snapshot, self.index)
    }

    /// How the line with this number, from 1, is stored: as one row, or as several if it spans pieces. There is none if its
    /// segment is not one of templates.
    pub fn template_rows(&self, number: u64) -> Result<Vec<TemplateRow>> {
        number.checked_sub(1).map_or(Ok(Vec::new()), |after| template_rows::of_line(self.snapshot, self.entry(), after))
    }

    /// The lines with these numbers, from 1, each with its newline if it has one. A line past the end is empty.
    /// However many there are, each chapter is read once, on all cores.
    pub fn take_lines(&self, numbers: &[u64]) -> Vec<Result<Vec<u8>>> {
        let mut order: Vec<_> = numbers.iter().copied().zip(0..).collect();
        order.sort_unstable();
        let threads = parallel::thread_count(0).min(order.len().div_ceil(LINES_A_THREAD)).max(1);
        let lookup = || Lookup::new(self.index, self.entry(), 0);
        if self.snapshot.storage.is_distant() {
            let (lookup, extents) = (lookup(), self.entry().extents());
            let wanted: Vec<_> =
                order.iter().filter_map(|(number, _)| lookup.extent_of(number.checked_sub(1)?)).collect();
            let crowded = wanted
                .chunk_by(|a, b| a == b)
                .filter(|same| same.len() >= LINES_FOR_A_SEGMENT)
                .map(|same| &extents[same[0]]);
            prefetch_pieces(self.snapshot, crowded.map(|extent| (extent, 0..extent.pieces.len())));
        }
        let read = |lookup: &mut Lookup, share: &[(u64, usize)]| {
            let (mut reader, mut next) = (self.reader(), 0);
            let mut line =
                |number: u64| match number.checked_sub(1).and_then(|newline| lookup.line(self.snapshot, newline)) {
                    Some(line) => Ok(line),
                    None => reader.line(number, &mut next),
                };
            Vec::from_iter(share.iter().map(|&(number, place)| (place, line(number))))
        };
        let mut lines = vec![Ok(Vec::new()); numbers.len()];
        let shares = order.chunks(order.len().div_ceil(4 * threads).max(LINES_A_THREAD));
        let Ok(()) = parallel::map_in_order(threads, shares, lookup, read, |found: Vec<(usize, _)>| {
            found.into_iter().for_each(|(place, line)| lines[place] = line);
            Ok::<_, std::convert::Infallible>(())
        });
        lines
    }

    /// What follows the last newline among these bytes, or more than a line may hold.
    pub(crate) fn line_before(&self, bytes: Range<u64>) -> Result<Vec<u8>> {
        let (mut reader, mut reach) = (self.reader(), 4096);
        loop {
            let mut text = vec![0; (bytes.end - bytes.start).min(reach as u64) as usize];
            reader.seek(SeekFrom::Start(bytes.end - text.len() as u64))?;
            reader.read_exact(&mut text)?;
            let start = crate::lines::start_of(b'\n', &text, text.len());
            if start > 0 || text.len() < reach || reach > LINE_BYTES {
                text.drain(..start);
                return Ok(text);
            }
            reach = (reach * 64).min(LINE_BYTES + 2);
        }
    }

    /// Its kind, permissions and time.
    pub fn attributes(&self) -> Attributes {
        self.entry().attributes
    }

    /// The bytes of `lines`, which count from 1. An end that lies in a damaged block is moved out
    /// to that block's edge, so that reading the range meets the damage.
    pub fn bytes_of_lines(&self, lines: Range<u64>) -> Range<u64> {
        let mut reader = self.reader();
        let start = reader.offset_after(lines.start.saturating_sub(1)).unwrap_or_else(|(lost, _)| lost.start);
        start..reader.offset_after(lines.end.saturating_sub(1)).unwrap_or_else(|(lost, _)| lost.end)
    }
}

impl std::fmt::Debug for Member<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Member").field(&String::from_utf8_lossy(self.name())).finish()
    }
}

/// Reads a member's text, and decodes only the blocks that it touches.
///
/// A damaged block fails the read with [`io::ErrorKind::InvalidData`]. A seek can pass it.
///
/// ```
/// use std::io::{BufRead, Read, Seek, SeekFrom};
/// use flz::archive::{self, Archive, PackOptions};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("poem.flz");
/// archive::create(&path, &PackOptions::new(), |new| new.add("poem", &b"one\ntwo\nthree\n"[..]))?;
/// let archive = Archive::open(&path)?;
/// let mut reader = archive.member("poem").unwrap().reader();
///
/// let mut text = String::new();
/// reader.seek_line(2)?;
/// reader.read_line(&mut text)?;
/// reader.seek(SeekFrom::End(-3))?;
/// reader.read_to_string(&mut text)?;
/// assert_eq!(text, "two\nee\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct MemberReader<'a> {
    places: Places<'a>,
    decoder: Decoder,
    index: usize,
    position: u64,
    /// The places of the extent last read. Listing them for each piece would take quadratic time.
    extent: Vec<PlacedPiece>,
    /// The bytes and newlines before each extent, once a byte has been read.
    starts: Vec<[u64; 2]>,
    /// One piece of the member, which starts at `text_offset`.
    text: Vec<u8>,
    text_offset: u64,
    /// Whether it has read on from one extent into the next, and so may be expected to again.
    reads_on: bool,
}

impl<'a> MemberReader<'a> {
    fn new(snapshot: &'a Snapshot, index: usize) -> Self {
        Self {
            places: Places::new(snapshot),
            decoder: Decoder::default(),
            index,
            position: 0,
            extent: vec![],
            starts: vec![],
            text: vec![],
            text_offset: 0,
            reads_on: false,
        }
    }

    /// Moves to the start of a line, counting from 1, and returns its offset. Past the last line,
    /// moves to the end.
    pub fn seek_line(&mut self, line: u64) -> Result<u64> {
        let newlines = line.checked_sub(1).ok_or_else(|| Error::invalid("lines count from 1"))?;
        self.position = self.offset_after(newlines).map_err(|(_, error)| error)?;
        Ok(self.position)
    }

    /// Reads a line. The reader is at the start of line `next`, unless that is 0.
    pub(super) fn line(&mut self, number: u64, next: &mut u64) -> Result<Vec<u8>> {
        let gap = number.checked_sub(std::mem::take(next)).filter(|&gap| gap < number);
        let rest = self.text.get(self.position.wrapping_sub(self.text_offset) as usize..).unwrap_or_default();
        match gap.map(|gap| crate::lines::first(b'\n', rest, gap as usize)).filter(|&len| len < rest.len()) {
            Some(len) => self.consume(len),
            None => _ = self.seek_line(number)?,
        }
        let mut line = Vec::new();
        self.read_until(b'\n', &mut line)?;
        *next = number.saturating_add(1);
        Ok(line)
    }

    /// The offset that follows this many newlines, or the damaged bytes that it lies among.
    fn offset_after(&mut self, newlines: u64) -> Result<u64, (Range<u64>, Error)> {
        let Some(newline) = newlines.checked_sub(1) else { return Ok(0) };
        let Some(place) = self.places.of_newline(self.index, newline) else { return Ok(self.entry().len()) };
        let is_last = newlines == place.newlines.end && place.ends_line;
        if is_last {
            return Ok(place.bytes.end);
        }
        self.load(&place).map_err(|error| (place.bytes.clone(), error))?;
        let at = memchr::memchr_iter(b'\n', &self.text).nth((newline - place.newlines.start) as usize);
        let miscounted = || (place.bytes.clone(), self.lost(&place, Error::damaged("a block has too few lines")));
        at.map(|at| place.bytes.start + at as u64 + 1).ok_or_else(miscounted)
    }

    /// The place that holds the next byte to read, if there is one.
    fn current_place(&mut self) -> Option<PlacedPiece> {
        let position = self.position;
        let find = |places: &[PlacedPiece]| {
            let next = places.get(places.partition_point(|place| place.bytes.end <= position));
            next.filter(|place| place.bytes.contains(&position)).cloned()
        };
        find(&self.extent).or_else(|| {
            if self.starts.is_empty() {
                self.starts.push([0; 2]);
                for extent in self.entry().extents() {
                    let [bytes, newlines] = self.starts[self.starts.len() - 1];
                    self.starts.push([bytes + extent.text_len, newlines + extent.newlines]);
                }
            }
            let extent = self.starts.partition_point(|[start, _]| *start <= position) - 1;
            if self.extent.last().is_some_and(|last| last.bytes.end == position)
                && !std::mem::replace(&mut self.reads_on, true)
            {
                prefetch_pieces(
                    self.places.snapshot,
                    self.entry().extents()[extent..].iter().map(|it| (it, 0..it.pieces.len())),
                );
            }
            self.extent = self.places.of_extent(self.index, extent, self.starts[extent]);
            find(&self.extent)
        })
    }

    fn load(&mut self, place: &PlacedPiece) -> Result<()> {
        if self.text.is_empty() || self.text_offset != place.bytes.start {
            self.text.clear();
            self.text_offset = place.bytes.start;
            self.decoder.append(place, place.bytes.clone(), &mut self.text).map_err(|cause| self.lost(place, cause))?;
        }
        Ok(())
    }

    fn lost(&self, place: &PlacedPiece, cause: Error) -> Error {
        loss_error(self.places.snapshot, self.index, place.as_lost(), cause)
    }

    fn entry(&self) -> &'a Entry {
        &self.places.snapshot.entries()[self.index]
    }
}

impl BufRead for MemberReader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if !(self.text_offset..self.text_offset + self.text.len() as u64).contains(&self.position) {
            let Some(place) = self.current_place() else { return Ok(&[]) };
            self.load(&place)?;
        }
        Ok(&self.text[(self.position - self.text_offset) as usize..])
    }

    fn consume(&mut self, count: usize) {
        self.position += count as u64;
    }
}

impl Read for MemberReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl Seek for MemberReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.entry().len().checked_add_signed(step),
        };
        self.position =
            position.ok_or_else(|| Error::invalid("cannot seek before the start of a member, or past byte 2^64"))?;
        Ok(self.position)
    }
}

impl std::fmt::Debug for MemberReader<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let member = String::from_utf8_lossy(self.entry().name());
        f.debug_struct("MemberReader").field("member", &member).field("position", &self.position).finish()
    }
}
