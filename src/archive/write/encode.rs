//! Turns a draft into a segment's body: cuts the blocks, runs the codec, and keeps what shrinks.

use std::ops::Range;

use super::transaction::Draft;
use crate::archive::catalog::Packing;
use crate::archive::format::directory::{Block, Directory, Piece};
use crate::archive::mend;
use crate::codec::{self, EncodedSegment, Layout};

pub(super) struct Encoded {
    pub draft: Draft,
    /// How many pieces each change has.
    pub piece_counts: Vec<usize>,
    pub directory: Directory,
    pub body: Vec<u8>,
}

#[derive(Default)]
struct Cuts {
    /// As offsets in the text.
    piece_ends: Vec<usize>,
    /// As numbers of pieces.
    block_ends: Vec<usize>,
    piece_counts: Vec<usize>,
}

pub(super) fn encode(draft: Draft, packing: Packing, threads: usize) -> Encoded {
    let Cuts { piece_ends, block_ends, piece_counts } = cut(&draft, packing.codec.block_bytes());
    let text = &draft.text[..];
    let coded = (!text.is_empty()).then(|| packing.codec.encode_segment(text, &piece_ends, packing.level, threads));
    let chosen = coded.and_then(|coded| Some((choose(&coded, packing.codec.layout(), &piece_ends)?, coded)));

    let mut directory = Directory { codec: chosen.is_some().then_some(packing.codec), ..Directory::default() };
    let mut body = chosen.as_ref().map(|(_, coded)| coded.table.clone()).unwrap_or_default();
    body.reserve(chosen.as_ref().map_or(text.len(), |(_, coded)| coded.bytes.len()) + piece_ends.len());
    directory.table_len = body.len();
    for pieces in (0..block_ends.len()).map(|block| span(&block_ends, block)) {
        let start = body.len();
        for number in pieces.clone() {
            let mut stored = &text[span(&piece_ends, number)];
            let mut piece = Piece::describe(stored);
            if let Some((is_coded, coded)) = &chosen
                && is_coded[number]
            {
                stored = &coded.bytes[span(&coded.ends, number)];
                (piece.coded_len, piece.codewords) = (stored.len() as u32, coded.codewords[number] as u32);
            }
            body.extend_from_slice(stored);
            body.resize(body.len().next_multiple_of(2), 0);
            directory.pieces.push(piece);
        }
        let text_crc = crc32fast::hash(&text[span(&piece_ends, pieces.start).start..piece_ends[pieces.end - 1]]);
        let stored_crc = crc32fast::hash(&body[start..]);
        directory.blocks.push(Block { pieces, bytes: start..body.len(), stored_crc, text_crc });
    }
    if let Some((_, coded)) = &chosen {
        directory.dictionary_len = coded.table.len() + implying_bytes(coded, packing.codec.layout());
        directory.dictionary_sums = mend::sums(&body[..directory.dictionary_len]);
    }
    Encoded { draft, piece_counts, directory, body }
}

/// The range of item `index`, given where each item ends.
fn span(ends: &[usize], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |previous| ends[previous])..ends[index]
}

/// Small members share a block. One that does not fit starts the next, and is cut at line ends.
fn cut(draft: &Draft, block_bytes: usize) -> Cuts {
    let mut cuts = Cuts::default();
    let ends = draft.changes.iter().skip(1).map(|next| next.text_start).chain([draft.text.len()]);
    let (mut start, mut block_start) = (0, 0);
    for end in ends {
        let first_piece = cuts.piece_ends.len();
        while start < end {
            if end - block_start > block_bytes && start > block_start {
                cuts.block_ends.push(cuts.piece_ends.len());
                block_start = start;
            }
            start += match draft.text[start..end].split_at_checked(block_bytes) {
                Some((most, [_, ..])) => memchr::memrchr(b'\n', most).map_or(block_bytes, |newline| newline + 1),
                _ => end - start,
            };
            cuts.piece_ends.push(start);
        }
        cuts.piece_counts.push(cuts.piece_ends.len() - first_piece);
    }
    if start > block_start {
        cuts.block_ends.push(cuts.piece_ends.len());
    }
    cuts
}

/// Which pieces to store coded, or `None` if the segment is smallest with none.
fn choose(coded: &EncodedSegment, layout: Layout, piece_ends: &[usize]) -> Option<Vec<bool>> {
    let needed = implying_bytes(coded, layout);
    let mut total = coded.table.len();
    let choose_piece = |number| {
        let (codes, text) = (span(&coded.ends, number), span(piece_ends, number));
        let is_coded = codes.start < needed || codes.len() < text.len();
        total += if is_coded { codes.len() } else { text.len() };
        is_coded
    };
    let is_coded = (0..piece_ends.len()).map(choose_piece).collect();
    (total < *piece_ends.last()?).then_some(is_coded)
}

/// How many of the first coded bytes imply the dictionary.
fn implying_bytes(coded: &EncodedSegment, layout: Layout) -> usize {
    match layout {
        Layout::ImpliedDictionary => coded.bytes.len().min(2 * codec::IMPLYING_CODEWORDS),
        Layout::StoredDictionary | Layout::Streams => 0,
    }
}
