//! Cuts a `.Z` stream into portions of checked codewords that other threads can search or decode.
//!
//! This is the one serial step, so it only unpacks and checks. [`Portion::epoch`] builds the trie.

use std::io::{self, Read};
use std::sync::Arc;

use super::{BLOCK_MODE, CLEAR, FIRST_WIDTH, GROUP_CODES, MAGIC, WIDTH_MASK};
use crate::codec::bits::{Order, cut_short};
use crate::codec::epoch::{Epoch, Growth, unknown_entry};
use crate::codec::unpack::unpack;
use crate::dictionary::BYTE_ENTRIES;
use crate::{Error, Result};

/// A portion ends here at the latest, which bounds memory when no CLEAR comes.
const PORTION_CODES: usize = 512 << 10;

/// Codewords are unpacked before they are searched for CLEAR, so up to this many in vain.
const BATCH_CODES: usize = 2048;

const BUFFER_BYTES: usize = 64 << 10;

/// Valid codewords of one dictionary, without CLEAR.
pub(crate) struct Portion {
    growth: Growth,
    /// The codewords that built the dictionary, if an earlier portion held them.
    builders: Option<Arc<[u16]>>,
    codes: Vec<u16>,
}

impl Portion {
    /// In block mode, entry 256 is a placeholder that no codeword names.
    pub(crate) fn epoch(&self) -> Epoch<'_, u16> {
        let dictionary = self.growth.dictionary(self.builders.as_deref().unwrap_or(&self.codes));
        Epoch { dictionary, codes: self.codes.as_slice().into(), frozen: &[] }
    }

    pub(crate) fn into_epoch(self) -> Epoch<'static, u16> {
        Epoch {
            dictionary: self.growth.dictionary(self.builders.as_deref().unwrap_or(&self.codes)),
            codes: self.codes.into(),
            frozen: &[],
        }
    }
}

/// The portions of a stream, header included. Damage gives the intact codewords, then the error.
pub(crate) struct Portions<R> {
    input: GroupReader<R>,
    /// Known once the header is read.
    growth: Option<Growth>,
    builders: Option<Arc<[u16]>>,
    /// The codewords since the last CLEAR, counted only until the width stops growing.
    seen: usize,
    width: u32,
    at_first_code: bool,
    /// Runs tend to be alike in length, so this saves growing the next.
    expected_codes: usize,
    /// How the stream ended, once it has.
    end: Option<Result<()>>,
}

impl<R: Read> Portions<R> {
    pub(crate) fn new(reader: R) -> Self {
        Self {
            input: GroupReader { reader, buffer: vec![0; BUFFER_BYTES], start: 0, end: 0, failure: None },
            growth: None,
            builders: None,
            seen: 0,
            width: FIRST_WIDTH,
            at_first_code: true,
            expected_codes: 0,
            end: None,
        }
    }

    fn read_header(&mut self) -> Result<Growth> {
        let Some(&[first, second, flags]) = self.input.fill(3).first_chunk() else {
            return Err(self.input.failure.take().unwrap_or_else(|| Error::damaged("the .Z header is cut short")));
        };
        self.input.start += 3;
        let bits = flags & WIDTH_MASK;
        if [first, second] != MAGIC {
            return Err(Error::damaged("not a .Z stream"));
        }
        if !(9..=16).contains(&bits) {
            return Err(Error::unsupported(format_args!("the .Z header asks for {bits}-bit codewords, not 9 to 16")));
        }
        Ok(Growth { first_entry: BYTE_ENTRIES + usize::from(flags & BLOCK_MODE != 0), capacity: 1 << bits })
    }

    fn read_portion(&mut self, growth: Growth) -> Portion {
        let codes = Vec::with_capacity(self.expected_codes);
        let mut portion = Portion { growth, builders: self.builders.clone(), codes };
        while self.end.is_none() {
            if self.read_batch(growth, &mut portion.codes) {
                (self.seen, self.width, self.builders) = (0, FIRST_WIDTH, None);
                break;
            }
            if portion.codes.len() >= PORTION_CODES {
                self.builders.get_or_insert_with(|| portion.codes[..growth.codewords()].into());
                break;
            }
        }
        self.expected_codes = portion.codes.len() * 5 / 4;
        portion
    }

