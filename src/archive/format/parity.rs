//! Parity, from which any lost 4 KiB of the stripe before it can be rebuilt.
//!
//! A stripe is cut into shards, each with a checksum that tells whether it is the lost one. Every `k`th
//! shard is in one class, and a class's parity is the XOR of its shards. So neighbouring shards can be
//! lost together. A trailer that vouches for itself ends the record, and is found without any other help.

use std::ops::Range;
use std::sync::PoisonError;

use crate::storage::Storage;
use crate::wire::Fields;
use crate::{Error, ErrorKind, Result};

/// Shards lie at multiples of this in the file, so a stripe's first and last are shorter.
const SHARD_BYTES: u64 = 2048;
const SHARDS_A_CLASS: usize = 256;

/// A loss at the stripe's end takes the first classes' parity with it, so the last shards' must lie beyond.
const LEAST_CLASSES: usize = 4;

const MAGIC: [u8; 8] = *b"\xf5PARITY\0";
const HEAD_BYTES: usize = 20;
pub(in crate::archive) const TRAILER_BYTES: usize = MAGIC.len() + 16 + HEAD_BYTES + 12;

/// A trailer is not looked for further than this from the damage. It is more than a segment takes.
pub(in crate::archive) const STRIPE_BYTES: u64 = 128 << 20;
const WINDOW_BYTES: u64 = 256 << 10;

struct Layout {
    stripe: Range<u64>,
    shards: usize,
    classes: usize,
}

impl Layout {
    fn of(stripe: Range<u64>) -> Self {
        let shards = (stripe.end.div_ceil(SHARD_BYTES) - stripe.start / SHARD_BYTES) as usize;
        Self { stripe, shards, classes: shards.div_ceil(SHARDS_A_CLASS).max(LEAST_CLASSES) }
    }

    fn parity_len(&self) -> usize {
        self.classes * SHARD_BYTES as usize
    }

    fn body_len(&self) -> usize {
        self.parity_len() + 4 * self.shards + TRAILER_BYTES
    }

    /// Where a shard is in the file, and where its bytes are in the parity.
    fn shard(&self, shard: usize) -> (Range<u64>, Range<usize>) {
        let whole = (self.stripe.start / SHARD_BYTES + shard as u64) * SHARD_BYTES;
        let (start, end) = (whole.max(self.stripe.start), (whole + SHARD_BYTES).min(self.stripe.end));
        let class = (self.classes - 1 - (self.shards - 1 - shard) % self.classes) * SHARD_BYTES as usize;
        (start..end, class + (start - whole) as usize..class + (end - whole) as usize)
    }
}

/// The length of the body of the record that follows this `stripe`.
pub(in crate::archive) fn body_len(stripe: Range<u64>) -> usize {
    Layout::of(stripe).body_len()
}

/// The body of the record with this `head`, which follows the `bytes` that start at `start`.
pub(in crate::archive) fn body(start: u64, bytes: &[u8], head: &[u8]) -> Vec<u8> {
    let layout = Layout::of(start..start + bytes.len() as u64);
    let mut body = vec![0; layout.parity_len()];
    for (place, class) in (0..layout.shards).map(|shard| layout.shard(shard)) {
        let shard = &bytes[(place.start - start) as usize..(place.end - start) as usize];
        xor(&mut body[class], shard);
        body.extend(crc32fast::hash(shard).to_le_bytes());
    }
    let sums = <[_; 2]>::from(body.split_at(layout.parity_len())).map(|part| crc32fast::hash(part).to_le_bytes());
    let trailer =
        [&MAGIC[..], &start.to_le_bytes(), &layout.stripe.end.to_le_bytes(), head, sums.as_flattened()].concat();
    body.extend(&trailer);
    body.extend(crc32fast::hash(&trailer).to_le_bytes());
    body
}

fn xor(sum: &mut [u8], bytes: &[u8]) {
    sum.iter_mut().zip(bytes).for_each(|(sum, byte)| *sum ^= byte);
}

struct Trailer {
    layout: Layout,
    head: [u8; HEAD_BYTES],
    parity_crc: u32,
    checksums_crc: u32,
}

