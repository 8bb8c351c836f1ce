//! Recomputes the checksums of an archive's stored bytes, so that a mutation reaches the parsers
//! behind them. It follows `docs/format.md`, and trusts every number for as long as it is in bounds.

use crate::codec::{Codec, Layout};
use crate::dictionary::run_table_len;

const RECORD_HEAD_BYTES: usize = 20;
const SEGMENT: u8 = 1;
const HAS_TEMPLATES: u8 = 16;

pub(super) fn reseal(archive: &mut [u8]) {
    let second_slot = if archive.get(8) == Some(&1) { 512 } else { 32 };
    for slot in archive.chunks_mut(second_slot).take(2).filter(|slot| slot.len() >= 32) {
        let sum = crc32fast::hash(&slot[..28]);
        slot[28..32].copy_from_slice(&sum.to_le_bytes());
    }
    let mut offset = Some(second_slot + 32);
    while let Some(start) = offset {
        offset = archive.get_mut(start..).and_then(|record| reseal_record(record, start));
    }
}

/// Returns the offset of the next record.
fn reseal_record(record: &mut [u8], offset: usize) -> Option<usize> {
    let (head, rest) = record.split_at_mut_checked(RECORD_HEAD_BYTES)?;
    let [metadata_len, body_len] = [4, 8].map(|at| u32::from_le_bytes(*head[at..].first_chunk().unwrap()) as usize);
    if let Some((metadata, body)) = rest.split_at_mut_checked(metadata_len) {
        if head[2] == SEGMENT && head[3] & HAS_TEMPLATES != 0 {
            reseal_frames(&mut Fields(metadata), body);
        } else if head[2] == SEGMENT {
            reseal_directory(&mut Fields(metadata), body, head[3] & 2 != 0);
        }
        head[12..16].copy_from_slice(&crc32fast::hash(metadata).to_le_bytes());
    }
    let sum = crc32fast::hash(&[&(offset as u64).to_le_bytes(), &head[..16]].concat());
    head[16..].copy_from_slice(&sum.to_le_bytes());
    Some(offset + RECORD_HEAD_BYTES + metadata_len + body_len)
}

fn reseal_frames(fields: &mut Fields<'_>, mut body: &[u8]) -> Option<()> {
    let spec_len = fields.number()?;
    let frames = fields.take(spec_len).and_then(|_| fields.number())?;
    for _ in 0..frames / 2 {
        let sum = crc32fast::hash(body.split_off(..fields.number()?)?);
        fields.take(4 + 4 * (frames % 2))?[..4].copy_from_slice(&sum.to_le_bytes());
    }
    Some(())
}

fn reseal_directory(fields: &mut Fields<'_>, body: &[u8], is_version_2: bool) -> Option<()> {
    let spec_len = fields.number()?;
    let layout = str::from_utf8(fields.take(spec_len)?).ok()?.parse().ok().map(Codec::layout);
    let mut end = 0;
    if layout.is_some_and(|layout| layout != Layout::Streams) {
        let dictionary = body.get(..fields.number()?)?;
        fields.take(8)?[..4].copy_from_slice(&crc32fast::hash(dictionary).to_le_bytes());
        end = if layout == Some(Layout::StoredDictionary) { dictionary.len() } else { 0 };
    }
    let has_chapters = is_version_2 && layout == Some(Layout::StoredDictionary);
    let width = if has_chapters { Some(usize::from(fields.take(1)?[0])) } else { None };
    for _ in 0..fields.number()? {
        let (sums, start, mut codewords) = (fields.take(8)?, end, 0);
        let runs = if has_chapters { fields.take(4).and_then(|_| fields.number())? } else { 0 };
        let given_len = if width == Some(0) { Some(fields.number()?) } else { None };
        for _ in 0..fields.number()? {
            let (text_len, _lines) = (fields.number()?, fields.number()?);
            let stored_len = match if layout.is_some() { fields.number()? } else { 0 } {
                0 => text_len,
                _ if layout == Some(Layout::Streams) => fields.number()?,
                count => {
                    codewords += count;
                    2 * count
                }
            };
            end += stored_len.next_multiple_of(2);
        }
        if let Some(width) = width.filter(|_| codewords > 0) {
            end = start + given_len.unwrap_or(run_table_len(runs, codewords) + 2 * (codewords * width).div_ceil(16));
            fields.take(4 * ((end - start).saturating_sub(1) / 8192))?;
        }
        let sum = crc32fast::hash(body.get(start..end)?).to_le_bytes();
        sums[..4].copy_from_slice(&sum);
    }
    Some(())
}

struct Fields<'a>(&'a mut [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, len: usize) -> Option<&'a mut [u8]> {
        self.0.split_off_mut(..len)
    }

    fn number(&mut self) -> Option<usize> {
        let len = self.0.iter().take(4).position(|&byte| byte < 0x80)? + 1;
        Some(self.take(len)?.iter().rev().fold(0, |value, &byte| value << 7 | usize::from(byte & 0x7f)))
    }
}