    /// Appends some codewords of the current width, and says whether a CLEAR followed them.
    fn read_batch(&mut self, growth: Growth, codes: &mut Vec<u16>) -> bool {
        let group_bytes = self.width as usize;
        // Every reader goes on to 10 bits when a 9-bit dictionary fills.
        let can_widen = 1 << self.width < growth.capacity.max(1 << 10);
        let until_wider = if can_widen { (1 << self.width) + 1 - growth.first_entry - self.seen } else { usize::MAX };

        let bytes = self.input.fill(group_bytes);
        let is_last_group = bytes.len() < group_bytes;
        let held = if is_last_group { bytes.len() * 8 / group_bytes } else { bytes.len() / group_bytes * GROUP_CODES };
        let (start, count) = (codes.len(), held.min(until_wider).min(BATCH_CODES));
        let spare_bits = bytes.len() * 8 - count * group_bytes;
        unpack(bytes, 0, self.width, Order::LowFirst, count, codes);
        // bsdtar pads its output to whole blocks.
        let is_padded = is_last_group && codes.last() == Some(&0) && bytes.last() == Some(&0);

        let clear = if growth.first_entry > BYTE_ENTRIES { find(&codes[start..], |code| code == CLEAR) } else { None };
        codes.truncate(start + clear.unwrap_or(count));
        let mut invalid = growth.first_invalid(&codes[start..], self.seen);
        if growth.capacity < 1 << self.width {
            invalid = find(&codes[start..], |code| usize::from(code) >= growth.capacity);
        }
        if std::mem::take(&mut self.at_first_code) && clear == Some(0) {
            invalid = clear;
        }

        if let Some(intact) = invalid {
            codes.truncate(start + intact);
            self.end = Some(Err(unknown_entry()));
        } else if is_last_group {
            let is_cut = spare_bits >= 8 && !is_padded && clear.is_none() && count < until_wider;
            self.end = Some(self.input.failure.take().or_else(|| is_cut.then(cut_short)).map_or(Ok(()), Err));
        } else {
            self.input.start += clear.map_or(count, |before| before + 1).div_ceil(GROUP_CODES) * group_bytes;
            self.seen = (self.seen + count).min(growth.codewords());
            self.width += u32::from(count == until_wider);
        }
        clear.is_some()
    }
}

fn find(codes: &[u16], is_wanted: impl Fn(u16) -> bool) -> Option<usize> {
    // A fold has no early exit, so it vectorises.
    let any = codes.iter().fold(0, |any, &code| any | u16::from(is_wanted(code)));
    (any != 0).then(|| codes.iter().position(|&code| is_wanted(code)))?
}

impl<R: Read> Iterator for Portions<R> {
    type Item = Result<Portion>;

    fn next(&mut self) -> Option<Result<Portion>> {
        while self.end.is_none() {
            let Some(growth) = self.growth else {
                match self.read_header() {
                    Ok(growth) => self.growth = Some(growth),
                    Err(error) => self.end = Some(Err(error)),
                }
                continue;
            };
            let portion = self.read_portion(growth);
            if !portion.codes.is_empty() {
                return Some(Ok(portion));
            }
        }
        self.end.replace(Ok(()))?.err().map(Err)
    }
}

/// A buffered reader that can hold a whole group, and delivers what it has before a failure.
struct GroupReader<R> {
    reader: R,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    failure: Option<Error>,
}

impl<R: Read> GroupReader<R> {
    /// The unread bytes: at least `wanted`, unless the stream ends or fails first.
    fn fill(&mut self, wanted: usize) -> &[u8] {
        while self.end - self.start < wanted && self.failure.is_none() {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            match self.reader.read(&mut self.buffer[self.end..]) {
                Ok(0) => break,
                Ok(count) => self.end += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.failure = Some(error.into()),
            }
        }
        &self.buffer[self.start..self.end]
    }
}