impl Trailer {
    fn parse(bytes: &[u8], offset: u64) -> Option<Self> {
        let (bytes, crc) = bytes.get(..TRAILER_BYTES)?.split_last_chunk()?;
        let mut fields = Fields(bytes.strip_prefix(&MAGIC).filter(|_| crc32fast::hash(bytes).to_le_bytes() == *crc)?);
        let stripe = fields.u64().ok()?..fields.u64().ok()?;
        let is_sane = !stripe.is_empty() && stripe.end < offset && stripe.end - stripe.start <= STRIPE_BYTES;
        let (layout, head) = (is_sane.then(|| Layout::of(stripe))?, fields.array().ok()?);
        let trailer = Self { layout, head, parity_crc: fields.u32().ok()?, checksums_crc: fields.u32().ok()? };
        // That of an archive inside this one is not where it says.
        (trailer.end() == offset + TRAILER_BYTES as u64).then_some(trailer)
    }

    fn body_offset(&self) -> u64 {
        self.layout.stripe.end + HEAD_BYTES as u64
    }

    fn end(&self) -> u64 {
        self.body_offset() + self.layout.body_len() as u64
    }
}

/// Whether a parity record's body, which is at `offset`, is as it was written.
pub(in crate::archive) fn is_sound(body: &[u8], offset: u64) -> bool {
    let (parts, trailer) = body.split_at(body.len().saturating_sub(TRAILER_BYTES));
    Trailer::parse(trailer, offset + parts.len() as u64).is_some_and(|trailer| {
        let sums =
            parts.split_at_checked(trailer.layout.parity_len()).map(|parts| <[_; 2]>::from(parts).map(crc32fast::hash));
        sums == Some([trailer.parity_crc, trailer.checksums_crc])
    })
}

/// Runs `attempt`, which reads and checks the bytes in `range`. If it fails, rebuilds what it can and tries again.
pub(in crate::archive) fn mending<T>(
    storage: &Storage,
    range: Range<u64>,
    attempt: impl Fn() -> Result<T>,
) -> Result<T> {
    attempt().or_else(|error| {
        if matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Io(_)) && range.end <= storage.end {
            settle(storage, range.start);
        }
        if storage.patches.within(range).is_empty() { Err(error) } else { attempt() }
    })
}

/// Says that there is no parity to look for.
pub(in crate::archive) fn rule_out(storage: &Storage) {
    *storage.patches.settled.lock().unwrap_or_else(PoisonError::into_inner) = vec![Range { start: 0, end: u64::MAX }];
}

/// What a reader is told of the bytes that were rebuilt, from the `first` patch on, and how many patches that is.
pub(in crate::archive) fn reports(storage: &Storage, first: usize) -> (Vec<Error>, usize) {
    let places = storage.patches.places(first);
    let report = |neighbours: &[Range<u64>]| {
        let Range { start, end } = neighbours[0].start..neighbours[neighbours.len() - 1].end;
        Error::damaged(format_args!("bytes {start}-{} are damaged, and were rebuilt", end - 1)).at(start..end).mended()
    };
    (places.chunk_by(|a, b| a.end == b.start).map(report).collect(), places.len())
}

/// Rebuilds what can be of the stripe that holds `offset`, unless that was tried.
fn settle(storage: &Storage, offset: u64) {
    let mut settled = storage.patches.settled.lock().unwrap_or_else(PoisonError::into_inner);
    if settled.iter().any(|range| range.contains(&offset)) {
        return;
    }
    let limit = storage.end.min(offset.saturating_add(2 * STRIPE_BYTES));
    match find_trailer(storage, offset..limit) {
        Some(trailer) => {
            settled.push(offset.min(trailer.layout.stripe.start)..trailer.end());
            storage.patches.add(rebuild(storage, &trailer));
        }
        None if limit == storage.end => settled.push(offset..limit),
        None => settled.push(offset..offset + STRIPE_BYTES),
    }
}

