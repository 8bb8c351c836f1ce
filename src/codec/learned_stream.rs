//! The raw stream of `lzw-learned`: the table's length, the table, then the codewords.

use std::io::Write;

use super::bits::{self, Order};
use super::encoded::Stream;
use super::learned;
use super::unpack::unpack;
use crate::dictionary::ChapterReader;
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

pub(super) fn decode(stream: &[u8], out: &mut dyn Write) -> Result<()> {
    let (table, codewords) = stream
        .split_first_chunk()
        .and_then(|(&table_len, rest)| rest.split_at_checked(u32::from_le_bytes(table_len) as usize))
        .ok_or_else(|| Error::damaged("the stream ends inside its dictionary"))?;
    let dictionary = learned::read_table(table)?;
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
