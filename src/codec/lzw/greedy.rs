//! Welch's parse: take the longest phrase, and enter it with the byte that follows.

use super::{Full, Lzw, ParseEvent, Trie};
use crate::codec::encoded::EncodedSegment;
use crate::dictionary::BYTE_ENTRIES;

pub(super) fn parse(lzw: Lzw, text: &[u8], mut emit: impl FnMut(ParseEvent)) {
    let capacity = lzw.growth().capacity;
    let mut trie = Trie::new(BYTE_ENTRIES);
    let mut at = 0;
    while at < text.len() {
        let (node, len) = trie.longest(&text[at..], usize::MAX);
        emit(ParseEvent::Phrase { entry: node.entry, choices: trie.len(), len });
        let Some(&next) = text.get(at + len) else { return };
        if trie.len() < capacity {
            emit(ParseEvent::Added { entry: trie.len() as u32, text: at..at + len + 1 });
            trie.add(node, next);
        } else if lzw.full == Full::Reset {
            emit(ParseEvent::Reset);
            trie.clear();
        }
        at += len;
    }
}

/// Plain `lzw` with one dictionary for all the pieces, and no phrase that spans two.
pub(crate) fn encode_pieces(text: &[u8], piece_ends: &[usize]) -> EncodedSegment {
    let mut segment = EncodedSegment::default();
    let mut trie = Trie::new(BYTE_ENTRIES);
    let mut at = 0;
    for &end in piece_ends {
        let start = segment.bytes.len();
        while at < end {
            let (node, len) = trie.longest(&text[at..end], usize::MAX);
            segment.bytes.extend_from_slice(&(node.entry as u16).to_le_bytes());
            at += len;
            if trie.len() < 1 << 16 && at < text.len() {
                trie.add(node, text[at]);
            }
        }
        segment.ends.push(segment.bytes.len());
        segment.codewords.push((segment.bytes.len() - start) / 2);
    }
    segment
}