/// Where the first shard in `range` starts that fails its checksum, as far as the first stripe there tells.
pub(in crate::archive) fn first_bad_shard(storage: &Storage, range: Range<u64>) -> Option<u64> {
    let trailer = find_trailer(storage, range.end..storage.end.min(range.end.saturating_add(STRIPE_BYTES)))?;
    let layout = &trailer.layout;
    let checksums = storage.read(trailer.body_offset() + layout.parity_len() as u64, 4 * layout.shards).ok()?;
    let shards = checksums.as_chunks::<4>().0.iter().enumerate().map(|(shard, sum)| (layout.shard(shard).0, sum));
    let is_sound = |place: &Range<u64>, sum: &[u8; 4]| {
        let bytes = storage.read(place.start, (place.end - place.start) as usize);
        bytes.is_ok_and(|bytes| crc32fast::hash(&bytes).to_le_bytes() == *sum)
    };
    let mut inside = shards.filter(|(place, _)| place.end > range.start && place.start < range.end);
    inside.find(|(place, sum)| !is_sound(place, sum)).map(|(place, _)| place.start.max(range.start))
}

pub(in crate::archive) fn has_trailer(bytes: &[u8], offset: u64) -> bool {
    crate::wire::places_of(&MAGIC, bytes).any(|at| Trailer::parse(&bytes[at..], offset + at as u64).is_some())
}

fn find_trailer(storage: &Storage, range: Range<u64>) -> Option<Trailer> {
    let finder = memchr::memmem::Finder::new(&MAGIC);
    range.step_by(WINDOW_BYTES as usize).find_map(|start| {
        let window = read_readable(storage, start..storage.end.min(start + WINDOW_BYTES + TRAILER_BYTES as u64));
        finder.find_iter(&window).find_map(|at| Trailer::parse(&window[at..], start + at as u64))
    })
}

/// The bytes in `range`, with zeros for the sectors that refuse to be read.
fn read_readable(storage: &Storage, range: Range<u64>) -> Vec<u8> {
    let len = (range.end - range.start) as usize;
    let middle = (range.start + len as u64 / 2).next_multiple_of(SHARD_BYTES);
    let middle = if middle < range.end { middle } else { middle - SHARD_BYTES };
    match storage.read(range.start, len) {
        Ok(bytes) => bytes.to_vec(),
        Err(error) if middle > range.start && is_bad_sector(&error) => {
            [range.start..middle, middle..range.end].map(|half| read_readable(storage, half)).concat()
        }
        Err(_) => vec![0; len],
    }
}

pub(in crate::archive) fn is_bad_sector(error: &Error) -> bool {
    let cause = std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<std::io::Error>());
    cause.is_some_and(|cause| cause.raw_os_error() == Some(libc::EIO))
}

fn rebuild(storage: &Storage, trailer: &Trailer) -> Vec<(u64, Vec<u8>)> {
    let (layout, start) = (&trailer.layout, trailer.layout.stripe.start);
    let mut bytes = read_readable(storage, start..trailer.end() - TRAILER_BYTES as u64);
    let (stripe, record) = bytes.split_at_mut((layout.stripe.end - start) as usize);
    let (head, body) = record.split_at_mut(HEAD_BYTES);
    let (parity, checksums) = body.split_at_mut(layout.parity_len());
    let checksums =
        if crc32fast::hash(checksums) == trailer.checksums_crc { checksums.as_chunks::<4>().0 } else { &[] };

    let mut lost = Vec::new();
    for (shard, checksum) in checksums.iter().enumerate() {
        let (place, class) = layout.shard(shard);
        let bytes = &stripe[(place.start - start) as usize..(place.end - start) as usize];
        // Zeros may stand in for zeros that cannot be read.
        let is_read = bytes.iter().any(|&byte| byte != 0) || storage.read(place.start, bytes.len()).is_ok();
        if is_read && crc32fast::hash(bytes).to_le_bytes() == *checksum {
            xor(&mut parity[class], bytes);
        } else {
            lost.push((place.start, class, checksum));
        }
    }
    let rebuilt = lost
        .into_iter()
        .filter(|(_, class, checksum)| crc32fast::hash(&parity[class.clone()]).to_le_bytes() == **checksum);
    let head = (*head != trailer.head).then(|| (layout.stripe.end, trailer.head.to_vec()));
    rebuilt.map(|(offset, class, _)| (offset, parity[class].to_vec())).chain(head).collect()
}
