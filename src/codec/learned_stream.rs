//! The raw stream of `lzw-learned`: the table's length, the table, then the codewords.

use std::borrow::Cow;
use std::io::Write;

use super::bits::{self, Order};
use super::encoded::Stream;
use super::epoch::{AnyEpoch, Epoch};
use super::learned;
use super::unpack::unpack;
use crate::dictionary::{ChapterReader, Dictionary};
use crate::{Error, Result};

/// The encoder parses pieces side by side. Each cut costs less than a codeword.
const PIECE_BYTES: usize = 128 << 10;

/// At most a megabyte of text.
const BATCH_CODES: usize = 4096;

pub(super) fn encode(text: &[u8], level: u8, threads: usize) -> Stream {
    let piece_ends: Vec<usize> = (PIECE_BYTES..text.len()).step_by(PIECE_BYTES).chain([text.len()]).collect();
    let learned = learned::encode(text, &piece_ends, level, threads);
    let mut bytes = (learned.table.len() as u32).to_le_bytes().to_vec();
    bytes.extend_from_slice(&learned.table);
    bytes.extend(learned.codes.iter().flat_map(|code| code.to_le_bytes()));
    Stream { bytes, codewords: learned.codes.len() }
}

/// The dictionary, and the bytes of the codewords.
pub(super) fn split(stream: &[u8]) -> Result<(Dictionary, &[u8])> {
    let (table, codewords) = stream
        .split_first_chunk()
        .and_then(|(&table_len, rest)| rest.split_at_checked(u32::from_le_bytes(table_len) as usize))
        .ok_or_else(|| Error::damaged("the stream ends inside its dictionary"))?;
    Ok((learned::read_table(table)?, codewords))
}

/// The intact codewords, and then any damage.
pub(super) fn epochs(stream: &[u8]) -> Vec<Result<AnyEpoch<'_>>> {
    let (dictionary, bytes) = match split(stream) {
        Ok(parts) => parts,
        Err(error) => return vec![Err(error)],
    };
    let whole = &bytes[..bytes.len() / 2 * 2];
    let mut codes =
        bytemuck::try_cast_slice(whole).map_or_else(|_| Cow::Owned(bytemuck::pod_collect_to_vec(whole)), Cow::Borrowed);
    let damage = dictionary.check(&codes, 0).inspect_err(|_| {
        codes = codes.iter().copied().take_while(|&code| usize::from(code) < dictionary.len()).collect()
    });
    let damage = damage.and(bits::check_end(bytes, 8 * whole.len(), Order::LowFirst)).err();
    [Ok(AnyEpoch::Narrow(Epoch { dictionary, codes, frozen: &[] }))].into_iter().chain(damage.map(Err)).collect()
}

pub(super) fn decode(stream: &[u8], out: &mut dyn Write) -> Result<()> {
    let (dictionary, codewords) = split(stream)?;
    let (mut reader, mut codes, mut text) = (ChapterReader::default(), Vec::<u16>::new(), Vec::new());
    for batch in codewords.chunks(2 * BATCH_CODES) {
        codes.clear();
        text.clear();
        unpack(batch, 0, 16, Order::LowFirst, batch.len() / 2, &mut codes);
        let intact = codes.iter().take_while(|&&code| usize::from(code) < dictionary.len()).count();
        reader.expand(&dictionary, &codes[..intact], &mut text);
        out.write_all(&text)?;
        dictionary.check(&codes[intact..], 0)?;
        bits::check_end(batch, 16 * codes.len(), Order::LowFirst)?;
    }
    Ok(())
}
