//! Writes `.Z` streams in block mode.

use super::{BLOCK_MODE, CLEAR, FIRST_WIDTH, GROUP_CODES, MAGIC};
use crate::codec::bits::BitWriter;
use crate::codec::encoded::Stream;
use crate::codec::lzw::Trie;

/// How much text passes between looks at whether a full dictionary still pays.
const REVIEW_BYTES: usize = 10_000;

pub(crate) fn encode(bits: u32, text: &[u8]) -> Stream {
    let mut writer = BitWriter::default();
    for byte in [MAGIC[0], MAGIC[1], BLOCK_MODE | bits as u8] {
        writer.push(byte.into(), 8);
    }
    let mut trie = Trie::new(usize::from(CLEAR) + 1);
    let (mut rest, mut codewords) = (text, 0);
    while !rest.is_empty() {
        trie.clear();
        let (len, count) = encode_epoch(bits, rest, &mut trie, &mut writer);
        rest = &rest[len..];
        codewords += count;
        if !rest.is_empty() {
            // Each narrower width took whole groups, so the count alone places CLEAR in its own.
            writer.push(CLEAR.into(), bits);
            (count + 1..(count + 1).next_multiple_of(GROUP_CODES)).for_each(|_| writer.push(0, bits));
        }
    }
    Stream { bytes: writer.finish(), codewords }
}

/// Encodes until the dictionary is full and has stopped paying. Returns the bytes and codewords
/// that took.
fn encode_epoch(bits: u32, text: &[u8], trie: &mut Trie, writer: &mut BitWriter) -> (usize, usize) {
    let (mut at, mut count, mut width) = (0, 0, FIRST_WIDTH);
    let mut last_review = None;
    while at < text.len() {
        let (node, len) = trie.longest(&text[at..], usize::MAX);
        width += u32::from(trie.len() > 1 << width);
        writer.push(node.entry, width);
        at += len;
        count += 1;
        if trie.len() < 1 << bits {
            if let Some(&next) = text.get(at) {
                trie.add(node, next);
            }
        } else {
            let (then_at, then_count) = *last_review.get_or_insert((at, count));
            if at - then_at >= REVIEW_BYTES {
                // Below its own average, or worse than plain bytes, it has gone stale.
                let recent_yield = (at - then_at) as f64 / (count - then_count) as f64;
                if recent_yield < (at as f64 / count as f64).max(f64::from(bits) / 8.0) {
                    break;
                }
                last_review = Some((at, count));
            }
        }
    }
    (at, count)
}
